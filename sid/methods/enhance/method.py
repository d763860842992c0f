"""Model enhancement: the loop with the theoretical model as its master, and tuning for cuts."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, Literal

from pydantic import PositiveInt

from sid.core.errors import InputError
from sid.core.options import check_call
from sid.core.protocols import Method
from sid.core.result import Status
from sid.engine.loop import decompose
from sid.engine.run import Run
from sid.methods.annealing import Annealing
from sid.methods.enhance.enhancement import Enhancement
from sid.methods.enhance.optimiser import BySearch, by_solver
from sid.methods.enhance.tuning import TuningOptions
from sid.methods.genetic import Genetic
from sid.methods.tabu import Tabu

_SEARCHES: dict[str, Method] = {each.name: each() for each in (Tabu, Annealing, Genetic)}


class Enhance(TuningOptions):
    """Optimise a theoretical model, simulate its optimum, correct the model, and repeat.

    Its name is "enhance", and it is Bachelet and Yon's model enhancement. The theoretical model is
    the master with each oracle replaced by its `estimate`. The parameters in `tunes` are corrected
    by what the simulation measures. It proves nothing, and returns the best point that it
    simulated. See docs/theory/enhancement.md.

    update: how each parameter moves after a simulation. It is a function from a `Feedback` to the
        next values, or one of these names.
        "smoothing": by `step` of the way to its measured mean.
        "falling": by 1 / k of the way, at its k-th measurement.
        "quantile": by `step` of the way to the `level` quantile of the replications, which gives a
            safety margin.
    step: the share of the way, above 0 and at most 1.
    level: the quantile of the update "quantile".
    unobserved: what becomes of a parameter's entries that were not measured.
        "mean": they move towards the running mean of those that were, as in the paper.
        "kept": they stay as they are. Use this where the entries are unlike each other.
    tolerance: it stops when theory and simulation agree within this, in the units of the objective.
        By default it is 0.1 % of the objective.
    max_iterations: the most iterations. 1 is the paper's straightforward optimisation.
    confirm: before stopping, solve the model at the measured values, and go on if that gives
        another point. At the end, also try a margin for missed requirements, and the first values
        of entries that were never measured. False gives the published algorithm.
    damping: halve the step when the parameters oscillate, which is when six moves get less than
        40 % as far as they travel.
    optimiser: on a search space, what optimises the theoretical model. It is "tabu", "annealing",
        "genetic", or a method object.
    effort: the points that this optimiser tries in an iteration. The first iteration gets twelve
        times as many.

    In `result.details`, "parameters" has the last values by name, and "trajectory" has those of
    each iteration. "agreed" says whether the last iteration was within the tolerance. "damped_at"
    lists the iterations, from 1, after which the step was halved.
    """

    name: ClassVar[str] = "enhance"
    needs: ClassVar[str] = "estimate"

    optimiser: Literal["tabu", "annealing", "genetic"] | Method = "tabu"
    effort: PositiveInt = 1000

    def search(self, run: Run) -> Status:
        check_call(self.update, "update", "feedback")
        theory = run.theory(self.name)
        if not theory.parameters:
            raise InputError(
                'The method "enhance" has nothing to tune. Name the parameters of the estimate '
                'that measures correct, as in tunes={"wait": m.wait}, or use "simheuristic".'
            )
        search = _SEARCHES[self.optimiser] if isinstance(self.optimiser, str) else self.optimiser
        optimum: Callable[[], Any] = partial(by_solver, run, theory)
        if theory.space is not None:
            optimum = BySearch(run, theory, theory.space, search, self.effort)
        enhancement = Enhancement(self, run, theory, optimum)
        return decompose(run, enhancement.solve, enhancement.refine)
