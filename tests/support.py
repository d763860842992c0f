"""Helpers that several test files share."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


def public_data(name):
    """The path of a public data file that the project may not ship; skips where it is absent."""
    path = Path(os.environ.get("SID_DATA", ROOT.parent / "shared" / "data")) / name
    if not path.exists():
        pytest.skip(f"needs the public data file {name}: set SID_DATA to its folder")
    return path
