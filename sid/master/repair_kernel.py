"""The compiled part of the repair."""

from __future__ import annotations

from typing import Any

import numba
import numpy as np

OPTIONS = 32
"""The most variables of a row that are weighed against each other."""
NOISE = 1.2
"""Of a choice between variables, beside a harm of 1 for breaking another row."""
INPUT_PENALTY = 0.6
"""A variable that no oracle reads is changed more readily."""


@numba.njit(cache=True, error_model="numpy")
def mend(points: Any, held: Any, wishes: Any, rows: Any, columns: Any, seed: int) -> Any:
    """Mend each row of `points` in place, and say for each whether that worked.

    rows: the matrix by row; the rows' limits, exact and widened; and their largest coefficients.
    columns: the matrix by column; the bounds; which are whole and which inputs; the costs.
    """
    row_start, row_column, row_value, floor, ceiling, low, high, units = rows
    column_start, column_row, column_value, lower, upper, whole, is_input, cost = columns
    mended, state = np.zeros(len(points), np.bool_), np.full(1, seed, np.int64)
    activity, last_way = np.empty(len(low)), np.empty(len(lower))

    def random() -> float:
        state[0] = (state[0] * 0x5DEECE66D + 11) & 0xFFFFFFFFFFFF
        return float(state[0] >> 16) / 2**32

    def excess(row: int, level: float) -> float:
        return float(max(low[row] - level, level - high[row], 0.0) / units[row])

    def shift(point: int, j: int, step: float) -> None:
        points[point, j] = min(max(points[point, j] + step, lower[j]), upper[j])
        for k in range(column_start[j], column_start[j + 1]):
            activity[column_row[k]] += column_value[k] * step

    def narrowest_broken() -> int:
        found = -1
        for row in range(len(low)):
            broken = activity[row] < low[row] or activity[row] > high[row]
            if broken and (found < 0 or high[row] - low[row] < high[found] - low[found]):
                found = row
        return found

    def mending(point: int, row: int) -> tuple[int, float]:
        """The column and step, give or take, that help this row and harm the others least."""
        need = (floor[row] if activity[row] < low[row] else ceiling[row]) - activity[row]
        length, pick, stride, least, seen = row_start[row + 1] - row_start[row], -1, 0.0, np.inf, 0
        first = int(random() * length)
        for turn in range(length):
            k = row_start[row] + (first + turn) % length
            j, now = row_column[k], points[point, row_column[k]]
            step = min(max(need / row_value[k], lower[j] - now), upper[j] - now)
            # No column goes back the way it came, so the chain cannot cycle.
            if step == 0 or held[point, j] or step * last_way[j] < 0 or seen == OPTIONS:
                continue
            if whole[j]:  # a large shortfall is shared among several columns
                step = np.sign(step) * max(np.floor(abs(step) / 2), 1.0)
            harm = 0.0
            for other in range(column_start[j], column_start[j + 1]):
                touched = column_row[other]
                if touched != row:
                    harm += excess(touched, activity[touched] + column_value[other] * step)
                    harm -= excess(touched, activity[touched])
            score = harm / abs(step) + NOISE * random() + INPUT_PENALTY * is_input[j]
            if len(wishes):
                wish = wishes[point, j]
                score += 2 * (abs(now + step - wish) - abs(now - wish)) / abs(step)
            seen += 1
            if score < least:
                pick, stride, least = j, step, score
        return pick, stride

    def economise(point: int) -> None:
        """Move each priced variable that no oracle reads as far its cheap way as the rows allow."""
        for j in range(len(lower)):
            if cost[j] != 0 and not is_input[j] and not held[point, j]:
                way = -np.sign(cost[j])
                room = upper[j] - points[point, j] if way > 0 else points[point, j] - lower[j]
                for k in range(column_start[j], column_start[j + 1]):
                    rate, row = way * column_value[k], column_row[k]
                    room = min(
                        room, ((ceiling[row] if rate > 0 else floor[row]) - activity[row]) / rate
                    )
                room = np.floor(room + 1e-9) if whole[j] else room
                if 0 < room < np.inf:
                    shift(point, j, way * room)

    for point in range(len(points)):
        broken = 0
        for row in range(len(low)):
            activity[row] = 0.0
            for k in range(row_start[row], row_start[row + 1]):
                activity[row] += row_value[k] * points[point, row_column[k]]
            broken += excess(row, activity[row]) > 0
        for j in range(len(lower)):
            last_way[j] = 0.0
        for _ in range(30 + 3 * broken + 2 * len(lower) * (len(wishes) > 0)):
            worst = narrowest_broken()
            if worst < 0:
                mended[point] = True
                economise(point)
                break
            column, change = mending(point, worst)
            if column < 0:
                break
            shift(point, column, change)
            last_way[column] = change
    return mended
