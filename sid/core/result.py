"""What a run found."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from typing import Any, Literal

import numpy as np

from sid.core import drawing
from sid.core.analysis import RiskAnalysis
from sid.core.errors import InputError, SidError
from sid.core.history import History
from sid.core.pictures import Picture
from sid.core.shapes import Vector
from sid.core.space import Space
from sid.core.text import number, outline, plain, shortened

Status = Literal[
    "optimal",
    "converged",
    "target",
    "time_limit",
    "evaluation_limit",
    "iteration_limit",
    "interrupted",
    "infeasible",
]


@dataclass(frozen=True)
class Achieved:
    """A requirement's simulated mean or probability at the chosen point, with its 95 % interval."""

    requirement: str
    level: float
    interval: tuple[float, float] | None
    met: bool


@dataclass(frozen=True, eq=False)
class Finalist:
    """One of the elite of a noisy run, with its objective in each replication.

    fresh: whether these replications had no say in the choice, as is so for the winner.
    """

    point: Any
    objective: float
    interval: tuple[float, float] | None
    samples: Vector = field(repr=False)
    fresh: bool


@dataclass(repr=False)
class Result:
    """The best point of a run, and how sure we are of it.

    objective: None if no feasible point was found.
    interval: 95 % confidence interval of the objective; None if nothing is noisy.
    bound, gap: None unless proven. The gap is |objective − bound| / |objective|.
    values: each variable's value by name.
    solution: the answer in the model's own terms.
    evaluations: calls of one oracle at one new input.
    replications: simulation runs; a call of a deterministic oracle counts as one.
    elite: under noise, the winner and its closest rivals.
    details: what the method adds of its own.
    notes: what else a reader of this result should know.
    picture: how the model would have its solution drawn.
    """

    status: Status
    objective: float | None = None
    interval: tuple[float, float] | None = None
    bound: float | None = None
    gap: float | None = None
    values: dict[str, Any] = field(default_factory=dict)
    solution: Any = None
    evaluations: int = 0
    replications: int = 0
    seconds: float = 0.0
    method: str = ""
    sense: Literal["minimise", "maximise"] = "minimise"
    requirements: list[Achieved] = field(default_factory=list)
    elite: list[Finalist] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    history: History = field(default_factory=History)
    _model: Any = field(default=None, compare=False)
    picture: Picture | None = None

    def load(self, model: Any = None) -> None:
        """Write the values into the Pyomo model that was solved, or into `model`."""
        from pyomo.core import Var

        own, model = model is None, self._model if model is None else model
        if self.objective is None:
            raise SidError(f"There is no point to load: the run ended as {self.status}.")
        if isinstance(model, Space):
            raise InputError('A search space has no variables to load. Read values["point"].')
        if model is None:
            raise InputError("This result has no model at hand. Call result.load(model).")
        variables = {v.name: v for v in model.component_data_objects(Var)}
        # A method may have solved an alternative statement, with further variables.
        if not own and (missing := [name for name in self.values if name not in variables]):
            raise InputError(f"The model has no variable {shortened(missing, 3)}. Is it the same?")
        for name in self.values.keys() & variables.keys():
            variables[name].set_value(self.values[name], skip_validation=True)

    def risk(self, level: float = 0.95, limit: float | None = None) -> RiskAnalysis:
        """The elite's spread, quantile and CVaR, and their chance of keeping within `limit`."""
        if not self.elite:
            raise InputError("A risk analysis needs a feasible point of a noisy problem.")
        sign = 1 if self.sense == "minimise" else -1
        return RiskAnalysis([each.samples for each in self.elite], sign, level, limit)

    def plot(self) -> Any:
        """A Matplotlib figure of the run and its solution."""
        return drawing.artist().plot(self)

    def _repr_html_(self) -> str:
        return str(drawing.artist().fragment(self))

    def to_dict(self) -> dict[str, Any]:
        """Every field but the history and the picture, in JSON's types."""
        names = (f.name for f in fields(self) if f.name not in ("history", "picture", "_model"))
        return {name: plain(getattr(self, name)) for name in names}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Result:
        def paired(entry: dict[str, Any]) -> dict[str, Any]:
            return entry | {"interval": entry["interval"] and tuple(entry["interval"])}

        result = cls(**paired(stored))
        result.requirements = [Achieved(**paired(each)) for each in stored["requirements"]]
        result.elite = [
            Finalist(**paired(each | {"samples": np.array(each["samples"])}))
            for each in stored["elite"]
        ]
        return result

    def __str__(self) -> str:
        return "\n".join(self._lines())

    def __repr__(self) -> str:
        return f"<Result {self.status}, objective {number(self.objective)}>"

    def facts(self) -> dict[str, str]:
        """The headline of the summary, as labels and text."""
        facts = {"status": f"{self.status} (method {self.method}, to {self.sense})"}
        if self.objective is None:
            facts["objective"] = "no feasible point found"
        else:
            facts["objective"] = number(self.objective)
        if self.interval is not None and self.interval[0] < self.interval[1]:
            facts["95 % interval"] = " to ".join(map(number, self.interval))
        if self.bound is not None:
            gap = "" if self.gap is None else f" (gap {100 * self.gap:.3g} %)"
            facts["bound"] = number(self.bound) + gap
        elif self.objective is not None:
            facts["bound"] = "none: not proven optimal"
        runs = f", {self.replications:,} replications" * (self.replications != self.evaluations)
        points = f"{self.evaluations:,} evaluation" + "s" * (self.evaluations != 1)
        facts["effort"] = f"{points}{runs}, {self.seconds:.2f} s"
        return facts

    def _lines(self) -> Iterator[str]:
        facts = self.facts()
        width = max(*map(len, facts), 11 * bool(self.requirements)) + 2
        yield from (label.ljust(width) + text for label, text in facts.items())
        for each in self.requirements:
            within = f" ({' to '.join(map(number, each.interval))})" if each.interval else ""
            yield (
                "requirement".ljust(width - 1)
                + f" {each.requirement}: {number(each.level)}{within}"
            )
        if self.solution is not None:
            yield "solution"
            yield from outline(plain(self.solution))
        elif self.values:
            nonzero = [
                f"  {name} = {number(value)}" for name, value in self.values.items() if value
            ]
            yield "values" + " (others are 0)" * (len(nonzero) < len(self.values))
            yield from nonzero[:30]
            if len(nonzero) > 30:
                yield f"  ... and {len(nonzero) - 30} more in result.values"
        yield from (f"note: {note}" for note in self.notes)
