"""The kinds of Pyomo component that we understand. Any other active one is refused."""

from __future__ import annotations

from collections.abc import Iterable, Set
from typing import Any

from sid.core.errors import InputError

_READ = {"Var", "Constraint", "Objective", "Block"}
REWRITTEN = {
    "Disjunct",
    "Disjunction",
    "LogicalConstraint",
    "SOSConstraint",
    "PiecewiseLinearFunction",
}
_WITHOUT_EFFECT = {
    *("Param", "Set", "RangeSet", "SetOf", "ContinuousSet", "Expression", "Suffix"),
    *("BuildAction", "BuildCheck", "Port", "BooleanVar", "ExternalFunction"),
}
"""They matter only through a constraint or an objective, where we meet them anyway."""
_SOS_SUFFIXES = ("sosno", "ref")
"""AMPL's way to declare special ordered sets."""

_LINEARISE = "Rewrite it with binaries and linear constraints"
_TRANSFORM = 'Apply pyo.TransformationFactory("{}").apply_to(model) first'
_CURES = {
    "special ordered set": "Declare it as a pyo.SOSConstraint",
    "Arc": _TRANSFORM.format("network.expand_arcs"),
    "Complementarity": _TRANSFORM.format("mpec.simple_disjunction"),
    "DerivativeVar": _TRANSFORM.format("dae.finite_difference"),
    "Integral": _TRANSFORM.format("dae.finite_difference"),
}


def refuse_unknown(blocks: Iterable[Any], role: str, besides: Set[str] = frozenset()) -> None:
    for block in blocks:
        for component in block.component_objects(descend_into=False):
            kind = component.ctype.__name__
            if kind == "Suffix" and component.local_name in _SOS_SUFFIXES and len(component):
                kind = "special ordered set"
            understood = kind in _READ | _WITHOUT_EFFECT | besides and _is_pyomos(component.ctype)
            if not understood and _is_active(component):
                raise InputError(
                    f'"{component.name}" in {role} is {"an" if kind[0] in "AEIOU" else "a"} '
                    f"{kind}, which SID cannot read. {_CURES.get(kind, _LINEARISE)}, or "
                    "deactivate it."
                )


def _is_pyomos(kind: type) -> bool:
    return kind.__module__.startswith("pyomo.")


def _is_active(component: Any) -> bool:
    if not component.active:
        return False
    indexed = hasattr(component, "is_indexed") and component.is_indexed()
    return not indexed or any(getattr(each, "active", True) for each in component.values())
