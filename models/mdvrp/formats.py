"""The benchmark formats: min-max multi-depot, Cordeau's and VRPLIB."""

from __future__ import annotations

import math
import re
from collections import Counter
from itertools import islice
from pathlib import Path

import numpy as np

from sid import InputError
from sid.instances.limits import MAX_SITES, check_sites
from sid.models.common.arrays import Vector
from sid.models.common.lines import Line, lines_of
from sid.models.common.vrplib import OWN_MODEL, ROUNDINGS, Vrplib, is_vrplib, refuse_solomon
from sid.models.mdvrp.instance import Customer, Hub
from sid.models.mdvrp.settings import Settings
from sid.models.mdvrp.sites import Sites

_MINMAX = re.compile(r"[^\s,;]+ \d+ \d+ [\d.]+\n\d+( [-+\d.eE]+){3}\n")
_CORDEAU = re.compile(r"\d+( \d+){3}\n[\d.]+ [\d.]+\n")
_CORDEAU_TYPES = {
    0: "one depot",
    1: "visits over several days",
    3: "split deliveries or kinds of vehicle",
    **dict.fromkeys((4, 5, 6, 7), "time windows"),
}
_DURATIONS = ("DISTANCE", "VEHICLES_MAX_DURATION")  # in CVRPLIB, DISTANCE includes the service
_VRPLIB_ENTRIES = (
    *("SERVICE_TIME", "SERVICE_TIME_SECTION", "VEHICLES_DEPOT_SECTION", "VEHICLES_MAX_DISTANCE"),
    *_DURATIONS,
)


def read_benchmark(path: Path, text: str, settings: Settings) -> Sites | None:
    """The sites of a benchmark file, or None if `text` is in none of the formats."""
    start = "".join(f"{line.text}\n" for line in lines_of(path, text[:4000]))
    refuse_solomon(path, start)
    if is_vrplib(start):
        return _vrplib(Vrplib(path, text), settings)
    for pattern, reader in ((_CORDEAU, _cordeau), (_MINMAX, _minmax)):
        if pattern.match(start):
            # Any longer file is refused for its stated size, or for not matching that.
            return reader(path, list(islice(lines_of(path, text), 3 * MAX_SITES)))
    return None


def _minmax(path: Path, lines: list[Line]) -> Sites:
    customers, hubs = map(lines[0].whole, (1, 2))
    check_sites(path, customers + hubs)
    _expect_lines(path, lines, 1 + hubs + customers)
    depots, stops = lines[1 : 1 + hubs], lines[1 + hubs :]
    for line in lines:
        line.check_length(4, "four values")
    return Sites(
        [Hub(line.words[0], vehicles=line.whole(3)) for line in depots],
        [Customer(line.words[0]) for line in stops],
        _positions(depots + stops),
    )


def _cordeau(path: Path, lines: list[Line]) -> Sites:
    kind, vehicles, customers, hubs = map(lines[0].whole, range(4))
    if kind != 2:
        meaning = f", with {_CORDEAU_TYPES[kind]}" if kind in _CORDEAU_TYPES else ""
        raise InputError(
            f"{path.name} is of Cordeau's type {kind}{meaning}. Only type 2, MDVRP, is read. "
            + OWN_MODEL
        )
    check_sites(path, customers + hubs)
    _expect_lines(path, lines, 1 + 2 * hubs + customers)
    limits, stops = lines[1 : 1 + hubs], lines[1 + hubs : 1 + hubs + customers]
    depots = lines[1 + hubs + customers :]
    for line in limits:
        line.check_length(2, "a duration and a capacity")
    for line in stops:
        if len(line.words) > 6:  # the seventh value counts those that follow
            line.check_length(7 + line.whole(6), "a customer and its list of depots")
    return Sites(
        [
            Hub(line.words[0], limit.amount(1), vehicles, limit.amount(0) or math.inf)
            for line, limit in zip(depots, limits, strict=True)
        ],
        [Customer(line.words[0], line.amount(4), line.amount(3)) for line in stops],
        _positions(depots + stops),
        listed=[*range(hubs, hubs + customers), *range(hubs)],
    )


