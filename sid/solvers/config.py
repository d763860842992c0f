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

    name: "highs", "gurobi", "scip", "cbc", "glpk", "pounce", "ipopt", or any other that Pyomo
        finds. See docs/how-to/solvers.md.
    settings: the keywords below. A solver that cannot honour `threads` or `seed` gives a warning.
    time_limit: seconds for each solve, with no limit by default. Reaching it makes a run depend on
        the machine.
    gap: the relative gap at which any solve may stop, by default 0. A method may allow more. If it
        is above the gap of the method "exact", it limits the proof.
    threads: how many the solver may use, by default 1.
    seed: of the solver's own random choices, by default 0.
    options: the solver's own parameters, which override SID's. A wrong one is an error. A time
        limit among them applies to each solve, and the run's own limit holds if it is shorter.
        Passwords, tokens and keys are never stored or shown.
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
        """Start the solver, or raise an `InputError` that says why it cannot be used."""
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
