"""Random multi-depot routing instances, by the recipe of the SID paper (Liu, section 4)."""

from __future__ import annotations

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sid.core.errors import InputError

__all__ = ["RoutingTable", "generate"]

_VOLUMES, _CAPACITIES = (10, 70), (250, 650)
_KM_PER_DEGREE = 111.195


@dataclass(frozen=True)
class RoutingTable:
    """Rows of id, kind, lat, lon, volume and capacity, hubs first."""

    rows: list[tuple[int, str, float, float, int | None, int | None]]

    def write(self, path: str | Path) -> Path:
        """Save it as a CSV file for the `mdvrp` model."""
        try:
            with open(path, "w", newline="", encoding="utf-8") as file:
                header = ("id", "kind", "lat", "lon", "volume", "capacity")
                csv.writer(file, lineterminator="\n").writerows([header, *self.rows])
        except OSError as error:
            raise InputError(f"{path} cannot be written: {error.strerror}.") from None
        return Path(path)


def generate(
    hubs: int,
    customers: int,
    *,
    seed: int = 0,
    centre: tuple[float, float] = (39.64, -79.955),
    width_km: float = 6.0,
) -> RoutingTable:
    """Sites uniform in a square, volumes of 10 to 70, and capacities of 250 to 650.

    `centre` is a latitude and longitude, by default Morgantown's. Where the capacities drawn
    might not hold the customers, they are multiplied by the least whole number that surely does.
    """
    if (
        not all(isinstance(n, int) for n in (hubs, customers, seed))
        or min(hubs, customers, seed + 1) < 1
    ):
        raise InputError("Give whole numbers: hubs and customers from 1, and a seed from 0.")
    if not (abs(centre[0]) <= 80 and abs(centre[1]) <= 180 and 0 < width_km <= 1000):
        raise InputError("Give a centre within 80° of the equator and a width of up to 1,000 km.")
    rng = np.random.default_rng(seed)
    north, east = rng.uniform(-0.5, 0.5, (2, hubs + customers)) * width_km / _KM_PER_DEGREE
    lat = (centre[0] + north).round(5).tolist()
    lon = ((centre[1] + east / np.cos(np.radians(centre[0])) + 180) % 360 - 180).round(5).tolist()
    volumes = rng.integers(*_VOLUMES, customers, endpoint=True)
    capacities = rng.integers(*_CAPACITIES, hubs, endpoint=True)
    # Filling the trucks in turn wastes less than one parcel in each.
    capacities *= -(-(volumes.sum() + (hubs - 1) * volumes.max()) // capacities.sum())
    amounts = [("hub", None, each) for each in capacities.tolist()]
    amounts += [("customer", each, None) for each in volumes.tolist()]
    return RoutingTable(
        [
            (i + 1, kind, lat[i], lon[i], volume, capacity)
            for i, (kind, volume, capacity) in enumerate(amounts)
        ]
    )
