"""Choosing a solver by name."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from sid.core.protocols import Session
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
    options: the solver's own parameters, passed through.
    """

    def __init__(self, name: str = "highs", **settings: Any) -> None:
        super().__init__(name=name, **settings)

    def open(self) -> Session:
        """Start the solver, or say why it cannot be used."""
        module, adapter = _ADAPTERS.get(self.name.lower(), ("pyomo_any", "PyomoSession"))
        session: Session = getattr(import_module(f"sid.solvers.{module}"), adapter)(self)
        return session
