"""Rows that a knapsack row implies for the number of its binaries that are 1."""

from __future__ import annotations

import numpy as np

from sid.core.program import Builder, Program

ROUNDING = 1e-6


def add_cardinalities(program: Program, builder: Builder) -> None:
    binary = program.integer & (program.lower >= 0) & (program.upper <= 1)
    for columns, coefficients, lower, upper in program.rows:
        sizes = np.sort(np.abs(coefficients))
        if len(columns) < 3 or not binary[columns].all() or len(set(np.sign(coefficients))) > 1:
            continue
        least, most = (lower, upper) if coefficients[0] > 0 else (-upper, -lower)
        slack, ones = ROUNDING * max(sizes[-1], 1), np.ones(len(columns))
        fewest = np.searchsorted(np.append(0, np.cumsum(sizes[::-1])), least - slack)
        if fewest * sizes[-1] > least + slack and fewest:
            builder.row(columns, ones, lower=float(fewest))
        fitting = np.searchsorted(np.cumsum(sizes), most + slack, side="right")
        if fitting * sizes[0] < most - slack and fitting < len(columns):
            builder.row(columns, ones, upper=float(fitting))
