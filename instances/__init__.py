"""Bundled data, generators, and the table reading that the models share."""

from pathlib import Path

from sid.instances.generated import check_counts

__all__ = ["bundled", "check_counts"]


def bundled(file: str) -> Path:
    """The path of a data file that ships with SID."""
    return Path(__file__).parent / "data" / file
