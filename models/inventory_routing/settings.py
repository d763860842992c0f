"""The keys of a config's `[model]` section."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from sid.instances.distributions import Distribution
from sid.instances.table import TableSettings

POLICIES = (0.0, 0.25, 0.5, 0.75, 1.0)
"""The default policies. Each is the share of capacity to refill to, and 0 is no delivery."""

Policy = Annotated[float, Field(ge=0, le=1)]


class Settings(TableSettings):
    """The demands, the costs and the policies. See docs/models/inventory-routing.md."""

    demand: Distribution = Distribution(variance=1.0)
    holding_cost: NonNegativeFloat = 0.5
    stockout_cost: NonNegativeFloat = 10.0
    distance_cost: PositiveFloat = 1.0
    vehicle_capacity: PositiveFloat | None = None

    policies: Annotated[tuple[Policy, ...], Field(min_length=1)] = POLICIES
    policy: Policy | None = None
    replications: PositiveInt = 500
    routing_iterations: PositiveInt = 40
