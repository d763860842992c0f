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
    """Optimise the theoretical model, simulate its optimum, correct its parameters, and repeat.

    update: "smoothing" moves each parameter `step` of the way to its measured mean; "falling"
        1 / k of the way at its k-th measurement; "quantile" smooths towards the `level` quantile
        of the replications. Or a function from a `Feedback` to the next values.
    unobserved: entries that were not measured go towards the running "mean", or are "kept".
    tolerance: ε, within which theory and simulation agree. By default 0.1 % of the objective.
    confirm: before stopping, try the optimum at the measured values. The paper does not.
    damping: halve the step when the parameters oscillate.
    optimiser, effort: on a search space, the search and the points it tries an iteration.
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
