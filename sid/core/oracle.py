"""The black-box side of a problem."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from numbers import Integral, Real
from typing import Any, Literal, NoReturn

from sid.core.blocks import Snapshot, check_model
from sid.core.errors import InputError
from sid.core.foreign import written
from sid.core.shapes import Whole, arranged, read_variables
from sid.core.space import Space

_serials = itertools.count()


@dataclass(frozen=True, slots=True)
class Outcome:
    """What an oracle's function returns when it has more to say than a value.

    value: a number, a vector of parts that add up, or a dict of named outputs. With named outputs,
        `slopes` and `bound` are dicts by those names.
    solution: the decisions behind the value, such as a route. Those of the best point become
        `result.solution`.
    measures: other observations, by name. Numeric ones appear in `result.outputs`, and the method
        "enhance" corrects the oracle's `tunes` with them. A measure then has the shape of its
        parameter, as a number, a dict by index or a list. A missing key, None or NaN means "not
        observed".
    slopes: the change in value for a unit of each input, in the shape of the inputs. They spare the
        default method the calls with which it would measure them.
    bound: set it when `value` comes from a search that may have missed the optimum. It is what has
        been proven of the true value at this point, and is infinite if nothing has.
    """

    value: Any
    solution: Any = None
    measures: Mapping[str, Any] | None = None
    slopes: Any = None
    bound: Any = None


@dataclass(frozen=True, eq=False)
class Relaxation:
    """A Pyomo model whose optimum, times `weight`, is never worse than an oracle's value.

    Its duals give the slopes of cuts, and let the method "exact" prove a bound. The model is read
    when you solve. Relaxations that share one model each keep the Params and bounds in which they
    differed.

    model: a concrete Pyomo model. It may also be a function that returns `(model, copies)`, which
        is called only if a method needs it.
    copies: the model's variables that stand for the oracle's inputs. The two are paired by key if
        they have the same keys, and otherwise by position.
    weight: a positive factor on the model's objective.
    convex: declares that a nonlinear model, with its integers relaxed, is convex in its variables
        and the copies together. Only then do its multipliers prove anything. Convex quadratics need
        no declaration.
    """

    model: Any
    copies: Any = None
    _: KW_ONLY
    weight: float = 1.0
    convex: bool = False
    _made: tuple[int, Snapshot] | None = field(default=None, init=False, repr=False)

    def __post_init__(self) -> None:
        if not is_number(self.weight) or self.weight <= 0:
            raise InputError(f"A weight must be a positive number, not {self.weight!r}.")
        if self.copies is not None or hasattr(self.model, "ctype") or not callable(self.model):
            check_model(self.model, "the model of a relaxation")
            object.__setattr__(self, "_made", (next(_serials), Snapshot(self.model)))

    def build(self) -> tuple[Any, list[Any]]:
        """Return the model, and its copies as a flat list."""
        model, copies = (self.model, self.copies) if self._made else self.model()
        return model, read_variables(copies, "The copies of a relaxation")[1]


class Oracle:
    """A black box, such as a simulation, whose value depends on some of the master's variables.

    Its values are cached, so it must depend on its inputs and its random numbers alone.
    `oracle["name"]` is one of its named outputs, and `number * oracle` weights it. Both are oracles
    too, and cost no extra calls. What you declare in `bound`, `monotone` and `relaxation` is what
    the method "exact" builds its proof on.

    function: is called as `function(x)`, where `x` holds the values of `inputs`. It returns a
        number, a vector of parts that add up, an `Outcome`, or named outputs in a dict or a pandas
        Series. Every call must return the same names and shapes. It may raise `Infeasible` to
        refuse the point.
    inputs: the variables that it reads, which also set the shape of `x`. A scalar Var gives a
        number, an indexed Var or a dict gives a dict, and a list or a list of lists gives a NumPy
        array. A linear expression can stand wherever a variable can, and so can gurobipy's Var,
        tupledict, MVar and LinExpr. Inputs need bounds, which may follow from the constraints,
        unless the default method is given a start. If the master is a `Space`, give that space, and
        `x` is its point.
    replications: None for a deterministic function. A number makes the oracle noisy, and is the
        sample size used while searching. Each replication is then a call `function(x, rng)`, which
        must draw every random number from the NumPy generator `rng`.
    bound: a value that it never beats. That is a lower bound when minimising.
    monotone: "increasing" or "decreasing", if its value is so in every input. If it refuses the
        worst corner of its bounds and accepts the best, this also declares that it refuses whatever
        is worse than a refused point.
    relaxation: a `Relaxation` of it.
    estimate: a cheap prediction of its value, for the methods "enhance" and "simheuristic". It is a
        number or a linear Pyomo expression. On a search space, it is a function
        `estimate(point, **tunes)`.
    tunes: the parameters that "enhance" corrects, each under the name of the measure that corrects
        it. Each is a mutable Param or, on a search space, a first value (a number, an array or a
        dict).
    feasible_only: call it only where the master's constraints hold. Otherwise a call that measures
        a slope may break them, although it keeps the bounds and every equation and at-most-one
        constraint among the inputs. It is always on if an input is an expression.
    name: for messages, the history and stored calls. By default it is the function's name.
    stream: noisy oracles with the same stream name get the same random numbers. Others are
        independent.
    batch: for vectorised code. The call is then `function(x, rng, batch)`, and returns that many
        replications at once.
    """

    key: str | None = None
    """The name of the output that this is, or None if it is the whole value."""
    weight = 1.0
    """The factor by which it has been multiplied."""
    _data: str | None = None
    """A digest of all the data that its function reads, from a loader that knows them."""
    __iter__: Any = None
    __array_ufunc__: Any = None  # so that a NumPy number leaves the product to us

    def __init__(
        self,
        function: Callable[..., Any],
        inputs: Any,
        *,
        replications: int | None = None,
        bound: float | None = None,
        monotone: Literal["increasing", "decreasing"] | None = None,
        relaxation: Relaxation | None = None,
        estimate: Any = None,
        tunes: Mapping[str, Any] | None = None,
        feasible_only: bool = False,
        name: str | None = None,
        stream: str | None = None,
        batch: int | None = None,
    ) -> None:
        if not callable(function):
            raise InputError(f"An oracle's first argument must be a function, not {function!r}.")
        self.function = function
        self.name = str(
            name or getattr(function, "__name__", "oracle").replace("<lambda>", "oracle")
        )
        self.space = inputs if isinstance(inputs, Space) else None
        self.shape, self.inputs = (
            read_variables(inputs, f'The inputs of oracle "{self.name}"')
            if self.space is None
            else (Whole(), [])
        )
        self.variables = _variables_in(self.inputs)
        """The same list as `inputs`, unless there are expressions among those."""
        self._written = written(self.inputs)
        self._source: Oracle | None = None
        self._outputs: dict[str, Oracle] = {}
        self.estimate, self.tunes = estimate, {} if tunes is None else tunes
        self.replications = replications
        self.bound = bound
        self.monotone = monotone
        self.relaxation = relaxation
        self.feasible_only = feasible_only or self.variables is not self.inputs
        self.stream = stream
        self.batch = batch
        self._validate()

    @property
    def noisy(self) -> bool:
        """Whether it has replications."""
        return self.replications is not None

    @property
    def source(self) -> Oracle:
        """The oracle whose calls this one reads: itself, unless it is an output or is weighted."""
        return self._source or self

    def output(
        self,
        name: str,
        *,
        bound: float | None = None,
        monotone: Literal["increasing", "decreasing"] | None = None,
        relaxation: Relaxation | None = None,
        estimate: Any = None,
        tunes: Mapping[str, Any] | None = None,
    ) -> Oracle:
        """Return one named output, and declare what is known of it.

        From then on, `oracle[name]` carries these declarations.

        name: the output's key in what the function returns.
        bound, monotone, relaxation, estimate, tunes: as for a whole oracle.
        """
        if self.key is not None:
            raise InputError(
                f'"{self.name}" is one output already, so it has no output {name!r}. '
                "Return that under a name of its own."
            )
        own = self._view(key=str(name), name=str(name), weight=1.0, bound=bound, monotone=monotone)
        own.relaxation, own.estimate, own.tunes = relaxation, estimate, tunes or {}
        own._validate()
        self.source._outputs[str(name)] = own
        return self.weight * own

    def __getitem__(self, name: str) -> Oracle:
        known = self.source._outputs.get(str(name)) if self.key is None else None
        return self.output(name) if known is None else self.weight * known

    def __mul__(self, weight: float) -> Oracle:
        if not is_number(weight):
            raise InputError(
                f'The weight of "{self.name}" must be a finite number, not {weight!s}.'
            )
        if weight == 1:
            return self
        weight, estimate = float(weight), self.estimate
        turned = {"increasing": "decreasing", "decreasing": "increasing", None: None}
        if estimate is not None:
            estimate = _Weighted(estimate, weight) if self.space is not None else weight * estimate
        return self._view(
            name=f"{weight:g} * {self.name}",
            weight=weight * self.weight,
            bound=0.0 if not weight else None if self.bound is None else weight * self.bound,
            monotone=self.monotone if weight >= 0 else turned[self.monotone],
            relaxation=self.relaxation if weight else None,
            estimate=estimate,
        )

    __rmul__ = __mul__

    def __neg__(self) -> Oracle:
        return -1 * self

    def __truediv__(self, divisor: float) -> Oracle:
        return self * (1 / divisor)

    def __add__(self, other: object) -> NoReturn:
        raise InputError(
            f'"{self.name}" cannot be part of a formula. List the terms of the objective, as in '
            'sid.Problem(m, [2 * sim["a"], -sim["b"]]), or add them up inside your function.'
        )

    __radd__ = __sub__ = __rsub__ = __add__

    def __le__(self, other: object) -> NoReturn:
        raise InputError(
            f'"{self.name}" cannot be compared. To limit it, write '
            "sid.Requirement(output, at_most=...), or at_least."
        )

    __ge__ = __lt__ = __gt__ = __le__

    def _bind(self, translation: Any) -> None:
        """Read the variables into which a gurobipy master was translated."""
        who = f'Oracle "{self.name}"'
        own = (translation.term(each, who) for each in self._written or self.inputs)
        self.shape, self.inputs = read_variables(arranged(self.shape, own), who)
        self.variables = _variables_in(self.inputs)
        self.feasible_only |= self.variables is not self.inputs
        self._validate()

    def _view(self, **changed: Any) -> Oracle:
        view = Oracle.__new__(Oracle)
        vars(view).update(vars(self), _source=self.source, **changed)
        return view

    def __repr__(self) -> str:
        inputs = f"{len(self.inputs)} inputs" if self.space is None else "a search space"
        return f"<Oracle {self.name!r} of {inputs}>"

    def _validate(self) -> None:
        who = f'Oracle "{self.name}"'
        if not self.variables and self.space is None:
            raise InputError(f"{who} has no inputs. Give it at least one variable.")
        if len({id(variable) for variable in self.variables}) < len(self.variables):
            raise InputError(f"{who} lists a variable twice. List each input once.")
        for key, count in (("replications", self.replications), ("batch", self.batch)):
            if count is not None and not (isinstance(count, Integral) and count >= 1):
                raise InputError(f"{who}: {key} must be a whole number from 1, not {count!r}.")
        if self.batch and not self.noisy:
            raise InputError(f"{who} has a batch but is not noisy. Give it replications too.")
        if self.bound is not None and not is_number(self.bound):
            raise InputError(f"{who}: bound must be a finite number, not {self.bound!r}.")
        if self.monotone not in (None, "increasing", "decreasing"):
            raise InputError.unknown("monotone", self.monotone, ["increasing", "decreasing"])
        if self.relaxation is not None and not isinstance(self.relaxation, Relaxation):
            raise InputError(f"{who}: relaxation must be a sid.Relaxation(model, copies).")
        self._validate_theory(who)

    def _validate_theory(self, who: str) -> None:
        if not isinstance(self.tunes, Mapping) or not all(isinstance(n, str) for n in self.tunes):
            raise InputError(f'{who}: tunes must be a dict by measure, as in {{"wait": m.wait}}.')
        if self.space is not None:
            if (self.estimate is not None or self.tunes) and not callable(self.estimate):
                raise InputError(f"{who}: on a search space, estimate is a function of the point.")
            return
        from pyomo.core.base.param import Param, ParamData

        is_expression = hasattr(self.estimate, "is_expression_type") and not (
            hasattr(self.estimate, "is_indexed") and self.estimate.is_indexed()
        )
        if not (self.estimate is None or is_number(self.estimate) or is_expression):
            raise InputError(
                f"{who}: on a Pyomo master, estimate is one linear expression of its variables, "
                f"not a {type(self.estimate).__name__}."
            )
        for name, param in self.tunes.items():
            if not (isinstance(param, Param | ParamData) and param.parent_component().mutable):
                raise InputError(
                    f'{who}: tunes["{name}"] is not a mutable Param, so it cannot be tuned. '
                    "Declare it as pyo.Param(..., mutable=True)."
                )


@dataclass(frozen=True)
class _Weighted:
    function: Callable[..., float]
    weight: float

    def __call__(self, *arguments: Any, **keywords: Any) -> float:
        return self.weight * self.function(*arguments, **keywords)


def _variables_in(inputs: list[Any]) -> list[Any]:
    if all(each.is_variable_type() for each in inputs):
        return inputs
    from pyomo.core.expr.visitor import identify_variables

    return list({id(v): v for each in inputs for v in identify_variables(each)}.values())


def is_number(value: object) -> bool:
    return isinstance(value, Real) and math.isfinite(value)
