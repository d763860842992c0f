"""An incumbent from the default method, then valid cuts until the gap closes."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from pydantic import Field, field_validator

from sid.core import statistics
from sid.core.errors import InputError, SolverError
from sid.core.options import Options
from sid.core.result import Status
from sid.engine.run import Findings, Run
from sid.evaluation.budget import Stop, until_stopped
from sid.evaluation.evaluator import FRESH
from sid.formulation.formulation import ALWAYS_NAMED
from sid.methods.default.method import TrustRegion, first_descent
from sid.methods.exact.audit import Contradiction
from sid.methods.exact.corners import corners_of
from sid.methods.exact.families import NAMES, choose
from sid.methods.exact.proof import Proof
from sid.methods.exact.separator import Separator


class Exact(Options):
    """Valid cuts only, chosen from what each oracle declares: a proven bound and gap.

    gap: the relative gap at which the incumbent counts as optimal.
    cuts: the families to use where they apply, in place of our choice: "benders",
        "lifted", "strengthened", "lagrangian", "integer", "monotone", or your own.
    aggregate: one Benders cut for the sum of the oracles, in place of one for each.
    single_tree: add cuts lazily inside one solve. Needs Gurobi or SCIP.
    batches: with noise, solve this many independent samples too, to estimate the true gap.
    """

    section: ClassVar[str] = "method"
    name: ClassVar[str] = "exact"
    caution: ClassVar[float] = 0.0

    gap: float = Field(default=1e-6, ge=0, le=1)
    cuts: list[str | Callable[..., Any]] | None = None
    aggregate: bool = False
    single_tree: bool = False
    batches: int = Field(default=0, ge=0)

    @field_validator("cuts", mode="before")
    @classmethod
    def _known_families(cls, given: Any) -> Any:
        if isinstance(given, str):
            given = [name.strip() for name in given.split(",")]
        given = [given] if callable(given) else given
        for name in given if isinstance(given, list | tuple) else ():
            if isinstance(name, str) and name not in NAMES:
                raise InputError.unknown("cut family", name, NAMES)
        return given

    def search(self, run: Run) -> Findings | Status:
        if self.single_tree and not run.master.session.lazy_cuts:
            raise InputError(
                'method.single_tree needs lazy cuts: use the solver "gurobi" or "scip".'
            )
        if self.batches and (self.batches < 2 or not run.problem.noisy):
            raise InputError("method.batches needs a noisy problem, and at least 2 batches.")
        try:
            status = until_stopped(lambda: self._prove_with_batches(run))
        except Contradiction as contradiction:
            run.withdraw(f"The proof is withdrawn. {contradiction} Correct the declaration.")
            return TrustRegion().search(run)
        return Findings(status, race=False)  # the proof is of this sample's best

    def _prove_with_batches(self, run: Run) -> Status:
        status = self._prove(run)
        if self.batches:
            self._estimate_gap(run)
        return status

    def _prove(self, run: Run) -> Status:
        doubts: set[tuple[int, str]] = set()
        while True:
            places = range(len(run.problem.all_oracles))
            families = [choose(run, place, self.cuts, doubts, self.aggregate) for place in places]
            run.first_point()
            separator = Separator(run, families, self.aggregate)
            try:
                try:
                    return self._attempt(run, separator)
                except SolverError as error:
                    if max(run.master.strain(), separator.master.strain).ratio < ALWAYS_NAMED:
                        raise
                    run.note(f"The proof ended early. {error}")
                    return "converged"
                finally:  # also at a limit or Ctrl-C: no bound leaves unchecked
                    separator.audit()
                    strain = max(run.master.strain(), separator.master.strain)
                    strain.remark(
                        run.notes, run.budget.spent < 1 and run.bound.wider_than(self.gap)
                    )
            except Contradiction as contradiction:
                if contradiction.doubt is None or contradiction.doubt in doubts:
                    raise
                doubts.add(contradiction.doubt)
                run.withdraw()
                run.note(f"{contradiction} The proof uses weaker cuts that do not rely on that.")

    def _attempt(self, run: Run, separator: Separator) -> Status:
        proof = Proof(run, separator, self.gap)
        proof.first_bound()
        budget, oracles = run.budget, len(run.problem.all_oracles)
        ours = self.cuts is None and not self.single_tree and run.model.program.curves is None
        # Relaxations find good points themselves, and their oracles are slow MIPs.
        relaxed = all(each.relaxed for each in separator.families)
        if not (ours and relaxed):
            most = 5 * oracles if separator.has_relaxations else math.inf
            with budget.narrowed(0.3, evaluations=min(most, 0.3 * budget.evaluations_left)):
                first_descent(run)
        if ours and (corners := corners_of(run, separator.families)):
            proof.boxes(corners)
        if run.best is not None and not proof.ledger.closed:
            run.recorder.count_cuts(separator.start(run.best))
        separator.master.count_binaries()
        if separator.has_relaxations:
            proof.lp_phase(branching=ours and relaxed)
        if ours and relaxed and separator.master.bounded:
            proof.tree()
        if self.single_tree and separator.master.bounded and separator.master.expand():
            return proof.single_tree()
        if self.single_tree:
            run.note(
                "These cuts need new columns as they go, so the master was solved anew for each."
            )
        return proof.rounds()

    def _estimate_gap(self, run: Run) -> None:
        """On each batch, the incumbent's cost less that batch's own optimum. The mean of
        these overstates the true gap, on average (Mak, Morton and Wood)."""
        best, gaps = run.best, []
        if best is None or not best.feasible:
            return
        try:
            for batch in range(self.batches):
                twin = run.on_streams(FRESH + 1 + batch)
                cost = twin.visit(best.point).cost
                self._prove(twin)
                gaps.append(max(cost - twin.bound.value, 0.0))
        except Contradiction as contradiction:
            run.notes.warn(f"The true gap cannot be estimated. {contradiction}")
            return
        except Stop:
            run.note(f"The limits allowed {len(gaps)} of the {self.batches} batches.")
        if len(gaps) > 1 and np.isfinite(gaps).all():
            upper = statistics.interval(np.array(gaps), tail=0.05)[1]
            run.report(true_gap={"estimate": float(np.mean(gaps)), "upper_95": upper})
            run.note(
                f"From {len(gaps)} independent batches, the point is within {upper:.4g} of the "
                "true optimum with 95 % confidence."
            )
