"""Python values as JSON and back, keeping tuples, arrays and keys that are not text.

Nothing is unpickled: any other object is stored as what `plain` makes of it.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from sid.core.text import plain


def encode(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list):
        return [encode(item) for item in value]
    if isinstance(value, Mapping):
        return {"dict": [[encode(key), encode(item)] for key, item in value.items()]}
    if isinstance(value, np.ndarray):
        return {"array": encode(value.tolist())}
    for kind in (tuple, set, frozenset):
        if isinstance(value, kind):
            return {kind.__name__: [encode(item) for item in value]}
    return encode(plain(value))


_KINDS: dict[str, Any] = {"tuple": tuple, "set": set, "frozenset": frozenset, "array": np.array}


def decode(stored: Any) -> Any:
    if isinstance(stored, list):
        return [decode(item) for item in stored]
    if not isinstance(stored, dict):
        return stored
    ((kind, content),) = stored.items()
    if kind == "dict":
        return {_hashable(decode(key)): decode(item) for key, item in content}
    items = decode(content)
    return _KINDS[kind](map(_hashable, items) if kind.endswith("set") else items)


def _hashable(key: Any) -> Any:
    return str(key) if isinstance(key, dict | list) else key
