"""Random two-stage problems in awkward units: does any proof claim what enumeration denies?

Each problem is solved by `exact` and by `monolithic`, on the installed solvers in turn.
"""

import argparse
import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

import sid

from harness import header, row

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from two_stage import KINDS, two_stage

METHODS = ("exact", "monolithic")


def installed(name):
    try:
        return bool(sid.solvers.Solver(name).open())
    except sid.InputError:
        return False


def trial(seed, kind, solver):
    case, outcomes = two_stage(seed, kind), []
    warnings.simplefilter("ignore", sid.SidWarning)
    for method in METHODS:
        try:
            result = sid.solve(case.problem, method, solver=solver, time_limit=30)
            claim, detail = case.false_claim(result), (result.status, result.gap, result.notes)
            outcome = "false" if claim else "proven" if case.proven(result) else "open"
        except Exception as error:
            outcome, claim, detail = "error", None, repr(error)
        if outcome != "proven":
            print(outcome, seed, kind, method, solver, claim or "", detail, file=sys.stderr)
        outcomes.append((kind, method, outcome))
    return outcomes


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=2000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--solvers", default="highs,scip,gurobi,cbc,glpk")
    parser.add_argument("--jobs", type=int, default=1)
    given = parser.parse_args()
    solvers = list(filter(installed, given.solvers.split(",")))
    seeds = range(given.first_seed, given.first_seed + given.problems)
    kinds = [KINDS[seed % len(KINDS)] for seed in seeds]
    turns = [solvers[seed // len(KINDS) % len(solvers)] for seed in seeds]
    with ProcessPoolExecutor(given.jobs) as pool:
        counts = Counter(each for both in pool.map(trial, seeds, kinds, turns) for each in both)
    print(f"{given.problems:,} problems on {', '.join(solvers)}")
    header("what is awkward", "method", "proven", "left open", "false claims", "errors")
    for kind, method in product(KINDS, METHODS):
        row(kind, method, *(counts[kind, method, o] for o in ("proven", "open", "false", "error")))
    sys.exit(any(outcome in ("false", "error") for *_, outcome in counts))
