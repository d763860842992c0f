"""The Pyomo master: a binary for each option of each stock point, and a budget for changes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import pyomo.environ as pyo

from sid.models.logistics.actions import actions
from sid.models.logistics.instance import Instance, Policy, StockPoint
from sid.models.logistics.settings import Settings

NOT_HELD = -1
"""Stands for the reorder point of an item that is not held, since it is less stock than any."""


def master(instance: Instance, settings: Settings) -> Any:
    """Its variables start at today's network, and its objective is the price of the actions."""
    points = instance.points
    m = pyo.ConcreteModel("logistics")
    m.level = pyo.Var([(*p.key, r) for p in points for r in _levels(p)], domain=pyo.Binary)
    m.supplier = pyo.Var([(*p.key, s) for p in points for s in _suppliers(p)], domain=pyo.Binary)
    m.one_level, m.one_supplier = pyo.ConstraintList(), pyo.ConstraintList()
    m.supplier_holds = pyo.ConstraintList()

    prices = []
    for point in points:
        for variable, policy in _options(m, point):
            variable.value = int(policy == point.today)
            prices += [each.price * variable for each in actions(point.today, policy, settings)]
        m.one_level.add(sum(m.level[point.key, level] for level in _levels(point)) == 1)
        if _suppliers(point):
            m.one_supplier.add(sum(m.supplier[point.key, s] for s in _suppliers(point)) == 1)
        idle = 0 if point.demand else m.level[point.key, NOT_HELD]
        for supplier in filter(None, point.lanes):
            chosen = m.supplier[point.key, supplier] if _suppliers(point) else 1
            m.supplier_holds.add(chosen + m.level[supplier, point.item.name, NOT_HELD] <= 1 + idle)
    m.price = pyo.Objective(expr=sum(prices))
    m.budget = pyo.Constraint(expr=sum(prices) <= settings.budget)
    return m


def inputs(instance: Instance, m: Any) -> list[Any]:
    """Each stock point's reorder point, and then the binaries of all choices of a supplier."""
    levels = [sum(r * m.level[p.key, r] for r in _levels(p)) for p in instance.points]
    return [*levels, *m.supplier.values()]


def plan_of(instance: Instance, values: Any) -> list[Policy]:
    """The plan that these values of the `inputs` stand for."""
    whole = [round(value) for value in values]
    plan, binaries = [], iter(whole[len(instance.points) :])
    for point, level in zip(instance.points, whole, strict=False):
        chosen = [supplier for supplier in _suppliers(point) if next(binaries)]
        supplier = chosen[0] if chosen else point.today.supplier
        plan.append(Policy(None if level == NOT_HELD else level, supplier))
    return plan


def plan_in(instance: Instance, m: Any, values: Mapping[str, float]) -> list[Policy]:
    """The plan that these values of the variables, by name, stand for."""
    levels = [sum(r * values[m.level[p.key, r].name] for r in _levels(p)) for p in instance.points]
    return plan_of(instance, [*levels, *(values[each.name] for each in m.supplier.values())])


def _levels(point: StockPoint) -> list[int]:
    return [NOT_HELD, *point.levels]


def _suppliers(point: StockPoint) -> list[str | None]:
    """Those to choose from. With only one lane there is no choice, and no variable."""
    return list(point.lanes) if len(point.lanes) > 1 else []


def _options(m: Any, point: StockPoint) -> Iterator[tuple[Any, Policy]]:
    """Each variable of a stock point, and what it alone makes of today's policy."""
    for level in _levels(point):
        reorder_point = None if level == NOT_HELD else level
        yield m.level[point.key, level], point.today._replace(reorder_point=reorder_point)
    for supplier in _suppliers(point):
        yield m.supplier[point.key, supplier], point.today._replace(supplier=supplier)
