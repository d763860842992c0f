"""The settings that mean the same for every solver."""

from __future__ import annotations

from typing import Any, ClassVar

from pydantic import Field

from sid.core.options import Options


class Settings(Options):
    section: ClassVar[str] = "solver"

    name: str = "highs"
    time_limit: float | None = Field(default=None, gt=0)
    gap: float = Field(default=0.0, ge=0, le=1)
    threads: int = Field(default=1, ge=1)
    seed: int = Field(default=0, ge=0, lt=2**31 - 1)
    options: dict[str, Any] = Field(default_factory=dict)
