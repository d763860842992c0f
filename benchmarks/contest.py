"""The default method against the best peer of each problem, at equal budgets.

    python benchmarks/contest.py --aside                        # everything
    python benchmarks/contest.py --only 'hanoi|nug' --fresh sid --no-searches --jobs 2

Each run is kept as a small file, and is not made again unless --fresh names its method. So
after a change to sid, give `--fresh sid`. To look at one case, from this folder:

    from contest_parts.cases import CASES
    result = sid.solve(CASES["hanoi"].problem(), **CASES["hanoi"].limits)
"""

import argparse
import multiprocessing
import re
import sys
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path

from contest_parts.cases import CASES, SUITES
from contest_parts.peers import PEERS, SCOUTS
from contest_parts.runs import OURS, SEARCHES, Cache, Task, perform
from contest_parts.table import Contest, report

GROUPS = {"searches": SEARCHES, "peers": (*PEERS, *SCOUTS)}
METHODS = (OURS, *SCOUTS, *PEERS, *SEARCHES)
MOST_SEARCHED = 10_000
"""Beyond this many evaluations, each run of one of our searches takes minutes."""


def arguments():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add, flag = parser.add_argument, {"action": "store_true"}
    methods = {"action": "append", "choices": [*METHODS, *GROUPS], "metavar": "METHOD"}
    add("--only", default="", metavar="REGEX", help="the cases whose names match")
    add("--suite", action="append", choices=SUITES, help="may be repeated")
    add("--aside", **flag, help="include the cases that are kept aside")
    add("--seeds", type=int, default=5)
    add("--jobs", type=int, default=1, help="runs at a time")
    add("--cache", type=Path, default=Path(__file__).with_name("contest-cache"))
    add("--fresh", **methods, default=[], help="run again: a method, searches or peers")
    add("--run", **methods, help="run only these, and take the rest from the cache")
    add("--no-searches", **flag, help="do not run our four searches")
    add("--no-peers", **flag, help="do not run the outside peers")
    add("--slow", **flag, help="run peers even where they take very long")
    add("--every-method", **flag, help="also show each method's median")
    add("--list", **flag, help="only list the cases")
    options = parser.parse_args()
    skipped = expand(["searches"] * options.no_searches + ["peers"] * options.no_peers)
    options.fresh, options.run = expand(options.fresh), expand(options.run or METHODS) - skipped
    return options


def expand(names):
    return {method for name in names for method in GROUPS.get(name, [name])}


def entrants(case):
    """The methods that apply to a case, each with whether it is too slow for it."""
    yield OURS, False
    for name, peer in PEERS.items():
        if peer.applies(case):
            yield name, peer.too_slow(case)
    for name, scout in SCOUTS.items():
        if case.optimum is None and scout.applies(case) and not scout.too_slow(case):
            yield name, False
    for name in SEARCHES if case.searches else ():
        yield name, not case.noisy and case.budget > MOST_SEARCHED


def tasks_of(case, method, options):
    return [
        Task(case.name, method, seed) for seed in range(1 if method in SCOUTS else options.seeds)
    ]


def run(tasks, cache, jobs):
    """Yield each task with its record, as it finishes."""
    for done, (task, record) in enumerate(_performed(tasks, jobs), start=1):
        if record.used:  # a run that could not be made is tried again next time
            cache.put(task, record)
        else:
            cache.path(task).unlink(missing_ok=True)
        outcome = f"{record.score} in {record.seconds:.1f} s {record.error or ''}"
        print(f"{done}/{len(tasks)}", *task, outcome, file=sys.stderr, flush=True)
        yield task, record


def _performed(tasks, jobs):
    if jobs == 1:
        yield from zip(tasks, map(perform, tasks), strict=True)
        return
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"))
    try:
        futures = {pool.submit(perform, task): task for task in tasks}
        yield from ((futures[future], future.result()) for future in as_completed(futures))
    finally:
        pool.shutdown(cancel_futures=True)


def main():
    options = arguments()
    cases = [
        case
        for case in CASES.values()
        if case.suite in (options.suite or SUITES)
        and re.search(options.only, case.name)
        and (options.aside or options.list or not case.aside)
    ]
    if options.list:
        for case in cases:
            print(case.suite, case.name, case.budget, "aside" * case.aside, sep="\t")
        return
    if not (cases := [case for case in cases if case.available]):
        sys.exit("No case is left. --list names them, and some need --aside or SID_DATA.")

    cache = Cache(options.cache)
    entries = [(case, *entrant) for case in cases for entrant in entrants(case)]
    wanted = [
        task
        for case, method, slow in entries
        if method in options.run and (options.slow or not slow)
        for task in tasks_of(case, method, options)
        if method in options.fresh or cache.get(task) is None
    ]
    wanted.sort(key=lambda task: METHODS.index(task.method))  # the quick peers come first
    made = dict(run(wanted, cache, options.jobs))

    records, left_out = {case: {} for case in cases}, defaultdict(list)
    for case, method, slow in entries:
        own = [made.get(task) or cache.get(task) for task in tasks_of(case, method, options)]
        if None not in own:
            records[case][method] = own
        elif slow or method in PEERS:
            reason = "is too slow to run by default (see --slow)" if slow else "has not been run"
            left_out[reason].append((method, case.name))
    print(f"Medians of {options.seeds} seeds, with the distance from the best known in brackets.")
    report([Contest(*each) for each in records.items()], left_out, options.every_method)


if __name__ == "__main__":
    main()
