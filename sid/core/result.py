"""What a run found."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from typing import Any, Literal

import numpy as np

from sid.core import drawing
from sid.core.analysis import RiskAnalysis
from sid.core.blocks import variables_of
from sid.core.errors import InputError, SidError
from sid.core.estimates import Assessment, Estimate, flattened
from sid.core.foreign import gurobi_kind, load_starts, name_among
from sid.core.history import History
from sid.core.pictures import Picture
from sid.core.safety import printable
from sid.core.shapes import Vector, read_variables
from sid.core.space import Space
from sid.core.text import aligned, number, outline, plain, shortened

Status = Literal[
    "optimal",
    "converged",
    "target",
    "time_limit",
    "evaluation_limit",
    "iteration_limit",
    "interrupted",
    "infeasible",
    "waiting",
]


@dataclass(frozen=True)
class Achieved:
    """How one requirement stands at the chosen point.

    requirement: its wording.
    level: the simulated mean or probability. Under noise, it is from the fresh replications.
    interval: the 95 % confidence interval of `level`, or None without noise.
    met: whether `level` keeps the limit. Under noise, a point on the edge can miss it.
    """

    requirement: str
    level: float
    interval: tuple[float, float] | None
    met: bool


@dataclass(frozen=True, eq=False)
class Finalist:
    """One of the best points of a noisy run.

    point: the variables' values by name, with zeros left out, or the point of a search space.
    objective: its objective, estimated from `samples`.
    interval: the 95 % confidence interval of that.
    samples: its objective in each replication.
    fresh: whether these replications had no say in the choice. Only the winner's are fresh, so the
        others' figures may flatter them.
    """

    point: Any
    objective: float
    interval: tuple[float, float] | None
    samples: Vector = field(repr=False)
    fresh: bool


@dataclass(repr=False)
class Result:
    """The best decision that a run found, and how sure we are of it.

    `print(result)` gives a summary. `result[m.x]` gives the values of variables in their shape, and
    `result["x[1]"]` gives one by name. Under noise, the figures come from fresh replications, which
    had no say in choosing the point.

    status: why the run ended.
        "optimal": the point is proven best, within the gap. Under noise, the proof is of the
            sample.
        "converged": the method stopped by its own rule. This proves nothing.
        "target": the objective reached `target`.
        "time_limit": the time ran out.
        "evaluation_limit": the evaluations or the replications ran out.
        "iteration_limit": the method reached its `max_iterations`.
        "interrupted": Ctrl-C, a signal or an error ended the run.
        "infeasible": no feasible point was found. A note says whether that is proven.
        "waiting": a `Worksheet` has to be filled in.
    objective: the objective at the chosen point, or None if no feasible point was found. SID checks
        the point against your constraints itself, to 10⁻⁶ after scaling.
    interval: the 95 % confidence interval of the objective. It is None without noise, or if the
        limits left no room for two fresh replications.
    bound: a proven bound on the optimum, or None.
    gap: |objective − bound| / |objective|, or None without a bound.
    values: each variable's value by name. On a search space, the one name is "point".
    solution: the answer in the model's own terms, from `explain` or from the oracles' `Outcome`.
    evaluations: the evaluations made. Each is one oracle at one new input.
    replications: the simulation runs made. A call of a deterministic oracle counts as one.
    seconds: how long the run took.
    method: the method's name.
    sense: "minimise" or "maximise".
    requirements: an `Achieved` for each requirement.
    elite: under noise, the winner and then its closest rivals, each as a `Finalist`.
    details: what the method adds of its own. Each method's class lists its keys.
    notes: sentences on what else a reader of this result should know.
    history: the `History` of the points that the method proposed.
    picture: what the problem's `picture` function made of the solution.
    outputs: an `Estimate` of every named output and numeric measure at the chosen point, used or
        not. Where two oracles share a name, the key is "oracle.name".
    binding: the requirements that are at their limit, or that ruled out a better point.
    start: an `Assessment` of the first start, on the same replications as the chosen point.
    gain: an `Estimate` of the objective less that start's. When minimising, an improvement is
        negative.
    changes: each variable that differs from that start, with its old and its new value.
    reused: the calls that were taken from other run folders. They count neither as `evaluations`
        nor as `replications`.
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
    outputs: dict[str, Estimate] = field(default_factory=dict)
    binding: list[str] = field(default_factory=list)
    start: Assessment | None = None
    gain: Estimate | None = None
    changes: dict[str, tuple[Any, Any]] = field(default_factory=dict)
    reused: int = 0

    __iter__ = None  # indexing does not make it a sequence

    def __getitem__(self, variables: Any) -> Any:
        """The value of a variable, given as itself or by name, or of several in their shape."""
        if self.objective is None:
            raise SidError(f"There is no point to read: the run ended as {self.status}.")
        if isinstance(variables, str):
            if variables not in self.values:
                known = shortened(self.values, 4)
                raise InputError(f"The result has no variable {variables}. It has {known}.")
            return self.values[variables]
        shape, listed = read_variables(variables, "The variables of a result")
        given = [getattr(each, "stands_for", each) for each in listed]
        names = (name_among(each, self.values) for each in given)
        return shape.pack(np.array([self[name] for name in names], dtype=float))

    def load(self, model: Any = None) -> None:
        """Write the values into the model that was solved, or into `model`.

        A gurobipy model gets them as its variables' `Start`.
        """
        own, model = model is None, self._model if model is None else model
        if self.objective is None:
            raise SidError(f"There is no point to load: the run ended as {self.status}.")
        if isinstance(model, Space):
            raise InputError('A search space has no variables to load. Read values["point"].')
        if model is None:
            raise InputError("This result has no model at hand. Call result.load(model).")
        if gurobi_kind(source := getattr(model, "gurobi_source", model)):
            load_starts(source, self.values)
            return
        variables = {v.name: v for v in variables_of(model)}
        # A method may have solved an alternative statement, with further variables.
        if not own and (missing := [name for name in self.values if name not in variables]):
            raise InputError(f"The model has no variable {shortened(missing, 3)}. Is it the same?")
        for name in self.values.keys() & variables.keys():
            each, value = variables[name], self.values[name]
            each.set_value(bool(value) if each.is_logical_type() else value, skip_validation=True)
        for each in (v for v in variables.values() if v.is_logical_type() and not v.fixed):
            if (binary := each.get_associated_binary()) is not None and binary.value is not None:
                each.set_value(bool(round(binary.value)))

    def risk(self, level: float = 0.95, limit: float | None = None) -> RiskAnalysis:
        """Return a `RiskAnalysis` of the `elite` of a noisy run.

        level: of the quantile and the CVaR, which are taken on the bad side.
        limit: a value of the objective, such as a deadline. The analysis then has each point's
            probability of being no worse.
        """
        if not self.elite:
            raise InputError("A risk analysis needs a feasible point of a noisy problem.")
        sign = 1 if self.sense == "minimise" else -1
        return RiskAnalysis([each.samples for each in self.elite], sign, level, limit)

    def plot(self) -> Any:
        """Return a Matplotlib figure of the solution and the run, as `sid.report.plot` does."""
        return drawing.artist().plot(self)

    def _repr_html_(self) -> str:
        return str(drawing.artist().fragment(self))

    def to_dict(self) -> dict[str, Any]:
        """Return every field but the history and the picture, in JSON's types."""
        names = (f.name for f in fields(self) if f.name not in ("history", "picture", "_model"))
        return {name: plain(getattr(self, name)) for name in names}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Result:
        """Make a result from `stored`, a dict that `to_dict` gave."""

        def paired(entry: dict[str, Any]) -> dict[str, Any]:
            return entry | {"interval": entry["interval"] and tuple(entry["interval"])}

        result = cls(**paired(stored))
        result.requirements = [Achieved(**paired(each)) for each in stored["requirements"]]
        result.elite = [
            Finalist(**paired(each | {"samples": np.array(each["samples"])}))
            for each in stored["elite"]
        ]
        result.outputs = {k: Estimate.from_dict(v) for k, v in stored.get("outputs", {}).items()}
        result.start = Assessment.from_dict(stored["start"]) if stored.get("start") else None
        result.gain = Estimate.from_dict(stored["gain"]) if stored.get("gain") else None
        result.changes = {name: tuple(pair) for name, pair in stored.get("changes", {}).items()}
        return result

    def __str__(self) -> str:
        return printable("\n".join(self._lines()))

    def __repr__(self) -> str:
        return f"<Result {self.status}, objective {number(self.objective)}>"

    def facts(self) -> dict[str, str]:
        """Return the first lines of the printed summary, as text by label."""
        facts = {"status": f"{self.status} (method {self.method}, to {self.sense})"}
        if self.objective is None:
            facts["objective"] = (
                "none yet" if self.status == "waiting" else "no feasible point found"
            )
        else:
            facts["objective"] = number(self.objective)
        if self.interval is not None and self.interval[0] < self.interval[1]:
            facts["95 % interval"] = " to ".join(map(number, self.interval))
        if self.bound is not None:
            gap = "" if self.gap is None else f" (gap {round(100 * self.gap, 4):.3g} %)"
            facts["bound"] = number(self.bound) + gap
        elif self.objective is not None:
            facts["bound"] = "none: not proven optimal"
        if self.gain is not None:
            facts["gain on start"] = f"{self.gain}: {self._verdict(self.gain)}"
        facts["effort"] = effort(self.evaluations, self.replications, self.reused, self.seconds)
        return facts

    def _verdict(self, gain: Estimate) -> str:
        low, high = gain.interval or (gain.mean, gain.mean)
        if low <= 0 <= high:
            return "no clear difference" if low < high else "the same"
        better = (gain.mean < 0) == (self.sense == "minimise")
        base = self.start.objective if self.start else None
        share = f"{100 * abs(gain.mean / base):.3g} % " if base else ""
        if better or self.start is None or self.start.feasible:
            return share + ("better" if better else "worse")
        verb = "may be" if self.start.too_close else "is"
        return f"{share}worse, but the start {verb} infeasible"

    def _lines(self) -> Iterator[str]:
        facts = self.facts()
        width = max(*map(len, facts), 11 * bool(self.requirements)) + 2
        yield from (label.ljust(width) + text for label, text in facts.items())
        for each in self.requirements:
            level = Estimate(each.level, each.interval)
            yield "requirement".ljust(width - 1) + f" {each.requirement}: {level}"
        yield from ("binding".ljust(width) + text for text in self.binding)
        if outputs := flattened(self.outputs):
            before = flattened(self.start.outputs) if self.start else {}
            rows = [
                [name, str(each), f"start {before[name]}" if name in before else ""]
                for name, each in outputs.items()
            ]
            yield "outputs"
            yield from _capped(aligned(rows), "outputs")
        if self.changes:
            yield "changes from the start"
            moves = [
                f"{name}: {number(old)} -> {number(new)}"
                for name, (old, new) in self.changes.items()
            ]
            yield from _capped(moves, "changes")
        if self.solution is not None:
            yield "solution"
            yield from outline(plain(self.solution))
        elif self.values:
            nonzero = [f"{name} = {number(value)}" for name, value in self.values.items() if value]
            yield "values" + " (others are 0)" * (len(nonzero) < len(self.values))
            yield from _capped(nonzero, "values")
        yield from (f"note: {note}" for note in self.notes)


def effort(evaluations: int, replications: int, reused: int, seconds: float) -> str:
    points = f"{evaluations:,} evaluation" + "s" * (evaluations != 1)
    runs = f", {replications:,} replications" * (replications != evaluations)
    free = f", {reused:,} call{'s' * (reused != 1)} reused" * (reused > 0)
    return f"{points}{runs}{free}, {seconds:.2f} s"


def _capped(lines: list[str], attribute: str, most: int = 30) -> Iterator[str]:
    yield from (f"  {line}" for line in lines[:most])
    if len(lines) > most:
        yield f"  ... and {len(lines) - most} more in result.{attribute}"
