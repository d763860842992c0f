"""What the files of a run folder must look like. Anything else is damage."""

from __future__ import annotations

import math
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from sid.core.result import Status
from sid.evaluation.returns import Expected, Reply
from sid.evaluation.signature import Signature

DAMAGE = (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError)
"""What reading well-formed JSON of the wrong shape can raise."""
Table = dict[str, Any]


class _Strict(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False, defer_build=True)


class _Question(_Strict):
    oracle: str
    output: str | None
    weight: float
    better: Literal["lower", "higher"]
    points: int


class _Config(_Strict):
    model: Table | None
    method: Table | None
    solver: Table | None
    run: Table
    frontier: _Question | None = None


class _Identity(_Strict):
    code: str
    whole: str
    data: str | None = None


class _Steady(_Strict):
    own: list[str]
    digest: str


class _Period(_Strict):
    """The simulators behind the journal from `line` on, as the run `found` and `left` them."""

    line: int
    found: list[_Identity]
    left: list[_Identity] = []
    steady: list[_Steady | None] = []


class Manifest(_Strict):
    config: _Config
    problem: dict[str, str]
    code: str
    simulators: list[_Period] = []
    withheld: list[str] = []
    oracles: list[Signature] = []
    generation: int = Field(default=0, ge=0)
    plans: list[Table] = []
    learnt: int = 0


class _Figure(_Strict):
    objective: float | None
    interval: list[float | None] | None


class _Finalist(_Figure):
    objective: float
    samples: list[float]
    fresh: bool


class Summary(_Figure):
    """Of result.json."""

    status: Status
    bound: float | None
    gap: float | None
    values: Table
    evaluations: int
    replications: int
    seconds: float
    method: str
    sense: Literal["minimise", "maximise"]
    elite: list[_Finalist]
    details: Table
    notes: list[str]
    start: _Figure | None = None


def whole_number(text: str) -> int:
    if math.isinf(float(text)):
        raise ValueError("a number is too large")
    return int(text)


def is_sound(reply: float | Reply, expected: Expected) -> bool:
    """Whether a reply from the journal is one that this oracle could have given."""
    if isinstance(reply, float):
        return math.isfinite(reply) and not expected.batch and not expected.names
    if not (isinstance(reply.reason, str) and isinstance(reply.remark, str)):
        return False
    if reply.value is None or reply.failed:
        return reply.value is None
    batch, outputs = (expected.batch,) if expected.batch else (), reply.outputs or {}
    return (
        _finite(reply.value)
        and np.shape(reply.value) == batch
        and (reply.parts is None or (_finite(reply.parts) and reply.parts.shape[:-1] == batch))
        and all(isinstance(each, dict | None) for each in (reply.measures, reply.outputs))
        and all(_finite(each) and each.size == expected.shape.size for each in _each(reply.slopes))
        and all(isinstance(each, float) and not math.isnan(each) for each in _each(reply.bound))
        and all(isinstance(name, str) and _numeric(each) for name, each in outputs.items())
        and all(np.shape(each)[: len(batch)] == batch for each in outputs.values())
        and all(_finite(outputs.get(name)) for name in expected.names)
        and all(
            len(outputs[name]) == len(own) and all(isinstance(k, str) for k in own)
            for name, own in (reply.labels or {}).items()
        )
    )


def _numeric(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.dtype.kind == "f" and value.size > 0 and value.ndim > 0
    return isinstance(value, float)


def _finite(value: Any) -> bool:
    return _numeric(value) and bool(np.isfinite(value).all())


def _each(given: Any) -> list[Any]:
    return [] if given is None else list(given.values()) if isinstance(given, dict) else [given]
