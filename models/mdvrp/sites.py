"""What a file says, before travel times are worked out."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from sid.models.common.arrays import Vector
from sid.models.mdvrp.instance import Customer, Hub


@dataclass(frozen=True)
class Sites:
    """Positions are (x, y) or (longitude, latitude), hubs first.

    metric: the format's own way to measure distance.
    costs: of assigning each customer to each hub, or one number for all.
    listed: the sites' numbers in the order of the file, where hubs do not come first.
    distances: those that the file gives, in place of a metric.
    unit: the unit of length of planar positions, if the file names one.
    """

    hubs: list[Hub]
    customers: list[Customer]
    positions: Vector | None
    geographic: bool = False
    metric: Literal["manhattan", "euclidean", "rounded"] = "euclidean"
    costs: Vector | float = 0.0
    listed: list[int] | None = None
    distances: Vector | None = None
    unit: str | None = None

    @property
    def ids(self) -> list[str]:
        return [hub.id for hub in self.hubs] + [customer.id for customer in self.customers]
