"""Sites from a table."""

import csv
from pathlib import Path

import numpy as np

from sid.models.mdvrp.instance import Customer, Hub
from sid.models.mdvrp.settings import Settings
from sid.models.mdvrp.sites import Sites


def read_sites(path: Path, settings: Settings) -> Sites:
    rows = sorted(csv.DictReader(path.read_text().splitlines()), key=lambda r: r["kind"] != "hub")
    hubs = [Hub(r["id"], float(r["capacity"])) for r in rows if r["kind"] == "hub"]
    customers = [Customer(r["id"], float(r["volume"])) for r in rows[len(hubs) :]]
    positions = np.array([[float(r["lon"]), float(r["lat"])] for r in rows])
    return Sites(hubs, customers, positions, True, "manhattan", 1.0)
