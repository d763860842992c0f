"""A new point from old parts: for each simulation, one of the inputs that it was run at."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from sid.core.program import Builder
from sid.core.shapes import Vector
from sid.formulation.scaling import balanced
from sid.master.master import Master

Patterns = Mapping[int, tuple[Vector, Vector]]
"""By an oracle of each simulation: a row of inputs for each pattern, and what each costs."""


def recombined(master: Master, patterns: Patterns, cutoff: float, exactly: bool) -> Vector | None:
    """The best choice of patterns that the constraints allow, if it costs less than `cutoff`.

    exactly: keep to the patterns themselves, so that the point needs no new simulation.
    """
    problem, model, builder = master.problem, master.model, Builder(master.model.program)
    worst = builder.column(cost=1.0) if problem.combine != "sum" and problem.oracles else None
    picks = {}
    for oracle, (inputs, costs) in patterns.items():
        paid = costs if worst is None else np.zeros(len(costs))
        own = picks[oracle] = np.array([builder.column(0, 1, cost=c, integer=True) for c in paid])
        builder.row(own, np.ones(len(own)), 1, 1)
        if worst is not None and oracle < len(problem.oracles):
            builder.row([worst, *own], [1, *-costs], 0)
        # A monotone oracle does no worse on its good side of the pattern.
        monotone = None if exactly else problem.all_oracles[oracle].monotone
        side = problem.sign * {"increasing": 1, "decreasing": -1, None: 0}[monotone]
        for k, values in enumerate(inputs.T):
            (columns, weights, shift), used = model.maps[oracle].term(k), np.flatnonzero(values)
            limits = (-math.inf if side > 0 else -shift, math.inf if side < 0 else -shift)
            builder.row([*columns, *own[used]], [*weights, *-values[used]], *limits)
    program = balanced(builder.build())
    found = master.optimise(program, nodes=1000 if exactly else 30, cutoff=cutoff, quick=True).point
    if found is None or program.value(found) > cutoff:  # a presolve may pass over the cutoff
        return None
    for oracle, own in picks.items() if exactly else ():
        if model.maps[oracle].matrix is None:  # a solver's last digits would miss the cache
            found[model.maps[oracle].columns] = patterns[oracle][0][np.argmax(found[own])]
    return master.settle(found)
