"""A master model and its oracles."""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from sid.core.blocks import check_model, sign_of
from sid.core.errors import InputError
from sid.core.foreign import gurobi_kind
from sid.core.oracle import Oracle
from sid.core.pictures import Picture
from sid.core.risk import Requirement, Risk
from sid.core.space import Space

NEEDS = ("relaxation", "estimate", "monolithic")
_COMBINATIONS = {
    1: ("sum", "max", "expected-max"),
    -1: ("sum", "min", "expected-min"),
}


class Origin(NamedTuple):
    """How a problem came from a data file and settings, some of which no oracle reads.

    digest: of all of them. It is the head of the problem's version.
    digest_with: the same, with those that no oracle reads taken from other settings.
    """

    digest: str
    digest_with: Callable[[Mapping[str, Any]], str]


class Problem:
    """Optimise the master's own objective plus the oracles' values.

    master: a Pyomo model; a gurobipy model, which is translated into one; or a `Space`, whose
        point is the one value, named "point".
    combine: "sum"; "max" for the worst of the oracles' means; "expected-max" for the mean
        of each replication's worst. When maximising: "min" and "expected-min".
    requirements: limits on simulated values. Their oracles need not be among `oracles`.
    risk: a `Quantile` or `CVaR` to optimise in place of the mean.
    explain: `explain(values, solutions)` gives `Result.solution` from the variables' values
        by name and the list of the oracles' own solutions.
    picture: `picture(solution)` gives one of `sid.report`'s `Map`, `Bars` and `Gantt`.
    monolithic: a function that builds the whole problem as one Pyomo MIP, in which the
        master's variables have the same names.
    version: any text that changes when the oracles' data do. A run is resumed only with the
        same version.
    alternatives: functions that build another statement of the same problem, for methods that
        need what this one lacks: a "relaxation", an "estimate" or a "monolithic" form.
    start: the model's own plan to start from when the caller gives none, or a function that
        makes it, or that yields several. No gain is measured against it.
    today: the plan in use. It is the start when the caller gives none, and the gain is measured
        against it.
    """

    start: Any = None

    def __init__(
        self,
        master: Any,
        oracles: Iterable[Oracle] | Oracle,
        *,
        combine: str = "sum",
        requirements: Iterable[Requirement] | Requirement = (),
        risk: Risk | None = None,
        explain: Callable[[dict[str, Any], list[Any]], Any] | None = None,
        picture: Callable[[Any], Picture] | None = None,
        monolithic: Callable[[], Any] | None = None,
        version: str = "",
        alternatives: Mapping[str, Callable[[], Problem]] | None = None,
        start: Any = None,
        today: Any = None,
    ) -> None:
        self.space = master if isinstance(master, Space) else None
        self._translation: Any = None
        if gurobi_kind(master) == "Model":
            from sid.core.gurobi_model import Translation

            self._translation = Translation(master)
            master = self._translation.model
        if self.space is None:
            check_model(master, "a master that is no sid.Space")
        self.master = master
        self.combine = combine
        self.risk = risk
        self.explain = explain
        self.picture = picture
        self.monolithic = monolithic
        self.version = version
        self.today, start = today, today if start is None else start
        self._origin: Origin | None = None
        self._idle: tuple[Oracle, ...] = ()
        """Oracles that a config declares. A frontier may name one that is not used."""
        self._alternatives = dict(alternatives or {})
        self.start = start
        self._take(oracles, requirements)
        self._refresh()

    def _take(self, oracles: Any, requirements: Any) -> None:
        self.oracles: tuple[Oracle, ...] = _listed(oracles, Oracle)
        self.requirements: tuple[Requirement, ...] = _listed(requirements, Requirement)
        required = dict.fromkeys(each.oracle for each in self.requirements)
        self.all_oracles = (*self.oracles, *(o for o in required if o not in self.oracles))
        """The objective's oracles, then those that only a requirement uses."""
        self.simulations, self.simulation_of = _simulations(self.all_oracles)
        """What is called, and for each of `all_oracles` the place of the one that it reads."""
        self._validate()

    def _restated(self, oracles: Any, requirements: Any, summed: bool = False) -> Problem:
        """With the same master. summed: the oracles' means are added, whatever it says now."""
        other = copy.copy(self)
        if summed:
            other.combine, other.risk = "sum", None
        other._take(oracles, requirements)
        return other

    @property
    def sign(self) -> int:
        """1 when minimising, −1 when maximising."""
        if self.space is not None:
            return -1 if self.space.maximise else 1
        return sign_of(self.master) or (-1 if self.combine.endswith("min") else 1)

    @property
    def noisy(self) -> bool:
        return any(oracle.noisy for oracle in self.all_oracles)

    @property
    def oracle_names(self) -> list[str]:
        """The names of `all_oracles`, numbered where they repeat."""
        return _numbered(self.all_oracles)

    @property
    def simulation_names(self) -> list[str]:
        return _numbered(self.simulations)

    def offering(self, need: str | None) -> Problem:
        """The alternative statement that meets this need, if there is one; else the problem."""
        if need not in self._alternatives:
            return self
        other = self._alternatives[need]()
        if not isinstance(other, Problem):
            raise InputError(
                f'alternatives["{need}"] must return a sid.Problem, not {other!r:.60}.'
            )
        other.version, other._origin = self.version, self._origin
        return other

    def _loaded(
        self, data: str, digest: str, digest_with: Callable[[Mapping[str, Any]], str]
    ) -> None:
        """Take note of its `Origin`. data: a digest of what the oracles read of that."""
        self._origin, self.version = Origin(digest, digest_with), digest + self.version
        for place, oracle in enumerate(self.simulations):
            oracle._data = f"{data} {place}"

    def _refresh(self) -> None:
        """Catch up with a gurobipy master, which the user may have changed since."""
        if self._translation is not None:
            self._translation = self._translation.current()
            self.master = self._translation.model
        for oracle in (*self.all_oracles, *self.simulations):
            if self._translation is not None:
                oracle._bind(self._translation)
            elif oracle.variables and hasattr(oracle.variables[0], "stands_for"):
                raise InputError(
                    f'Oracle "{oracle.name}" reads gurobipy variables. Give their model as the '
                    "master."
                )

    def _validate(self) -> None:
        for need in self._alternatives.keys() - NEEDS:
            raise InputError.unknown("alternative", need, NEEDS)
        if hasattr(self.space, "maximize"):
            raise InputError("The search space sets maximize. The name is spelt maximise.")
        for oracle in self.all_oracles:
            if oracle.space is not self.space:
                wanted = "its variables" if self.space is None else "that very search space"
                raise InputError(
                    f'Oracle "{oracle.name}" does not read the master. Give it {wanted} as inputs.'
                )
        known = {*_COMBINATIONS[1], *_COMBINATIONS[-1]}
        if self.combine not in known:
            raise InputError.unknown("combine", self.combine, known)
        if self.combine not in _COMBINATIONS[self.sign]:
            verb = "minimises" if self.sign > 0 else "maximises"
            raise InputError(
                f'The master {verb}, so the worst case is combine="{_COMBINATIONS[self.sign][1]}", '
                f'not "{self.combine}".'
            )
        if self.risk is not None:
            if not isinstance(self.risk, Risk):
                raise InputError("risk must be sid.Quantile(level) or sid.CVaR(level).")
            if not any(oracle.noisy for oracle in self.oracles):
                raise InputError("A risk objective needs an oracle with replications.")


