"""The lines of a benchmark file, as words that know where they stand."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from sid import InputError

LARGEST = 1e15
"""Beyond this, whole numbers are no longer exact."""


class Line(NamedTuple):
    path: Path
    number: int
    words: list[str]

    @property
    def text(self) -> str:
        return " ".join(self.words)

    @property
    def place(self) -> str:
        return f"{self.path.name}, line {self.number}"

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}")

    def value(self, index: int) -> float:
        if index >= len(self.words):
            raise self.error("too few values. Complete the line.")
        word = self.words[index]
        try:
            if abs(value := float(word)) < LARGEST and "_" not in word:
                return value
        except ValueError:
            pass
        raise self.error(f'"{word[:40]}" is not a number. Write a plain one, such as 12.5.')

    def amount(self, index: int) -> float:
        if (value := self.value(index)) < 0:
            raise self.error(f"{value:g} is below 0. Correct it.")
        return value

    def whole(self, index: int) -> int:
        if not (value := self.amount(index)).is_integer():
            raise self.error(f"{value:g} is not a count. Correct it.")
        return int(value)

    def check_length(self, most: int, content: str) -> None:
        """Further values would mean something, such as a time window."""
        if len(self.words) > most:
            raise self.error(
                f'"{self.text[:60]}" holds more than {content}, and the model cannot tell what the '
                "rest means. Check the format of the file."
            )


def lines_of(path: Path, text: str, first: int = 1) -> Iterator[Line]:
    """Those that are neither empty nor a comment. first: the number of the first line."""
    for number, line in enumerate(re.finditer(".*\n?", text), start=first):
        if (words := line[0].split()) and not words[0].startswith("#"):
            yield Line(path, number, words)
