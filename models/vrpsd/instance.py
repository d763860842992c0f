"""Customers with mean demands, and their VRPLIB file."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sid import InputError, SidWarning
from sid.instances.table import read_text
from sid.models.common.arrays import Vector
from sid.models.common.cvrp import MAX_SITES
from sid.models.common.vrplib import ROUNDINGS, Vrplib, refuse_solomon
from sid.models.vrpsd.settings import Settings


@dataclass(frozen=True, eq=False)
class Instance:
    """Sites by index, the depot being 0. `positions` are only drawn, and may be None."""

    ids: tuple[str, ...]
    distances: Vector
    demand: Vector
    capacity: float
    positions: Vector | None = None


def read(path: str | Path, settings: Settings | None = None) -> Instance:
    """Read a CVRP in VRPLIB format. Its demands are the means, and its node numbers the ids."""
    path, settings = Path(path), settings or Settings()
    text = read_text(path)
    refuse_solomon(path, text[:4000])
    file = Vrplib(path, text)
    for name in file.others():
        raise file.refusal(name)
    if "VEHICLES" in file:
        file.warn("VEHICLES", "VEHICLES is ignored. The plan takes as many as it needs.")
    if not (capacity := file.amount("CAPACITY", 0.0)):
        raise InputError(f'{path.name} has no CAPACITY. Add a line such as "CAPACITY : 100".')
    if file.size > MAX_SITES:
        raise InputError(f"{path.name} has {file.size} nodes. The model takes 2 to {MAX_SITES:,}.")
    file.require("DEMAND_SECTION")
    demand = file.by_node("DEMAND_SECTION")
    for node in np.flatnonzero(demand > capacity):
        raise InputError(
            f"{path.name}: node {file.ids[node]} has demand {demand[node]:g}, above the CAPACITY "
            f"of {capacity:g}. Check both, and their units."
        )
    depot, positions = _depot(file, demand), file.positions()
    order = [depot, *(node for node in range(file.size) if node != depot)]
    return Instance(
        tuple(file.ids[node] for node in order),
        _distances(file, settings.rounded)[np.ix_(order, order)],
        demand[order],
        capacity,
        None if positions is None else positions[order],
    )


def _depot(file: Vrplib, demand: Vector) -> int:
    depot, *more = file.depots()
    if more:
        raise InputError(
            f"{file.path.name}: DEPOT_SECTION must name one of the nodes, not several. For "
            "several depots and known demands, use the model mdvrp."
        )
    if demand[depot]:
        raise InputError(
            f"{file.path.name}: the depot, node {file.ids[depot]}, has a demand. If that is a "
            "customer, name the real depot in DEPOT_SECTION."
        )
    return depot


def _distances(file: Vrplib, rounded: bool) -> Vector:
    exact = file.distances()
    if file.metric == "EXPLICIT" or not rounded:
        return exact
    distances = ROUNDINGS[file.metric](exact)
    if np.abs(distances - exact).sum() > 0.1 * exact.sum():
        SidWarning.emit(
            f"{file.path.name}: {file.metric} rounds these short distances by more than a tenth. "
            "Set model.rounded=false to keep them exact."
        )
    return distances
