"""Restarts that force one saving and hold it, so that the other decisions must adapt to it."""

from __future__ import annotations

import numpy as np

from sid.core.shapes import Indices
from sid.evaluation.visit import Visit
from sid.methods.default.descent import Descent
from sid.methods.default.restarts import Found, near
from sid.methods.default.state import State
from sid.methods.default.tuning import ECONOMIES, LIFTED


class Economies:
    def __init__(self) -> None:
        self._tried: set[int] = set()

    def do_without(self, state: State, descent: Descent, origin: Visit) -> Found:
        """Give one dear decision its cheapest value and all the others plenty. The descent then
        keeps the requirements in another way than before, as with another main in a network."""
        structure, cost = state.structure, state.run.model.program.cost
        cheapest, dearest = (structure.towards_dearest(origin.point, share) for share in (0, 1))
        alone = np.flatnonzero(structure.free & (structure.choice_of < 0))
        decisions: list[Indices] = [*(each.members for each in structure.choices), *alone[:, None]]
        savings = np.array([cost[own] @ (origin.point - cheapest)[own] for own in decisions])
        savings[list(self._tried)] = 0
        if not len(untried := np.flatnonzero(savings > 0)):
            self._tried.clear()
            return None
        odds, bearable = savings[untried] / savings[untried].sum(), []
        for k in state.rng.choice(untried, min(ECONOMIES, len(untried)), False, odds).tolist():
            own = np.isin(np.arange(len(cost)), decisions[k])
            visit = yield from near(
                state, np.where(own, cheapest, dearest), 1 + len(cost) * own * 1.0
            )
            if visit is None or not visit.feasible:
                self._tried.add(k)
                continue
            slack = state.terms.levels(visit.evaluations)[state.terms.size :].max()
            bearable.append((savings[k] * slack**2, k, visit))
        if not bearable:
            return None
        _, k, chosen = max(bearable)
        self._tried.add(k)
        descent.held = decisions[k]
        return chosen

    def shift_sizes(self, state: State, descent: Descent, origin: Visit) -> Found:
        """Make one ordered choice a size cheaper, and most of the others a size dearer."""
        cost, target, ordered = (
            state.run.model.program.cost,
            origin.point.copy(),
            state.structure.ordered,
        )
        places = np.array([np.argmax(target[own]) for own in ordered])
        savings = np.array(
            [
                cost[own[k]] - cost[own[max(k - 1, 0)]]
                for own, k in zip(ordered, places, strict=True)
            ]
        )
        odds = np.maximum(savings, 0) + 1e-9 * (np.abs(savings).max() or 1)
        held = state.rng.choice(len(odds), p=odds / odds.sum())
        places += np.where(
            np.arange(len(places)) == held, -1, state.rng.random(len(places)) < LIFTED
        )
        for own, place in zip(ordered, places, strict=True):
            target[own] = np.arange(len(own)) == np.clip(place, 0, len(own) - 1)
        descent.held = ordered[held]
        return (yield from near(state, target))
