"""One table reader for all models."""

from typing import Literal

from pydantic import Field

from sid.core.options import Options
from sid.instances.text import read_text

__all__ = ["read_text"]
ColumnChoices = dict[str, Literal[False] | int | str]


class TableSettings(Options):
    columns: ColumnChoices = Field(default_factory=dict)
    encoding: str | None = None
