"""An oracle's input as text, for messages."""

from __future__ import annotations

from typing import Any

import numpy as np

from sid.core.oracle import Oracle
from sid.core.text import number, shortened


def input_text(oracle: Oracle, point: Any) -> str:
    if not oracle.inputs:
        return f"{point!r:.300}"
    shown = np.arange(len(point)) if len(point) <= 20 else np.flatnonzero(point)
    listed = shortened(
        (f"{_name(oracle.inputs[j], int(j))}={number(float(point[j]))}" for j in shown), 40
    )
    if len(shown) == len(point):
        return listed
    return f"{listed} (the rest 0)" if len(shown) else "all inputs 0"


def _name(given: Any, place: int) -> str:
    return str(given.name) if hasattr(given, "parent_component") else f"input {place}"
