"""One period at the retailers: the refill arrives, and then the demand."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from sid import InputError
from sid.models.common.arrays import Vector
from sid.models.inventory_routing.instance import Instance


def simulate(instance: Instance, policies: ArrayLike, demands: ArrayLike) -> Vector:
    """Holding plus stock-out costs by period and retailer, given demands in that shape.

    policies: one for each retailer, or one for all.
    """
    shares, periods = np.asarray(policies, float), np.atleast_2d(np.asarray(demands, float))
    shape = instance.demand.shape
    if shares.shape not in ((), shape) or not ((shares >= 0) & (shares <= 1)).all():
        raise InputError(f"Give one policy or {shape[0]}, each a share from 0 to 1.")
    if periods.shape[1:] != shape:
        raise InputError(f"Each row of demands needs {shape[0]} numbers, one for each retailer.")
    left, short = balance(instance, shares, periods)
    return instance.holding_cost * left + instance.stockout_cost * short


def deliveries(instance: Instance, policies: ArrayLike) -> Vector:
    """What brings each retailer up to its policy's level, within one vehicle's load."""
    wanted = np.round(np.asarray(policies) * instance.capacity - instance.stock, 12)
    return np.clip(wanted, 0, instance.vehicle_capacity)


def balance(instance: Instance, policies: ArrayLike, demands: Vector) -> tuple[Vector, Vector]:
    """The units left over, and the units short."""
    net = instance.stock + deliveries(instance, policies) - demands
    return np.maximum(net, 0), np.maximum(-net, 0)
