"""Tell the sources of a street network apart, and load the one that is meant."""

from __future__ import annotations

import os
import re
import zlib
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from sid.core.errors import InputError
from sid.instances.limits import check_map_size
from sid.oracles.roads.network import Network
from sid.oracles.roads.sphere import in_degrees

_FORMATS = "a .graphml file, or an .osm, .osm.bz2, .osm.gz or .pbf extract"

# A typing error in a path must not be sent to a server as the name of a place.
_FILE_NAME = re.compile(
    r"""
      \.[a-z][a-z0-9]{1,7}$                    # city.grapml, but not St.Louis
    | (?i:\.(graphml|osm|bz2|pbf|xml|gz)$)
    | ^[./~] | \\
    | ^[^,]*/[^,]*$                            # maps/city, but not "Biel/Bienne, Switzerland"
    """,
    re.VERBOSE,
)


def load_network(
    source: str | Path, *, around: tuple[ArrayLike, ArrayLike] | None = None
) -> Network:
    """Load the streets of a file or a place, and return them as a `Network`.

    See docs/how-to/roads.md.

    source: a GraphML file, an OpenStreetMap extract, the name of a place to download, or "town" for
        a generated town. Extracts and places need the extra `roads`.
    around: the sites' latitudes and their longitudes, over which "town" is laid. The other sources
        ignore it.
    """
    if isinstance(source, str):
        source = source.strip()
        if not source:
            raise InputError(f'The roads have no name. Give {_FORMATS}, a place or "town".')
        if source.lower() == "town":
            return _town(around)
        if not _FILE_NAME.search(source) and not os.path.exists(source):
            return _place(source)
    return _file(Path(os.path.expanduser(source)))


def _file(path: Path) -> Network:
    if not os.path.isfile(path):
        fault = "is a folder" if os.path.isdir(path) else "does not exist"
        raise InputError(
            f"The road file {path} {fault}. Give the path of {_FORMATS}. "
            'If you meant a place, add its region, as in "Morgantown, West Virginia".'
        )
    status = path.stat()
    return _read(path, (status.st_dev, status.st_ino, status.st_size, status.st_ctime_ns))


@lru_cache(maxsize=1)
def _read(path: Path, version: tuple[int, ...]) -> Network:
    """Remembered, since a model reads its map for the times and again for the picture."""
    from sid.oracles.roads.graphs import read_graphml, to_network
    from sid.oracles.roads.osm import read_extract

    check_map_size(path)
    name = path.name.lower()
    if name.endswith((".graphml", ".graphml.gz", ".graphml.bz2")):
        read = read_graphml
    elif name.endswith((".osm", ".osm.bz2", ".osm.gz", ".pbf")):
        read = read_extract
    else:
        raise InputError(f"{path} is not {_FORMATS}. Give one of those.")
    try:
        graph = read(path)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(
            f"{path} cannot be read ({error}). Check that it is complete and yours to read."
        ) from error
    return to_network(graph, str(path))


def _place(name: str) -> Network:
    from sid.oracles.roads.graphs import to_network
    from sid.oracles.roads.places import place_graph

    return to_network(place_graph(name), f'"{name}"')


def _town(around: tuple[ArrayLike, ArrayLike] | None) -> Network:
    from sid.instances.town import generate_town
    from sid.oracles.roads.graphs import to_network

    # Sites that are not on the globe are left for `Network.snap`, which knows their names.
    sites = np.empty((0, 2)) if around is None else np.column_stack(around).astype(float)
    network = to_network(generate_town(sites[in_degrees(sites)]), "town")
    # The blocks grow with the area, and no site inside one is far from a road.
    return replace(network, reach=max(network.reach, network.length.max()))
