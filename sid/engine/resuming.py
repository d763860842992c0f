"""What a resumed run checks against its folder, and which of two results the folder keeps."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

from sid.core import statistics
from sid.core.errors import InputError, SidWarning
from sid.core.problem import Problem
from sid.core.result import Result
from sid.core.text import plain, shortened
from sid.engine.run import Run
from sid.evaluation import fingerprint
from sid.evaluation.budget import Stop
from sid.evaluation.folder import RunFolder
from sid.evaluation.stored import DAMAGE

ROUNDING = 1e-9


def check_same_problem(folder: RunFolder, stored: dict[str, Any], aspects: dict[str, str]) -> None:
    if changed := [key for key, old in stored["problem"].items() if aspects.get(key) != old]:
        raise InputError(
            f"This is not the problem of the run in {folder.path}: there is a change in "
            f"{' and in '.join(changed[:3])}. Undo it, or start a run in a new folder."
        )


def notice_change(run: Run, stored: dict[str, Any], found: list[dict[str, Any]]) -> bool:
    """Warn if the simulators are not those of a stored manifest, and say whether that is so."""
    problem, kept = run.problem, "The results stored before that were kept."
    if not stored.get("simulators"):
        if changed := stored["code"] != fingerprint.of_code(problem.simulations):
            run.notes.warn(f"An oracle's code has changed. {kept}")
        return bool(changed)
    latest, code, data = stored["simulators"][-1], [], []
    # A simulator may alter its own data, such as a counter or a log, so either state will do.
    states = zip(found, latest["found"], latest.get("left", latest["found"]), strict=False)
    for name, (now, before, left) in zip(problem.simulation_names, states, strict=False):
        if now["code"] != before["code"]:
            code.append(f'the code of oracle "{name}"')
        elif now["whole"] not in (before["whole"], left["whole"]):
            data.append(f'the data of oracle "{name}"')
    what = shortened(code + data, 3)
    if code or (data and "left" in latest):
        run.notes.warn(f"There is a change in {what}. {kept}")
    elif data:  # a killed run could not say how it left them
        doubt = f"There is a change in {what}, which the oracle itself may have made. {kept}"
        SidWarning.emit(doubt)
    return bool(code or data)


def earlier_result(folder: RunFolder, run: Run) -> Result | None:
    """With as much as can be read. The journal is what counts, so damage here stops nothing."""
    for whole in (True, False) if folder.has_result else ():
        with suppress(InputError):
            earlier = folder.result(history=whole)
            return None if earlier.status == "waiting" else earlier  # all its calls are learnt
    if folder.has_result:
        run.note("The stored result.json was damaged, and has been made anew.")
    return None


def recall(run: Run, earlier: Result) -> None:
    """New limits can lead a method down another path, so offer it the earlier answer too."""
    if earlier.objective is None or run.problem.noisy:
        return
    try:
        point = run.domain.point(earlier.values)
    except DAMAGE:
        return
    with run.budget.overtime(), suppress(Stop):
        if run.problem.space is None:
            point = run.master.extended(point[: len(run.model.variables)])
        run.assess([] if point is None else [point])


def is_worse(new: Result, old: Result, problem: Problem) -> bool:
    """Whether a resumed run's result must not replace the one from before."""
    if old.objective is None or new.objective is None:
        return old.objective is not None
    behind = problem.sign * (new.objective - old.objective)
    if not problem.noisy:
        if abs(behind) > ROUNDING * abs(old.objective):
            return behind > 0
        cut_short = new.status == "interrupted" and new.evaluations < old.evaluations
        return cut_short or _unproven(new) > _unproven(old)
    went_on = new.evaluations >= old.evaluations and new.status != "interrupted"
    if old.status == "interrupted" and went_on:
        return False  # the search went on from there, and has weighed that point itself
    if _is_fresh(new) != _is_fresh(old):
        return _is_fresh(old)
    if plain(new.values) != old.values:
        if _keeps_requirements(new) != _keeps_requirements(old):
            return _keeps_requirements(old)
        low, high = _difference(new, old, problem)
        if low > 0 or high < 0:
            return problem.sign * low > 0
    # To choose by a difference that may be noise would be to report a lucky draw.
    cut_short = new.status == "interrupted" and old.status != "interrupted"
    return cut_short or new.replications < old.replications


def in_place_of(new: Result, old: Result) -> Result:
    """The earlier result, as the answer of the resumed run."""
    status = old.status
    if "interrupted" in (new.status, old.status):
        status = "converged" if new.status in ("optimal", "infeasible", "target") else new.status
    kept = "The resumed run ended with nothing better, so this is the result from before."
    notes = list(dict.fromkeys([*old.notes, *new.notes, kept]))
    if new.objective is None:  # its notes on finding no point are not true of this result
        notes = [*old.notes, kept]
    return replace(old, status=status, notes=notes, _model=new._model)


def _unproven(result: Result) -> tuple[bool, float]:
    return result.status != "optimal", math.inf if result.gap is None else round(result.gap, 9)


def _is_fresh(result: Result) -> bool:
    return bool(result.elite) and result.elite[0].fresh


def _keeps_requirements(result: Result) -> bool:
    return all(each.met for each in result.requirements)


def _difference(new: Result, old: Result, problem: Problem) -> tuple[float, float]:
    """An interval of the new objective less the old. Fresh replications pair up by number."""
    if _is_fresh(new) and problem.risk is None and problem.combine not in ("max", "min"):
        ours, theirs = new.elite[0].samples, old.elite[0].samples
        if (shared := min(len(ours), len(theirs))) > 1:
            return statistics.interval(ours[:shared] - theirs[:shared])
    if new.interval is None or old.interval is None:
        return -math.inf, math.inf
    return new.interval[0] - old.interval[1], new.interval[1] - old.interval[0]
