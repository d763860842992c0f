"""SID: optimise problems that are part MILP, part simulation."""

from sid.core.errors import Infeasible, InputError, OracleError, SidError, SidWarning, SolverError
from sid.core.oracle import Oracle, Outcome, Relaxation
from sid.core.problem import Problem
from sid.core.risk import CVaR, Quantile, Requirement

__all__ = [
    "CVaR",
    "Infeasible",
    "InputError",
    "Oracle",
    "OracleError",
    "Outcome",
    "Problem",
    "Quantile",
    "Relaxation",
    "Requirement",
    "SidError",
    "SidWarning",
    "SolverError",
]
