"""Small two-stage problems in awkward units, whose optimum is known by enumeration."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pyomo.environ as pyo

import sid
from sid.oracles import Subproblem

KINDS = ("uniform", "rows apart", "variables apart", "penalty", "big-M")
"""Only the costs' unit changes; or also each row's, each continuous variable's; or one number."""


@dataclass
class TwoStage:
    """costs: the true objective of every feasible point, negated when maximising."""

    problem: sid.Problem
    costs: dict[tuple[int, ...], float]
    unit: float

    def false_claim(self, result):
        """What is untrue in a result, or None."""
        sign, optimum = self.problem.sign, min(self.costs.values(), default=np.inf)
        slack = 1e-6 * abs(optimum if self.costs else 0) + 1e-9 * self.unit
        if result.objective is None:
            wrong = self.costs and result.status == "infeasible"
            unproven = any("does not prove" in note for note in result.notes)
            return "infeasible" if wrong and not unproven else None
        point = tuple(value for name, value in result.values.items() if name.startswith("x["))
        true, claimed = self.costs.get(point), sign * result.objective
        if true is None or claimed < true - 1e-6 * abs(true) - slack:
            return f"the objective {claimed} at {point}, which is truly {true}"
        if result.bound is not None and sign * result.bound > optimum + slack / 4:
            return f"the bound {sign * result.bound}, beyond the optimum {optimum}"
        if result.status == "optimal" and claimed > optimum + 2 * slack:
            return f"optimal at {claimed}, but the optimum is {optimum}"
        return None

    def proven(self, result):
        if self.costs:
            return result.status == "optimal"
        return result.status == "infeasible" and "does not prove" not in " ".join(result.notes)


def two_stage(seed, kind="uniform", exponent=None):
    """Buy 0 to 3 of each of three machines. In each scenario, what they do not yield is bought in
    at two prices, in whole lots or not, up to a limit; any surplus may be sold."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    drawn = rng.uniform(-8, 10)
    unit = 10.0 ** (drawn if exponent is None else exponent)
    sign, whole, worst = rng.choice([1, -1]).item(), rng.random() < 0.3, rng.random() < 0.15
    sense = pyo.minimize if sign > 0 else pyo.maximize
    prices, yields = rng.integers(5, 90, 3), rng.integers(0, 10, (2, 3)).astype(float)
    cheap = rng.integers(1, 12, 2)
    dear, resale = cheap + rng.integers(1, 12, 2), cheap * rng.choice([0, 0, 0.5], 2)
    demands = rng.integers(5, 48, (rng.integers(1, 4), 2))
    weights, room = rng.integers(1, 4, 3), rng.integers(5, 19)
    constant, lot, most = rng.choice([0, 0, 40, -300]), 3 if whole else 1, rng.integers(3, 12)
    penalty = gate = 0.0
    if kind == "penalty":
        penalty = min(10.0 ** rng.uniform(6, 11), 1e14 / unit)
    elif kind == "big-M" and rng.random() < 0.5:
        yields[[0, 1], rng.integers(3, size=2)] = 10.0 ** rng.integers(6, 9)
        resale = 0 * resale
    elif kind == "big-M":
        gate = 10.0 ** rng.integers(6, 9)

    def scale(apart):
        return 10.0 ** rng.uniform(-6, 6) if kind == apart else 1.0

    def add(model, body, least):
        factor = scale("rows apart")
        model.rows.add(factor * body >= factor * float(least))

    m = pyo.ConcreteModel()
    m.x, m.rows = pyo.Var(range(3), domain=pyo.Integers, bounds=(0, 3)), pyo.ConstraintList()
    add(m, -np.dot(weights, list(m.x.values())), -room)
    spent = unit * np.dot(prices, list(m.x.values()))
    if rng.random() < 0.3:  # the cost as a variable, as modellers often write it
        m.spent = pyo.Var()
        add(m, m.spent - spent, 0) if unit < 1e6 else m.rows.add(m.spent >= spent)
        spent = m.spent
    m.cost = pyo.Objective(expr=sign * (spent + unit * constant), sense=sense)

    def scenario(demand):
        sub, cost = pyo.ConcreteModel(), 0
        sub.x, sub.rows, sub.goods = pyo.Var(range(3)), pyo.ConstraintList(), pyo.Block(range(2))
        for j, goods in sub.goods.items():
            size = min(scale("variables apart"), 1e12 / unit)
            goods.lots = pyo.Var(domain=pyo.Integers if whole else pyo.Reals, bounds=(0, 2))
            goods.extra = pyo.Var(bounds=(0, None if gate else most / size))
            goods.sold = pyo.Var(bounds=(0, 5))
            goods.short = pyo.Var(bounds=(0, None if penalty else 0))
            supply = np.dot(yields[j], list(sub.x.values())) + lot * goods.lots + goods.short
            add(sub, supply + size * goods.extra - goods.sold, demand[j])
            cost += lot * cheap[j] * goods.lots + dear[j] * size * goods.extra
            cost += penalty * goods.short - resale[j] * goods.sold
            if gate:
                goods.ordered = pyo.Var(domain=pyo.Binary)
                add(sub, gate * goods.ordered - goods.extra, 0)
                cost += 25 * goods.ordered
        sub.cost = pyo.Objective(expr=sign * unit * cost, sense=sense)
        return Subproblem(sub, sub.x, m.x, weight=1 / len(demands))

    def bought(j, need):
        """With whole data, the best of an LP is whole too."""
        options = [np.inf]
        for lots in range(3):
            left = need - lot * lots
            extra = max(left, 0) if gate else np.clip(left, 0, most)
            if penalty or extra >= left:
                cost = lot * cheap[j] * lots + dear[j] * extra + 25 * bool(gate and extra)
                options.append(
                    cost + penalty * max(left - extra, 0) - resale[j] * np.clip(-left, 0, 5)
                )
        return min(options)

    costs = {}
    for x in product(range(4), repeat=3):
        each = [sum(map(bought, (0, 1), demand - yields @ x)) / len(demands) for demand in demands]
        if weights @ x <= room and np.isfinite(each).all():
            costs[x] = unit * float(prices @ x + constant + (max(each) if worst else sum(each)))
    combine = "sum" if not worst else "max" if sign > 0 else "min"
    return TwoStage(sid.Problem(m, map(scenario, demands), combine=combine), costs, unit)
