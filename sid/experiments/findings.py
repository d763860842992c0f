"""What a study finds: its tables, and a verdict on each of the paper's claims."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sid.experiments.judge import Estimate
from sid.experiments.table import Table

Verdict = bool | None
"""Whether a claim holds. None says that the runs are too short, or too few, to tell."""
WORDS = {True: "holds", False: "does not hold", None: "cannot be told at this budget"}


class Claim(NamedTuple):
    """One of a paper's conclusions, and whether our figures bear it out.

    cause: why it fails, from the study's own control runs. It is shown only if it does fail.
    """

    statement: str
    holds: Verdict
    evidence: str
    cause: str = ""


@dataclass
class Findings:
    """setup: the instances, seeds and limits. figures: by caption.

    differences: where we depart from the paper, and what we assume where it is silent.
    """

    setup: str
    tables: list[Table]
    claims: list[Claim]
    figures: dict[str, Any] = field(default_factory=dict)
    differences: Sequence[str] = ()


def unless_short(holds: Verdict, short: bool) -> Verdict:
    """Runs that were cut short can bear a claim out, but cannot refute it."""
    return None if holds is None or (short and not holds) else bool(holds)


def everywhere(verdicts: Iterable[Verdict]) -> Verdict:
    """One case that fails refutes a claim, and one that is open leaves it open."""
    cases = set(verdicts)
    return False if False in cases else None if None in cases or not cases else True


def positive(lead: Estimate) -> Verdict:
    """Whether a difference is above 0. That is open while its 95 % interval has both signs."""
    if not lead.error:
        return lead.mean > 0
    return lead.mean > 0 if abs(lead.mean) > lead.half_width else None


def tally(verdicts: Sequence[Verdict]) -> str:
    words = {True: "holds", False: "fails", None: "is open"}
    parts = (f"{word} in {n}" for verdict, word in words.items() if (n := verdicts.count(verdict)))
    return f"of {len(verdicts)} cases, it {', '.join(parts)}"


def cured_by(controls: Mapping[str, Verdict]) -> str:
    """A cause, from runs that each change one thing, and whether the claim then holds."""
    sentences = {
        True: "It holds with {}.",
        False: "It still fails with {}.",
        None: "The run with {} was stopped too soon to tell.",
    }
    changes = {v: [change for change in controls if controls[change] == v] for v in sentences}
    return " ".join(sentences[v].format(" or ".join(own)) for v, own in changes.items() if own)
