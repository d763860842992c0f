"""What a run tells the reader of its result."""

from __future__ import annotations

from sid.core.errors import SidWarning
from sid.core.safety import safe_message


class Notes(list[str]):
    def add(self, text: str) -> None:
        if (text := safe_message(text)) not in self:
            self.append(text)

    def retract(self, text: str) -> None:
        self[:] = [note for note in self if note != safe_message(text)]

    def warn(self, text: str) -> None:
        """For what makes the result mean less than was asked for."""
        self.add(text)
        SidWarning.emit(text)
