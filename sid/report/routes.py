"""A solution's routes for spreadsheets and for mapping programs."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sid.core.pictures import Map
from sid.core.result import Result
from sid.core.text import plain, spreadsheet_text
from sid.report.files import save
from sid.report.maps import course
from sid.report.pictures import check


def export_routes(result: Result, folder: str | Path) -> list[Path]:
    """Write a result's routes for other programs, and return the paths of the files.

    It writes routes.csv and, for a geographic map, routes.geojson.

    result: a `Result`. Unless its picture is a `Map`, nothing is written.
    folder: where the files go.
    """
    picture, written = result.picture, []
    if not isinstance(picture, Map):
        return []
    check(picture)
    if picture.geographic:
        written.append(save(Path(folder, "routes.geojson"), _geojson(picture)))
    return [*written, save(Path(folder, "routes.csv"), _csv(picture))]


def _geojson(picture: Map) -> str:
    credit = {"attribution": picture.credit} if picture.credit else {}
    collection = {"type": "FeatureCollection", **credit, "features": list(_features(picture))}
    return json.dumps(plain(collection), ensure_ascii=False)


def _features(picture: Map) -> Iterator[dict[str, Any]]:
    def feature(kind: str, coordinates: Any, **properties: Any) -> dict[str, Any]:
        geometry = {"type": kind, "coordinates": coordinates}
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    for name, stops in picture.routes.items():
        if len(line := course(picture, name)) > 1:
            yield feature("LineString", line, route=name, stops=stops)
    for site, position in picture.sites.items():
        yield feature("Point", position, site=site, hub=site in picture.hubs)


def _csv(picture: Map) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    axes = ("longitude", "latitude") if picture.geographic else ("x", "y")
    writer.writerow(("route", "stop", "site", *axes))
    for name, stops in picture.routes.items():
        for number, site in enumerate(stops):
            writer.writerow(map(spreadsheet_text, (name, number, site, *picture.sites[site])))
    return text.getvalue()
