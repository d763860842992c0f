"""Indexed random streams: a generator for each replication, whoever runs it and whenever."""

from __future__ import annotations

import hashlib
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.random import PCG64, Generator, SeedSequence
from numpy.random.bit_generator import ISpawnableSeedSequence


def common(seed: int, address: tuple[int, ...]) -> Generator:
    """The same numbers at every point."""
    return Generator(PCG64(_Seeds(_state(seed, address), seed, address)))  # type: ignore[arg-type]


def independent(seed: int, address: tuple[int, ...], key: bytes) -> Generator:
    """Numbers of its own for each input."""
    hashed = hashlib.blake2b(repr((seed, address)).encode() + key, digest_size=32).digest()
    seeds = _Seeds(np.frombuffer(hashed, "<u8"), int.from_bytes(hashed), ())
    return Generator(PCG64(seeds))  # type: ignore[arg-type]


def was_used(rng: Generator, state: Any) -> bool:
    """Whether anything was drawn or spawned from one of our generators since it had `state`."""
    seeds: Any = rng.bit_generator.seed_seq
    return bool(rng.bit_generator.state != state or seeds.requests > 1)


@lru_cache(maxsize=50_000)
def _state(seed: int, address: tuple[int, ...]) -> Any:
    return SeedSequence(seed, spawn_key=address).generate_state(4, np.uint64)


class _Seeds(ISpawnableSeedSequence):
    """A SeedSequence whose first state is known. Making a real one takes longer than a
    vectorised oracle does, so that waits until the oracle asks for more."""

    def __init__(self, state: Any, entropy: int, address: tuple[int, ...]) -> None:
        self._state, self.entropy, self.spawn_key = state, entropy, address
        self.requests = 0

    @cached_property
    def _real(self) -> SeedSequence:
        return SeedSequence(self.entropy, spawn_key=self.spawn_key)

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        self.requests += 1
        if n_words == 4 and dtype is np.uint64:
            return self._state.copy()
        return self._real.generate_state(n_words, dtype)

    def spawn(self, n_children: int) -> Any:
        self.requests += 1
        return self._real.spawn(n_children)
