"""The instances of Liu's Table 2, each with the runs of every method."""

from __future__ import annotations

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

from sid.experiments.lab import Cell, Lab, stopped
from sid.experiments.studies import liu
from sid.experiments.studies.routing import routed

PUBLISHED: dict[int, dict[str, tuple[float, float]]] = {
    12: {"monolithic": (24.49, 0.52), "sid-classic": (24.49, 14), "lbbd": (32.96, 14)},
    23: {"monolithic": (36.81, 1160.28), "sid-classic": (37.80, 353), "lbbd": (52.65, 353)},
    34: {"monolithic": (44.44, 3600), "sid-classic": (48.36, 1184), "lbbd": (68.02, 1184)},
}
"""Objectives and seconds, on Gurobi."""
NEAR = 0.09
"""The paper's largest gap to the MIP, rounded up."""
TIE = 1e-4
"""The share within which two objectives count as equal: the master's gap."""


class Settings(NamedTuple):
    """seconds, mip: the limits of sid-classic and of the MIP, by size.

    mip_draws: on how many draws of the larger sizes the MIP runs. It is slow to find any plan.
    control: the seconds of a run with one change.
    """

    draws: int
    seconds: dict[int, float]
    mip: dict[int, float]
    mip_draws: int
    control: float


class Case(NamedTuple):
    """An instance and its runs by method. "equal points" is the second run of lbbd."""

    size: int
    draw: int
    runs: dict[str, Cell]

    def __str__(self) -> str:
        return f"{self.size} nodes, draw {self.draw}"

    @property
    def classic(self) -> Cell:
        return self.runs["sid-classic"]

    @property
    def short(self) -> bool:
        """Whether sid-classic was stopped before the time that it took in the paper."""
        published = PUBLISHED[self.size]["sid-classic"][1]
        return stopped(self.classic) and self.classic["seconds"] < 0.99 * published

    def gap(self, cell: Cell, to: str = "monolithic", key: str = "objective") -> float:
        return float(cell[key] / self.runs[to][key] - 1)

    def beats(self, rival: str) -> bool:
        return self.gap(self.classic, rival) < -TIE

    def is_near(self, cell: Cell) -> bool:
        return self.gap(cell) < NEAR

    def is_sooner(self, cell: Cell) -> bool:
        return bool(not stopped(cell) and cell["seconds"] < self.runs["monolithic"]["seconds"])


def listed(cases: list[Case]) -> str:
    return ", ".join(f"{case.size} nodes (draw {case.draw})" for case in cases)


def _run(
    lab: Lab, size: int, draw: int, method: str, seconds: float | None, points: int = 0
) -> Cell:
    limit = {"max_iterations": points} if points else {}
    return routed(lab, size, method, seconds, False, draw, **limit)


def solved_cases(lab: Lab, settings: Settings) -> list[Case]:
    cases = [Case(*each, {}) for each in product(settings.seconds, range(settings.draws))]
    for case in cases:
        liu.write_draw(lab, case.size, case.draw)

    def add(label: str, some: list[Case], how: Callable[[Case], tuple[object, ...]]) -> None:
        cells = lab.cells(_run, [(c.size, c.draw, *how(c)) for c in some], liu.REVISION)
        for case, cell in zip(some, cells.values(), strict=True):
            case.runs[label] = cell

    with_mip = [case for case in cases if case.size == 12 or case.draw < settings.mip_draws]
    add("monolithic", with_mip, lambda case: ("monolithic", settings.mip[case.size]))
    add("sid-classic", cases, lambda case: ("sid-classic", settings.seconds[case.size]))
    add("lbbd", cases, lambda case: ("lbbd", case.classic["seconds"]))
    add("equal points", cases, lambda case: ("lbbd", None, case.classic["iterations"]))
    add("sid", cases, lambda _: ("sid", None))
    return cases
