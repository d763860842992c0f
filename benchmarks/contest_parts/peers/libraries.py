"""Peers from other libraries. Each starts again when it converges with budget to spare."""

import itertools
import logging

import numpy as np

FIRST_STEP = 0.2
"""As a share of each range: the usual advice for CMA-ES, and DYCORS's own default."""


def cma_es(objective):
    """With margin where there are integers, and with twice the population at each restart."""
    from cmaes import CMAwM

    box, mean, population = objective.box, objective.start, None
    bounds = np.column_stack([box.lower, box.upper])
    # An integer's range reaches half a step beyond each bound.
    widths = box.width + box.integer
    while True:
        search = CMAwM(
            mean.copy(),
            FIRST_STEP * widths.max(),
            bounds,
            box.integer.astype(float),
            n_max_resampling=10,
            seed=int(objective.rng.integers(2**31)),
            population_size=population,
            cov=np.diag((widths / widths.max()) ** 2),
        )
        while True:
            asked, left = [search.ask() for _ in range(search.population_size)], objective.left
            search.tell([(raw, objective.merit(point)) for point, raw in asked])
            if search.should_stop() or (objective.left == left and search.generation > 100):
                break
        mean, population = box.random(objective.rng), 2 * search.population_size


def cobyqa(objective):
    """Requirements are its own nonlinear constraints."""
    from scipy import optimize

    box, start = objective.box, objective.start

    def value(unit):
        return objective(box.lower + unit * box.width)

    limits = optimize.NonlinearConstraint(lambda unit: value(unit).excess, -np.inf, 0)
    while True:
        optimize.minimize(
            lambda unit: value(unit).cost,
            (start - box.lower) / box.width,
            method="COBYQA",
            bounds=[(0, 1)] * box.size,
            constraints=[limits] if objective.limit_count else [],
            options={"initial_tr_radius": FIRST_STEP, "final_tr_radius": 1e-8},
        )
        start = box.random(objective.rng)


def dycors(objective):
    from poap.controller import SerialController
    from pySOT.experimental_design import LatinHypercube
    from pySOT.optimization_problems import OptimizationProblem
    from pySOT.strategy import DYCORSStrategy
    from pySOT.surrogate import CubicKernel, LinearTail, RBFInterpolant, median_capping

    box, problem = objective.box, OptimizationProblem()
    problem.dim, problem.lb, problem.ub = box.size, box.lower, box.upper
    problem.int_var, problem.cont_var = np.flatnonzero(box.integer), np.flatnonzero(~box.integer)
    logging.getLogger("poap").setLevel(logging.CRITICAL)  # it would log the end of the budget
    np.random.seed(objective.seed)  # pySOT draws from NumPy's global generator
    design_size = 2 * (box.size + 1)
    for known in itertools.count():
        surrogate = RBFInterpolant(
            box.size,
            box.lower,
            box.upper,
            output_transformation=median_capping,
            kernel=CubicKernel(),
            tail=LinearTail(box.size),
        )
        controller = SerialController(objective.merit)
        controller.strategy = DYCORSStrategy(
            max(objective.left + 1, 2 * design_size),
            problem,
            LatinHypercube(box.size, design_size, iterations=20),
            surrogate,
            extra_points=np.array([objective.best_point if known else objective.start]),
        )
        controller.run()


def tpe(objective):
    import optuna
    from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

    def distribution(lower, upper, integer):
        if not integer:
            return FloatDistribution(lower, upper)
        if upper - lower == 1:
            return CategoricalDistribution([int(lower), int(upper)])
        return IntDistribution(int(lower), int(upper))

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    box = objective.box
    ranges = zip(box.lower.tolist(), box.upper.tolist(), box.integer, strict=True)
    space = {f"x{i}": distribution(*each) for i, each in enumerate(ranges)}
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=objective.seed))
    start = zip(space, objective.start.tolist(), box.integer, strict=True)
    study.enqueue_trial({name: int(x) if integer else x for name, x, integer in start})
    while True:
        trial = study.ask(space)
        params = trial.params
        study.tell(trial, objective.merit([params[name] for name in space]))
