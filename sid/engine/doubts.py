"""Slips in an oracle that raise no error, but make a result mean less than it seems to."""

from __future__ import annotations

from collections.abc import Iterator

from sid.engine.run import Run
from sid.evaluation.simulator import GLOBAL_GENERATOR, NO_DRAW

EVIDENCE = 20
"""Equal replications, before an oracle that does draw from its rng is said to ignore it."""


def doubts_about_oracles(run: Run) -> Iterator[str]:
    evaluator = run.evaluator
    for place, name in enumerate(run.problem.simulation_names):
        remarks, who = evaluator.remarks[place], f'Oracle "{name}"'
        for remark in remarks.keys() - {GLOBAL_GENERATOR, NO_DRAW, ""}:
            yield f"{who} {remark}"
        if GLOBAL_GENERATOR in remarks:
            yield (
                f"{who} used the global generator of random or numpy.random. If it is noisy, give "
                "it replications= and draw from its rng."
            )
        elif run.problem.simulations[place].noisy:
            drew, repeats = bool(remarks.keys() - {NO_DRAW}), evaluator.repeats(place)
            if repeats >= (EVIDENCE if drew else 1):
                yield (
                    f"{who} gave the same value in every replication of a point, so its interval "
                    "says nothing. If it has a constant seed, draw from its rng instead; if it is "
                    "not random, leave replications out."
                )
            elif remarks and not drew:
                yield (
                    f"{who} never drew from its rng, so the same seed will not give the same "
                    "answer, and points are not compared on common random numbers. Take every "
                    "random number, or the simulator's seed, from rng."
                )
