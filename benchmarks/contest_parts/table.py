"""The results as Markdown: a table for each suite, the totals, and what limits the comparison."""

import math
from collections import Counter, defaultdict
from statistics import median

from contest_parts.cases import OUTSIDE
from contest_parts.peers import PEERS, SCOUTS
from contest_parts.peers.nomad import MOST_INPUTS_MODELLED
from contest_parts.runs import OURS, SEARCHES
from contest_parts.verdicts import RULE, Standing, verdict
from harness import header, row

COLUMNS = (
    *("problem", "budget", "best known", "sid", "best peer", "its median", "verdict"),
    *("best of our searches", "against them", "sid used", "sid's own ms an evaluation"),
)
SHORT = 0.9
"""A peer that used less than this share of the budget is named in the notes."""


class Contest:
    """One case's results. records: by method, one for each seed."""

    def __init__(self, case, records):
        self.case, self.records = case, records
        scores = [case.optimum, *(each.score for own in records.values() for each in own)]
        self.least = min((case.sign * s for s in scores if s is not None), default=math.inf)
        self.ours, self.peer = self.best([OURS]), self.best([*PEERS, *SEARCHES])
        self.search = self.best(SEARCHES)
        self.verdict, self.against_searches = self.against(self.peer), self.against(self.search)

    def best(self, methods):
        standings = (
            Standing.of(method, [each.score for each in self.records[method]], self.case.sign)
            for method in methods
            if method in self.records
        )
        return min(standings, key=lambda standing: standing.cost, default=None)

    def against(self, rival):
        if self.ours is None or rival is None:
            return ""
        return verdict(self.ours, rival, self.least, self.case.precision, self.case.noisy)

    def text(self, cost):
        """A value, and how far it is from the best known."""
        if math.isinf(cost):
            return "no plan"
        distance = f" ({self.case.sign * (cost - self.least):+,.3g})" * (cost != self.least)
        return f"{self.case.sign * cost + 0.0:,.8g}{distance}"

    def cells(self):
        case, ours, peer, search = self.case, self.ours, self.peer, self.search
        runs = [each for each in self.records.get(OURS, ()) if each.own_ms is not None]
        return (
            case.name + " (aside)" * case.aside,
            f"{case.budget:,}",
            self.text(self.least),
            (self.text(ours.cost) if runs else "failed") if ours else "",
            *((peer.method, self.text(peer.cost)) if peer else ("", "")),
            self.verdict,
            f"{search.method} {self.text(search.cost)}" if search else "",
            self.against_searches,
            f"{median(each.used for each in runs):,.0f}" if runs else "",
            f"{median(each.own_ms for each in runs):.2f}" if runs else "",
        )

    def mishaps(self):
        """Pairs of a method and what went wrong for it."""
        for method, records in self.records.items():
            for error in dict.fromkeys(each.error for each in records if each.error):
                yield method, f"failed with `{error[:160]}`"
            used = median(each.used for each in records)
            if method in PEERS and 0 < used < SHORT * self.case.budget:
                yield method, "stopped short of the budget (mostly at the cap on repeats)"


def report(contests, left_out, every_method=False):
    """left_out: pairs of a method and a case on which it has not been run, by the reason."""
    suites = defaultdict(list)
    for contest in contests:
        suites[contest.case.suite].append(contest)
    for suite, own in suites.items():
        print(f"\n### {suite}")
        header(*COLUMNS)
        for contest in own:
            row(*contest.cells())
        if every_method:
            _every_method(own)
    _totals(suites, contests)
    _notes(contests, left_out)


def _every_method(contests):
    methods = [OURS, *PEERS, *SEARCHES, *SCOUTS]
    methods = [method for method in methods if any(method in each.records for each in contests)]
    header("problem", *methods)
    for contest in contests:
        standings = (contest.best([method]) for method in methods)
        row(contest.case.name, *(contest.text(each.cost) if each else "" for each in standings))


def _totals(suites, contests):
    print("\n### Totals")
    header("problems", "wins", "ties", "losses", "losses to our searches")
    groups = suites | {
        "outside suites": [each for each in contests if each.case.suite in OUTSIDE],
        "kept aside": [each for each in contests if each.case.aside],
        "all": contests,
    }
    for name, own in groups.items():
        counts = Counter(each.verdict for each in own)
        searched = [each.against_searches for each in own if each.against_searches]
        if own:
            lost = f"{searched.count('loss')} of {len(searched)}" if searched else ""
            row(name, counts["win"], counts["tie"], counts["loss"], lost)


def _notes(contests, left_out):
    print("\n### Notes\n")
    print(f"- {RULE}")
    print("- A budget counts evaluations, or replications under noise. Repeats are free.")
    print("- The best peer is picked after the fact, which favours the peers.")
    print(f"- NOMAD runs without its quadratic models beyond {MOST_INPUTS_MODELLED} inputs.")
    print("- On SimOpt, only the general peers get a box in place of missing bounds.")
    cases = defaultdict(list)
    for reason, pairs in left_out.items():
        for method, name in pairs:
            cases[method, reason].append(name)
    for contest in contests:
        for mishap in contest.mishaps():
            cases[mishap].append(contest.case.name)
    for (method, what), names in sorted(cases.items()):
        print(f"- {method} {what} on: {', '.join(names)}.")
