"""The benchmark formats: min-max multi-depot, Cordeau's and VRPLIB."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from itertools import islice
from pathlib import Path

import numpy as np

from sid import InputError
from sid.instances.limits import MAX_SITES, check_sites
from sid.models.mdvrp.instance import Customer, Hub
from sid.models.mdvrp.sites import Sites

Line = tuple[int, list[str]]

_MINMAX = re.compile(r"[^\s,;]+[ \t]+\d+[ \t]+\d+[ \t]+[\d.]+\s*\n\s*\d+([ \t]+[-+\d.eE]+){3}\s*\n")
_CORDEAU = re.compile(r"\d+([ \t]+\d+){3}\s*\n\s*[\d.]+[ \t]+[\d.]+\s*\n")
_VRPLIB = re.compile(r"^[ \t]*DIMENSION[ \t]*:", re.MULTILINE)
_VRPLIB_SECTIONS = ("NODE_COORD", "DEMAND", "SERVICE_TIME", "DEPOT")
_LINES_A_SITE = len(_VRPLIB_SECTIONS) + 1


def read_benchmark(path: Path, text: str) -> Sites | None:
    """The sites of a benchmark file, or None if `text` is in none of the formats."""
    start = text[:4000].lstrip()
    reader: Callable[[Path, list[Line]], Sites]
    if _VRPLIB.search(start):
        reader, text = _vrplib, text.replace(":", " : ")
    elif _CORDEAU.match(start):
        reader = _cordeau
    elif _MINMAX.match(start):
        reader = _minmax
    else:
        return None
    lines = enumerate((line[0] for line in re.finditer(".*\n?", text)), start=1)
    filled = ((number, line.split()) for number, line in lines if line.strip())
    # Any longer file is refused for its stated size, or for not matching that.
    return reader(path, list(islice(filled, _LINES_A_SITE * MAX_SITES)))


def _minmax(path: Path, lines: list[Line]) -> Sites:
    customers, hubs = map(int, lines[0][1][1:3])
    check_sites(path, customers + hubs)
    _expect_lines(path, lines, 1 + hubs + customers)
    depots, stops = lines[1 : 1 + hubs], lines[1 + hubs :]
    return Sites(
        [Hub(line[1][0], vehicles=_whole(path, line, 3)) for line in depots],
        [Customer(line[1][0]) for line in stops],
        _positions(path, depots + stops),
    )


def _cordeau(path: Path, lines: list[Line]) -> Sites:
    kind, vehicles, customers, hubs = map(int, lines[0][1])
    if kind != 2:
        raise InputError(f"{path.name} is of Cordeau's type {kind}. Only type 2, MDVRP, is read.")
    check_sites(path, customers + hubs)
    _expect_lines(path, lines, 1 + 2 * hubs + customers)
    limits, stops = lines[1 : 1 + hubs], lines[1 + hubs : 1 + hubs + customers]
    depots = lines[1 + hubs + customers :]
    return Sites(
        [
            Hub(line[1][0], _number(path, limit, 1), vehicles, _number(path, limit, 0) or math.inf)
            for line, limit in zip(depots, limits, strict=True)
        ],
        [Customer(line[1][0], _number(path, line, 4), _number(path, line, 3)) for line in stops],
        _positions(path, depots + stops),
        listed=[*range(hubs, hubs + customers), *range(hubs)],
    )


def _vrplib(path: Path, lines: list[Line]) -> Sites:
    keys, sections = _split_vrplib(path, lines)

    def key(name: str, default: float) -> float:
        return _number(path, keys[name], 2) if name in keys else default

    weights = " ".join(keys["EDGE_WEIGHT_TYPE"][1][2:]) if "EDGE_WEIGHT_TYPE" in keys else "EUC_2D"
    if weights != "EUC_2D":
        raise InputError(
            f"{path.name}: EDGE_WEIGHT_TYPE is {weights}, but only EUC_2D is read. "
            "Write the sites as a table, with model.matrix for the times."
        )
    count = _whole(path, keys["DIMENSION"], 2)
    check_sites(path, count)
    nodes = sections.get("NODE_COORD", [])
    ids = [line[1][0] for line in nodes]
    for name, rows in ({"NODE_COORD": nodes} | sections).items():
        if name != "DEPOT" and (len(rows) != count or {row[1][0] for row in rows} != set(ids)):
            raise InputError(f"{path.name}: {name}_SECTION must list each of {count} nodes once.")
    demand, service = (
        {line[1][0]: _number(path, line, 1) for line in sections.get(name, [])}
        for name in ("DEMAND", "SERVICE_TIME")
    )
    depots = {word for _, words in sections.get("DEPOT", []) for word in words} - {"-1"}
    depots = depots or set(ids[:1])
    if not depots or not depots <= set(ids):
        raise InputError(f"{path.name}: DEPOT_SECTION must list nodes of NODE_COORD_SECTION.")

    capacity = key("CAPACITY", math.inf)
    title = " ".join(word for name in ("NAME", "COMMENT") for word in keys.get(name, (0, []))[1])
    if "VEHICLES" in keys:
        fleet = _whole(path, keys["VEHICLES"], 2)
    elif stated := re.search(r"(?:-k|trucks : )(\d+)", title):
        fleet = int(stated[1])
    else:
        fleet = 1 + math.ceil(sum(demand.values()) / (capacity or math.inf))
    hub = capacity, math.ceil(fleet / len(depots)), key("DISTANCE", 0) or math.inf
    order = sorted(range(count), key=lambda node: ids[node] not in depots)
    return Sites(
        [Hub(i, *hub) for i in ids if i in depots],
        [
            Customer(i, demand.get(i, 0.0), service.get(i, key("SERVICE_TIME", 0.0)))
            for i in ids
            if i not in depots
        ],
        _positions(path, [nodes[node] for node in order]),
        metric="rounded",
        listed=np.argsort(order).tolist(),
    )


def _split_vrplib(path: Path, lines: list[Line]) -> tuple[dict[str, Line], dict[str, list[Line]]]:
    keys: dict[str, Line] = {}
    sections: dict[str, list[Line]] = {}
    section: list[Line] = []
    for number, words in lines:
        name = words[0].removesuffix("_SECTION")
        if name != words[0]:
            if name not in _VRPLIB_SECTIONS:
                raise InputError(
                    f"{path.name}, line {number}: this model has no use for {words[0]}. "
                    "Remove the section to solve without it."
                )
            section = sections.setdefault(name, [])
        elif words[1:2] == [":"]:
            keys[name] = number, words
        elif name != "EOF":
            section.append((number, words))
    return keys, sections


def _expect_lines(path: Path, lines: list[Line], count: int) -> None:
    if len(lines) != count:
        raise InputError(
            f"{path.name} has {len(lines)} lines, but its first line calls for {count}. "
            "Correct the counts, or restore the missing lines. If it is a table, add a header."
        )


def _positions(path: Path, lines: list[Line]) -> np.ndarray:
    return np.array([[_number(path, line, 1), _number(path, line, 2)] for line in lines])


def _number(path: Path, line: Line, place: int) -> float:
    number, words = line
    if place >= len(words):
        raise InputError(f"{path.name}, line {number}: too few values. Complete the line.")
    try:
        if math.isfinite(value := float(words[place])):
            return value
    except ValueError:
        pass
    raise InputError(f'{path.name}, line {number}: "{words[place]}" is not a number. Correct it.')


def _whole(path: Path, line: Line, place: int) -> int:
    value = _number(path, line, place)
    if value < 0 or not value.is_integer():
        raise InputError(f"{path.name}, line {line[0]}: {value:g} is not a count. Correct it.")
    return int(value)
