"""What to ask of a random outcome beyond its mean: requirements and risk measures."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sid.core.errors import InputError
from sid.core.oracle import Oracle, is_number
from sid.core.text import shortened


def _check_probability(name: str, value: float) -> None:
    if not (is_number(value) and 0 < value < 1):
        raise InputError(f"{name} must lie between 0 and 1, such as 0.95, not {value!r}.")


@dataclass(frozen=True)
class Quantile:
    """The value that the outcome is no worse than with probability `level`.

    Give it as `Problem(risk=...)` to optimise it in place of the mean. Worse means higher when
    minimising, and lower when maximising.

    level: between 0 and 1, such as 0.95.
    """

    level: float

    def __post_init__(self) -> None:
        _check_probability("The level of a quantile", self.level)


@dataclass(frozen=True)
class CVaR:
    """The conditional value at risk, which is the mean of the worst outcomes.

    Give it as `Problem(risk=...)` to optimise it in place of the mean. Worse means higher when
    minimising, and lower when maximising.

    level: between 0 and 1. At 0.9, the worst 10 % of the outcomes count.
    """

    level: float

    def __post_init__(self) -> None:
        _check_probability("The level of a CVaR", self.level)


Risk = Quantile | CVaR


@dataclass(frozen=True)
class Requirement:
    """A constraint on a simulated value.

    Give either `at_most` or `at_least`. For a range, make two requirements. Each element of a
    vector output must keep the limit. Of a whole oracle that returns parts, their sum must.

    oracle: an `Oracle`, or one of its outputs. It need not be in the objective.
    at_most: the upper limit. For a vector output, it may be a vector, or a dict by the elements'
        labels.
    at_least: the lower limit, in the same forms.
    probability: the share of the replications that must keep the limit, such as 0.95. Without it,
        the mean must.
    """

    oracle: Oracle
    _: KW_ONLY
    at_most: Any = None
    at_least: Any = None
    probability: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.oracle, Oracle):
            raise InputError("A requirement's first argument must be a sid.Oracle.")
        who = f'The requirement on "{self.oracle.name}"'
        if (self.at_most is None) == (self.at_least is None):
            raise InputError(f"{who} needs either at_most or at_least. For a range, make two.")
        try:
            finite = bool(np.isfinite(self.limit).all()) and np.size(self.limit) > 0
        except (TypeError, ValueError):
            finite = False
        if not finite:
            raise InputError(f"{who} needs a finite number as its limit, or a vector of them.")
        if np.ndim(self.limit) and self.oracle.key is None:
            raise InputError(
                f"{who} has a vector as its limit, but a whole oracle's parts add up. Return "
                'the vector under a name, and require oracle["name"].'
            )
        if self.probability is not None:
            _check_probability(f"{who}: probability", self.probability)
            if not self.oracle.noisy:
                raise InputError(f"{who} has a probability, so its oracle needs replications.")

    @property
    def sign(self) -> int:
        """1 where low values are wanted, −1 where high ones are."""
        return -1 if self.at_most is None else 1

    @cached_property
    def limit(self) -> Any:
        """Whichever of `at_most` and `at_least` was given, as a number or a flat array."""
        given = self.at_least if self.at_most is None else self.at_most
        given = [each for _, each in given.items()] if hasattr(given, "items") else given
        if (numbers := np.asarray(given)).dtype.kind in "SU":
            raise TypeError
        return numbers.astype(float).ravel() if numbers.ndim else float(numbers)

    def __str__(self) -> str:
        limits = shortened((f"{each:g}" for each in np.ravel(self.limit)), 6)
        return self.worded(self.oracle.name, f"[{limits}]" if np.ndim(self.limit) else limits)

    def worded(self, subject: str, limit: str) -> str:
        """Return the requirement as text, with these words for its `subject` and its `limit`."""
        claim = f"{subject} {'<=' if self.sign > 0 else '>='} {limit}"
        if self.probability is not None:
            return f"P({claim}) >= {self.probability:g}"
        return f"mean {claim}" if self.oracle.noisy else claim
