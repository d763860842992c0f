"""A master's assignments: choices whose options are read by different simulations, as when each job
goes to one of many machines and each machine is simulated apart."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np

from sid.core.shapes import Indices, Vector
from sid.master.master import Master


class Assignment:
    """An item is such a choice, and a host is a simulation. One more host, `nowhere`, stands for an
    option that no simulation reads, or for choosing none.

    allowed, costs: by item and host. slots: where the host's inputs have that option.
    complete: whether the items are all that the master has to decide.
    """

    def __init__(self, master: Master) -> None:
        self._model = model = master.model
        problem, program = master.problem, model.program
        self.nowhere = len(problem.simulations)
        self.readers: list[list[int]] = [[] for _ in problem.simulations]
        """Each host's oracles."""
        for oracle, host in enumerate(problem.simulation_of):
            self.readers[host].append(oracle)
        hosts, slots = np.full(program.width, self.nowhere), np.zeros(program.width, dtype=int)
        barred = program.lower > 0
        if program.curves is not None:
            barred[program.curves.tape.columns] = True
        for host, (oracle, *_) in enumerate(self.readers):
            own = model.maps[oracle].columns
            barred[own] |= (hosts[own] != self.nowhere) | (not model.may_probe(oracle))
            hosts[own], slots[own] = host, np.arange(len(own))
        items = []
        for members, needed in model.choices.groups:
            options = members[program.upper[members] > 0]
            places = [*hosts[options].tolist(), *[self.nowhere] * (not needed)]
            if len(set(places)) == len(places) > 1 + (not needed) and not barred[members].any():
                items.append((options, needed))
        # Choosing none sets a spare column, beyond the master's.
        self._columns = np.full((len(items), self.nowhere + 1), program.width)
        self.allowed = np.zeros(self._columns.shape, dtype=bool)
        for item, (options, needed) in enumerate(items):
            self._columns[item, hosts[options]] = options
            self.allowed[item, self.nowhere] = not needed
            self.allowed[item, hosts[options]] = True
        self.costs = np.append(program.cost, 0)[self._columns]
        self.slots = np.append(slots, 0)[self._columns]
        decided = np.append(program.lower == program.upper, True)
        decided[self._columns] = True
        self.complete = bool(decided.all())
        self._matrix = program.rows.matrix.tocsc()
        self.lower, self.upper = (each.tolist() for each in model.widened)
        self.entries = cache(self._entries)

    def __len__(self) -> int:
        return len(self._columns)

    def _entries(self, item: int, host: int) -> list[tuple[int, float]]:
        """The rows of an option, each with its coefficient."""
        matrix, column = self._matrix, self._columns[item, host]
        own = slice(*matrix.indptr[column : column + 2]) if column < matrix.shape[1] else slice(0)
        return list(zip(matrix.indices[own].tolist(), matrix.data[own].tolist(), strict=True))

    def hosts(self, point: Vector) -> Indices:
        """Each item's host at a point; `nowhere` if it has none."""
        chosen = np.append(point, 0)[self._columns]
        return np.where(chosen.any(axis=1), chosen.argmax(axis=1), self.nowhere)

    def point(self, hosts: Indices | None, others: Vector) -> Vector:
        """With the items at these hosts, or left out, and the other variables as in `others`."""
        point = np.append(others, 0)
        point[self._columns] = 0
        if hosts is not None:
            point[self._columns[np.arange(len(self)), hosts]] = 1
        return point[:-1]

    def spread(self, others: Vector) -> Vector | None:
        """A point with the items dealt out evenly among their cheapest hosts with room, if that
        keeps the rows. The master's own optimum may well put them all on one."""
        empty, counts = self.point(None, others), np.zeros(self.nowhere + 1)
        activity, hosts = (self._matrix @ empty).tolist(), np.zeros(len(self), dtype=np.intp)
        for item, (costs, allowed) in enumerate(zip(self.costs, self.allowed, strict=True)):
            order = np.lexsort((counts, costs))
            roomy = (
                h
                for h in order[allowed[order]].tolist()
                if self.fits(item, h, activity.__getitem__)
            )
            if (host := next(roomy, None)) is None:
                return None
            hosts[item], counts[host] = host, counts[host] + 1
            for row, coefficient in self.entries(item, host):
                activity[row] += coefficient
        return point if self._model.satisfies(point := self.point(hosts, others)) else None

    def fits(self, item: int, host: int, activity: Callable[[int], float]) -> bool:
        """Whether adding the item would take no row past a limit."""
        return all(
            activity(row) + a <= self.upper[row] if a > 0 else activity(row) + a >= self.lower[row]
            for row, a in self.entries(item, host)
        )

    def inputs(self, point: Vector) -> list[Vector]:
        return [self._model.inputs(point, oracle) for oracle, *_ in self.readers]
