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
    """A master model and its oracles. The objective is the master's own plus the oracles' values.

    The master's objective sets the sense, and without one the problem minimises. To maximise the
    oracles alone, give the master `pyo.Objective(expr=0, sense=pyo.maximize)`.

    master: a concrete Pyomo model, a gurobipy model, or a `Space`.
    oracles: the `Oracle` or oracles whose values enter the objective. The list may be empty if
        there are requirements.
    combine: how the oracles' values become one number.
        "sum": they add up.
        "max": the worst of their means counts. When maximising, write "min".
        "expected-max": the worst is taken in each replication, and the mean of that counts. When
            maximising, write "expected-min".
    requirements: a `Requirement`, or a list of them. Their oracles need not be among `oracles`.
    risk: a `Quantile` or a `CVaR` to optimise in place of the mean. It applies to each
        replication's sum or worst, but under "max" and "min" to each oracle.
    explain: a function `explain(values, solutions)` that makes `result.solution`. It gets the
        variables' values by name, and the list of the oracles' own solutions.
    picture: a function from `result.solution` to a `Map`, `Bars` or `Gantt`, for plots and reports.
    monolithic: a function that builds the whole problem as one Pyomo MIP, for the method
        "monolithic". The master's variables must have the same names in it.
    version: any text that you change when the oracles' data change. A stored run is resumed or
        reused only under the same version.
    alternatives: functions that build another `Problem` for the same question, by what it offers.
        One is built only when a method that needs it runs.
        "relaxation": for the methods "sid-classic" and "lbbd".
        "estimate": for "enhance" and "simheuristic".
        "monolithic": for "monolithic".
    start: a plan to start from when `solve` is given none, such as a rule of thumb's. No gain is
        measured against it. It may be a function that makes the plan, or that yields several, the
        quick ones first. SID asks for no more of them once a quarter of a limit is spent, or 45 %
        if the latest was the best so far.
    today: the plan in use. It is the start when `solve` is given none, and `result.gain` is
        measured against it.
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
        self._caveats: tuple[str, ...] = ()
        """The warnings given while its files were read. They become notes of every result."""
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
        """Whether any of its oracles has replications."""
        return any(oracle.noisy for oracle in self.all_oracles)

    @property
    def oracle_names(self) -> list[str]:
        """The oracles' names, numbered where they repeat. Those of the objective come first."""
        return _numbered(self.all_oracles)

    @property
    def simulation_names(self) -> list[str]:
        """The names of the oracles that are called, with one name for all outputs of each."""
        return _numbered(self.simulations)

    def offering(self, need: str | None) -> Problem:
        """Return the problem that `alternatives` holds for `need`, or else this problem."""
        if need not in self._alternatives:
            return self
        other = self._alternatives[need]()
        if not isinstance(other, Problem):
            raise InputError(
                f'alternatives["{need}"] must return a sid.Problem, not {other!r:.60}.'
            )
        other.version, other._origin, other._caveats = self.version, self._origin, self._caveats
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
