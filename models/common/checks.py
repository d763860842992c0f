"""Checks of what users pass to a model's own functions."""

from __future__ import annotations

import importlib
import math
from numbers import Real
from types import ModuleType

from sid import InputError


def is_positive(value: object) -> bool:
    return isinstance(value, Real) and 0 < float(value) < math.inf


def optional(module: str, extra: str, purpose: str) -> ModuleType:
    """Import a package that comes with one of SID's extras."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError.missing(module, extra, purpose) from error
