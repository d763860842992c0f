"""A check of given travel times against the distances between the sites."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

from sid import SidWarning
from sid.instances.table import factor
from sid.models.common.arrays import Vector
from sid.models.mdvrp.sites import Sites
from sid.oracles.roads.sphere import cartesian, over_land

# Speeds are in km/h as the crow flies. A walker makes about 3, and a truck at most about 90.
_SLOWEST, _FASTEST = 2.0, 150.0
_FASTEST_LEG = 300.0
_NEAR, _FAR = 0.2, 3.0
"""In km: rounding decides the times of legs under the first, and may of those under the second."""


def question_speeds(path: Path, minutes: Vector, sites: Sites, unit: str | None) -> None:
    """Warn if no vehicle could keep these times. unit: the one that the file names."""
    km = _kilometres(sites)
    if km is None or not (km > _NEAR).any():
        return
    speeds = 60 * km / np.maximum(minutes, 1e-6)
    usual = float(np.median(speeds[km > _NEAR]))
    if not _SLOWEST <= usual <= _FASTEST:
        likely = "seconds" if usual < _SLOWEST else "hours"
        fault = f"the times, read in {unit or 'minutes'}, imply a usual speed of {usual:.3g} km/h"
        cure = (
            "Check that unit, and the coordinates."
            if unit
            else f'If they are {likely}, write "{likely}" in the top left cell of a square, in a '
            "line above it, or as the header of the times. If not, check the coordinates."
        )
    elif (too_fast := np.argwhere((km > _FAR) & (speeds > _FASTEST_LEG))).size:
        start, end = too_fast[0]
        fault = (
            f'"{sites.ids[start]}" is {km[start, end]:,.0f} km from "{sites.ids[end]}", and '
            f"{minutes[start, end]:g} minutes imply a speed of over {_FASTEST_LEG:g} km/h"
        )
        cure = "Check that time, the order of the sites, and their coordinates."
    else:
        return
    SidWarning.emit(f"{path.name}: {fault}. {cure}")


def _kilometres(sites: Sites) -> Vector | None:
    if sites.positions is None:
        return None
    if sites.geographic:
        in_space = cartesian(sites.positions[:, ::-1])
        return over_land(cdist(in_space, in_space)) / 1000
    scale = factor(sites.unit, "km")
    return None if scale is None else scale * cdist(sites.positions, sites.positions)
