"""What the benchmark scripts share: public data, tables and the machine's description."""

import csv
import os
import platform
import sys
from importlib.metadata import version
from pathlib import Path

DATA = Path(os.environ.get("SID_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))


def public(name):
    """A public data file, or None with a word on what is skipped."""
    if (DATA / name).exists():
        return DATA / name
    print(f"skipped: {name} is not under SID_DATA", file=sys.stderr)
    return None


def published(folder):
    """Optimal or best known values by instance."""
    if (path := public("values.csv")) is None:
        return {}
    with path.open() as file:
        rows = [row for row in csv.DictReader(file) if row["folder"] == folder]
    return {row["instance"]: float(row["value"]) for row in rows}


def header(*columns):
    print()
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def main(**parts):
    """Run the parts named on the command line, or all of them."""
    chosen = sys.argv[1:] or list(parts)
    if not set(chosen) <= set(parts):
        sys.exit(f"usage: {sys.argv[0]} [{' | '.join(parts)}]...")
    packages = ", ".join(f"{name} {version(name)}" for name in ("sid-opt", "highspy", "numba"))
    print(
        f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()},",
        packages,
    )
    for name in chosen:
        parts[name]()
