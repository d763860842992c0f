"""The keys of a config's `[model]` section."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from sid.instances.table import ColumnChoices, TableSettings

Share = Annotated[float, Field(ge=0, le=1)]
Sheet = Annotated[str | None, Field(coerce_numbers_to_str=True)]


class Settings(TableSettings):
    """The corridors, the actions' prices, and the simulation. See docs/models/logistics.md."""

    min_cost: NonNegativeFloat | None = None
    max_cost: NonNegativeFloat | None = None
    min_productivity: NonNegativeFloat | None = None
    max_productivity: NonNegativeFloat | None = None
    min_otif: Share | None = None
    max_otif: Share | None = None

    budget: NonNegativeFloat = 4000.0
    level_price: NonNegativeFloat = 100.0
    listing_price: NonNegativeFloat = 300.0
    supplier_price: NonNegativeFloat = 200.0

    promise: NonNegativeFloat = 1.0
    lines_per_order: Annotated[float, Field(ge=1)] = 1.5
    holding_rate: NonNegativeFloat = 0.25
    time_variation: NonNegativeFloat = 0.2
    days: PositiveFloat = 180.0
    replications: PositiveInt = 20

    warehouse_columns: ColumnChoices = Field(default_factory=dict)
    item_columns: ColumnChoices = Field(default_factory=dict)
    lane_columns: ColumnChoices = Field(default_factory=dict)
    corridor_columns: ColumnChoices = Field(default_factory=dict)
    warehouse_sheet: Sheet = None
    item_sheet: Sheet = None
    lane_sheet: Sheet = None
    corridor_sheet: Sheet = None
