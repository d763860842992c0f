"""The edges of a subproblem's feasible region, as its relaxation shows them at refused points."""

from __future__ import annotations

from collections import deque

from sid.core.cut import Cut
from sid.core.shapes import Indices, Vector
from sid.cuts import SlackCut
from sid.engine.cut_point import OraclePoint
from sid.engine.run import Run
from sid.evaluation.visit import Visit
from sid.methods.default import tuning


class Edges:
    """rows: the latest, as columns, coefficients and a constant whose sum must not exceed 0."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self.rows: deque[tuple[Indices, Vector, float]] = deque(maxlen=tuning.MOST_EDGES)

    def learn(self, visit: Visit) -> None:
        run, oracles = self._run, self._run.problem.all_oracles
        refusing = (o for o, each in enumerate(visit.evaluations) if not each.feasible)
        for place in [o for o in refusing if oracles[o].relaxation][: tuning.EDGES_A_POINT]:
            if run.master.relaxation(place).convex:
                self.cuts_at(OraclePoint(run, place, run.model.inputs(visit.point, place)))

    def cuts_at(self, at: OraclePoint) -> list[Cut]:
        """The feasibility cuts there, which it also keeps."""
        inputs, cuts = self._run.model.maps[at.place], at.cuts(SlackCut())
        for cut in cuts:
            assert cut.slopes is not None
            coefficients, shift = inputs.linear(cut.slopes)
            self.rows.append((inputs.columns, coefficients, cut.constant + shift))
        return cuts
