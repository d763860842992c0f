"""GeoJSON points as the rows of a table."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sid.core.errors import InputError
from sid.instances.limits import check_cells


def read_points(path: Path, text: str) -> Iterator[tuple[int, list[Any]]]:
    """A header numbered 0, then each feature's properties and position."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path.name} is not valid JSON: {error}. Export it again.") from None
    features = document.get("features") if isinstance(document, dict) else None
    if not isinstance(features, list):
        raise InputError(
            f"{path.name} is not a GeoJSON FeatureCollection. Export it as one, or as CSV."
        )
    crs = json.dumps(document.get("crs"))
    axes = ("lon", "lat") if re.search("^null$|CRS84|4326|4258|4269", crs) else ("x", "y")
    records = []
    for number, feature in enumerate(features, start=1):
        match feature:
            case {
                "geometry": {"type": "Point", "coordinates": [x, y, *_]}
                | {"type": "MultiPoint", "coordinates": [[x, y, *_]]}
            }:
                properties = feature.get("properties")
            case _:
                raise InputError(
                    f"{path.name}, feature {number} is not a Point. Give its centre instead."
                )
        record = dict(properties) if isinstance(properties, dict) else {}
        taken = {key.lower() for key in record}
        if "id" in feature and "id" not in taken:
            record["id"] = feature["id"]
        kept = {
            key: value
            for key, value in record.items()
            if key.lower() not in ("lon", "lat", "x", "y")
        }
        records.append(kept | dict(zip(axes, (x, y), strict=True)))
    header = list(dict.fromkeys(key for record in records for key in record))
    check_cells(path, len(header) * len(records))
    yield 0, header
    for number, record in enumerate(records, start=1):
        yield number, [record.get(key) for key in header]
