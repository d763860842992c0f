"""What the master says of its inputs: choices and their order, and how large a step is."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from sid.core.shapes import Indices, Vector
from sid.formulation.inputs import propagated
from sid.master.inputs import Inputs
from sid.master.master import Master

FIRST_STEP = 1 / 8
"""Of an input's size."""
FINEST_STEP = 1e-5
NARROW = 20
"""An integer of at most this size always moves by single steps."""
ROOM = 3.0
"""Where a bound is generous, an input's size is this many times its distance from zero."""
UNKNOWN_SIZE, LEAST_WHOLE = 10.0, 3.0
"""That of an unbounded input which starts at zero, and the least distance taken for an integer."""
SMALLEST = 0.1
"""Of the other inputs' distances: no input is taken to be smaller."""
GENEROUS = 30.0
"""A range this many times an input's distance from zero says nothing of its size."""


class Choice(NamedTuple):
    """Binaries of which one is 1, or at most one if it is not `needed`.

    ordered: neighbours among the members are alike, as are the sizes of a catalogue.
    The members run from the cheap end to the dear one.
    """

    members: Indices
    needed: bool
    ordered: bool


class Structure(Inputs):
    """`size` is each input's range, unless the constraints or a good point show it to be less."""

    def __init__(self, master: Master, rng: np.random.Generator) -> None:
        super().__init__(master, rng)
        model, program = master.model, master.model.program
        self.choices = [
            self._choice(members, needed)
            for members, needed in model.choices.groups
            if self.free[members].any()
        ]
        self.ordered = [choice.members for choice in self.choices if choice.ordered]
        self.choice_of = np.full(program.width, -1)
        for number, choice in enumerate(self.choices):
            self.choice_of[choice.members] = number
        chosen = (self.choice_of >= 0) & (program.lower < program.upper)
        self.span[chosen] = self.size[chosen] = 1
        self.free, self.binary = self.free | chosen, self.binary | chosen
        low, high = propagated(program)
        implied = np.where(self.general & (high > low), high - low, np.inf)
        self.size = np.minimum(self.size, implied)
        self.origin = np.clip(0, self.lower, self.upper)
        self._most, self._features = self.size.copy(), self._feature_map()
        self._loose = np.isinf(self.size)
        self.size[self._loose] = UNKNOWN_SIZE

    def _choice(self, members: Indices, needed: bool) -> Choice:
        """Ordered by an input expression that reads it, or else by cost."""
        model = self._master.model
        members = members[model.program.upper[members] > 0]
        for inputs in model.maps:
            if inputs.matrix is not None and (read := np.isin(members, inputs.columns)).any():
                block = inputs.matrix[:, np.searchsorted(inputs.columns, members[read])]
                if len(rows := np.flatnonzero(np.diff(block.indptr))) == 1:
                    values = np.zeros(len(members))
                    values[read] = block[rows].toarray().ravel()
                    if len(set(values)) == len(values):
                        order = members[np.argsort(values)]
                        cheap_first = model.program.cost[order[0]] <= model.program.cost[order[-1]]
                        return Choice(order if cheap_first else order[::-1], needed, True)
        return Choice(
            members[np.argsort(model.program.cost[members], kind="stable")], needed, False
        )

    def _feature_map(self) -> sparse.csr_array:
        """A column for each feature, before the general inputs are divided by their sizes."""
        model, entries = self._master.model, []
        plain = np.zeros(len(self.free), dtype=bool)
        for inputs in model.maps:
            plain[inputs.columns] |= inputs.matrix is None
        uses = np.bincount(model.program.rows.matrix.indices, minlength=len(plain))
        for members, needed, ordered in self.choices:
            alone = (uses[members] == 1).all()
            priced = len(set(model.program.cost[members])) == len(members) > 2 and alone
            if ordered or priced:  # dearer options are often larger ones, but need not be
                ranks = np.arange(len(members)) + (not needed)
                entries.append((members, ranks / max(ranks[-1], 1)))
            plain[members] |= not ordered
        unordered = self.choice_of >= 0
        ranked = unordered & ~plain
        self._sized = len(entries) + np.flatnonzero(self.general[self.free & ~ranked])
        single = np.flatnonzero(self.free & ~ranked)
        columns = np.concatenate([*(own for own, _ in entries), single])
        weights = np.concatenate([*(own for _, own in entries), 0.5 ** (unordered[single] / 2)])
        starts = np.cumsum([0, *(len(own) for own, _ in entries), *[1] * len(single)])
        return sparse.csr_array((weights, columns, starts), (len(starts) - 1, len(plain)))

    def features(self, points: Vector) -> Vector:
        """Points as a surrogate sees them, before `feature_units`: a rank for an ordered choice."""
        return np.ascontiguousarray((self._features @ points.T).T)

    @property
    def feature_units(self) -> Vector:
        units = np.ones(self._features.shape[0])
        units[self._sized] = self.size[self.general]
        return units

    @property
    def general_features(self) -> Indices:
        """Where the general inputs stand among the features."""
        return self._sized

    def fit_sizes(self, point: Vector) -> None:
        """Take the sizes from a good point, if it shows the bounds to be generous or missing."""
        distance = np.abs(point - self.origin) * self.general
        generous = self.general & (self._most > GENEROUS * distance)
        if np.count_nonzero(generous * distance) > np.count_nonzero(distance) / 2:
            usual = np.median(distance[generous & (distance > 0)])
            self._loose = generous & (
                self._most > GENEROUS * np.maximum(distance, SMALLEST * usual)
            )
        self.follow(point, 1.0)

    def follow(self, point: Vector, rate: float = 0.5) -> None:
        """Where bounds say nothing, an input's size follows its value at the best point."""
        loose, distance = self._loose, np.abs(point - self.origin)
        if (shown := distance[loose & (distance > 0)]).size:
            # An input that may change sign says little by being near zero.
            bounded = (self.origin == self.lower) | (self.origin == self.upper)
            least = np.where(bounded & (distance > 0), SMALLEST, 1.0) * np.median(shown)
            least = np.maximum(least, np.where(self.integer, LEAST_WHOLE, 0.0))
            wanted = np.minimum(ROOM * np.maximum(distance, least), self._most)[loose]
            self.size[loose] *= (wanted / self.size[loose]) ** rate

    def towards_dearest(self, point: Vector, share: float) -> Vector:
        """Every input this share of the way from its cheap end to its dear one."""
        cost = self._master.model.program.cost
        cheap, way = np.where(cost < 0, self.upper, self.lower), np.where(cost < 0, -1, 1)
        target = np.where(self.free & np.isfinite(cheap), cheap + way * share * self.size, point)
        for members, *_ in self.choices:
            target[members] = np.arange(len(members)) == round(share * (len(members) - 1))
        return target

    def first_steps(self) -> Vector:
        return self.rounded(FIRST_STEP * self.size)

    def rounded(self, steps: Vector) -> Vector:
        """Steps that are whole for integers, and neither vanish nor leave the range."""
        steps = np.clip(steps, FINEST_STEP * self.size, self.size / 2)
        whole = np.where(self.size > NARROW, np.maximum(np.round(steps), 1), 1)
        return np.where(self.integer, whole, steps)
