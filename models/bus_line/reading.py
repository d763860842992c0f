"""An instance from the three-file transit format, or from a road network."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sid import InputError, SidWarning
from sid.instances.table import Column, Labels, Table, factor, heading, naming_unread, read_table
from sid.models.bus_line.instance import Graph, Instance
from sid.models.bus_line.settings import Settings
from sid.models.common.arrays import Indices

if TYPE_CHECKING:
    from sid.oracles.roads import Network

_ROAD_FILE = re.compile(r"\.(graphml|osm|pbf)(\.gz|\.bz2)?$", re.IGNORECASE)
_TRANSIT_FILE = re.compile(r"(.*)(nodes|links|demand)s?(.*)\.\w+", re.IGNORECASE)
_MOST_WALKS = 10**7  # vertices × demands

_ENDS = {
    "from": ("origin", "source", "start", "tail"),
    "to": ("destination", "target", "end", "head"),
}
_AXES = {"lat": ("lat", "latitude"), "lon": ("lon", "longitude", "lng")}
_FROM_TO = tuple(Column(end, synonyms) for end, synonyms in _ENDS.items())
_NODES = (
    Column("id", ("node", "stop", "stop id", "node id"), ("name",)),
    *(Column(axis, (*names, f"stop {axis}")) for axis, names in _AXES.items()),
    Column("x"),
    Column("y"),
)
_LINKS = (*_FROM_TO, Column("travel_time", ("time", "minutes", "duration")))
_COUNTS = ("demand", "passengers", "trips", "flow")
_PERIODS = ("min", "h", "d", "week")
_DEMANDS = (
    *_FROM_TO,
    Column("demand", _COUNTS, tuple(f"{name} per {unit}" for name in _COUNTS for unit in _PERIODS)),
    *(
        Column(f"{end}_{axis}", tuple(f"{e} {a}" for e in (end, *synonyms) for a in names))
        for end, synonyms in _ENDS.items()
        for axis, names in _AXES.items()
    ),
)


@naming_unread()
def read(path: str | Path, settings: Settings | None = None) -> Instance:
    """Read a road file, a transit file or its folder, or the demands on `settings.roads`."""
    path, settings = Path(path), settings or Settings()
    if _ROAD_FILE.search(path.name):
        if settings.roads is not None:
            raise InputError(f"{path.name} holds the roads already. Drop model.roads.")
        return _on_roads(path, settings.demands, settings)
    if settings.roads is not None:
        if settings.demands is not None:
            raise InputError(
                f"With model.roads, {path.name} holds the demands. Drop model.demands."
            )
        return _on_roads(settings.roads, path, settings)
    graph = _transit_graph(_sibling(path, "nodes"), _sibling(path, "links"), settings)
    table = read_table(settings.demands or _sibling(path, "demand"), _DEMANDS, settings)
    return _with_demands(graph, table, *_ends(table, graph.ids, "the nodes file"), settings)


def _sibling(path: Path, kind: str) -> Path:
    """The file of one kind in the network that `path` is the folder or a file of."""
    if not path.exists():
        raise InputError(f"{path}: no such file. Check the path.")
    networks: dict[tuple[str, str], list[tuple[str, Path]]] = {}
    for file in sorted((path if path.is_dir() else path.parent).iterdir()):
        if not file.name.startswith((".", "~")) and (name := _TRANSIT_FILE.fullmatch(file.name)):
            networks.setdefault((name[1], name[3]), []).append((name[2].lower(), file))
    meant = [n for n in networks.values() if path.is_dir() or any(f == path for _, f in n)]
    if not meant:
        raise InputError(
            f"{path} is not a network. Give a .graphml, .osm or .pbf file, or one of three files "
            "named like city_nodes.csv, city_links.csv and city_demand.csv. For a table of "
            "demands alone, set model.roads."
        )
    if len(meant) > 1:
        listing = ", ".join(network[0][1].name for network in meant)
        raise InputError(f"{path} holds several networks. Name a file of one: {listing}.")
    files = [file for each, file in meant[0] if each == kind]
    if not files:
        known, file = meant[0][0]
        wanted = re.sub(f"(?i)(.*){known}s?", rf"\g<1>{kind}", file.name)
        raise InputError(f"{wanted} is missing. Put it beside {file}.")
    files = [file for file in files if file.suffix == path.suffix] or files
    if len(files) > 1:
        raise InputError(f"{files[0]} and {files[1].name} could each hold the {kind}. Move one.")
    return files[0]


def _transit_graph(nodes_file: Path, links_file: Path, settings: Settings) -> Graph:
    nodes = read_table(nodes_file, _NODES, settings, prefix="node_")
    nodes.require("id")
    ids = nodes.ids("id")
    planar = "x" in nodes and "lon" not in nodes
    positions = np.column_stack([nodes.numbers(a) for a in ("xy" if planar else ("lon", "lat"))])
    geographic = not planar and bool((np.abs(positions) <= (180, 90)).all())

    links = read_table(links_file, _LINKS, settings, prefix="link_")
    tail, head = _ends(links, ids, nodes_file.name)
    minutes = links.minutes("travel_time")
    arcs = {ends: float(minutes[a]) for ends, a in _quickest(tail, head, minutes).items()}
    return Graph(ids, positions, arcs, settings.speed / settings.walking_speed, geographic)


def _on_roads(roads: str | Path, demands: Path | None, settings: Settings) -> Instance:
    from sid.instances.downtown import draw_demands
    from sid.oracles.roads import load_network

    if demands is None:
        graph = _road_graph(load_network(roads), settings)
        _check_size(graph, settings.generated_demands, "Lower model.generated_demands.")
        rng = np.random.default_rng(settings.seed)
        drawn = draw_demands(graph.drive, settings.generated_demands, rng)
        return Instance(graph, *drawn, generated=True)
    table = read_table(demands, _DEMANDS, settings)
    if "from_lat" not in table:
        graph = _road_graph(load_network(roads), settings)
        ends = _ends(table, graph.ids, "the roads that a bus can both reach and leave")
        return _with_demands(graph, table, *ends, settings)
    lat, lon = (np.concatenate([table.numbers(f"{end}_{axis}") for end in _ENDS]) for axis in _AXES)
    network = load_network(roads, around=(lat, lon))
    names = [f"{table.place(row)}, {end}" for end in _ENDS for row in range(len(table))]
    origin, destination = np.split(network.snap(lat, lon, names), 2)
    return _with_demands(_road_graph(network, settings), table, origin, destination, settings)


def _road_graph(network: Network, settings: Settings) -> Graph:
    minutes = network.arc_minutes(settings.speed)
    kept = _quickest(network.tail, network.head, minutes)
    return Graph(
        network.ids,
        np.column_stack([network.lon, network.lat]),
        {ends: float(minutes[a]) for ends, a in kept.items()},
        settings.speed / settings.walking_speed,
        geographic=True,
        courses={ends: network.geometry[a][:, ::-1] for ends, a in kept.items()},
        credit=network.credit,
    )


def _quickest(tail: Indices, head: Indices, minutes: np.ndarray) -> dict[tuple[int, int], int]:
    """The quickest arc from each vertex to each other."""
    slowest_first = np.argsort(-minutes, kind="stable").tolist()
    return {(int(tail[a]), int(head[a])): a for a in slowest_first if tail[a] != head[a]}


def _ends(table: Table, ids: Sequence[str], where: str) -> tuple[Indices, Indices]:
    labels = Labels(ids)

    def vertices(end: str) -> Indices:
        names = table.texts(end)
        found = list(map(labels.find, names))
        if None in found:
            row = found.index(None)
            raise table.error(row, f'{end} "{names[row]}" is not in {where}. Correct the id.')
        return np.array(found)

    return vertices("from"), vertices("to")


def _with_demands(
    graph: Graph, table: Table, origin: Indices, destination: Indices, settings: Settings
) -> Instance:
    rate = table.numbers("demand", minimum=0) / _hours_covered(table, settings)
    kept = (rate > 0) & (origin != destination)
    if not kept.any():
        raise InputError(
            f"{table.path.name} has no passengers between two different vertices. Add some."
        )
    _check_size(graph, int(kept.sum()), f"Keep the largest demands of {table.path.name}.")
    for row in np.flatnonzero(kept & np.isinf(graph.drive[origin, destination])).tolist():
        raise table.error(
            row,
            f'"{graph.ids[destination[row]]}" cannot be reached from "{graph.ids[origin[row]]}". '
            "Add the missing links (a two-way street takes two rows).",
        )
    if (staying := np.flatnonzero((rate > 0) & ~kept)).size:
        SidWarning.emit(
            f"{table.place(staying[0])}: the trip ends at the vertex where it starts. "
            f"Such demands are left out: {staying.size} in all."
        )
    return Instance(graph, origin[kept], destination[kept], rate[kept])


def _hours_covered(table: Table, settings: Settings) -> float:
    """By the counts: the setting, or else what their header says, as in "trips per day"."""
    if "demand_hours" in settings.model_fields_set:
        return settings.demand_hours
    return factor(heading(table.title("demand")).per, "h") or settings.demand_hours


def _check_size(graph: Graph, demands: int, cure: str) -> None:
    if demands > (most := _MOST_WALKS // len(graph.ids)):
        raise InputError(f"This network takes {most:,} demands at most, not {demands:,}. {cure}")
