"""A gurobipy model as a Pyomo model, whose variables have the same names.

It is imported only when a user hands over such a model.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import gurobipy
import pyomo.environ as pyo
from gurobipy import GRB
from pyomo.core.base.var import IndexedVar, VarData

from sid.core.assembly import INFINITE, Assembly, within
from sid.core.errors import InputError

_KINDS = {getattr(GRB, name): name[10:] for name in dir(GRB) if name.startswith("GENCONSTR_")}


class _Named(VarData):
    __slots__ = ()

    def getname(self, *_: Any, **__: Any) -> str:
        return str(self.index())


class _Variables(IndexedVar):
    """Each is called by its index alone, so that results and messages use Gurobi's names."""

    _ComponentDataClass = _Named
    hides_others = True
    """The translation's further variables are ours, and no result shows them."""


class Translation:
    """model: the Pyomo model that `source` is at this moment, once it has been updated."""

    def __init__(self, source: Any) -> None:
        self.gurobi_source, self._state = source, _state(source)
        _refuse_unknown(source)
        self._theirs = source.getVars()
        names = source.getAttr("VarName", self._theirs)
        counts = Counter(names)
        unique = [name if counts[name] == 1 else f"{name}#{j}" for j, name in enumerate(names)]
        self._assembly = assembly = Assembly(source.ModelName or "unknown", _Variables(unique))
        self.model = assembly.model
        self._ours = list(self.model.x.values())
        columns = (source.getAttr(key, self._theirs) for key in ("LB", "UB", "VType"))
        for variable, lower, upper, kind in zip(self._ours, *columns, strict=True):
            bounds = (max(lower, 0), min(upper, 1)) if kind == GRB.BINARY else (lower, upper)
            assembly.column(variable, *bounds, integer=kind in "BIN", semi=kind in "SN")
        for row in source.getConstrs():
            assembly.add(row.ConstrName, self._relation(source.getRow(row), row.Sense, row.RHS))
        for row in source.getQConstrs():
            relation = self._relation(source.getQCRow(row), row.QCSense, row.QCRHS)
            assembly.add(row.QCName or "quadratic", relation)
        for number, ordered in enumerate(source.getSOSs()):
            self._ordered_set(f"sos{number}", *source.getSOS(ordered))
        for number, general in enumerate(source.getGenConstrs()):
            self._general(general.GenConstrName or f"GC{number}", general)
        assembly.objective(self.term(source.getObjective()), source.ModelSense == GRB.MAXIMIZE)

    def __reduce__(self) -> tuple[Any, ...]:
        """Gurobi's model cannot go to a worker, which needs only the Pyomo one."""
        return type(None), ()

    def current(self) -> Translation:
        """This one, or a new one if the user has changed their model since."""
        return (
            self if _state(self.gurobi_source) == self._state else Translation(self.gurobi_source)
        )

    def term(self, given: Any, user: str = "The model") -> Any:
        """Ours for one of the model's variables or expressions. `user` names it in messages."""
        if isinstance(given, gurobipy.Var):
            if 0 <= given.index < len(self._theirs) and self._theirs[given.index].sameAs(given):
                return self._ours[given.index]
            name = getattr(given, "VarName", "a variable") if given.index >= 0 else "a variable"
            raise InputError(
                f"{user} uses {name}, which is of another gurobipy model or was removed. "
                "Use the master's own variables."
            )
        if isinstance(given, gurobipy.QuadExpr):
            return self.term(given.getLinExpr()) + self._assembly.total(
                (given.getCoeff(k), self.term(given.getVar1(k)) * self.term(given.getVar2(k)))
                for k in range(given.size())
            )
        if not isinstance(given, gurobipy.LinExpr):
            raise InputError(f"{user} uses {given}, but the master is gurobipy's. Use its own.")
        terms = ((given.getCoeff(k), self.term(given.getVar(k), user)) for k in range(given.size()))
        return self._assembly.total(terms) + given.getConstant()

    def _relation(self, expression: Any, sense: str, limit: float) -> Any:
        lower = -math.inf if sense == GRB.LESS_EQUAL else limit
        upper = math.inf if sense == GRB.GREATER_EQUAL else limit
        return within(lower, self.term(expression), upper)

    def _ordered_set(self, name: str, level: int, members: list[Any], weights: list[float]) -> None:
        pairs = sorted(zip(weights, members, strict=True), key=lambda pair: pair[0])
        ordered = [self.term(member) for _, member in pairs]
        self.model.add_component(name, pyo.SOSConstraint(rule=lambda _: ordered, sos=level))

    def _general(self, name: str, general: Any) -> None:
        source, kind = self.gurobi_source, _KINDS.get(general.GenConstrType, "unknown")
        if kind == "INDICATOR":
            switch, on, *relation = source.getGenConstrIndicator(general)
            switch, on = self.term(switch), int(on)
            cases = [[switch == on, self._relation(*relation)], [switch == 1 - on]]
            self._assembly.either(name, cases)
        elif kind in ("MAX", "MIN"):
            sign, read = (
                (1, source.getGenConstrMax) if kind == "MAX" else (-1, source.getGenConstrMin)
            )
            result, operands, constant = read(general)
            constants = [constant] * (abs(constant) < INFINITE)
            self._extreme(name, self.term(result), [*map(self.term, operands), *constants], sign)
        elif kind == "ABS":
            result, operand = map(self.term, source.getGenConstrAbs(general))
            self._extreme(name, result, [operand, -operand], 1)
        elif kind in ("AND", "OR"):
            read = source.getGenConstrAnd if kind == "AND" else source.getGenConstrOr
            result, operands = read(general)
            result, *operands = map(self.term, [result, *operands])
            if kind == "AND":  # all are true unless one is false
                result, operands = 1 - result, [1 - each for each in operands]
            for relation in (*(result >= each for each in operands), result <= sum(operands)):
                self._assembly.add(name, relation)
        elif kind == "PWL":
            x, y, *points = source.getGenConstrPWL(general)
            self._piecewise(name, self.term(x), self.term(y), list(zip(*points, strict=True)))
        else:
            raise _unknown(f'the general constraint "{name}" of type {kind}')

    def _extreme(self, name: str, result: Any, operands: list[Any], sign: int) -> None:
        """The result is the greatest operand or, with a negative sign, the least."""
        for each in operands:
            self._assembly.add(name, sign * (result - each) >= 0)
        self._assembly.either(name, [[sign * (result - each) <= 0] for each in operands])
        _confine(result, [end for each in operands for end in _range(each)])

    def _piecewise(self, name: str, x: Any, y: Any, points: list[tuple[float, float]]) -> None:
        """As in Gurobi, the outer pieces go on for ever, and a jump allows only its two ends."""
        xs = [at for at, _ in points]
        if len(xs) < 2 or xs[0] == xs[1] or xs[-2] == xs[-1] or max(Counter(xs).values()) > 2:
            raise _unknown(f'the PWL constraint "{name}", with an outer jump or a lone point')
        cases, values, (least, most) = [], [], _range(x)
        for (x0, y0), (x1, y1) in itertools.pairwise(points):
            left = least if x0 == xs[0] else max(x0, least)
            right = most if x1 == xs[-1] else min(x1, most)
            if x0 < x1 and left <= right:
                slope = (y1 - y0) / (x1 - x0)
                cases.append([within(left, x, right), y == y0 + slope * (x - x0)])
                values += [y0 + slope * (end - x0) if slope else y0 for end in (left, right)]
        self._assembly.either(name, cases)
        _confine(y, values)


