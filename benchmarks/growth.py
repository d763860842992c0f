"""Time and memory at one and at ten times the size. Each run has a process of its own.

To add a case, write a function of the scale, 1 or 10, that builds a problem and solves it, and list
it in CASES. Its budget should grow as the job does.
"""

import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pyomo.environ as pyo
from large_problems import scattered, shop

import sid

from harness import header, main, row


def customers(scale):
    """The search alone, with 25 customers a vehicle: so the master grows a hundredfold."""
    problem = scattered(100 * scale, 4 * scale)
    return sid.solve(problem, max_evaluations=4000 * scale, start=[])


def set_up(scale):
    """From coordinates to the first plan, for 20 vehicles."""
    return sid.solve(scattered(500 * scale, 20), max_evaluations=20)


def jobs(scale):
    return sid.solve(shop(200 * scale, 10), max_evaluations=4000 * scale)


def integers(count):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(count), domain=pyo.Integers, bounds=(0, 20))
    model.room = pyo.Constraint(expr=sum(model.x.values()) <= 6 * count)
    model.cost = pyo.Objective(expr=sum(model.x.values()))
    demand = np.random.default_rng(0).uniform(5, 200, count)
    waiting = sid.Oracle(lambda x: (demand / (1 + x + np.roll(x, 1))).sum(), list(model.x.values()))
    return sid.Problem(model, waiting)


def inputs(scale):
    return sid.solve(integers(50 * scale), max_evaluations=500 * scale)


def evaluations(scale):
    return sid.solve(integers(20), max_evaluations=1000 * scale)


def scenarios(scale):
    """A proof, with the reading of its model: six depots serve 25 customers' random demands."""
    rng, sites, clients = np.random.default_rng(0), range(6), range(25)
    m, sub, trips = pyo.ConcreteModel(), pyo.ConcreteModel(), rng.uniform(1, 20, (6, 25))
    m.open, sub.open = pyo.Var(sites, domain=pyo.Binary), pyo.Var(sites)
    m.rent = pyo.Objective(expr=rng.uniform(100, 200, 6) @ list(m.open.values()))
    sub.demand = pyo.Param(clients, mutable=True, initialize=0)
    sub.sent = pyo.Var(sites, clients, bounds=(0, None))
    sub.lost = pyo.Var(clients, bounds=(0, None))
    sub.met = pyo.Constraint(
        clients, rule=lambda s, j: sum(s.sent[:, j]) + s.lost[j] == s.demand[j]
    )
    sub.room = pyo.Constraint(sites, rule=lambda s, i: sum(s.sent[i, :]) <= 50 * s.open[i])
    carriage = sum(trips[k] * sub.sent[k] for k in sub.sent)
    sub.cost = pyo.Objective(expr=carriage + 40 * sum(sub.lost.values()))
    oracles, count = [], 400 * scale
    for demands in rng.uniform(0, 10, (count, 25)).tolist():
        sub.demand.store_values(dict(enumerate(demands)))
        oracles.append(sid.oracles.Subproblem(sub, sub.open, m.open, weight=1 / count))
    result = sid.solve(sid.Problem(m, oracles), "exact")
    assert result.status == "optimal"
    return result


CASES = {
    "customers": (customers, 100),
    "set_up": (set_up, 500),
    "jobs": (jobs, 200),
    "inputs": (inputs, 50),
    "evaluations": (evaluations, 1000),
    "scenarios": (scenarios, 400),
}
"""Each case's function, and its size at scale 1."""


def peak():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def measured(case, scale):
    """CPU seconds, further MB at the peak, and evaluations; after imports and compilation."""
    sid.solve(scattered(20, 2), max_evaluations=200)
    sid.solve(integers(3), max_evaluations=30)
    memory, began = peak(), time.process_time()
    result = case(scale)
    return time.process_time() - began, peak() - memory, result.evaluations


def show(name):
    case, size = CASES[name]
    header(name, "CPU seconds", "further MB", "evaluations", "times the time")
    first = None
    for scale in (1, 10):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            seconds, memory, count = process.submit(measured, case, scale).result()
        first = first or seconds
        row(size * scale, f"{seconds:.2f}", f"{memory:.0f}", count, f"{seconds / first:.1f}")


if __name__ == "__main__":
    main(**{name: partial(show, name) for name in CASES})
