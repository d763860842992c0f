"""New roads for Sioux Falls within a budget. The peers rank them, to be built greedily."""

import re
from functools import cache, cached_property, partial

import numpy as np
import pyomo.environ as pyo

import sid

import harness
from contest_parts.case import SharedCase, box_model
from contest_parts.cases.equilibrium import total_time
from contest_parts.encodings import Keys, greedy_fill

TRIPS = "traffic/SiouxFalls_trips.txt"


class Traffic(SharedCase):
    precision = 1e-3  # the published values carry the error of another equilibrium solver

    def __init__(self, instance, percent, budget):
        super().__init__(f"sioux-falls-{instance}-{percent}", budget)
        self.instance, self.percent = f"SF_DNDP_{instance}", percent
        self.files = (f"traffic/{self.instance}.txt", TRIPS)

    @cached_property
    def prices(self):
        price = _links(self.files[0])[:, -1]
        return price[price > 0]

    @property
    def funds(self):
        return self.prices.sum() * self.percent / 100

    @cached_property
    def optimum(self):
        return harness.published("traffic").get(f"{self.instance}_{self.percent}")

    @cached_property
    def encoding(self):
        # A new road can make traffic worse, so money may be left over.
        return Keys(len(self.prices), partial(greedy_fill, self.prices, self.funds), optional=0.1)

    def problem(self):
        count = len(self.prices)
        model, x = box_model([0] * count, [1] * count, [True] * count)
        model.funds = pyo.Constraint(expr=np.dot(self.prices, x) <= self.funds)
        self.travel_time(np.zeros(count))  # compile before any clock starts
        return sid.Problem(model, [sid.Oracle(self.travel_time, x)])

    def travel_time(self, built):
        return _travel_time(self.files[0], tuple(bool(round(each)) for each in built))

    def simulate(self, x, rng):
        return self.travel_time(x), ()


@cache
def _travel_time(file, built):
    links = _links(file)
    present = links[:, -1] == 0
    present[~present] = built
    tail, head, capacity, _, free_time = np.ascontiguousarray(links[present].T)[:5]
    ends = tail.astype(int) - 1, head.astype(int) - 1
    return total_time(*ends, capacity, free_time, _demand()) / 1000


@cache
def _links(file):
    rows = (
        line.replace(";", " ").split() for line in (harness.DATA / file).read_text().split("\n")
    )
    return np.array([row for row in rows if row and row[0].isdigit()], dtype=float)


@cache
def _demand():
    blocks = (harness.DATA / TRIPS).read_text().split("Origin")[1:]
    demand = np.zeros((len(blocks), len(blocks)))
    for block in blocks:
        for destination, trips in re.findall(r"(\d+)\s*:\s*([\d.]+)", block):
            demand[int(block.split()[0]) - 1, int(destination) - 1] = float(trips)
    return demand
