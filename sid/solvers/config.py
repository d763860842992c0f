"""Choosing a solver by name."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from sid.core.protocols import Session
from sid.solvers.settings import Settings

_ADAPTERS = {"highs": "HighsSession", "gurobi": "GurobiSession", "scip": "ScipSession"}


class Solver(Settings):
    """A MILP solver and its settings, which mean the same for every solver.

    time_limit: seconds for each solve of the master.
    gap: relative gap at which a solve may stop, where the method does not allow more.
    options: the solver's own parameters, passed through.
    """

    def __init__(self, name: str = "highs", **settings: Any) -> None:
        super().__init__(name=name, **settings)

    def open(self) -> Session:
        """Start the solver, or say why it cannot be used."""
        name = self.name.lower()
        module = import_module(f"sid.solvers.{name if name in _ADAPTERS else 'pyomo_any'}")
        session: Session = getattr(module, _ADAPTERS.get(name, "PyomoSession"))(self)
        return session
