"""From whatever an oracle returned to a reply, or to a message that says what is wrong with it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sid.core.errors import SidError
from sid.core.oracle import Outcome
from sid.core.shapes import Shape, Vector
from sid.core.text import shortened


class Reply(NamedTuple):
    """A call's result, unless it is a bare float. `value` is None where there is none:
    `reason` then says why, and `failed` tells an error from an infeasible point.

    remark: a slip that was noticed in the call.
    outputs: numbers and arrays by name. labels: by name, those of a vector's elements.
    slopes, bound: by name too, where there are outputs.
    """

    value: Any
    parts: Vector | None = None
    solution: Any = None
    measures: Mapping[str, Any] | None = None
    slopes: Any = None
    bound: Any = None
    reason: str = ""
    failed: bool = False
    remark: str = ""
    outputs: dict[str, Any] | None = None
    labels: dict[str, list[str]] | None = None

    @property
    def labelled(self) -> dict[str, Any]:
        """The outputs, with a dict for each vector that has labels."""
        outputs = self.outputs or {}
        tables = (self.labels or {}).items()
        return outputs | {n: dict(zip(own, outputs[n].tolist(), strict=True)) for n, own in tables}


@dataclass(frozen=True)
class Expected:
    """What a problem uses of an oracle: its `whole` value, and outputs by their `names`."""

    shape: Shape
    batch: int | None
    whole: bool
    names: tuple[str, ...]


def checked(returned: Any, expected: Expected) -> float | Reply:
    outcome = returned if isinstance(returned, Outcome) else None
    given = returned if outcome is None else outcome.value
    if isinstance(given, float) and outcome is None and not expected.names and not expected.batch:
        return _value_and_parts(given, None)[0]
    if outcome is not None and not isinstance(outcome.measures, Mapping | None):
        raise SidError("its measures are not a dict by name")
    measures, named = None if outcome is None else outcome.measures, _named(given)
    if expected.whole and isinstance(given, Mapping):
        raise SidError(
            f"it returned the outputs {shortened(named)}, and no value of its own. Say which "
            f'you mean, as in oracle["{next(iter(named), "name")}"]'
        )
    nothing: Any = np.zeros(expected.batch) if expected.batch else 0.0
    value, parts = _value_and_parts(given, expected.batch) if expected.whole else (nothing, None)
    reply = Reply(value, parts)
    if named or expected.names:
        outputs, labels = _outputs(named, measures or {}, expected)
        remark = _added_up(given, named) if expected.whole and len(named) > 1 else ""
        reply = reply._replace(outputs=outputs, labels=labels or None, remark=remark)
    if outcome is None:
        return value if parts is None and not expected.batch and not reply.outputs else reply
    by_name = isinstance(given, Mapping) or bool(named and not expected.whole)
    return reply._replace(
        solution=outcome.solution,
        measures=measures,
        slopes=_each(outcome.slopes, "slopes", by_name, lambda s: _slopes(s, expected.shape)),
        bound=_each(outcome.bound, "bound", by_name, _bound),
    )


def _named(given: Any) -> dict[str, Any]:
    """The entries of a dict or a named tuple, or of a Series or data frame with text labels."""
    if hasattr(given, "_asdict"):
        return dict(given._asdict())
    if not hasattr(given, "keys"):
        return {}
    worded = isinstance(given, Mapping) or any(isinstance(key, str) for key in given.keys())  # noqa: SIM118
    return {str(key): item for key, item in given.items()} if worded else {}


def as_numbers(given: Any) -> tuple[Any, list[str] | None]:
    """A float or an array, with the labels of its elements; None if it is not numbers."""
    if isinstance(given, float):
        return float(given), None
    labels = None
    if isinstance(given, Mapping) or (hasattr(given, "keys") and np.ndim(given) == 1):
        labels, given = list(map(str, given.keys())), [item for _, item in given.items()]
    try:
        numbers = np.asarray(given)
    except ValueError:
        return None, None
    if numbers.dtype.kind not in "biuf" or not numbers.size:
        return None, None
    if labels is not None and labels == list(map(str, range(len(labels)))):
        labels = None
    return (numbers.astype(float) if numbers.ndim else float(numbers)), labels


def _outputs(
    named: dict[str, Any], measures: Mapping[str, Any], expected: Expected
) -> tuple[dict[str, Any], dict[str, list[str]]]:
    """All that are numbers. Those in use must be there, and finite."""
    outputs, labels = {}, {}
    for name in dict.fromkeys([*named, *expected.names]):
        if name not in named and name not in measures:
            if not (known := [*named, *map(str, measures)]):
                raise SidError(f'it returned no output "{name}", nor any other. Return a dict')
            raise SidError(f'it returned no output "{name}", only {shortened(known, 30)}')
        numbers, own = as_numbers(given := named[name] if name in named else measures[name])
        fits = not expected.batch or np.shape(numbers)[:1] == (expected.batch,)
        if name in expected.names:
            if numbers is None:
                raise SidError(f'its output "{name}" is {given!r:.60}, not a number or a vector')
            if not (
                math.isfinite(numbers) if type(numbers) is float else np.isfinite(numbers).all()
            ):
                raise SidError(
                    f'its output "{name}" is not finite. Mend it, or raise sid.Infeasible'
                )
            if not fits:
                shape = np.shape(numbers)
                raise SidError(
                    f'its output "{name}" has shape {shape} in a batch of {expected.batch}'
                )
        if numbers is not None and fits:
            outputs[name] = numbers
            if own and not expected.batch:
                labels[name] = own
    return outputs, labels


def _each(given: Any, what: str, by_name: bool, read: Any) -> Any:
    if given is None or not by_name:
        return None if given is None else read(given)
    if not isinstance(given, Mapping):
        raise SidError(f"it has named outputs, so give its {what} as a dict by those names")
    return {str(name): read(each) for name, each in given.items()}


def _slopes(given: Any, shape: Shape) -> Vector:
    try:
        slopes = shape.flatten(given)
    except (KeyError, ValueError, TypeError):
        raise SidError("its slopes do not have the shape of its inputs") from None
    if not np.isfinite(slopes).all():
        raise SidError("its slopes are not all finite")
    return slopes


def _bound(given: Any) -> float:
    if math.isnan(bound := float(given)):
        raise SidError("its bound is NaN")
    return bound


def _added_up(given: Any, named: dict[str, Any]) -> str:
    return (
        f"returned a {type(given).__name__} of {shortened(named, 5)}, and these were added up. "
        f'Use one of them, as in oracle["{next(iter(named))}"], or return a plain array if they '
        "are parts of one cost."
    )


def _value_and_parts(returned: Any, batch: int | None) -> tuple[Any, Vector | None]:
    if isinstance(returned, float) and math.isfinite(returned) and not batch:
        return float(returned), None
    if type(returned) is np.ndarray and returned.shape == (batch,) and returned.dtype.kind in "bi":
        return returned.astype(float), None
    try:
        if returned is None or isinstance(returned, str | bytes):
            raise TypeError
        numbers = np.array(returned, dtype=float)
    except (TypeError, ValueError):
        raise SidError(
            f"it returned {returned!r:.80}. Return a number, a list of parts or a sid.Outcome"
        ) from None
    if not np.isfinite(numbers).all():
        what = "NaN" if np.isnan(numbers).any() else "infinity"
        raise SidError(f"it returned {what}. Return a finite value, or raise sid.Infeasible")
    if batch:
        if numbers.ndim not in (1, 2) or len(numbers) != batch:
            raise SidError(f"it returned shape {numbers.shape} for a batch of {batch}")
        return (numbers, None) if numbers.ndim == 1 else (numbers.sum(axis=1), numbers)
    if numbers.size == 0:
        raise SidError("it returned no parts. Return at least one number")
    return float(numbers.sum()), numbers.ravel() if numbers.ndim else None