def _state(source: Any) -> tuple[Any, ...]:
    """What differs after any change that matters."""
    try:
        source.update()
    except gurobipy.GurobiError as error:
        raise InputError(f"The gurobipy model cannot be read ({error}). Keep it open.") from None
    names = source.getAttr("VarName", variables := source.getVars())
    return source.Fingerprint, names, list(map(id, variables)), list(_unknown_parts(source))


def _unknown_parts(source: Any) -> Iterator[str]:
    if source.IsMultiObj:
        yield "multiple objectives (setObjectiveN)"
    if source.NumScenarios:
        yield "multiple scenarios (NumScenarios)"
    if source.NumPWLObjVars:
        yield "a piecewise-linear objective (setPWLObj)"
    if source.Params.LazyConstraints:
        yield "lazy constraints from a callback (Params.LazyConstraints)"


def _refuse_unknown(source: Any) -> None:
    for part in _unknown_parts(source):
        raise _unknown(part)
    if not source.NumVars:
        raise InputError("The gurobipy model has no variable. Add them before making the problem.")


def _unknown(part: str) -> InputError:
    return InputError(
        f"The gurobipy model has {part}, which SID cannot read. State that part with ordinary "
        "constraints and one objective, or move it into an oracle."
    )


def _range(expression: Any) -> tuple[float, float]:
    from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

    lower, upper = compute_bounds_on_expr(expression)
    return -math.inf if lower is None else lower, math.inf if upper is None else upper


def _confine(variable: Any, values: list[float]) -> None:
    """State that it lies among these values, since a disjunction needs bounds."""
    lower, upper = _range(variable)
    variable.bounds = max(lower, min(values)), min(upper, max(values))
