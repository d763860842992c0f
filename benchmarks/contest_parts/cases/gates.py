"""The master that the blend and the portfolio share."""

import numpy as np
import pyomo.environ as pyo

from contest_parts.case import box_model


def gated_model(gated, prices, fees):
    """Shares `x` that sum to 1, each behind a binary gate with a fee."""
    model, x = box_model(gated.lower, gated.upper, gated.integer)
    items = range(gated.size)
    gate = model.gate = pyo.Var(items, domain=pyo.Binary)
    model.whole = pyo.Constraint(expr=sum(x) == 1)
    model.most = pyo.Constraint(items, rule=lambda _, i: x[i] <= gated.most * gate[i])
    model.least = pyo.Constraint(items, rule=lambda _, i: x[i] >= gated.least * gate[i])
    model.few = pyo.Constraint(expr=sum(gate.values()) <= gated.most_open)
    model.objective.expr = np.dot(prices, x) + np.dot(fees, list(gate.values()))
    return model, x


def gated_cost(gated, prices, fees, shares):
    return prices @ shares + fees @ (shares > gated.least / 2)
