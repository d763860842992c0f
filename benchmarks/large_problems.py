"""Large assignments of any size, with one black box for each vehicle or machine."""

from functools import partial

import numpy as np
import pyomo.environ as pyo
from scipy.spatial.distance import cdist

import sid
from sid.models import mdvrp


def scattered(customers, hubs):
    """Routing among sites that lie at random in a square, with one vehicle at each hub."""
    places = np.random.default_rng([customers, hubs]).uniform(0, 100, (hubs + customers, 2))
    instance = mdvrp.Instance(
        [mdvrp.Hub(f"h{k}") for k in range(hubs)],
        [mdvrp.Customer(f"c{k}") for k in range(customers)],
        cdist(places, places),
    )
    return mdvrp.build(instance)


def shop(jobs, machines, late=False, seed=0):
    """Each machine has its own time for each job, and is set up once for each family that it gets.

    The objective is when the last machine is done or, with `late`, the jobs' total lateness.
    """
    rng = np.random.default_rng([seed, jobs, machines])
    times = rng.uniform(10, 50, jobs) * rng.uniform(0.7, 1.5, (machines, jobs))
    family = rng.integers(max(jobs // 8, 2), size=jobs)
    due = np.sort(rng.uniform(0, 25 * jobs / machines, jobs))

    def run(machine, chosen):
        own = np.flatnonzero(chosen)
        first = np.zeros(len(own))
        first[np.unique(family[own], return_index=True)[1]] = 1
        done = np.cumsum(times[machine, own] + 25 * first)
        return float(np.maximum(done - due[own], 0).sum() if late else done.max(initial=0))

    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(jobs), range(machines), domain=pyo.Binary)
    model.once = pyo.Constraint(
        range(jobs), rule=lambda m, j: sum(m.x[j, k] for k in range(machines)) == 1
    )
    oracles = [
        sid.Oracle(partial(run, k), [model.x[j, k] for j in range(jobs)], name=f"machine {k}")
        for k in range(machines)
    ]
    return sid.Problem(model, oracles, combine="sum" if late else "max")
