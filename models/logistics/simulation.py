"""Orders and shipments in a network of warehouses, in SimPy. Time is in days."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator, Sequence
from typing import Any

import simpy

from sid.models.logistics.instance import YEAR, Instance, Policy, StockPoint
from sid.models.logistics.scenario import Scenario, Scenarios
from sid.models.logistics.settings import Settings

Receiver = Callable[[int, Any], None]
"""Called with the units and a tag, such as a customer's order, when the goods are handed over."""


class Books:
    """The value of the stock that the company owns, and running totals."""

    def __init__(self, env: simpy.Environment) -> None:
        self._env, self._since = env, 0.0
        self.stock = self.stock_days = self.delivered = self.transport = 0.0

    def change_stock(self, value: float) -> None:
        now = self._env.now
        self.stock_days += self.stock * (now - self._since)
        self.stock += value
        self._since = now

    def reset(self) -> None:
        self.change_stock(0)
        self.stock_days = self.delivered = self.transport = 0.0


class Store:
    """A stock point under a policy. It serves customers and other stores in order of arrival.

    position: the units on hand, plus those on order, less those that it owes.
    """

    def __init__(
        self,
        env: simpy.Environment,
        books: Books,
        point: StockPoint,
        policy: Policy,
        supplier: Store | None,
        delays: list[float],
        phase: float,
    ) -> None:
        self._env, self._books, self._supplier, self._delays = env, books, supplier, delays
        self._lane, self.value = point.lanes[policy.supplier], point.item.value
        self.waiting: deque[tuple[int, Receiver, Any]] = deque()
        # A store that does not hold the item orders just what it is asked for, and passes it on.
        self.reorder_point, self.lot = -1, 1
        if policy.reorder_point is not None:
            self.reorder_point, self.lot = policy.reorder_point, point.lot
        self.on_hand = self.position = self.reorder_point + 1 + int(phase * self.lot)
        books.change_stock(self.on_hand * self.value)

    def request(self, units: int, receiver: Receiver, tag: Any = None) -> None:
        if self.on_hand >= units and not self.waiting:
            self.on_hand -= units
            receiver(units, tag)
        else:
            self.waiting.append((units, receiver, tag))
        self.position -= units
        if self.position <= self.reorder_point:
            wanted = ((self.reorder_point - self.position) // self.lot + 1) * self.lot
            self.position += wanted
            if self._supplier is None:
                self.ship(wanted)
            else:
                self._supplier.request(wanted, self.ship)

    def ship(self, units: int, _: Any = None) -> None:
        """The supplier sends these units here."""
        lane = self._lane
        self._books.transport += lane.shipment_cost + lane.unit_cost * units
        days = lane.days * self._delays[int(self._env.now)]
        self._env.timeout(days, units).callbacks.append(self.receive)

    def receive(self, shipment: Any) -> None:
        self.on_hand += shipment.value
        if self._supplier is None:  # until now the goods were the vendor's
            self._books.change_stock(shipment.value * self.value)
        while self.waiting and self.on_hand >= self.waiting[0][0]:
            units, receiver, tag = self.waiting.popleft()
            self.on_hand -= units
            receiver(units, tag)


class Network:
    """A plan's stores, and the customers of one scenario.

    unmet: for each order, its lines that have not been handed over in time.
    """

    def __init__(
        self, instance: Instance, plan: Sequence[Policy], scenario: Scenario, promise: float
    ) -> None:
        self.env, self._scenario, self._promise = simpy.Environment(), scenario, promise
        self.books, self.unmet = Books(self.env), [0] * len(scenario.times)
        stores: dict[tuple[str | None, str], Store] = {}
        for point, policy, delays, phase in zip(
            instance.points, plan, scenario.delays, scenario.phases, strict=True
        ):
            supplier = None if policy.supplier is None else stores[policy.supplier, point.item.name]
            stores[point.key] = Store(self.env, self.books, point, policy, supplier, delays, phase)
        self.stores = list(stores.values())
        self.env.process(self._customers())

    def _customers(self) -> Generator[simpy.Event, None, None]:
        env, times, latest = self.env, self._scenario.times, -1
        for order, place, units in self._scenario.lines:
            if order != latest:
                yield env.timeout(max(times[order] - env.now, 0))
                latest, due = order, env.now + self._promise
            self.unmet[order] += 1
            store = self.stores[place]
            store.request(units, self.hand_over, (order, due, store))

    def hand_over(self, units: int, line: tuple[int, float, Store]) -> None:
        order, due, store = line
        self.books.change_stock(-units * store.value)
        self.books.delivered += units * store.value
        self.unmet[order] -= self.env.now <= due


class Simulation:
    """Called with a policy for each stock point, it gives the KPIs of one replication."""

    def __init__(self, instance: Instance, settings: Settings) -> None:
        self._instance, self._settings = instance, settings
        self._scenarios = Scenarios(instance, settings)
        self._least_stock = min(point.item.value for point in instance.points) / settings.days
        """One unit for one day. It keeps the productivity of an empty network finite."""

    def __call__(self, plan: Sequence[Policy], rng: Any) -> dict[str, float]:
        settings, start, end = self._settings, self._scenarios.warm_up, self._scenarios.end
        scenario = self._scenarios.draw(rng)
        network = Network(self._instance, plan, scenario, settings.promise)
        books = network.books
        if start:
            network.env.run(start)
        books.reset()
        network.env.run(end)
        books.change_stock(0)

        stock, years = books.stock_days / settings.days, settings.days / YEAR
        slots = sum(
            point.warehouse.slot_cost
            for point, policy in zip(self._instance.points, plan, strict=True)
            if policy.reorder_point is not None
        )
        due = [
            unmet
            for time, unmet in zip(scenario.times, network.unmet, strict=True)
            if start <= time + settings.promise < end
        ]
        return {
            "cost": settings.holding_rate * stock + slots + books.transport / years,
            "productivity": books.delivered / years / max(stock, self._least_stock),
            "otif": due.count(0) / len(due) if due else 1.0,
        }
