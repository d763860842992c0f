"""What the generators share."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from sid.core.errors import InputError


@dataclass(frozen=True)
class DataFile:
    """A generated instance, in the format that its model reads."""

    text: str

    def write(self, path: str | Path) -> Path:
        try:
            Path(path).write_text(self.text, encoding="utf-8", newline="")
        except OSError as error:
            raise InputError(f"{path} cannot be written: {error.strerror}.") from None
        return Path(path)


@dataclass(frozen=True)
class DataFolder:
    """Generated files by name."""

    files: dict[str, DataFile]

    def write(self, folder: str | Path) -> Path:
        try:
            Path(folder).mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(f"{folder} cannot be made: {error.strerror}.") from None
        for name, file in self.files.items():
            file.write(Path(folder, name))
        return Path(folder)


def check_counts(seed: int, **counts: int) -> None:
    """Raise an `InputError` unless `seed` is a whole number from 0, and each of `counts` from 1."""
    for name, count in {"seed": seed, **counts}.items():
        least = 0 if name == "seed" else 1
        if not isinstance(count, int) or count < least:
            raise InputError(f"{name} must be a whole number from {least}, not {count!r}.")
