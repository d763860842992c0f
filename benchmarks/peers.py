"""SID beside its peers: pip install -r benchmarks/requirements.txt. It takes about 20 minutes.

SID_SCALE multiplies every limit: 0.05 gives a quick check. What each peer is given is said in its
own file. All run on one core but CP-SAT, and importing and compiling are never timed.
"""

import math
import os
from collections import Counter
from importlib.metadata import version
from statistics import median
from time import perf_counter

import sid
from sid.instances import bundled
from sid.models import facility, mdvrp, server_location
from sid.solvers import Solver
from sid.solvers.highs import HighsSession

from harness import header, main, public, published, row

SCALE = float(os.environ.get("SID_SCALE", 1))
ROUTING_SECONDS, MIP_SECONDS, BENDERS_SECONDS = 10 * SCALE, 300 * SCALE, 60 * SCALE
EVALUATIONS = math.ceil(1000 * SCALE)
SEEDS = range(5)


def title(text, *peers):
    print(f"\n{text}" + "".join(f"; {peer} {version(peer)}" for peer in peers))


def morgantown(*sizes):
    """Manhattan instances. Every assignment costs the same, so only the longest tour counts."""
    sid.solve(sid.models.load("morgantown-34"), max_evaluations=1000, start=[])  # compiles
    return {f"morgantown-{n}": mdvrp.read(bundled(f"morgantown-{n}.csv")) for n in sizes}


def longest_tour(instance, routes):
    """Check anyone's plan, and drive it in the simulation."""
    if routes is None:
        return math.inf
    volumes = {customer.id: customer.volume for customer in instance.customers}
    if Counter(stop for route in routes.values() for stop in route) != Counter(list(volumes)):
        raise ValueError(f"Not every customer is served once: {routes}")
    for name, _, hub in instance.vehicles:
        if sum(volumes[stop] for stop in routes[name]) > hub.capacity:
            raise ValueError(f"Vehicle {name} is overloaded: {routes}")
    return max(mdvrp.simulate(instance, routes).values())


def routes_of(result):
    return result.solution["routes"] if result.solution else None


def tours(instance, plans, proven=False):
    """A cell: the median of the plans' longest tours, and their range if they differ."""
    times = [longest_tour(instance, routes) for routes in plans]
    middle, best, worst = (
        "no plan" if time == math.inf else f"{time:.4f}"
        for time in (median(times), min(times), max(times))
    )
    return middle + (best != worst) * f" ({best} to {worst})" + proven * ", proven"


def optuna_at_both_limits(instance, seed):
    """From one study: its plan at the time limit, its plan at the evaluation limit, and the
    evaluations used for that. Trials are limited too, since a repeated one evaluates nothing."""
    import peer_optuna

    began, in_time, in_budget = perf_counter(), None, (None, 0)
    for trial, (routes, evaluations) in enumerate(peer_optuna.plans(instance, seed)):
        if has_time := perf_counter() - began <= ROUTING_SECONDS:
            in_time = routes
        if has_budget := max(evaluations, trial + 1) <= EVALUATIONS:
            in_budget = routes, evaluations
        if not (has_time or has_budget):
            break
    return in_time, *in_budget


def routes_of_mip(result):
    """None where the MIP had no plan, and the method fell back on the master's."""
    return routes_of(result) if result.history and result.history[0].estimate else None


def routing():
    """The monolithic MIP is the paper's. Our oracle re-routes its answer, to its advantage."""
    import peer_cpsat

    instances, equal_evaluations = morgantown(12, 23, 34), []
    seeds = f"median (range) of {len(SEEDS)} seeds"
    title(f"Longest tour after {ROUTING_SECONDS:g} s, {seeds}", "ortools", "optuna")
    cpsat = f"CP-SAT, {peer_cpsat.WORKERS} workers"
    header("instance", "sid", "exact, one run", "MIP, one run", cpsat, "Optuna")
    for name, instance in instances.items():
        problem = mdvrp.build(instance)
        ours = [
            sid.solve(problem, seed=seed, time_limit=ROUTING_SECONDS, start=[]) for seed in SEEDS
        ]
        exact = sid.solve(problem, "exact", time_limit=ROUTING_SECONDS, start=[])
        full = sid.solve(problem, "monolithic", time_limit=ROUTING_SECONDS, start=[])
        plans, proofs = zip(
            *(peer_cpsat.solve(instance, ROUTING_SECONDS, seed) for seed in SEEDS), strict=True
        )
        in_time, in_budget, used = zip(
            *(optuna_at_both_limits(instance, seed) for seed in SEEDS), strict=True
        )
        row(
            name,
            tours(instance, map(routes_of, ours)),
            tours(instance, [routes_of(exact)], exact.status == "optimal"),
            tours(instance, [routes_of_mip(full)], full.status == "optimal"),
            tours(instance, plans, all(proofs)),
            tours(instance, in_time),
        )
        ours = [
            sid.solve(problem, seed=seed, max_evaluations=EVALUATIONS, start=[]) for seed in SEEDS
        ]
        equal_evaluations.append(
            (
                name,
                tours(instance, map(routes_of, ours)),
                median(run.evaluations for run in ours),
                tours(instance, in_budget),
                median(used),
            )
        )
    title(f"Longest tour within {EVALUATIONS:,} evaluations, {seeds}")
    header("instance", "sid", "evaluations used", "Optuna", "evaluations used")
    for cells in equal_evaluations:
        row(*cells)


