"""From a file in any of the model's formats to an instance."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from sid import InputError
from sid.instances.table import is_workbook, read_text
from sid.models.mdvrp.formats import read_benchmark
from sid.models.mdvrp.instance import Instance, check_sites
from sid.models.mdvrp.settings import Settings
from sid.models.mdvrp.sites import Sites
from sid.models.mdvrp.tables import read_sites
from sid.models.mdvrp.travel import travel_minutes

_FOR_TABLES = ("hubs", "hub_sheet", "hub_kind", "hub_rows", "hub_columns", "coordinates")


def read(path: str | Path, settings: Settings | None = None) -> Instance:
    """Read a table or a benchmark file, told apart by content, and work out the travel times."""
    settings = settings or Settings()
    sites = _sites(Path(path), settings)
    fleet: dict = settings.model_dump(include={"vehicles", "capacity"}, exclude_none=True)
    if settings.columns.get("capacity") is False:
        fleet.setdefault("capacity", float("inf"))
    hubs = [replace(hub, **fleet) for hub in sites.hubs]
    check_sites(hubs, sites.customers)
    return Instance(
        hubs,
        sites.customers,
        travel_minutes(sites, settings),
        costs=sites.costs if settings.assignment_cost is None else settings.assignment_cost,
        positions=sites.positions,
        geographic=sites.geographic,
    )


def _sites(path: Path, settings: Settings) -> Sites:
    sites = None if is_workbook(path) else read_benchmark(path, read_text(path, settings.encoding))
    if sites is None:
        return read_sites(path, settings)
    for key in _FOR_TABLES:
        if getattr(settings, key):
            raise InputError(f"{path.name} is a benchmark file, not a table. Drop model.{key}.")
    return sites
