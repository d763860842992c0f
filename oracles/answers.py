"""Finding a program's answer among the lines that it prints."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from typing import Any

from sid.core.errors import Infeasible, SidError
from sid.core.oracle import Outcome

_RESERVED = ("value", "solution", "measures", "bound", "infeasible")
_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[ed][-+]?\d+)?"
# As C (on Windows too), Fortran, Java, C#, R, Julia, MATLAB, Python, Lua and Excel print them.
_NO_VALUE = re.compile(
    r"(?<![\w.])(?:[qs]?nan[qs]?(?:16|32|64)?(?:\(\w*\))?|inf(?:inity|16|32|64)?|1\.#[a-z]+\d*"
    r"|n/?a(?:_[a-z]+_)?|null|none|nil|nothing|missing|undef(?:ined)?|numeric\(0\))(?!\w)"
    r"|∞|#(?:div/0|num|value|ref)!",
    re.I,
)
_QUOTED = re.compile(r""""(?:[^"\\]|\\.)*"|'[^']*'""")
_WRAPPING = re.compile(rf"{_NUMBER}|\b(?:np|numpy|torch)\.\w+|\b(?:array|tensor)\b|[\W_]", re.I)
_LONE_NUMBER = re.compile(rf"(?:\[1\] +)?{_NUMBER}", re.I)  # R prints "[1] 4.5"


def answer_in(line: str) -> Any:
    """The JSON on a line; None for a line of the log. A failed attempt at an answer is an error,
    because to pass it over would make an earlier number the answer."""
    if (answer := _parsed(line)) is not None:
        return answer
    text = line.strip()
    rest, found = _NO_VALUE.subn(" ", _QUOTED.sub(" ", text))
    if found and (text.startswith("{") or not _WRAPPING.sub("", rest)):
        raise SidError(
            f"the program answered {text:.80}, which is no finite number. Print one, or "
            '{"infeasible": "why"}'
        )
    if _LONE_NUMBER.fullmatch(text):
        raise SidError(f"the program answered {text:.80}, which is not JSON. Print it as in 0.5")
    return None


def last_answer(lines: Sequence[str]) -> Any:
    """Simulators print banners and logs around their answer, which may take several lines."""
    for end in reversed(range(len(lines))):
        if lines[end].rstrip().endswith(("}", "]")) and (whole := _block(lines, end)) is not None:
            return whole
        if (answer := answer_in(lines[end])) is not None:
            return answer
    printed = "".join(lines).strip()[-200:]
    raise SidError(f"the program ended with no JSON answer on its output (it printed {printed!r})")


def _block(lines: Sequence[str], end: int) -> Any:
    """The JSON of several lines that closes on this one."""
    depth = 0
    for start in range(end, -1, -1):
        bare = _QUOTED.sub("", lines[start])
        depth += sum(map(bare.count, "}]")) - sum(map(bare.count, "{["))
        if depth <= 0:
            return answer_in("".join(lines[start : end + 1]))
    return None


def _parsed(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return None


def outcome_of(answer: Any) -> Outcome:
    if not isinstance(answer, dict):
        return Outcome(answer)
    if reason := answer.get("infeasible"):
        raise Infeasible(str(reason))
    others = {key: item for key, item in answer.items() if key not in _RESERVED}
    if "value" not in answer and not others:
        raise SidError(f'the program\'s answer has no "value": {json.dumps(answer):.200}')
    measures = answer.get("measures")
    if "value" in answer and others and isinstance(measures, dict | None):
        measures = others | (measures or {})
    value = answer.get("value", others)
    return Outcome(value, answer.get("solution"), measures, bound=answer.get("bound"))
