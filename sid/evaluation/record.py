"""What is known of one simulation at one input, and each oracle's view of it."""

from __future__ import annotations

import math
from array import array
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sid.core.shapes import Vector
from sid.evaluation.returns import Reply


class Record:
    """A cache entry: the replications so far, in the order of their streams."""

    __slots__ = ("refusal", "replies", "values")

    def __init__(self) -> None:
        self.values = array("d")
        self.replies: list[Reply] | None = None
        self.refusal: str | None = None

    def add(self, reply: float | Reply) -> None:
        if isinstance(reply, float):
            self.values.append(reply)
        elif reply.value is None:
            self.refusal = reply.reason
        else:
            if isinstance(reply.value, float):
                self.values.append(reply.value)
            else:
                self.values.frombytes(reply.value.tobytes())
            _, parts, solution, measures, slopes, bound, *_ = reply
            if not (parts is solution is measures is slopes is bound is reply.outputs is None):
                self.replies = self.replies or []
                self.replies.append(reply)


class View(NamedTuple):
    """How an oracle reads its simulation: one output or the whole value, times a weight."""

    batch: int = 1
    output: str | None = None
    weight: float = 1.0


class Evaluation:
    """The first `count` replications of a record, so that what a method sees does not
    depend on what else has been simulated."""

    __slots__ = ("_record", "_table", "_view", "count", "feasible")

    def __init__(self, record: Record, count: int, view: View) -> None:
        self._record, self._view = record, view
        self.count = count
        self.feasible = record.refusal is None
        self._table: Vector | None = None

    @property
    def table(self) -> Vector:
        """A row for each replication, and a column for each element of an output."""
        batch, output, weight = self._view
        if output is None:
            return self.samples[:, None]
        if self._table is None:
            rows = np.array([(reply.outputs or {})[output] for reply in self.replies])
            self._table = weight * rows.reshape(len(rows) * batch, -1)[: self.count]
        return self._table

    @property
    def labels(self) -> list[str] | None:
        """Of an output's elements, if the oracle gave any."""
        return next(((r.labels or {}).get(self._view.output or "") for r in self.replies), None)

    @property
    def samples(self) -> Vector:
        if self._view.output is not None:
            return self.table.sum(axis=1)
        values = np.frombuffer(self._record.values[: self.count])
        return values if self._view.weight == 1 else self._view.weight * values

    @property
    def value(self) -> float:
        if not self.feasible:
            return math.nan
        if self.count == 1 and self._view.output is None:
            return self._view.weight * self._record.values[0]
        return float(np.add.reduce(self.samples)) / self.count

    @property
    def reason(self) -> str:
        """What the oracle said when it found the point infeasible."""
        return self._record.refusal or ""

    @property
    def replies(self) -> list[Reply]:
        return (self._record.replies or [])[: math.ceil(self.count / self._view.batch)]

    def _own(self, given: Any) -> Any:
        """This oracle's share of slopes or a bound, which are by name where there are outputs."""
        if isinstance(given, dict):
            return given.get(self._view.output)
        return given if self._view.output is None else None

    @property
    def proven(self) -> float:
        output, slack = self._view.output, 0.0
        for reply in self.replies:
            if (bound := self._own(reply.bound)) is not None and self._view.weight:
                found = reply.value if output is None else np.sum((reply.outputs or {})[output])
                slack += float(np.sum(bound - found))
        return self.value + self._view.weight * slack / self.count

    @property
    def parts(self) -> Vector:
        if self._view.output is not None:
            return self.table.mean(axis=0)
        parts = [np.atleast_2d(r.parts) for r in self.replies if r.parts is not None]
        if len({each.shape[1] for each in parts}) != 1 or sum(map(len, parts)) < self.count:
            return np.array([self.value])
        return self._view.weight * np.concatenate(parts)[: self.count].mean(axis=0)

    @property
    def slopes(self) -> Vector | None:
        slopes = [own for r in self.replies if (own := self._own(r.slopes)) is not None]
        return self._view.weight * np.mean(slopes, axis=0) if slopes else None

    @property
    def solution(self) -> Any:
        """That of the first replication."""
        return next((r.solution for r in self.replies), None)

    @property
    def measures(self) -> list[Mapping[str, Any]]:
        """Those of each call that gave any, with its outputs."""
        given = (r for r in self.replies if r.measures is not None or r.outputs is not None)
        return [{**r.labelled, **(r.measures or {})} for r in given]

    def head(self, count: int) -> Evaluation:
        return self if count >= self.count else Evaluation(self._record, count, self._view)
