"""From the three files to an instance."""

from __future__ import annotations

import math
from collections import defaultdict
from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse

from sid.models.smps.core_file import NONE, CoreFile, Place
from sid.models.smps.files import find
from sid.models.smps.instance import Change, Core, Instance, Scenario, Settings
from sid.models.smps.lines import parsed
from sid.models.smps.stochastic_file import Outcome, StochasticFile
from sid.models.smps.time_file import Stages, read_stages


def read(path: str | Path, settings: Settings | None = None) -> Instance:
    """Read an instance, given any of its files, their folder, or a .smps file that lists them."""
    core_path, time_path, stochastic_path = find(Path(path))
    core = parsed(core_path, CoreFile)
    stages = parsed(time_path, partial(read_stages, core))
    limit = (settings or Settings()).max_scenarios
    random = parsed(stochastic_path, partial(StochasticFile, core, stages, limit))
    _settle_first_stage(core, stages, random)
    stated = (p for p, value in core.values.items() if value)
    entries = sorted(
        {p for p in (*stated, *random.lines) if p.kind == "coefficient" and p.row != NONE}
    )
    for place in filter(stages.looks_ahead, entries):
        if core[place]:
            raise (random.lines.get(place) or core.lines[place]).error(
                f"{core.describe(place)} puts a second-stage column into a first-stage row. "
                f"Check where the stages begin, in {time_path.name}."
            )
    entries = [place for place in entries if not stages.looks_ahead(place)]
    positions = {place: position for position, place in enumerate(entries)}
    scenarios = [_scenario(core, stages, positions, each) for each in random.outcomes]
    return Instance(_arrays(core, entries), stages.second_columns, stages.second_rows, scenarios)


def _settle_first_stage(core: CoreFile, stages: Stages, random: StochasticFile) -> None:
    """Move into the core what the scenarios say of the first stage. They must agree on it, except
    in the objective, where only the mean matters."""
    for place, line in random.lines.items():
        if stages.is_second(place):
            continue
        values = [each.values.get(place, core[place]) for each in random.outcomes]
        if len(np.unique(values)) == 1:
            core.values[place] = values[0]
        elif place.row == NONE and place.kind in ("coefficient", "rhs"):
            core.values[place] = float(np.dot(values, [o.probability for o in random.outcomes]))
        else:
            raise line.error(
                f"{core.describe(place)} is of the first stage, so it cannot differ between "
                "scenarios. Move it to the second stage."
            )


def _arrays(core: CoreFile, entries: list[Place]) -> Core:
    """entries: of the matrix, row by row."""
    height, width = len(core.senses), len(core.columns)
    cost, lower, upper = (
        np.array([core[Place(kind, column=j)] for j in range(width)])
        for kind in ("coefficient", "lower", "upper")
    )
    limits = np.array([_limits(core, i, {}) for i in range(height)]).reshape(height, 2)
    starts = np.searchsorted([place.row for place in entries], np.arange(height + 1))
    data = np.array([core[place] for place in entries], dtype=float)
    indices = np.array([place.column for place in entries], dtype=np.intp)
    return Core(
        columns=list(core.columns),
        rows=[name for name, row in core.rows.items() if row != NONE],
        maximise=core.maximise,
        cost=cost,
        offset=0.0 - core[Place("rhs")],
        lower=lower,
        upper=upper,
        integer=np.isin(np.arange(width), list(core.integer)),
        matrix=sparse.csr_array((data, indices, starts), shape=(height, width)),
        row_lower=limits[:, 0].copy(),
        row_upper=limits[:, 1].copy(),
    )


def _limits(core: CoreFile, row: int, changes: dict[Place, float]) -> tuple[float, float]:
    """A range gives a row its other limit. On an equation, its sign says which."""
    rhs, span = (changes.get(p, core[p]) for p in (Place("rhs", row), Place("range", row)))
    sense = core.senses[row]
    if math.isnan(span):
        return -math.inf if sense == "L" else rhs, math.inf if sense == "G" else rhs
    below = sense == "L" or (sense == "E" and span < 0)
    return (rhs - abs(span), rhs) if below else (rhs, rhs + abs(span))


def _scenario(
    core: CoreFile, stages: Stages, positions: dict[Place, int], outcome: Outcome
) -> Scenario:
    changed: dict[str, dict[int, float]] = defaultdict(dict)
    for place, value in outcome.values.items():
        if value == core[place] or not stages.is_second(place):
            continue
        if place.kind in ("rhs", "range"):
            limits = _limits(core, place.row, outcome.values)
            changed["row_lower"][place.row], changed["row_upper"][place.row] = limits
        elif place.row != NONE:
            changed["matrix"][positions[place]] = value
        else:
            changed["cost" if place.kind == "coefficient" else place.kind][place.column] = value
    changes = {
        name: Change(np.array(list(new), dtype=np.intp), np.array(list(new.values())))
        for name, new in changed.items()
    }
    return Scenario(outcome.name, outcome.probability, changes)