class WatchedHighs(HighsSession):
    """A solver that notes when its incumbent last changed in value."""

    def __init__(self):
        super().__init__(Solver())
        self.value, self.found = math.inf, math.nan
        self._highs.cbMipImprovingSolution += self._note

    def _note(self, event):
        value = event.data_out.objective_function_value
        if abs(value - self.value) > 1e-5:
            self.value, self.found = value, perf_counter()

    def open(self):
        return self


def mip():
    """Building the models is timed on both sides."""
    title(f"Time to match the monolithic MIP's result of {MIP_SECONDS:g} s, {len(SEEDS)} seeds")
    header(
        "instance",
        "MIP's longest tour",
        "MIP ran, s",
        "its last incumbent came, s",
        "sid, median s",
        "sid, worst s",
        "times sooner than the MIP's end, median (worst)",
        "than its last incumbent",
    )
    for name, instance in morgantown(23, 34).items():
        solver, began = WatchedHighs(), perf_counter()
        full = sid.solve(
            mdvrp.build(instance), "monolithic", solver=solver, time_limit=MIP_SECONDS, start=[]
        )
        marks = perf_counter() - began, solver.found - began
        cells = [name, tours(instance, [routes_of_mip(full)], full.status == "optimal")]
        if routes_of_mip(full) is None:
            row(*cells, f"{marks[0]:.1f}", *[""] * 5)
            continue
        seconds = [seconds_to_reach(instance, full.objective + 1e-6, seed) for seed in SEEDS]
        middle, worst = median(seconds), max(seconds)
        cells += [f"{mark:.1f}" for mark in marks] + [f"{middle:.3f}", f"{worst:.3f}"]
        row(*cells, *(f"{mark / middle:,.0f} ({mark / worst:,.0f})" for mark in marks))


def seconds_to_reach(instance, target, seed):
    began = perf_counter()
    result = sid.solve(
        mdvrp.build(instance), seed=seed, target=target, time_limit=ROUTING_SECONDS, start=[]
    )
    return perf_counter() - began if result.status == "target" else math.inf


def verdict(published_value, value, bound, proven):
    """What a method has shown, checked against the published optimum."""
    if value is None or value == math.inf:
        return "no point"
    bound = -math.inf if bound is None else bound
    slack = 2e-6 * abs(published_value)
    if value < published_value - slack or bound > published_value + slack:
        return f"WRONG: {bound:.4f} to {value:.4f}"
    return "proven" if proven else f"{value:.3f}, gap {100 * (value - bound) / abs(value):.2g} %"


def benders():
    """Both sides are timed from the instance in memory, so building the models counts.

    BendersLib runs with each of its settings, and the better run is shown.
    """
    import peer_benderslib

    def timed(peer, instance, options):
        began = perf_counter()
        result = peer(instance, began + BENDERS_SECONDS, options)
        return perf_counter() - began, result

    def shortfall(run):
        seconds, result = run
        return (0, seconds) if result.status == "OPTIMAL" else (1, result.obj - result.lb)

    title(f"Seconds to a proof on HiGHS, within {BENDERS_SECONDS:g} s", "benderslib")
    header("instance", "published", "exact, s", "result", "BendersLib, s", "result", "ratio")
    for folder, suffix, model, peer, small in (
        ("facility", "txt", facility, peer_benderslib.facility, "facility-12"),
        ("sslp", "json", server_location, peer_benderslib.server_location, "server-location-6"),
    ):
        warm_up = model.read(bundled(f"{small}.{suffix}"))
        sid.solve(model.build(warm_up), "exact")
        peer(warm_up, perf_counter() + 1, peer_benderslib.OPTIONS)
        for name, value in published(folder).items():
            if (path := public(f"{folder}/{name}.{suffix}")) is None:
                continue
            instance, began = model.read(path), perf_counter()
            problem = model.build(instance)
            left = max(began + BENDERS_SECONDS - perf_counter(), 1e-3)
            ours = sid.solve(problem, "exact", time_limit=left)
            our_seconds = perf_counter() - began
            runs = [timed(peer, instance, each) for each in peer_benderslib.MASTER_OPTIONS]
            their_seconds, theirs = min(runs, key=shortfall)
            we_proved, they_proved = ours.status == "optimal", theirs.status == "OPTIMAL"
            sign = "" if we_proved == they_proved else "over " if we_proved else "under "
            row(
                name,
                value,
                f"{our_seconds:.2f}",
                verdict(value, ours.objective, ours.bound, we_proved),
                f"{their_seconds:.2f}",
                verdict(value, theirs.obj, theirs.lb, they_proved),
                f"{sign}{their_seconds / our_seconds:.1f}" if we_proved or they_proved else "",
            )


if __name__ == "__main__":
    main(routing=routing, mip=mip, benders=benders)