def _simulations(oracles: Sequence[Oracle]) -> tuple[list[Oracle], list[int]]:
    """An oracle that is itself listed twice is simulated twice, on streams of its own."""
    called: list[Oracle] = []
    first: dict[int, int] = {}
    listed, places = set(), []
    for oracle in oracles:
        again = id(oracle) in listed and oracle.source is oracle
        listed.add(id(oracle))
        if again or id(oracle.source) not in first:
            first.setdefault(id(oracle.source), len(called))
            called.append(oracle.source)
        places.append(len(called) - 1 if again else first[id(oracle.source)])
    return called, places


def _numbered(oracles: Sequence[Oracle]) -> list[str]:
    counts = Counter(oracle.name for oracle in oracles)
    return [o.name if counts[o.name] == 1 else f"{o.name}[{k}]" for k, o in enumerate(oracles)]


def _listed(given: Any, kind: type) -> tuple[Any, ...]:
    items = tuple(given) if isinstance(given, Iterable) else (given,)
    for item in items:
        if isinstance(item, Requirement) and kind is not Requirement:
            raise InputError("A requirement is not an oracle. Pass it as requirements=[...].")
        if not isinstance(item, kind):
            raise InputError(
                f"Expected sid.{kind.__name__}(...), but got {item!r}. Wrap it in one."
            )
    return items
