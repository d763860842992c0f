"""Bundled data, generators, and the table reading that the models share."""

from pathlib import Path


def bundled(file: str) -> Path:
    """The path of a data file that ships with SID."""
    return Path(__file__).parent / "data" / file
