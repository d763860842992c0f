"""The master's LP with only those cuts that have been of use lately."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sid.core.program import Program, Rows, Solution

OLD = 25
"""A cut that was slack in this many solves in a row leaves the LP. It returns when it is broken."""


class Pool:
    """own: how many blocks of rows, the user's, always stay."""

    def __init__(self, own: int, solve: Callable[[Program], Solution]) -> None:
        self._own, self._solve = own, solve
        self._known: tuple[Rows, ...] = ()
        self._loaded: tuple[Rows, ...] = ()
        self._rows, self._ages, self._solves = Program.empty().rows, np.zeros(0), 0

    def solve(self, program: Program) -> Solution:
        """The optimum under all of the program's rows."""
        self._take_in(program)
        self._solves += 1
        if self._solves % OLD == 0:
            self._ages[self._ages > OLD] = np.inf
            self._loaded = (self._picked(np.isfinite(self._ages)),)
        while True:
            found = self._solve(replace(program, blocks=program.blocks[: self._own] + self._loaded))
            idle = np.isinf(self._ages)
            if found.point is None:
                wanted = idle & (found.status == "unbounded")
            else:
                activity = self._rows.matrix @ found.point[: self._rows.matrix.shape[1]]
                slack = np.minimum(activity - self._rows.lower, self._rows.upper - activity)
                self._ages = np.where((slack < 1e-6) & ~idle, 0, self._ages + 1)
                wanted = idle & (slack < -1e-7)
            if not wanted.any():
                return found
            self._ages[wanted] = 0
            self._loaded += (self._picked(wanted),)

    def _take_in(self, program: Program) -> None:
        blocks = program.blocks[self._own :]
        if self._known and blocks[0] is not self._known[0]:  # the cuts were written anew
            self._known, self._loaded, self._ages = (), (), np.zeros(0)
        if new := blocks[len(self._known) :]:
            self._rows = replace(program, blocks=(self._rows,) * bool(self._known) + new).rows
            self._ages = np.append(self._ages, np.zeros(sum(map(len, new))))
            self._known, self._loaded = blocks, self._loaded + new

    def _picked(self, mask: NDArray[np.bool_]) -> Rows:
        rows, places = self._rows, np.flatnonzero(mask)
        return Rows(rows.matrix[places], rows.lower[places], rows.upper[places])
