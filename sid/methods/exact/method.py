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
from sid.methods.exact.corners import corners_tell
from sid.methods.exact.families import NAMES, choose
from sid.methods.exact.proof import Proof
from sid.methods.exact.separator import Separator
from sid.methods.exact.whole import Whole

DESCENT_SHARE = 0.3
"""Of the limits, the most that goes into finding the first incumbent."""


class Exact(Options):
    """Prove a bound and a gap, with the valid cuts that each oracle's declarations allow.

    Its name is "exact". Each oracle needs a `relaxation`, or integer inputs and either `monotone`
    or a `bound`. A requirement needs integer inputs. The proof is as true as these declarations,
    and is withdrawn with a warning if an evaluation contradicts one. Under noise, it is a proof for
    the sample of the oracles' `replications`. See docs/theory/exact.md.

    gap: the relative gap at which the best point counts as optimal.
    cuts: a list of the cut families to use where they apply, in place of SID's choice. With a list,
        SID uses neither its own search trees nor the extensive form. An entry is a family of your
        own, or one of these names.
        "lifted": `LiftedCut`.
        "benders": `BendersCut`, in its classical, valid form.
        "strengthened": `StrengthenedCut`.
        "lagrangian": `LagrangianDualCut`. This is not the "lagrangian" of `Classic`.
        "integer": `IntegerCut`.
        "monotone": `MonotoneCut`, with `StartingCuts`.
    aggregate: make one Benders cut for the sum of the oracles, in place of one for each.
    single_tree: add the cuts lazily, within one solve of the master. It needs Gurobi or SCIP.
    batches: under noise, also solve this many independent samples, at least 2.
        `result.details["true_gap"]` then has an "estimate" of the distance to the true optimum, and
        its 95 % upper limit "upper_95" (Mak, Morton and Wood).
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
            cure = "Correct the declaration."
            if run.problem.noisy and not run.evaluator.common:
                cure = 'The points had different random numbers. Use sampling="common".'
            run.withdraw(f"The proof is withdrawn. {contradiction} {cure}")
            return TrustRegion().search(run)
        return Findings(status, race=False)  # the proof is of this sample's best

    def _prove_with_batches(self, run: Run) -> Status:
        status = self._prove(run)
        if self.batches:
            self._estimate_gap(run)
        return status

    def _prove(self, run: Run) -> Status:
        doubts: set[tuple[int, str]] = set()
        whole = Whole(
            run, self.gap, allowed=self.cuts is None and not (self.single_tree or self.aggregate)
        )
        if whole.rounds == 0 and ((status := whole.solve()) != "converged" or whole.last_word):
            return status
        while True:
            places = range(len(run.problem.all_oracles))
            families = [choose(run, place, self.cuts, doubts, self.aggregate) for place in places]
            run.first_point()
            separator = Separator(run, families, self.aggregate)
            try:
                try:
                    return self._attempt(run, separator, whole)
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

    def _attempt(self, run: Run, separator: Separator, whole: Whole) -> Status:
        """From the cheapest way to raise the bound to the most general. Each starts with what
        those before it have learnt, and does nothing once the gap is closed."""
        proof, master = Proof(run, separator, self.gap), separator.master
        proof.first_bound()
        ours = self.cuts is None and not self.single_tree and run.model.program.curves is None
        branching = ours and all(each.relaxed for each in separator.families)
        if not branching:  # a tree finds good points itself, and spares the oracles
            _descend(run, separator)
        if ours and corners_tell(run, separator.families):
            proof.by_evaluations()
        for oracle, families in zip(run.problem.oracles, separator.families, strict=False):
            if families.empty and not proof.ledger.closed:
                run.note(
                    f'Oracle "{oracle.name}" may not be probed at its best corner, and has no '
                    "bound, so the proof rules out one point at a time. Declare bound= to speed "
                    "it up."
                )
        if run.best is not None and not proof.ledger.closed:
            run.recorder.count_cuts(separator.start(run.best))
        master.count_binaries()
        if separator.has_relaxations:
            proof.lp_phase(branching=branching)
        if branching and master.bounded:
            proof.tree(whole.rounds or math.inf)
            if 0 < whole.rounds < math.inf and not proof.ledger.closed:
                whole.solve()
                proof.tree()
        if self.single_tree and master.bounded and master.expand():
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


def _descend(run: Run, separator: Separator) -> None:
    """Relaxations find good points themselves, and their oracles are often slow MIPs."""
    most = 5 * len(run.problem.all_oracles) if separator.has_relaxations else math.inf
    with run.budget.narrowed(DESCENT_SHARE, min(most, DESCENT_SHARE * run.budget.evaluations_left)):
        first_descent(run)
