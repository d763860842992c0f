"""Threads only slow such small matrices down, and would make their last digits vary."""

from __future__ import annotations

from contextlib import AbstractContextManager
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401  (it brings a BLAS of its own, which must be loaded to be found)
from threadpoolctl import ThreadpoolController


@cache
def _libraries() -> Any:
    return ThreadpoolController().select(user_api="blas")


def one_thread() -> AbstractContextManager[Any]:
    """For a block of our own linear algebra. No oracle may be called in it."""
    limiter: AbstractContextManager[Any] = _libraries().limit(limits=1)
    return limiter
