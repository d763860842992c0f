"""How a result reaches the code that draws it, which core knows nothing of."""

from collections.abc import Callable
from typing import Any

artist: Callable[[], Any]
"""Gives an object with `plot(result)` and `fragment(result)`. The package sets it on import."""
