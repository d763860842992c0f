"""An instance as a master that picks shifts and an oracle that simulates the queue."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo

from sid import Oracle, Problem
from sid.models.common.arrays import Indices, Vector
from sid.models.staffing.instance import Instance
from sid.models.staffing.settings import Settings
from sid.models.staffing.simulation import Demand, simulate
from sid.report import Bars

_DAYS_EXPLAINED = 1000


def build(instance: Instance, settings: Settings | None = None) -> Problem:
    """One oracle over all levels: of the instance's days, or of days sampled like them."""
    settings = settings or Settings()
    master, demand = _master(settings), Demand(instance, settings)
    simulate(instance, np.ones(settings.periods), settings)  # compile before any clock starts
    level_names = [variable.name for variable in master.level.values()]
    shift_names = {shift: variable.name for shift, variable in master.shifts.items()}

    def delay(levels: Indices, rng: np.random.Generator | None = None) -> Vector | float:
        waits = simulate(instance if rng is None else demand.sample(rng), levels, settings)
        return waits if settings.parts else float(waits.sum())

    def explain(values: dict[str, Any], _: list[Any]) -> dict[str, Any]:
        levels, hours = [values[name] for name in level_names], settings.period_hours
        rng = np.random.default_rng(0)
        sampled = (demand.sample(rng) for _ in range(_DAYS_EXPLAINED))
        days = sampled if settings.replications else [instance]
        return {
            "levels": levels,
            "shifts": [
                {"start": start * hours, "hours": length * hours, "workers": values[name]}
                for (start, length), name in shift_names.items()
                if values[name]
            ],
            "delay": np.mean([simulate(day, levels, settings) for day in days], axis=0).tolist(),
        }

    oracle = Oracle(
        delay,
        list(master.level.values()),
        replications=settings.replications,
        bound=0.0,
        monotone="decreasing",
    )
    return Problem(master, oracle, explain=explain, picture=partial(_picture, settings))


def _picture(settings: Settings, solution: dict[str, Any]) -> Bars:
    starts = [f"{period * settings.period_hours:.4g}" for period in range(settings.periods)]
    series = {"workers on duty": solution["levels"], "minutes of waiting": solution["delay"]}
    return Bars("Staffing levels", "hours since the day began", starts, series)


def _master(settings: Settings) -> Any:
    periods, lengths = range(settings.periods), settings.shift_periods
    shifts = [(s, length) for s in periods for length in lengths if s + length <= len(periods)]
    model = pyo.ConcreteModel("staffing")
    x = model.shifts = pyo.Var(shifts, domain=pyo.Integers, bounds=(0, settings.max_level))
    y = model.level = pyo.Var(
        periods, domain=pyo.Integers, bounds=(settings.min_level, settings.max_level)
    )
    model.cover = pyo.Constraint(
        periods, rule=lambda _, t: y[t] == sum(x[s, n] for s, n in shifts if s <= t < s + n)
    )
    model.staff_hours = pyo.Constraint(
        expr=settings.period_hours * sum(y.values()) <= settings.staff_hours
    )
    return model
