"""From a file in any of the model's formats to an instance."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from sid import InputError
from sid.instances.table import is_workbook, naming_unread, read_text
from sid.models.mdvrp.formats import read_benchmark
from sid.models.mdvrp.instance import Instance, check_sites
from sid.models.mdvrp.settings import Settings
from sid.models.mdvrp.sites import Sites
from sid.models.mdvrp.tables import read_sites
from sid.models.mdvrp.travel import travel_minutes

_FOR_TABLES = ("hubs", "hub_sheet", "hub_kind", "hub_rows", "hub_columns", "coordinates")


@naming_unread()
def read(path: str | Path, settings: Settings | None = None) -> Instance:
    """Read a table or a benchmark file, told apart by content, and work out the travel times."""
    settings = settings or Settings()
    sites = _sites(Path(path), settings)
    fleet: dict = settings.model_dump(include={"vehicles", "capacity"}, exclude_none=True)
    if settings.columns.get("capacity") is False:
        fleet.setdefault("capacity", float("inf"))
    hubs = [replace(hub, **fleet) for hub in sites.hubs]
    with _naming(Path(path)):
        check_sites(hubs, sites.customers)
    minutes = travel_minutes(sites, settings)
    with _naming(Path(path)):
        return Instance(
            hubs,
            sites.customers,
            minutes,
            costs=sites.costs if settings.assignment_cost is None else settings.assignment_cost,
            positions=sites.positions,
            geographic=sites.geographic,
        )


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    """An instance checks itself, but does not know its file."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None


def _sites(path: Path, settings: Settings) -> Sites:
    text = "" if is_workbook(path) else read_text(path, settings.encoding)
    if (sites := read_benchmark(path, text, settings)) is None:
        return read_sites(path, settings)
    for key in _FOR_TABLES:
        if getattr(settings, key):
            raise InputError(f"{path.name} is a benchmark file, not a table. Drop model.{key}.")
    return sites
