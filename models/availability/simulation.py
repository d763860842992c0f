"""Hosts that fail and are repaired, in SimPy."""

from __future__ import annotations

import math
from collections.abc import Collection, Generator

import numpy as np
import simpy

from sid import InputError
from sid.instances import check_counts
from sid.models.availability.instance import Instance
from sid.models.availability.settings import Settings
from sid.models.common.arrays import Indices, Vector

MAX_CYCLES = 1_000_000
_AGE = 10
"""A period begins when a host is between this and twice this many mean cycles old."""


def simulate(
    instance: Instance,
    hosts: Collection[str],
    settings: Settings | None = None,
    *,
    replications: int = 1000,
    seed: int = 0,
) -> Vector:
    """The availability on the named hosts in each replication. One seed pairs two choices."""
    check_counts(seed, replications=replications)
    for host in hosts:
        if host not in instance.hosts:
            raise InputError.unknown("host", host, instance.hosts)
    service, rng = Service(instance, settings or Settings()), np.random.default_rng(seed)
    chosen = np.array([host in hosts for host in instance.hosts], dtype=np.intp)
    return np.array([service(chosen, rng) for _ in range(replications)])


class Service:
    """Called with a 0 or 1 for each host, it gives the share of one period that it is up."""

    def __init__(self, instance: Instance, settings: Settings) -> None:
        self._groups, self._hours = instance.groups, settings.hours
        self._up = settings.up.sampler(instance.up)
        self._repair = settings.repair.sampler(instance.repair)
        self._cycle = instance.up + instance.repair
        cycles = settings.hours / self._cycle.min() + 2 * _AGE
        if cycles * len(instance.hosts) > MAX_CYCLES:
            raise InputError(
                f'Host "{instance.hosts[self._cycle.argmin()]}" fails about {cycles:,.0f} times '
                "in a replication, which is too many. Check its times, or lower model.hours."
            )
        self._block = math.ceil(cycles + 3 * math.sqrt(cycles))

    def histories(self, rng: np.random.Generator) -> Vector:
        """A column for each host: the hours at which it fails, is back, fails again and so on.

        Every host's is drawn, so none depends on the choice. They begin before hour 0, at random,
        so that the period finds the hosts in their steady state and out of step.
        """
        blocks = [-self._cycle * rng.uniform(_AGE, 2 * _AGE, (1, len(self._cycle)))]
        while blocks[-1][-1].min() < self._hours:
            spells = np.stack([self._up(rng, self._block), self._repair(rng, self._block)], axis=1)
            blocks.append(blocks[-1][-1] + spells.reshape(2 * self._block, -1).cumsum(axis=0))
        return np.concatenate(blocks[1:])

    def __call__(self, chosen: Indices, rng: np.random.Generator) -> float:
        env, histories = simpy.Environment(), self.histories(rng)
        spare = [-group.needed for group in self._groups]
        short, since, outage = len(spare), 0.0, 0.0

        def count(group: int, change: int) -> None:
            nonlocal short, since, outage
            if short:
                outage += env.now - since
            short += (spare[group] + change < 0) - (spare[group] < 0)
            spare[group] += change
            since = env.now

        def host(group: int, history: Vector) -> Generator[simpy.Event, None, None]:
            first, last = history.searchsorted((0, self._hours))
            up = not first % 2
            count(group, up)
            for hour in history[first:last].tolist():
                yield env.timeout(max(hour - env.now, 0))
                up = not up
                count(group, 1 if up else -1)

        for number, group in enumerate(self._groups):
            for place in group.hosts:
                if chosen[place]:
                    env.process(host(number, histories[:, place]))
        env.run(self._hours)
        count(0, 0)  # an outage may still be going on
        return max(1 - outage / self._hours, 0.0)
