"""The default method on multi-depot routing."""

import resource
from statistics import median
from time import perf_counter

from large_problems import scattered, shop

import sid

from harness import header, main, public, published, row

# The longest tour in minutes. Proven at 12 and 23 nodes, and at 34 for Manhattan; else best known.
REFERENCE = {
    "manhattan": {12: 11.6791, 23: 12.4092, 34: 8.9354, 106: 13.1173},
    "roads": {12: 13.0099, 23: 13.9976, 34: 11.9445, 106: 15.4710},
}


def morgantown(sizes):
    """Each case's name, problem, reference tour, and the objective's constant part."""
    for metric, tours in REFERENCE.items():
        roads = {}
        if metric == "roads":
            if (path := public("roads/morgantown_drive.graphml")) is None:
                continue
            roads = {"roads": str(path)}
        for size in sizes:
            problem = sid.models.load(f"morgantown-{size}", **roads)
            yield (
                f"morgantown-{size}, {metric}",
                problem,
                tours[size],
                len(problem.master.customers),
            )


def compile_first():
    sid.solve(sid.models.load("morgantown-34"), max_evaluations=1000, start=[])


def small():
    compile_first()
    header("instance", "reached in 10 s, seeds 0 to 9", "median s", "most s", "median evaluations")
    for name, problem, tour, constant in morgantown([12, 23, 34]):
        target = constant + tour + 1e-4
        runs = [sid.solve(problem, seed=seed, time_limit=10, target=target) for seed in range(10)]
        seconds = [run.seconds for run in runs]
        reached = sum(run.status == "target" for run in runs)
        evaluations = median(run.evaluations for run in runs)
        row(name, reached, f"{median(seconds):.2f}", f"{max(seconds):.2f}", f"{evaluations:,.0f}")


def minmax(*names):
    values = published("minmax")
    for name in names:
        if path := public(f"minmax/{name}.txt"):
            yield name, sid.models.load(path), values[name], 0


def table(cases, seconds, seeds):
    """A run stops on reaching its reference."""
    compile_first()
    header(
        "instance", "reference", f"gaps at {seconds} s", "within 1 % after", "seconds", "peak MB"
    )
    for name, problem, tour, constant in cases:
        limits = {"time_limit": seconds, "target": constant + tour + 1e-3}
        runs = [sid.solve(problem, seed=seed, **limits) for seed in range(seeds)]
        gaps = [f"{100 * (run.solution['longest_tour'] / tour - 1):+.2f} %" for run in runs]
        firsts = [first_within(run, constant + 1.01 * tour) for run in runs]
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        took = [f"{run.seconds:.1f}" for run in runs]
        row(name, tour, *(", ".join(each) for each in (gaps, firsts, took)), peak)


def first_within(result, objective):
    close = (each.seconds for each in result.history if each.best and each.best <= objective)
    return next((f"{seconds:.1f} s" for seconds in close), "never")


def medium():
    table([*morgantown([106]), *minmax("MS10d", "MS32d", "MS11d")], 60, seeds=2)


def large():
    table(minmax("MS3d", "MS8d", "MS16d"), 120, seeds=3)


def unaided():
    """Without the model's own starts, as a user's black boxes would be solved."""
    compile_first()
    header("instance", "gap at 50,000 evaluations", "seconds")
    for name, problem, tour, _ in minmax("MS11d", "MS3d", "MS8d", "MS16d"):
        result = sid.solve(problem, max_evaluations=50_000, start=[])
        row(name, f"{100 * (result.objective / tour - 1):+.2f} %", f"{result.seconds:.0f}")


def huge():
    compile_first()
    header(
        "customers", "seconds to build", "to solve, with a limit of 10", "longest tour", "peak MB"
    )
    began = perf_counter()
    problem = scattered(5000, 20)
    built = perf_counter()
    tour = sid.solve(problem, time_limit=10).solution["longest_tour"]
    seconds, peak = perf_counter() - built, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    row(5000, f"{built - began:.1f}", f"{seconds:.1f}", f"{tour:.1f}", peak // 1024)


def machines():
    """The same mechanism where nothing is routed."""
    header("300 jobs on 15 machines", "after 40,000 evaluations", "seconds")
    for name, late in (("the last finish", False), ("total lateness", True)):
        result = sid.solve(shop(300, 15, late), max_evaluations=40_000)
        row(name, f"{result.objective:,.1f}", f"{result.seconds:.0f}")


if __name__ == "__main__":
    main(small=small, medium=medium, large=large, unaided=unaided, huge=huge, machines=machines)
