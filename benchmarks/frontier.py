"""The frontier against enumeration, against separate solves, and against Optuna's NSGA-II."""

import statistics
from itertools import product

import numpy as np
import pyomo.environ as pyo

import sid

from harness import header, main, row

SEEDS = range(3)


class Case:
    """Cost is linear in the inputs. `level` is the simulated output, and lower is better."""

    def __init__(self, name, prices, low, high, level, budget, whole=True):
        self.name, self.prices, self.low, self.high = name, np.array(prices, float), low, high
        self.level, self.budget, self.whole = level, budget, whole

    def stated(self):
        m, domain = pyo.ConcreteModel(), pyo.Integers if self.whole else pyo.Reals
        m.x = pyo.Var(range(len(self.prices)), domain=domain, bounds=(self.low, self.high))
        m.cost = pyo.Objective(expr=sum(self.prices * list(m.x.values())))
        return m, sid.Oracle(self.level, list(m.x.values()), name="level")

    def frontier(self, **keywords):
        m, level = self.stated()
        return sid.frontier(sid.Problem(m, []), level, **keywords)

    def figures(self, points):
        return np.array([(self.prices @ x, self.level(np.array(x))) for x in points])

    def every_plan(self):
        return self.figures(product(range(self.low, self.high + 1), repeat=len(self.prices)))


def blocking(servers):
    """The calls lost at four sites, by Erlang's loss formula."""
    lost = 0.0
    for count, load in zip(servers, (3.0, 6.0, 2.0, 4.5), strict=True):
        share = 1.0
        for n in range(1, int(count) + 1):
            share = load * share / (n + load * share)
        lost += load * share
    return lost


RNG = np.random.default_rng(0)
SITES, HOMES = RNG.random((14, 2)), RNG.random((60, 2))
DISTANCES = np.linalg.norm(HOMES[:, None] - SITES, axis=2)


def travel(opened):
    """The mean way to the nearest open site."""
    return float(np.where(opened > 0, DISTANCES, 1.5).min(axis=1).mean())


def zdt1(x):
    """The second objective of Zitzler, Deb and Thiele's first problem. The cost is the first."""
    g = 1 + 9 * x[1:].mean()
    return float(g - np.sqrt(x[0] * g))


CASES = [
    Case("servers at 4 sites", [4, 3, 5, 3.5], 1, 10, blocking, 300),
    Case("14 sites to open", RNG.integers(5, 15, 14), 0, 1, travel, 600),
    Case("ZDT1, 6 inputs", [1, 0, 0, 0, 0, 0], 0, 1, zdt1, 600, whole=False),
]


def excess(point, plans):
    """By how much a plan is beaten: in cost at its level, or in level at its cost."""
    least = [plans[plans[:, 1 - k] <= point[1 - k] + 1e-9, k].min() for k in (0, 1)]
    return max((own - best) / own if own else 0.0 for own, best in zip(point, least, strict=True))


def separately(case, limits, targets, seed):
    """Evaluations of a solve for each limit: to its own end, and stopped at a target cost."""
    spent = np.zeros(2)
    for limit, target in zip(limits, targets, strict=True):
        m, level = case.stated()
        problem = sid.Problem(m, [], requirements=sid.Requirement(level, at_most=limit))
        result = sid.solve(problem, seed=seed)
        good = (i for i in result.history if i.best is not None and i.best <= target + 1e-9)
        spent += result.evaluations, next(good, result).evaluations
    return spent


def enumeration():
    header(
        *("problem", "seed", "points", "range of levels", "beaten by at most", "evaluations"),
        *("8 separate solves", "the same, told when to stop"),
    )
    for case, seed in product(CASES[:2], SEEDS):
        plans, frontier = case.every_plan(), case.frontier(seed=seed)
        points = np.array([(r.objective, r.outputs["level"].mean) for r in frontier])
        cheapest = plans[np.lexsort(plans.T[::-1])[0]]
        spanned = np.ptp(points[:, 1]) / (cheapest[1] - plans[:, 1].min())
        worst = max(excess(point, plans) for point in points)
        alone = separately(case, points[:, 1], points[:, 0], seed)
        row(
            case.name,
            seed,
            len(frontier),
            f"{spanned:.0%}",
            f"{worst:.1%}",
            frontier.evaluations,
            *alone.astype(int),
        )


def hypervolume(points, ideal, nadir):
    """The share of the box from the ideal point to 1.1 times the ranges that the points beat."""
    scaled, area, ceiling = (points - ideal) / (nadir - ideal) / 1.1, 0.0, 1.0
    for cost, level in sorted(map(tuple, scaled)):
        if cost < 1 and level < ceiling:
            area, ceiling = area + (1 - cost) * (ceiling - level), level
    return area


def nsga_ii(case, evaluations, seed, population):
    """A point that it asks for again is free, as it is for SID."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler = optuna.samplers.NSGAIISampler(population_size=population, seed=seed)
    study, seen = optuna.create_study(directions=["minimize"] * 2, sampler=sampler), {}
    while len(seen) < evaluations and len(study.get_trials(deepcopy=False)) < 10 * evaluations:
        trial = study.ask()
        suggest = trial.suggest_int if case.whole else trial.suggest_float
        x = tuple(suggest(f"x{k}", case.low, case.high) for k in range(len(case.prices)))
        study.tell(trial, seen.setdefault(x, case.figures([x])[0].tolist()))
    return np.array(list(seen.values()))


def peers():
    header(
        *("problem", "evaluations", "true front", "SID, all it tried", "SID, its 8 points"),
        *("NSGA-II, population 20", "NSGA-II, population 50"),
    )
    for case in CASES:
        line = np.linspace(0, 1, 2000)
        plans = case.every_plan() if case.whole else np.column_stack([line, 1 - np.sqrt(line)])
        ends = plans[[np.lexsort(plans.T[::-1])[0], np.lexsort(plans.T)[0]]]
        box, found = (ends.min(axis=0), ends.max(axis=0)), []
        for seed in SEEDS:
            frontier = case.frontier(seed=seed, max_evaluations=case.budget)
            shown = np.array([(r.objective, r.outputs["level"].mean) for r in frontier])
            rivals = (nsga_ii(case, case.budget, seed, size) for size in (20, 50))
            fronts = np.array(frontier.tried)[:, ::-1], shown, *rivals
            found.append([hypervolume(each, *box) for each in fronts])
        medians = (f"{statistics.median(each):.3f}" for each in zip(*found, strict=True))
        row(case.name, case.budget, f"{hypervolume(plans, *box):.3f}", *medians)


if __name__ == "__main__":
    main(enumeration=enumeration, peers=peers)
