"""Customers with mean demands, and their VRPLIB file."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from sid import InputError, SidWarning
from sid.instances.table import read_text
from sid.models.common.arrays import Vector
from sid.models.common.checks import optional
from sid.models.common.cvrp import MAX_SITES
from sid.models.vrpsd.settings import Settings

_NUMBERS_A_NODE = {"NODE_COORD": 2, "DISPLAY_DATA": 2, "DEMAND": 1}
_ROUNDINGS: dict[str, Callable[[Vector], Vector]] = {
    "EUC_2D": lambda distances: np.floor(distances + 0.5),
    "CEIL_2D": np.ceil,
    "FLOOR_2D": np.floor,
}
_UNDERSTOOD = {
    *("name", "comment", "type", "dimension", "capacity", "vehicles", "depot", "demand"),
    *("node_coord", "node_coord_type", "display_data", "display_data_type"),
    *("edge_weight", "edge_weight_type", "edge_weight_format"),
}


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
    fields = _parse(path)
    size, capacity, demand = len(fields["demand"]), fields["capacity"], fields["demand"]
    if not 2 <= size <= MAX_SITES:
        raise InputError(f"{path.name} has {size} nodes. The model takes 2 to {MAX_SITES:,}.")
    if isinstance(capacity, str) or np.ndim(capacity) or not 0 < capacity < math.inf:
        raise InputError(f'{path.name}: CAPACITY "{capacity}" must be one number above 0.')
    for name in ("demand", "node_coord", "display_data"):
        if name in fields and len(fields[name]) != fields.get("dimension", size):
            raise InputError(
                f"{path.name}: {name.upper()}_SECTION lists {len(fields[name])} nodes, not "
                f"{fields.get('dimension', size)}. List them all. DIMENSION counts the depot."
            )
    for node in np.flatnonzero((demand < 0) | (demand > capacity)):
        raise InputError(
            f"{path.name}: node {node + 1} has demand {demand[node]:g}. "
            f"It must be from 0 to the CAPACITY of {capacity:g}."
        )
    depot = _depot(path, fields)
    order = [depot, *(node for node in range(size) if node != depot)]
    positions = fields.get("node_coord", fields.get("display_data"))
    return Instance(
        tuple(str(node + 1) for node in order),
        _distances(path, fields, settings.rounded)[np.ix_(order, order)],
        demand[order].astype(float),
        float(capacity),
        None if positions is None else positions[order].astype(float),
    )


def _parse(path: Path) -> dict[str, Any]:
    parser = optional("vrplib.parse", "vrp", "Reading a VRPLIB file")
    text = read_text(path)
    _check_rows(path, text)
    try:
        fields: dict[str, Any] = parser.parse_vrplib(text, compute_edge_weights=False)
    except (RuntimeError, ValueError, TypeError, IndexError) as error:
        raise InputError(
            f"{path.name} cannot be read as VRPLIB ({str(error).rstrip('.')}). It needs lines of "
            "KEY : VALUE, then sections, with any matrix as LOWER_ROW or as FULL_MATRIX row by row."
        ) from None
    if "capacity" not in fields:
        raise InputError(f'{path.name} has no CAPACITY. Add a line such as "CAPACITY : 100".')
    for name in ("demand", "node_coord", "display_data", "depot", "edge_weight"):
        if (name in fields or name == "demand") and not isinstance(fields.get(name), np.ndarray):
            raise InputError(f"{path.name} has no {name.upper()}_SECTION. Add it.")
    for name in sorted(fields.keys() - _UNDERSTOOD):
        raise InputError(
            f"{path.name} has {name.upper()}, which this model would not respect. Remove it."
        )
    if "vehicles" in fields:
        warnings.warn(
            f"{path.name}: VEHICLES is ignored. The plan takes as many as it needs.",
            SidWarning,
            stacklevel=3,
        )
    return fields


def _check_rows(path: Path, text: str) -> None:
    """vrplib drops the node numbers unread, and takes any word for a value."""
    section, node = "", 0
    for number, line in enumerate(text.split("\n"), start=1):
        words = line.split()
        if "EOF" in line:
            return
        if "_SECTION" in line:
            section, node = line.partition("_SECTION")[0].strip().upper(), 0
        elif section in _NUMBERS_A_NODE and words and not words[0].startswith("#"):
            node, count = node + 1, _NUMBERS_A_NODE[section]
            if (
                len(words) != count + 1
                or not all(map(_is_number, words))
                or float(words[0]) != node
            ):
                raise InputError(
                    f'{path.name}, line {number}: "{line.strip()[:60]}" should be node {node} and '
                    f"{'its demand' if count == 1 else 'its x and y'}. "
                    "Write plain numbers, and list the nodes in order from 1."
                )


def _is_number(word: str) -> bool:
    try:
        return abs(float(word)) < 1e15
    except ValueError:
        return False


def _depot(path: Path, fields: dict[str, Any]) -> int:
    demand, depots = fields["demand"], fields.get("depot", [0])
    if len(depots) != 1 or depots[0] not in range(len(demand)):
        raise InputError(f"{path.name}: DEPOT_SECTION must name one of the nodes, and then -1.")
    depot = int(depots[0])
    if demand[depot]:
        raise InputError(
            f"{path.name}: the depot, node {depot + 1}, has a demand. Set it to 0, or name "
            "another node in DEPOT_SECTION."
        )
    return depot


def _distances(path: Path, fields: dict[str, Any], rounded: bool) -> Vector:
    kind, size = fields.get("edge_weight_type"), len(fields["demand"])
    if kind == "EXPLICIT":
        given = fields.get("edge_weight", np.empty(0))
        numeric = given.shape == (size, size) and given.dtype.kind in "if"
        if not (numeric and ((given >= 0) & (given < math.inf)).all()):
            raise InputError(
                f"{path.name}: EDGE_WEIGHT_SECTION must hold a distance from 0 up for each pair "
                f"of the {size} nodes."
            )
        return np.where(np.eye(size, dtype=bool), 0.0, given)
    if not isinstance(kind, str) or kind not in _ROUNDINGS or "edge_weight" in fields:
        raise InputError(
            f"{path.name}: set EDGE_WEIGHT_TYPE to one of {', '.join(_ROUNDINGS)}, or to EXPLICIT "
            "if there is an EDGE_WEIGHT_SECTION."
        )
    if "node_coord" not in fields:
        raise InputError(f"{path.name} has no NODE_COORD_SECTION. Add it.")
    exact = cdist(fields["node_coord"], fields["node_coord"])
    distances = _ROUNDINGS[kind](exact) if rounded else exact
    if np.abs(distances - exact).sum() > 0.1 * exact.sum():
        warnings.warn(
            f"{path.name}: {kind} rounds these short distances by more than a tenth. "
            "Set model.rounded=false to keep them exact.",
            SidWarning,
            stacklevel=3,
        )
    return distances
