"""Choosing a solver by name."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import Any

from sid.core.errors import InputError
from sid.core.protocols import Session
from sid.core.safety import HIDDEN, conceal, is_secret
from sid.solvers.settings import Settings

_ADAPTERS = {
    "highs": ("highs", "HighsSession"),
    "gurobi": ("gurobi", "GurobiSession"),
    "scip": ("scip", "ScipSession"),
    "pounce": ("outer", "OuterSession"),
    "ipopt": ("outer", "OuterSession"),
}
NONLINEAR = ("scip", "gurobi", "pounce", "ipopt")


class Solver(Settings):
    """A solver and its settings, which mean the same for every solver.

    time_limit: seconds for each solve of the master.
    gap: relative gap at which a solve may stop, where the method does not allow more.
    options: the solver's own parameters, passed through. Passwords, tokens and keys among
        them are never stored or shown.
    """

    def __init__(self, name: str = "highs", **settings: Any) -> None:
        options = settings.get("options", {})
        if not isinstance(options, Mapping):  # the usual message would quote them
            raise InputError("solver.options must be a table, as in solver.options.NAME=VALUE.")
        conceal(options)
        super().__init__(name=name, **settings)

    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        shown = {k: HIDDEN if is_secret(k, v) else v for k, v in self.options.items()}
        return ((k, shown if k == "options" else v) for k, v in super().__repr_args__())

    def open(self) -> Session:
        """Start the solver, or say why it cannot be used."""
        conceal(self.options)  # again, since a worker gets a copy that was never initialised
        module, adapter = _ADAPTERS.get(self.name.lower(), ("pyomo_any", "PyomoSession"))
        session: Session = getattr(import_module(f"sid.solvers.{module}"), adapter)(self)
        return session


def changed_solver(stored: dict[str, Any] | None, changes: dict[str, Any]) -> dict[str, Any]:
    """A stored `[solver]` with changes. An option, such as a password, joins the stored ones."""
    merged = (stored := stored or {}) | changes
    tables = stored.get("options"), changes.get("options")
    if merged.get("name") == stored.get("name") and all(isinstance(t, dict) for t in tables):
        merged["options"] = stored["options"] | changes["options"]
    return merged
