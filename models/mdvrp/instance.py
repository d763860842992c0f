"""The data of a multi-depot routing problem."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sid import InputError
from sid.instances.limits import MAX_PAIRS, MAX_SITES
from sid.models.common.arrays import Vector


@dataclass(frozen=True)
class Hub:
    """A hub. `capacity` and `max_duration`, in minutes, hold for each of its `vehicles`."""

    id: str
    capacity: float = math.inf
    vehicles: int = 1
    max_duration: float = math.inf


@dataclass(frozen=True)
class Customer:
    """A customer, at whom a truck stays for `service` minutes."""

    id: str
    volume: float = 0.0
    service: float = 0.0


class Vehicle(NamedTuple):
    name: str
    site: int
    hub: Hub


class Instance:
    """Hubs, customers and the times between them. Sites are numbered hubs first.

    minutes: the travel time from each site (row) to each site (column). It may be kept uncopied.
    costs: the cost of assigning a customer (row) to a hub (column), or one number for all.
    positions: for maps, a row a site: (longitude, latitude) if `geographic`, else (x, y).
    """

    def __init__(
        self,
        hubs: Sequence[Hub],
        customers: Sequence[Customer],
        minutes: Any,
        *,
        costs: Any = 0.0,
        positions: Vector | None = None,
        geographic: bool = False,
    ) -> None:
        check_sites(hubs, customers)
        self.hubs, self.customers = tuple(hubs), tuple(customers)
        self.positions, self.geographic = positions, geographic
        self.ids = [str(hub.id) for hub in hubs] + [str(each.id) for each in customers]
        self.minutes = _array("minutes", minutes, (len(self.ids), len(self.ids)))
        if self.minutes.diagonal().any():
            self.minutes = self.minutes.copy()
            np.fill_diagonal(self.minutes, 0.0)
        if self.minutes.min() < 0:
            raise InputError("A travel time is negative. Give times of 0 or more.")
        self.costs = _array("costs", costs, (len(customers), len(hubs)))
        self.service = np.array([0.0] * len(hubs) + [each.service for each in customers])
        self.vehicles = [
            Vehicle(f"{hub.id}#{number}" if number > 1 else str(hub.id), site, hub)
            for site, hub in enumerate(hubs)
            for number in range(1, hub.vehicles + 1)
        ]
        _check_unique("vehicles", [vehicle.name for vehicle in self.vehicles])

    def __repr__(self) -> str:
        return f"<Instance of {len(self.hubs)} hubs and {len(self.customers)} customers>"


def check_sites(hubs: Sequence[Hub], customers: Sequence[Customer]) -> None:
    """Refuse what no travel times could mend, so that it can be done before computing them."""
    if not hubs or not customers:
        raise InputError(f"There is no {'customer' if hubs else 'hub'}. Add at least one.")
    if (count := len(hubs) + len(customers)) > MAX_SITES:
        raise InputError(
            f"{count:,} sites are more than the limit of {MAX_SITES:,}. Split the area."
        )
    _check_unique("hubs", [str(hub.id) for hub in hubs])
    _check_unique("customers", [str(customer.id) for customer in customers])
    for hub in hubs:
        whole = isinstance(hub.vehicles, int | np.integer)
        if not (whole and hub.vehicles >= 0 and hub.capacity >= 0 and hub.max_duration > 0):
            raise InputError(f"{hub} needs a whole number of vehicles and positive limits.")
    for customer in customers:
        if not (0 <= customer.volume < math.inf and 0 <= customer.service < math.inf):
            raise InputError(f"{customer} needs a finite volume and service time, 0 or more.")
    fleet = sum(hub.vehicles for hub in hubs)
    if not fleet:
        raise InputError("No hub has a vehicle. Give one some, or set model.vehicles.")
    if fleet * len(customers) > MAX_PAIRS:
        raise InputError(
            f"{len(customers):,} customers and {fleet:,} vehicles make more than the limit of "
            f"{MAX_PAIRS:,} assignments. Split the area, or use fewer vehicles."
        )
    _check_capacity([hub for hub in hubs if hub.vehicles], customers)


def _check_capacity(hubs: Sequence[Hub], customers: Sequence[Customer]) -> None:
    need = math.fsum(customer.volume for customer in customers)
    room = math.fsum(hub.capacity * hub.vehicles for hub in hubs)
    if need > room * (1 + 1e-12):
        raise InputError(
            f"The customers need {need:,.10g} but the hubs hold {room:,.10g}. Check the units, and "
            "the fleet (model.capacity, model.vehicles). If that column is not what a vehicle "
            "holds, set model.columns.capacity=false."
        )
    largest = max(customers, key=lambda customer: customer.volume)
    roomiest = max(hub.capacity for hub in hubs)
    if largest.volume > roomiest:
        raise InputError(
            f'Customer "{largest.id}" needs {largest.volume:,.10g} but the largest capacity is '
            f"{roomiest:,.10g}. Check both, and their units. If it may be delivered in parts, "
            "give each part a row."
        )


def _check_unique(kind: str, ids: list[str]) -> None:
    name, count = Counter(ids).most_common(1)[0]
    if count > 1:
        raise InputError(f'{count} {kind} have the id "{name}". Give each its own.')


def _array(name: str, given: Any, shape: tuple[int, int]) -> Vector:
    try:
        full = given if np.shape(given) == shape else np.broadcast_to(given, shape)
        array = np.require(full, float, ("C", "W", "E"))
    except (TypeError, ValueError):
        raise InputError(f"{name} must be {shape[0]} rows of {shape[1]} numbers.") from None
    if not (array.min() > -1e12 and array.max() < 1e12):
        raise InputError(f"{name} must all be finite and below 1e12. Use a larger unit.")
    return array
