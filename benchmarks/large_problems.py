"""Large assignments that are no routing: jobs on machines, with one black box a machine."""

from functools import partial

import numpy as np
import pyomo.environ as pyo

import sid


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
