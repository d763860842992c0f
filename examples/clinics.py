"""Open clinics whose queues grow steeply as they fill: a MILP master and a convex subproblem."""

import numpy as np
import pyomo.environ as pyo

import sid
from sid.oracles import Subproblem

RENT = [30, 42, 55, 26, 38]
CAPACITY = [9, 13, 18, 7, 12]  # patients an hour
ARRIVALS = [4, 6, 3, 5, 2, 4]  # from each district
TRAVEL = np.random.default_rng(3).uniform(0.5, 4, (len(ARRIVALS), len(RENT))).round(1)
WAITING = 6  # the cost of one patient at a clinic for an hour
CLINICS, DISTRICTS = range(len(RENT)), range(len(ARRIVALS))


def referrals():
    """Send the patients to the open clinics, each of which is an M/M/1 queue."""
    m = pyo.ConcreteModel("referrals")
    m.open = pyo.Var(CLINICS)
    m.sent = pyo.Var(DISTRICTS, CLINICS, domain=pyo.NonNegativeReals)
    m.busy = pyo.Var(CLINICS, bounds=(0, 0.95))
    m.all_seen = pyo.Constraint(DISTRICTS, rule=lambda m, d: sum(m.sent[d, :]) == ARRIVALS[d])
    m.work = pyo.Constraint(CLINICS, rule=lambda m, c: sum(m.sent[:, c]) == CAPACITY[c] * m.busy[c])
    m.if_open = pyo.Constraint(CLINICS, rule=lambda m, c: m.busy[c] <= 0.95 * m.open[c])
    present = sum(m.busy[c] / (1 - m.busy[c]) for c in CLINICS)
    m.cost = pyo.Objective(expr=WAITING * present + sum(TRAVEL[k] * m.sent[k] for k in m.sent))
    return m


def build():
    m, sub = pyo.ConcreteModel(), referrals()
    m.open = pyo.Var(CLINICS, domain=pyo.Binary)
    m.rent = pyo.Objective(expr=sum(RENT[c] * m.open[c] for c in CLINICS))
    return sid.Problem(m, [Subproblem(sub, sub.open, m.open, convex=True)])


if __name__ == "__main__":
    print(sid.solve(build(), "exact"))
