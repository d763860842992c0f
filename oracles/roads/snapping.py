"""Put sites on a network's junctions, and refuse those that the network does not serve."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from sid.core.errors import InputError
from sid.oracles.roads.sphere import cartesian, distance_to_lines, in_degrees, over_land

# A site is cut off when it is more than a short walk from the connected roads, and a stranded
# road is several times nearer. Sites on short one-way stubs are common, and must pass.
_WALK = 300.0
_TIMES_NEARER = 3


class Roads(NamedTuple):
    """What snapping needs of a network."""

    lat: np.ndarray
    lon: np.ndarray
    geometry: tuple[np.ndarray, ...]
    stranded: tuple[np.ndarray, ...]
    reach: float


def nearest_junctions(network: Roads, sites: np.ndarray, names: Sequence[str]) -> np.ndarray:
    """The index of the junction nearest to each (lat, lon) row of `sites`."""
    if len(names) != len(sites):
        raise InputError(f"There are {len(sites)} sites but {len(names)} names. Name each site.")
    junctions = KDTree(cartesian(np.column_stack([network.lat, network.lon])))

    def refuse(which: np.ndarray, fault: str, cure: str) -> InputError:
        site = sites[which[:1]]
        swapped = site[:, ::-1]
        if (
            in_degrees(swapped)[0]
            and distance_to_lines(swapped, network.geometry)[0] <= network.reach
            and distance_to_lines(site, network.geometry)[0] > network.reach
        ):
            cure = "Its latitude and longitude look swapped: exchange them."
        lat, lon = site[0]
        return InputError(
            f'Site "{names[which[0]]}" at latitude {lat:.7g}, longitude {lon:.7g} {fault}. {cure}'
            + _likewise([names[i] for i in which[1:]])
        )

    if (invalid := np.flatnonzero(~in_degrees(sites))).size:
        raise refuse(invalid, "is not on the globe", "Roads need coordinates in degrees.")

    chords, nearest = junctions.query(cartesian(sites))
    # Junctions can be far apart in the country, so what counts is the distance to the road.
    remote = np.flatnonzero(over_land(chords) > _WALK)
    connected = distance_to_lines(sites[remote], network.geometry)
    stranded = distance_to_lines(sites[remote], network.stranded)
    any_road = np.minimum(connected, stranded)
    if (far := any_road > network.reach).any():
        raise refuse(
            remote[far],
            f"is {any_road[far][0] / 1000:,.1f} km from the nearest road",
            "Correct its coordinates, or use a map that covers it.",
        )
    cut_off = connected > np.clip(_TIMES_NEARER * stranded, _WALK, network.reach)
    if cut_off.any():
        raise refuse(
            remote[cut_off],
            "is cut off: no vehicle can both reach and leave the roads next to it, and the "
            f"connected roads are {connected[cut_off][0] / 1000:,.1f} km away",
            "Use a larger map that links them, or move the site to a connected road.",
        )
    return nearest


def _likewise(names: list[str], shown: int = 5) -> str:
    if not names:
        return ""
    listing = ", ".join(f'"{name}"' for name in names[:shown])
    rest = f" and {len(names) - shown:,} more" if len(names) > shown else ""
    return f" Also affected: {listing}{rest}."
