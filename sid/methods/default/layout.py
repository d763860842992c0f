"""Items on their hosts, as a walk holds them, and drafts of changes to that."""

from __future__ import annotations

from collections.abc import Iterable

from sid.core.shapes import Vector
from sid.formulation.domain import ModelDomain
from sid.master.assignment import Assignment
from sid.methods.default.hosts import Asking, Load, Query
from sid.methods.default.prices import Prices
from sid.methods.default.tariff import Tariff

OUT = -1
"""The host of an item that has been taken out."""


class Layout:
    """where: each item's host. members, inputs, loads: each host's. activity: each row's.

    others: a point that gives the master's other variables. empty: begin with all items out.
    """

    def __init__(
        self, model: ModelDomain, assignment: Assignment, others: Vector, empty: bool
    ) -> None:
        point = assignment.point(None, others) if empty else others
        self.assignment, self.others, self.cost = assignment, others, model.cost(point)
        self.where: list[int] = (
            [OUT] * len(assignment) if empty else assignment.hosts(point).tolist()
        )
        self.inputs = assignment.inputs(point)
        self.activity: list[float] = (model.program.rows.matrix @ point).tolist()
        self.loads = [Load()] * (assignment.nowhere + 1)
        self.members: list[list[int]] = [[] for _ in self.loads]
        for item, host in enumerate(self.where):
            if host != OUT:
                self.members[host].append(item)

    def rank(self, worst_case: bool, draft: Draft | None = None) -> tuple[float, float]:
        """The excess and the true objective, as they are or as a draft would make them."""
        changed = draft.loads if draft else {}
        loads = [changed.get(host, load) for host, load in enumerate(self.loads)]
        levels = [load.level for load in loads if load.level is not None]
        share = max(levels, default=0.0) if worst_case else sum(levels)
        return sum(load.excess for load in loads), self.cost + (draft.cost if draft else 0) + share

    def adopt(self, draft: Draft) -> None:
        for item, host in draft.moved.items():
            if self.where[item] != OUT:
                self.members[self.where[item]].remove(item)
            self.members[host].append(item)
            self.where[item] = host
        for host, inputs in draft.inputs.items():
            self.inputs[host], self.loads[host] = inputs, draft.loads[host]
        for row, change in draft.activity.items():
            self.activity[row] += change
        self.cost += draft.cost


class Draft:
    """Changes to a layout, which stays as it is. Each field holds only what differs."""

    def __init__(self, layout: Layout, tariff: Tariff, prices: Prices) -> None:
        self._layout, self._assignment = layout, layout.assignment
        self._tariff, self._prices = tariff, prices
        self.moved: dict[int, int] = {}
        self.inputs: dict[int, Vector] = {}
        self.loads: dict[int, Load] = {}
        self.activity: dict[int, float] = {}
        self.cost, self.ready = 0.0, False

    def host_of(self, item: int) -> int:
        return self.moved.get(item, self._layout.where[item])

    def load_of(self, host: int) -> Load:
        """The latest that is known."""
        return self.loads.get(host, self._layout.loads[host])

    @property
    def hosts(self) -> set[int]:
        """Those that lose or gain an item."""
        return {*self.moved.values(), *(self._layout.where[item] for item in self.moved)}

    def move(self, items: Iterable[int], host: int) -> None:
        for item in items:
            self._set(item, self.host_of(item), 0)
            self._set(item, host, 1)
            self.moved[item] = host

    def _set(self, item: int, host: int, value: int) -> None:
        if host == OUT:
            return
        assignment, sign = self._assignment, 2 * value - 1
        self.cost += sign * assignment.costs.item(item, host)
        for row, coefficient in assignment.entries(item, host):
            self.activity[row] = self.activity.get(row, 0.0) + sign * coefficient
        if host != assignment.nowhere:
            if host not in self.inputs:
                self.inputs[host] = self._layout.inputs[host].copy()
            self.inputs[host][assignment.slots[item, host]] = value
            self.loads.pop(host, None)

    def _activity(self, row: int) -> float:
        return self._layout.activity[row] + self.activity.get(row, 0.0)

    def fits(self, item: int, host: int) -> bool:
        return self._assignment.fits(item, host, self._activity)

    @property
    def keeps_rows(self) -> bool:
        lower, upper = self._assignment.lower, self._assignment.upper
        return all(lower[row] <= self._activity(row) <= upper[row] for row in self.activity)

    def _unknown(self, hosts: Iterable[int]) -> list[Query]:
        return [(h, self.inputs[h]) for h in hosts if h in self.inputs and h not in self.loads]

    def simulate(self) -> Asking[None]:
        if queries := self._unknown(self.inputs):
            self.loads.update(zip((host for host, _ in queries), (yield queries), strict=True))

    def place(self, item: int, hosts: list[int]) -> Asking[None]:
        """Try an item on each of these hosts, and put it on the best."""
        if len(hosts) == 1:
            self.move([item], hosts[0])
            return
        assignment, tariff, bases, tries = self._assignment, self._tariff, self._unknown(hosts), []
        for host in hosts:
            if host != assignment.nowhere:
                inputs = self.inputs.get(host, self._layout.inputs[host]).copy()
                inputs[assignment.slots[item, host]] = 1
                tries.append((host, inputs))
        loads = yield bases + tries
        self.loads.update(zip((host for host, _ in bases), loads, strict=False))
        tried = dict(zip((host for host, _ in tries), loads[len(bases) :], strict=True))
        rises = {host: assignment.costs.item(item, host) for host in hosts}
        for host, load in tried.items():
            base = self.load_of(host)
            rises[host] += tariff(load) - tariff(base)
            self._prices.note(item, host, base, load)
        self.move([item], best := min(hosts, key=rises.__getitem__))
        if best in tried:
            self.loads[best] = tried[best]

    @property
    def rise(self) -> float:
        """Of the charges, once every changed host has been simulated."""
        tariff, before = self._tariff, self._layout.loads
        return self.cost + sum(tariff(new) - tariff(before[h]) for h, new in self.loads.items())

    def finish(self) -> Asking[None]:
        """Forget the items that went back, and simulate the hosts that still differ."""
        where = self._layout.where
        self.moved = {item: host for item, host in self.moved.items() if host != where[item]}
        changed = self.hosts
        self.inputs = {host: own for host, own in self.inputs.items() if host in changed}
        self.loads = {host: own for host, own in self.loads.items() if host in changed}
        yield from self.simulate()
        self.ready = bool(self.moved)
