"""Three wards, small enough to enumerate, and a simulation that logs its calls."""

from itertools import product

import numpy as np
import pyomo.environ as pyo

LOAD, PRICE = np.array([3.0, 6.0, 2.0]), np.array([4.0, 3.0, 5.0])


def master(most=30, sense=pyo.minimize):
    m = pyo.ConcreteModel()
    m.beds = pyo.Var(range(3), domain=pyo.Integers, bounds=(1, 10))
    m.room = pyo.Constraint(expr=sum(m.beds.values()) <= most)
    m.rent = pyo.Objective(expr=int(sense) * sum(PRICE * list(m.beds.values())), sense=sense)
    return m


def plans(most=30):
    return [np.array(each) for each in product(range(1, 11), repeat=3) if sum(each) <= most]


def crowding(beds, load=LOAD):
    return load / (np.asarray(beds) + 1.0)


def wait(beds):
    return float(LOAD @ crowding(beds))


def best(most=30, weight=10):
    return min(PRICE @ beds + weight * wait(beds) for beds in plans(most))


def logged(calls, factor=1.0):
    def ward(beds, rng=None):
        noise = 1.0 if rng is None else rng.uniform(0.8, 1.2)
        calls.append((*beds.tolist(), noise))
        return {"wait": factor * noise * wait(beds), "crowding": noise * crowding(beds)}

    return ward
