"""A cut family of your own: tangents of a convex oracle, which are valid and so give a proof."""

import numpy as np
import pyomo.environ as pyo

import sid
from sid.cuts import Cut

LOAD = np.array([30.0, 80.0, 55.0])


def congestion(servers):
    return float((LOAD / servers).sum())


def tangent_cut(at):
    """θ ≥ Q(x̄) + ∇Q(x̄) · (x − x̄)."""
    return Cut.through(at, slopes=-LOAD / at.point**2, valid=True)


def build():
    m = pyo.ConcreteModel()
    m.servers = pyo.Var(range(3), domain=pyo.Integers, bounds=(1, 20))
    m.cost = pyo.Objective(expr=2 * sum(m.servers.values()))
    return sid.Problem(m, [sid.Oracle(congestion, list(m.servers.values()))])


if __name__ == "__main__":
    print(sid.solve(build(), sid.methods.Classic(cuts=tangent_cut)), end="\n\n")
    print(sid.solve(build(), sid.methods.Exact(cuts=[tangent_cut])))
