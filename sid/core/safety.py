"""What must not be shown: a terminal's control codes, and the secrets among solver options."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

HIDDEN = "***"
SHORTEST_SECRET = 3
"""Anything shorter would be found in every message."""

# All but tab and line feed; the marks that reverse the direction of text; halves of characters.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_SECRET_NAME = re.compile(
    r"pas+w|passphrase|pwd|secret|credential|(token|key|auth|access_?id|licen[cs]e_?id)$", re.I
)
_PASSWORD_IN_ADDRESS = re.compile(r"://[^/\s:]*:[^/\s]+@")
_concealed: set[str] = set()


def printable(text: str) -> str:
    """Text that a terminal shows and does not obey: a control code becomes its escape."""
    return _CONTROL.sub(lambda code: ascii(code[0])[1:-1], text.replace("\r\n", "\n"))


def is_secret(name: object, value: object) -> bool:
    return bool(_SECRET_NAME.search(str(name)) or _PASSWORD_IN_ADDRESS.search(str(value)))


def conceal(options: Mapping[str, Any]) -> None:
    """Keep these options' secrets out of every later message. A solver may quote them anywhere."""
    for name, value in options.items():
        if is_secret(name, value) and len(text := str(value)) >= SHORTEST_SECRET:
            _concealed.update((text, repr(text)[1:-1]))


def safe_message(text: str) -> str:
    for secret in sorted(_concealed, key=len, reverse=True):
        text = re.sub(rf"(?<![^\W_]){re.escape(secret)}(?![^\W_])", HIDDEN, text)
    return printable(text)


def without_secrets(config: Any, place: str = "") -> tuple[Any, list[str]]:
    """A config less the secrets in its tables of `options`, and the keys that were taken out."""
    if not isinstance(config, Mapping):
        return config, []
    kept, withheld = {}, []
    for name, value in config.items():
        if place.endswith("options.") and is_secret(name, value):
            withheld.append(f"{place}{name}")
        else:
            kept[name], within = without_secrets(value, f"{place}{name}.")
            withheld += within
    return kept, withheld
