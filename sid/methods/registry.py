"""The methods by name."""

from __future__ import annotations

from typing import Any

from sid.core.errors import InputError, unknown
from sid.core.protocols import Method
from sid.methods.classic import Classic, LogicBased
from sid.methods.exact import Exact
from sid.methods.monolithic import Monolithic
from sid.methods.trust import TrustRegion

METHODS: dict[str, Any] = {
    method.name: method for method in (TrustRegion, Classic, Exact, LogicBased, Monolithic)
}


def method_of(given: str | Method, **options: Any) -> Method:
    if isinstance(given, str):
        if given not in METHODS:
            raise unknown("method", given, METHODS)
        given = METHODS[given](**options)
    if isinstance(given, type) or not isinstance(given, Method):
        raise InputError(
            f"method must be a name, or an object such as sid.methods.Classic(), not {given!r}."
        )
    return given


def name_of(method: Method) -> str:
    return str(getattr(method, "name", type(method).__name__))