def _vrplib(file: Vrplib, settings: Settings) -> Sites:
    for name in file.others(_VRPLIB_ENTRIES):
        if name.endswith("_SECTION"):
            raise file.refusal(name)
        file.warn(name, f"{name} is not used, so the plan takes no account of it.")
    metric, ids, depots = file.metric, file.ids, file.depots()
    stops = sorted(set(range(file.size)).difference(depots))
    demand, service = map(file.by_node, ("DEMAND_SECTION", "SERVICE_TIME_SECTION"))
    for name, values in (("DEMAND_SECTION", demand), ("SERVICE_TIME_SECTION", service)):
        if values[depots].any():
            file.warn(name, f"the value that {name} gives a depot is not used.")
    if "SERVICE_TIME_SECTION" not in file:
        service[stops] = file.amount("SERVICE_TIME", 0.0)
    elif "SERVICE_TIME" in file:
        file.warn("SERVICE_TIME", "SERVICE_TIME is not used, as the section gives each node's.")

    capacity = file.amount("CAPACITY", math.inf)
    limit = _longest_tour(file, not service[stops].any() and _times_are_distances(settings))
    fleets = _fleets(file, depots, math.fsum(demand) / (capacity or math.inf))
    order, positions = depots + stops, file.positions()
    distances = None
    if metric != "EUC_2D":
        distances = ROUNDINGS.get(metric, np.asarray)(file.distances()[np.ix_(order, order)])
    return Sites(
        [Hub(ids[node], capacity, fleets[ids[node]], limit) for node in depots],
        [Customer(ids[node], float(demand[node]), float(service[node])) for node in stops],
        None if positions is None else positions[order],
        metric="rounded",
        listed=np.argsort(order).tolist(),
        distances=distances,
    )


def _times_are_distances(settings: Settings) -> bool:
    varying = settings.travel_variability or settings.day_variability
    return not (settings.speed or settings.matrix or varying or set(settings.congestion) != {1})


def _longest_tour(file: Vrplib, time_is_distance: bool) -> float:
    keys = [*_DURATIONS, "VEHICLES_MAX_DISTANCE"]
    if keys[-1] in file and not time_is_distance:
        file.warn(
            keys.pop(),
            "VEHICLES_MAX_DISTANCE is not used, so the plan may exceed it. The model limits the "
            "time of a tour, which here differs from its distance.",
        )
    return min(file.amount(key, 0.0) or math.inf for key in keys)


def _fleets(file: Vrplib, depots: list[int], loads: float) -> dict[str, int]:
    """The vehicles of each depot, by its id. loads: how many vehicles the demands would fill."""
    names = [file.ids[node] for node in depots]
    if "VEHICLES_DEPOT_SECTION" in file:
        homes = Counter[str]()
        for row in file.rows("VEHICLES_DEPOT_SECTION"):
            if len(row.words) != 2 or row.words[1] not in names:
                raise row.error("this should be a vehicle and then its depot. Correct it.")
            homes[row.words[1]] += 1
        if file.amount("VEHICLES", homes.total()) != homes.total():
            raise file.entries["VEHICLES"].error("give each of the VEHICLES a depot, once.")
        return homes
    title = " ".join(file.entries[key].text for key in ("NAME", "COMMENT") if key in file)
    if "VEHICLES" in file:
        fleet = file.entries["VEHICLES"].whole(0)
        if fleet % len(names):
            file.warn(
                "VEHICLES",
                f"{fleet} VEHICLES cannot be shared equally by {len(names)} depots, so each gets "
                f"{math.ceil(fleet / len(names))}. Place them with a VEHICLES_DEPOT_SECTION.",
            )
    elif stated := re.search(r"(?:-k|trucks ?: ?)(\d{1,9})", title):
        fleet = int(stated[1])
    else:
        fleet = 1 + math.ceil(min(loads, file.size))
    return dict.fromkeys(names, math.ceil(fleet / len(names)))


def _expect_lines(path: Path, lines: list[Line], count: int) -> None:
    if len(lines) != count:
        raise InputError(
            f"{path.name} has {len(lines)} lines, but its first line calls for {count}. "
            "Correct the counts, or restore the missing lines. If it is a table, add a header."
        )


def _positions(lines: list[Line]) -> Vector:
    return np.array([[line.value(1), line.value(2)] for line in lines])
