"""Liu's Table 2 at equal time and at equal points, and Figures 4 and 5."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from statistics import median

from sid.experiments.findings import Claim, Findings, cured_by, everywhere, tally, unless_short
from sid.experiments.lab import Cell, Lab, shown, stopped
from sid.experiments.studies import liu
from sid.experiments.studies.figures import courses
from sid.experiments.studies.routing import routed, varied
from sid.experiments.studies.table2_cases import (
    PUBLISHED,
    TIE,
    Case,
    Settings,
    listed,
    solved_cases,
)
from sid.experiments.studies.table2_duals import Rescue, duals_table, last_estimate, rescues_of
from sid.experiments.table import Table, percent

LABELS = {"monolithic": "MIP", "sid-classic": "sid-classic", "lbbd": "lbbd", "sid": "our default"}
SMALL_CONTROLS = ("α = 1", "our tours in place of the swap search")


QUICK = Settings(2, {12: 8, 23: 7, 34: 7}, {12: 5, 23: 20, 34: 28}, mip_draws=1, control=5)
PAPER = Settings(
    3, {12: 30, 23: 353, 34: 120}, {12: 60, 23: 353, 34: 120}, mip_draws=3, control=100
)
TINY = Settings(1, {12: 0.4}, {12: 0.7}, mip_draws=1, control=0.1)


def _relaxed_level(lab: Lab, seconds: float) -> Cell:
    return routed(lab, 12, "sid-classic", seconds, level="relaxation")


def run(lab: Lab) -> Findings:
    settings = lab.pick(quick=QUICK, paper=PAPER, tiny=TINY)
    cases = solved_cases(lab, settings)
    bundled = {case.size: case for case in cases if not case.draw}
    rescues = rescues_of(lab, settings, cases)
    (cycling,) = lab.cells(_relaxed_level, [(settings.seconds[12],)], liu.REVISION).values()
    larger = [case for case in cases if case.size > 12 and "monolithic" in case.runs]
    limits = ", ".join(
        f"{limit:g} and {settings.mip[n]:g} s at {n} nodes" for n, limit in settings.seconds.items()
    )
    ends = {f"{n} nodes": bundled[n].classic for n in (min(bundled), max(bundled))}
    return Findings(
        f"We draw {settings.draws} of each size from the recipe, and draw 0 is the bundled "
        "instance. The paper's method SID is our sid-classic, with the settings of its Table 1, "
        f"and lbbd is its baseline. sid-classic and the MIP get {limits}. The paper gives its MIP "
        "3,600 s, and its SID took 14, 353 and 1,184 s. A limit is doubled until there is a plan. "
        "A run of sid-classic that is stopped before the paper's own had ended cannot "
        "refute a claim. Our default stops by its own rule. Seed 0.",
        [_equal_time(cases), _equal_points(cases)] + [duals_table(rescues)] * bool(rescues),
        [
            _matches(lab, [case for case in cases if case.size == 12]),
            _near(larger, rescues),
            _converges(larger, rescues),
            _beats_lbbd(cases, "time", "lbbd"),
            _beats_lbbd(cases, "points", "equal points"),
            _cycles(cycling),
        ],
        {
            "Figure 4: the master's objective and the oracle's": courses(ends, "master"),
            "Figure 5: cuts at the relaxation's level": courses({"12 nodes": cycling}, "master"),
        },
        (
            *liu.DIFFERENCES,
            "Our MIP lets a vehicle leave its hub once. As printed, it may make several trips.",
            "The paper does not state LBBD's cut. We assume the integer cut at α = 1, with θ ≥ 0.",
        ),
    )


def _equal_time(cases: list[Case]) -> Table:
    def paper(case: Case, method: str) -> str:
        theirs = PUBLISHED[case.size]
        if method not in theirs:
            return ""
        objective, seconds = theirs[method]
        return f"{objective:.2f}, {percent(objective / theirs['monolithic'][0] - 1)}, {seconds:g}"

    def gap(case: Case, method: str, key: str = "objective") -> str:
        return percent(case.gap(case.runs[method], key=key)) if "monolithic" in case.runs else ""

    return Table.of(
        "Table 2 at equal time",
        [(case, method) for case in cases for method in LABELS if method in case.runs],
        {
            "instance": lambda case, _: case,
            "method": lambda _, m: LABELS[m],
            "objective": lambda case, m: shown(case.runs[m]),
            "gap": gap,
            "longest tour": lambda case, m: f"{case.runs[m]['tour']:.2f}",
            "gap on the tour": partial(gap, key="tour"),
            "seconds": lambda case, m: f"{case.runs[m]['seconds']:.1f}",
            "paper's objective, gap and seconds": paper,
        },
        "Gaps are to the MIP's plan, where it ran. Each customer adds 1 to the objective, which "
        "flatters its gaps. lbbd gets the time that sid-classic took.",
    )


def _equal_points(cases: list[Case]) -> Table:
    def paper(case: Case) -> str:
        theirs = PUBLISHED[case.size]
        return percent(theirs["lbbd"][0] / theirs["sid-classic"][0] - 1)

    share = max(case.classic["oracle_seconds"] / case.classic["seconds"] for case in cases)
    return Table.of(
        "Table 2 at equal points",
        [(case,) for case in cases],
        {
            "instance": str,
            "points": lambda case: case.classic["iterations"],
            "sid-classic": lambda case: shown(case.classic),
            "lbbd": lambda case: shown(case.runs["equal points"]),
            "lbbd behind by": lambda c: percent(c.gap(c.runs["equal points"], "sid-classic")),
            "in the paper": paper,
            "lbbd's points at equal time": lambda case: case.runs["lbbd"]["evaluations"],
        },
        "We take equal points to be nearer to the paper's setting: with a slow simulator, equal "
        "time gives both methods about the same number of points. The paper does not count them. "
        f"Our oracle takes at most {100 * share:.0f} % of sid-classic's time.",
    )


def _matches(lab: Lab, cases: list[Case]) -> Claim:
    """The paper's MIP is optimal. Ours may be stopped, so our default's plan counts too."""

    def behind(case: Case, cell: Cell) -> float:
        return max(case.gap(cell), case.gap(cell, "sid"))

    def cause(case: Case) -> str:
        limit = lab.pick(quick=12.0, paper=60.0, tiny=0.01)
        keys = [(12, case.draw, limit, change) for change in SMALL_CONTROLS]
        controls = lab.cells(varied, keys, liu.REVISION)
        cures = {k[3]: unless_short(behind(case, c) < TIE, stopped(c)) for k, c in controls.items()}
        return f"It misses on draw {case.draw}. {cured_by(cures)}"

    verdicts = [unless_short(behind(case, case.classic) < TIE, case.short) for case in cases]
    return Claim(
        "SID finds the optimum at 12 nodes",
        everywhere(verdicts),
        "behind the best plan of the MIP and our default by "
        + ", ".join(percent(behind(case, case.classic)) for case in cases),
        " ".join(cause(case) for case, v in zip(cases, verdicts, strict=True) if v is False),
    )


def _controls(
    failed: list[Case], rescues: list[Rescue], holds: Callable[[Case, Cell], bool]
) -> str:
    """What each change makes of the failed cases. Of two runs of one change, the longer counts."""
    runs = {(run.change, str(run.case)): run for run in rescues if run.case in failed}
    cures = {}
    for change in dict.fromkeys(change for change, _ in runs if change != "no change"):
        own = [run for run in runs.values() if run.change == change]
        gaps = ", ".join(percent(run.case.gap(run.cell), 1) for run in own)
        verdict = everywhere(unless_short(holds(r.case, r.cell), r.short) for r in own)
        cures[f"{change} ({gaps})" if verdict is not None else change] = verdict
    key = "In brackets are the gaps to the MIP, on the draws where that change was tried."
    return f"{cured_by(cures)} {key}" * bool(cures)


def _near(cases: list[Case], rescues: list[Rescue]) -> Claim:
    verdicts = [unless_short(case.is_near(case.classic), case.short) for case in cases]
    failed = [case for case, verdict in zip(cases, verdicts, strict=True) if verdict is False]
    return Claim(
        "On the larger instances its plan is within 9 % of the MIP's",
        everywhere(verdicts),
        f"gaps: {', '.join(percent(case.gap(case.classic)) for case in cases) or 'no run'}",
        f"It fails on {listed(failed)}, with the duals at which the simplex method ends. "
        + _controls(failed, rescues, Case.is_near),
    )


def _converges(cases: list[Case], rescues: list[Rescue]) -> Claim:
    verdicts = [unless_short(case.is_sooner(case.classic), case.short) for case in cases]
    failed = [case for case, verdict in zip(cases, verdicts, strict=True) if verdict is False]
    cause = ""
    if failed:
        cell = failed[0].classic
        cause = (
            f"On {listed(failed[:1])}, the master takes "
            f"{100 * cell['master_seconds'] / cell['seconds']:.0f} % of the time. After "
            f"{cell['iterations']} cuts it expects {last_estimate(cell):.2f}, where the best plan "
            f"has {cell['objective']:.2f}. {_controls(failed, rescues, Case.is_sooner)}"
        )
    return Claim(
        "On the larger instances it converges sooner than the MIP",
        everywhere(verdicts),
        f"of {len(cases)} runs each, a limit stopped {sum(stopped(c.classic) for c in cases)} of "
        f"sid-classic's and {sum(stopped(c.runs['monolithic']) for c in cases)} of the MIP's",
        cause,
    )


def _beats_lbbd(cases: list[Case], equal: str, rival: str) -> Claim:
    verdicts = [unless_short(case.beats(rival), case.short) for case in cases]
    failed = [case for case, verdict in zip(cases, verdicts, strict=True) if verdict is False]
    outpaced = [case for case in failed if case.beats("equal points")]
    solved = [c for c in failed if c not in outpaced and c.gap(c.runs[rival], "sid") < TIE]
    causes = []
    if outpaced:
        ratio = median(c.runs[rival]["evaluations"] / c.classic["iterations"] for c in outpaced)
        causes.append(
            f"Our oracle is quick, so LBBD simulates {ratio:.1f} times as many points in that "
            f"time. At equal points SID is ahead on {listed(outpaced)}."
        )
    if solved:
        causes.append(
            f"On {listed(solved)}, LBBD too finds the best plan known, so it cannot be beaten."
        )
    if unexplained := [case for case in failed if case not in outpaced + solved]:
        causes.append(f"No control explains {listed(unexplained)}.")
    statement = f"At equal {equal} it beats LBBD everywhere"
    return Claim(statement, everywhere(verdicts), tally(verdicts), " ".join(causes))


def _cycles(cell: Cell) -> Claim:
    expected, simulated = last_estimate(cell), cell["simulated"][-1]
    return Claim(
        "With the relaxation's level in place of the oracle's, θ stalls and the master cycles",
        None if stopped(cell) else expected < simulated - 1e-4,
        f"at iteration {cell['iterations']} the master expects {expected:.2f} of a plan worth "
        f"{simulated:.2f}",
    )
