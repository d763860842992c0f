"""The parameters Λ of a theoretical model, and the measures that correct them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from sid.core.errors import InputError, OracleError
from sid.core.problem import Problem
from sid.core.shapes import Vector
from sid.core.text import shortened
from sid.evaluation.record import Evaluation


class Parameter:
    """One entry of an oracle's `tunes`, as a flat vector of values."""

    def __init__(self, name: str, oracle: int, who: str, measure: str, given: Any) -> None:
        self.name, self.oracle, self.measure, self._who = name, oracle, measure, who
        self.params: list[Any] = []
        """The Pyomo Params behind the values."""
        if hasattr(given, "parent_component"):
            indexed = given.is_indexed()
            self.params = [given[key] for key in given.index_set()] if indexed else [given]
            if 0.5 not in (domain := given.parent_component().domain) and 1 in domain:
                raise InputError(f"{who}: {given.name} must take any number. Drop its domain.")
            first = [param(exception=False) for param in self.params]
            given = dict(zip(given.index_set(), first, strict=True)) if indexed else first[0]
        self._keys = list(given) if isinstance(given, Mapping) else None
        try:
            values = np.array(list(given.values()) if self._keys is not None else given, float)
        except (TypeError, ValueError):
            values = np.array(np.nan)
        if not np.isfinite(values).all():
            raise InputError(
                f'{who}: tunes["{measure}"] needs a number to start from in each entry.'
            )
        self._dimensions, self.values = values.shape, values.ravel()

    def shaped(self) -> Any:
        """The values in the shape in which they were given."""
        if self._keys is not None:
            return dict(zip(self._keys, self.values.tolist(), strict=True))
        return self.values.reshape(self._dimensions) if self._dimensions else float(self.values[0])

    def samples(self, evaluation: Evaluation, required: bool) -> Vector:
        """A row for each replication, with NaN for what it did not observe."""
        reports = evaluation.measures
        measured = [report[self.measure] for report in reports if self.measure in report]
        if not measured and not required:
            return self._rows(None)
        if not measured:
            found = f"only {shortened(map(repr, reports[0]))}" if reports and reports[0] else "none"
            raise OracleError(
                f'{self._who} tunes "{self.measure}", but of measures it gave {found}. '
                f'Return it by name, or in sid.Outcome(value, measures={{"{self.measure}": ...}}).'
            )
        return np.vstack([self._rows(each) for each in measured])

    def _rows(self, measured: Any) -> Vector:
        measured = measured.to_dict() if hasattr(measured, "to_dict") else measured  # a Series
        try:
            if isinstance(measured, Mapping):
                if not measured.keys() <= set(self._keys or range(len(self.values))):
                    raise ValueError
                measured = [measured.get(key) for key in self._keys or range(len(self.values))]
            rows = np.array(np.nan if measured is None else measured, dtype=float)
            if rows.ndim == 0 and np.isnan(rows):
                rows = np.full(self._dimensions, rows)
            # A batch has a row for each of its replications.
            if rows.size != len(self.values) and not (
                rows.ndim and rows.shape[1:] == self._dimensions
            ):
                raise ValueError
        except (TypeError, ValueError):
            keys = f" by {shortened(map(repr, self._keys), 4)}" if self._keys else ""
            raise OracleError(
                f'{self._who}: its measure "{self.measure}" is {measured!r:.80}, but the parameter '
                f"has {len(self.values)} numbers{keys}. Give the measure the same shape."
            ) from None
        return np.where(np.isfinite(rows), rows, np.nan).reshape(-1, len(self.values))


def parameters_of(problem: Problem) -> list[Parameter]:
    uses = Counter(measure for oracle in problem.all_oracles for measure in oracle.tunes)
    named = enumerate(zip(problem.oracle_names, problem.all_oracles, strict=True))
    return [
        Parameter(
            measure if uses[measure] == 1 else f"{name}.{measure}",
            place,
            f'Oracle "{name}"',
            measure,
            given,
        )
        for place, (name, oracle) in named
        for measure, given in oracle.tunes.items()
    ]
