"""The default method on the bundled models and the noisy problems, at equal evaluations.

It uses public names only, so the same script measures any release. Lower is better in every row.
"""

from statistics import mean, median
from time import perf_counter

import numpy as np
import pyomo.environ as pyo

import sid

from harness import header, main, public, published, row
from noisy_problems import newsvendor, projects, spare_parts

OPTIMAL_TOURS = {12: 11.6791, 23: 12.4092, 34: 8.9354}


def report(name, figure, runs, digits=2):
    row(name, f"{figure:,.{digits}f}", f"{median(run.seconds for run in runs):.2f}")


def small_routing():
    sid.solve(sid.models.load("morgantown-34"), max_evaluations=1000, start=[])  # compiles
    for size, tour in OPTIMAL_TOURS.items():
        problem = sid.models.load(f"morgantown-{size}")
        target = len(problem.master.customers) + tour + 1e-4
        runs = [
            sid.solve(problem, seed=s, target=target, time_limit=10, start=[]) for s in range(20)
        ]
        report(
            f"morgantown-{size}: evaluations to the optimum",
            median(r.evaluations for r in runs),
            runs,
            0,
        )


def large_routing():
    cases = [("morgantown-106", "morgantown-106", 13.1173)]
    for name in ("MS10d", "MS32d", "MS11d"):
        if path := public(f"minmax/{name}.txt"):
            cases.append((name, path, published("minmax")[name]))
    for name, source, best in cases:
        problem = sid.models.load(source)
        runs = [
            sid.solve(problem, seed=seed, max_evaluations=20_000, start=[]) for seed in range(5)
        ]
        gap = mean(100 * (run.solution["longest_tour"] / best - 1) for run in runs)
        report(f"{name}: % above the best known at 20,000", gap, runs)


def nursing():
    runs = []
    for name, value in published("staffing").items():
        problem = sid.models.load(public(f"staffing/{name}.csv"), "staffing", parts=False)
        runs.append(sid.solve(problem, target=value + 1e-4, max_evaluations=2000))
    if runs:
        report(
            "nursing: median evaluations to the optimum",
            median(r.evaluations for r in runs),
            runs,
            0,
        )
        report(
            "nursing: most evaluations to the optimum", max(r.evaluations for r in runs), runs, 0
        )


def judged(name, source, limit, seeds, score, **settings):
    problem = sid.models.load(source, **settings)
    runs = [sid.solve(problem, seed=seed, max_replications=limit) for seed in range(seeds)]
    report(f"{name} at {limit:,}", mean(score(run.solution) for run in runs), runs)


def steelworks():
    for limit in (1000, 4000):
        judged("steelworks: cost", "steelworks", limit, 12, lambda s: sum(s["costs"].values()))


def knapsack():
    for limit in (100_000, 1_000_000):
        judged(
            "knapsack: % missed", "knapsack-100", limit, 8, lambda s: 100 * (1 - s["probability"])
        )


def hosts():
    problem = sid.models.load("hosts-12")
    for limit in (5000, 20_000):
        runs = [sid.solve(problem, seed=seed, max_replications=limit) for seed in range(5)]
        report(f"hosts-12: median rent at {limit:,}", median(r.objective for r in runs), runs)


def own_time():
    """On a cheap, rugged function of 100 integers under a budget, early and late in one run."""
    rng, m = np.random.default_rng(0), pyo.ConcreteModel()
    m.x = pyo.Var(range(100), domain=pyo.Integers, bounds=(0, 4))
    m.budget = pyo.Constraint(expr=sum(m.x.values()) <= 150)
    weights, stamps = rng.normal(size=(100, 100)), []

    def rugged(x):
        stamps.append(perf_counter())
        return np.sin(weights @ x / 5).sum()

    problem = sid.Problem(m, sid.Oracle(rugged, list(m.x.values())))
    run = sid.solve(problem, max_evaluations=20_000)
    for last in (3000, len(stamps)):
        each = (stamps[last - 1] - stamps[last - 2001]) / 2
        report(f"ms an evaluation, over the 2,000 up to {last:,}", each, [run])


def noisy():
    for make in (newsvendor, spare_parts, projects):
        cases = [make(np.random.default_rng(seed)) for seed in range(20)]
        runs = [
            sid.solve(c.problem(), seed=s, max_replications=10_000) for s, c in enumerate(cases)
        ]
        points = (np.array(list(run.values.values())) for run in runs)
        regret = mean(case.regret(x) for case, x in zip(cases, points, strict=True))
        report(f"{cases[0].name}: mean % regret at 10,000", regret, runs)


if __name__ == "__main__":
    header("what", "figure", "median seconds")
    parts = (small_routing, large_routing, nursing, steelworks, knapsack, hosts, noisy, own_time)
    main(**{part.__name__: part for part in parts})
