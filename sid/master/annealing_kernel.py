"""A compiled search of the local master when all of its variables are binary.

A MILP solver spends a hundred milliseconds at the root of such a master, on a proof that a
local model does not deserve. Annealing finds as good a point in a few.
"""

from __future__ import annotations

from typing import Any

import numba
import numpy as np

from sid.master.local import PENALTY

CHAIN = 12
"""The most flips in one move."""


@numba.njit(cache=True, error_model="numpy")
def anneal(
    start: Any,
    constraints: Any,
    activity: Any,
    objective: Any,
    hints: Any,
    temperatures: tuple[float, float],
    moves: int,
    seed: int,
) -> tuple[Any, float]:
    """The best feasible point met, and its objective less the own cost of `start`.

    constraints: the master's matrix by column and by row, and the rows' limits.
    activity: of each row at `start`.
    objective: as in `LocalMaster`, with each cut's slopes, its value at `start`, and its term.
    hints: a rough price of raising each variable; the variables, cheapest flip first; and
        for each term, those whose flip lowers it.

    The helpers are closures because passing arrays between compiled functions costs more
    than their work.
    """
    column_start, column_row, column_value, row_start, row_column, row_value, low, high = (
        constraints
    )
    cost, cuts, levels, owners, weights, scenarios = objective
    price, order, lowering_start, lowering = hints
    x, best, trial = start.copy(), start.copy(), levels.copy()
    thetas = np.empty(owners.max() + 1)
    chain, recent = np.empty(CHAIN, np.int64), np.full(32, order[0])
    state = np.full(1, seed, np.int64)

    def random() -> float:
        state[0] = (state[0] * 0x5DEECE66D + 11) & 0xFFFFFFFFFFFF
        return float(state[0] >> 16) / 2**32

    def flip(j: int) -> None:
        direction = 1.0 - 2.0 * x[j]
        x[j] += direction
        for k in range(column_start[j], column_start[j + 1]):
            activity[column_row[k]] += direction * column_value[k]

    def flipped(j: int, length: int) -> bool:
        found = False
        for place in range(length):
            found |= chain[place] == j
        return found

    def broken_row(length: int) -> int:
        """The narrowest row that the flips have broken, since it leaves the least choice."""
        broken = -1
        for place in range(length):
            for k in range(column_start[chain[place]], column_start[chain[place] + 1]):
                row = column_row[k]
                outside = activity[row] > high[row] or activity[row] < low[row]
                if outside and (broken < 0 or high[row] - low[row] < high[broken] - low[broken]):
                    broken = row
        return broken

    def mending(row: int, length: int) -> int:
        """A cheap flip, give or take, that moves a broken row the right way."""
        need, pick, least = 1.0 if activity[row] < low[row] else -1.0, -1, np.inf
        for k in range(row_start[row], row_start[row + 1]):
            j = row_column[k]
            direction = 1.0 - 2.0 * x[j]
            if direction * row_value[k] * need > 0:
                score = direction * price[j] + 0.5 * random()
                if score < least and not flipped(j, length):
                    pick, least = j, score
        return pick

    def trial_value() -> tuple[float, int]:
        """The θ's share of the objective, and the worst term."""
        for term in range(len(thetas)):
            thetas[term] = -np.inf
        for cut in range(len(trial)):
            thetas[owners[cut]] = max(thetas[owners[cut]], trial[cut])
        total, worst = 0.0, -1
        for term in range(len(thetas)):
            if term < len(weights):
                total += weights[term] * thetas[term]
            elif thetas[term] > 1e-9:
                total += PENALTY * thetas[term]
        for row in range(len(scenarios)):
            top = -np.inf
            for term in range(len(weights)):
                if thetas[term] + scenarios[row, term] > top:
                    top, worst = thetas[term] + scenarios[row, term], term
            total += top / len(scenarios)
        return total, worst

    def first_flip(term: int, relieve: bool) -> int:
        draw, share = random(), random()
        count = lowering_start[term + 1] - lowering_start[term] if term >= 0 else 0
        if count and (relieve or draw < 0.2):
            j = lowering[lowering_start[term] + int(count * share)]
        elif draw > 0.8:
            j = recent[int(len(recent) * share)]
        else:
            j = order[int(len(order) * share**3)]
        return int(j)

    own, accepted = 0.0, 0
    current, worst = trial_value()
    lowest, temperature = current, temperatures[0]
    cooling = (temperatures[1] / temperatures[0]) ** (1 / moves)
    for _ in range(moves):
        temperature *= cooling
        allowed = current - temperature * np.log(1 - random())
        length, trial_own, value, pressed = 0, own, np.inf, worst
        for cut in range(len(trial)):
            trial[cut] = levels[cut]
        for attempt in range(2):  # a move that hurts gets one chance to be made up for
            j, before, row, value = first_flip(pressed, attempt > 0), length, 0, np.inf
            while j >= 0 and length < CHAIN and not flipped(j, length):
                chain[length] = j
                length += 1
                flip(j)
                row = broken_row(length)
                j = -1 if row < 0 else mending(row, length)
            if row >= 0:
                break
            for place in range(before, length):
                direction = 2.0 * x[chain[place]] - 1.0
                trial_own += direction * cost[chain[place]]
                for cut in range(len(trial)):
                    trial[cut] += direction * cuts[chain[place], cut]
            value, pressed = trial_value()
            value += trial_own
            if value <= allowed:
                break
        if value > allowed:
            for place in range(length):
                flip(chain[place])
            continue
        for cut in range(len(trial)):
            levels[cut] = trial[cut]
        own, current, worst, accepted = trial_own, value, pressed, accepted + 1
        recent[accepted % len(recent)] = chain[0]
        if value < lowest - 1e-9:
            lowest = value
            for j in range(len(x)):
                best[j] = x[j]
    return best, lowest
