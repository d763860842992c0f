"""The keys of a config's `[model]` section."""

from __future__ import annotations

from typing import Annotated, ClassVar

from pydantic import Field, PositiveInt

from sid import Options
from sid.instances.distributions import Distribution

Share = Annotated[float, Field(ge=0, le=0.9)]
_LEVELS = tuple(step / 40 for step in range(9))


class Settings(Options):
    """The demands, and the safety stocks to try. See docs/models/vrpsd.md."""

    section: ClassVar[str] = "model"

    demand: Distribution = Distribution(variance=1.0)
    safety_stocks: Annotated[tuple[Share, ...], Field(min_length=1)] = _LEVELS
    replications: PositiveInt = 500
    routing_iterations: PositiveInt = 150
    rounded: bool = True
