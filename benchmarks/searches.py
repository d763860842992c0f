"""The searches' speed, and the deterministic engines' quality."""

from time import perf_counter

import numpy as np

import sid
from sid.models import steelworks

from harness import header, main, public, published, row


def speed():
    header("what", "measured")
    problem = sid.models.load("knapsack-100")
    (oracle,), drawn = problem.oracles, []
    draw = oracle.function

    def counted(x, rng, count):
        drawn.append(np.count_nonzero(x) * count)
        return draw(x, rng, count)

    oracle.function = counted
    paper = {"k1": 50, "k3": 600, "k2": 2000, "delta_k3": 200, "delta_k2": 500}
    for strategy, sampling in ((4, "independent"), (4, "common"), (1, "independent")):
        drawn.clear()
        method = sid.methods.Tabu(strategy=strategy, **paper)
        result = sid.solve(problem, method, time_limit=5, sampling=sampling)
        rate = sum(drawn) / result.seconds / 1e6
        row(
            f"tabu, strategy {strategy}, K1 = 50, {sampling}",
            f"{rate:.1f} million returns a second",
        )
    design = steelworks.Design(7, 221, 1, 4)
    for simulator in ("simpy", "compiled"):
        problem = sid.models.load("steelworks", simulator=simulator)
        began = perf_counter()
        for seed in range(20):
            problem.oracles[0].function(vars(design), np.random.default_rng(seed))
        row(f"30 days of the steelworks, {simulator}", f"{(perf_counter() - began) * 50:.2f} ms")


def engines():
    """No variance, 10 s or until the published value is reached, seeds 0 to 2."""
    header("instance", "published", "gaps")
    files = [(f"taillard/ta{n:03}.txt", "flow-shop", "times") for n in (1, 2, 11, 21, 31, 51)]
    names = ("A-n32-k5", "A-n45-k7", "A-n80-k10", "B-n31-k5", "E-n22-k4", "P-n19-k2")
    for file, model, key in files + [(f"cvrp/{name}.vrp", "vrpsd", "demand") for name in names]:
        if (path := public(file)) is None:
            continue
        value = published(path.parent.name)[path.stem]
        problem = sid.models.load(path, model, **{key: {"variance": 0}})
        runs = [sid.solve(problem, seed=seed, time_limit=10, target=value) for seed in range(3)]
        row(
            path.stem,
            f"{value:g}",
            ", ".join(f"{100 * (r.objective / value - 1):.2f} %" for r in runs),
        )


if __name__ == "__main__":
    main(speed=speed, engines=engines)
