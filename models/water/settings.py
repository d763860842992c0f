"""The keys of a config's `[model]` section."""

from __future__ import annotations

from pathlib import Path

from sid.instances.table import TableSettings


class Settings(TableSettings):
    """The pipes on offer and the pressure to keep. See docs/models/water.md."""

    catalogue: Path | None = None
    min_pressure: float | None = None
    lowest_only: bool = False
