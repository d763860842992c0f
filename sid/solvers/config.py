"""Choosing a solver by name."""

from __future__ import annotations

from importlib import import_module
from typing import Any, ClassVar

from pydantic import Field

from sid.core.options import Options
from sid.core.protocols import Session

_ADAPTERS = {"highs": "HighsSession", "gurobi": "GurobiSession", "scip": "ScipSession"}


class Solver(Options):
    """A MILP solver and its settings, which mean the same for every solver.

    time_limit: seconds for each solve of the master.
    gap: relative gap at which a solve may stop, where the method does not allow more.
    options: the solver's own parameters, passed through.
    """

    section: ClassVar[str] = "solver"

    name: str = "highs"
    time_limit: float | None = Field(None, gt=0)
    gap: float = Field(0.0, ge=0, le=1)
    threads: int = Field(1, ge=1)
    seed: int = Field(0, ge=0, lt=2**31 - 1)
    options: dict[str, Any] = Field(default_factory=dict)

    def __init__(self, name: str = "highs", **settings: Any) -> None:
        super().__init__(name=name, **settings)

    def open(self) -> Session:
        """Start the solver, or say why it cannot be used."""
        name = self.name.lower()
        module = import_module(f"sid.solvers.{name if name in _ADAPTERS else 'pyomo_any'}")
        session: Session = getattr(module, _ADAPTERS.get(name, "PyomoSession"))(self)
        return session
