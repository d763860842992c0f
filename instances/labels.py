"""Names that one file gives and another refers to."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable


class Labels:
    """Finds one of some `names` in any letter case, and a number however it has been padded.

    The exact spelling comes first, so "a" and "A" can be two names.
    """

    def __init__(self, names: Iterable[str]) -> None:
        self._exact = {name: place for place, name in enumerate(names)}
        counts = Counter(map(folded, self._exact))
        self._loose = {folded(n): p for n, p in self._exact.items() if counts[folded(n)] == 1}

    def find(self, label: str) -> int | None:
        """Return the place of the name that `label` stands for, or None."""
        place = self._exact.get(label)
        return self._loose.get(folded(label)) if place is None else place


def folded(label: str) -> str:
    """The same for "Old Mill" and "OLD_MILL", and for 7, 007 and 7.0."""
    if number := re.fullmatch(r"(\d+)(?:[.,]0+)?", label):
        return number[1].lstrip("0") or "0"
    return " ".join(label.casefold().replace("_", " ").split())
