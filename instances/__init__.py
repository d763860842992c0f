"""Bundled data, and the tools with which the bundled models read and generate theirs.

A reader for your own files can use them too.
"""

from pathlib import Path

from sid.instances.generated import check_counts

__all__ = ["bundled", "check_counts"]


def bundled(file: str) -> Path:
    """Return the path of the data `file` that ships with SID, such as "hosts-12.csv"."""
    return Path(__file__).parent / "data" / file
