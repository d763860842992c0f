"""Each part of the default method alone."""

from collections import Counter

import numpy as np
import pyomo.environ as pyo
import pytest

import sid
from sid.engine.loop import simulate
from sid.master.assignment import Assignment
from sid.methods.default import tuning
from sid.methods.default.climb import Climb
from sid.methods.default.curvature import Curvature
from sid.methods.default.cutting import Cutting
from sid.methods.default.descent import Descent
from sid.methods.default.economies import Economies
from sid.methods.default.opening import opening
from sid.methods.default.patterns import sweep
from sid.methods.default.portfolio import Portfolio
from sid.methods.default.ranking import Ranking
from sid.methods.default.sampling import Sampling
from sid.methods.default.secants import Secants
from sid.methods.default.state import State
from sid.methods.default.surrogate import Surrogate
from sid.methods.default.weights import weights_of

from problems import run_of, switches


class Bench:
    def __init__(self, problem, start=None, **limits):
        self.run = run_of(problem, **limits)
        self.state = State(self.run)
        self.surrogate = Surrogate(self.state)
        self.secants = Secants(self.state, self.surrogate)
        self.descent = Descent(self.state, self.secants)
        if start is not None:
            self.first = self.do(self.state.visit(np.array(start, dtype=float)))

    def do(self, steps):
        visit = None
        while True:
            try:
                visit = simulate(self.run, steps.send(visit))
            except StopIteration as stop:
                return stop.value
            self.state.learn(visit)

    def cuts(self, visit):
        return self.secants.cuts(visit.point, self.descent.steps, visit.evaluations)


def box(function, size, bounds, domain=pyo.Reals, **declared):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(size), domain=domain, bounds=bounds)
    return sid.Problem(m, sid.Oracle(function, list(m.x.values()), **declared))


def two_mains():
    """Either of two pipes in parallel can carry the flow. The second is the cheaper."""
    m = pyo.ConcreteModel()
    m.size = pyo.Var(range(2), range(6), domain=pyo.Binary)
    m.one = pyo.Constraint(range(2), rule=lambda m, p: sum(m.size[p, :]) == 1)
    m.cost = pyo.Objective(expr=sum((3 - p) * (k + 1) * m.size[p, k] for p, k in m.size))
    sizes = [sum((k + 1) * m.size[p, k] for k in range(6)) for p in range(2)]
    sim = sid.Oracle(lambda d: {"flow": [(d**3.0).sum(), d.sum()]}, sizes)
    return sid.Problem(m, [], requirements=sid.Requirement(sim["flow"], at_least=[200, 2]))


def sized(*levels):
    return np.eye(6)[list(levels)].ravel()


def test_the_portfolio_gives_most_to_what_gains_and_a_little_to_the_rest():
    portfolio, turns = Portfolio({"good": 1.0, "poor": 1.0}, 20), Counter()
    for _ in range(300):
        turns[kind := portfolio.pick(["good", "poor"])] += 1
        portfolio.credit(kind, 1, float(kind == "good"))
    assert 15 < turns["poor"] < 75


def test_the_archive_stays_bounded_and_finds_the_nearest_points():
    state = Bench(box(sum, 2, (0, 1))).state
    points = np.random.default_rng(0).random((2 * tuning.REMEMBERED + 5, 2))
    state.remember(points, points[:, :1], 1)
    nearest = state.archive.nearest(points[-1], 3, np.ones(2))
    distances = np.sort(np.linalg.norm(state.archive.features - points[-1], axis=1))
    assert len(state.archive) <= tuning.REMEMBERED
    assert np.linalg.norm(state.archive.features[nearest] - points[-1], axis=1) == pytest.approx(
        distances[:3]
    )


def test_secants_of_a_linear_oracle_are_its_slopes_and_the_best_probe_is_a_contender():
    bench = Bench(box(lambda x: x @ [2, -3], 2, (0, 8)), [4, 4])
    (cut,) = bench.cuts(bench.first)
    assert (cut.slopes.tolist(), bench.run.best.point.tolist()) == ([2, -3], [4, 5])


def test_a_catalogue_is_probed_one_size_each_way_and_old_moves_are_remembered():
    bench = Bench(two_mains(), sized(3, 3))
    assert len(bench.cuts(bench.first)) == 2 and bench.run.budget.evaluations == 5
    bench.cuts(bench.do(bench.state.visit(sized(4, 3))))
    assert bench.secants.stale and bench.run.budget.evaluations == 6


def test_without_room_for_probes_the_surrogate_gives_the_secants():
    bench = Bench(switches(lambda x: float(x.sum()), 30), np.ones(30), max_evaluations=20)
    assert bench.cuts(bench.first)[0].slopes.any()
    assert bench.secants.guessed and bench.run.budget.evaluations == 1


def test_cuts_change_many_inputs_in_one_step():
    wanted = np.arange(30) % 3 == 0
    bench = Bench(switches(lambda x: float((x != wanted).sum()), 30), np.ones(30))
    cutting = Cutting(bench.state, bench.descent, bench.first)
    while bench.run.best.cost:
        bench.do(cutting.turn())
    assert len(bench.state.visited) < 8


def test_doing_without_one_main_finds_the_other():
    bench = Bench(two_mains(), sized(5, 0))
    visit = bench.do(Economies().do_without(bench.state, bench.descent, bench.first))
    assert (visit.point == sized(0, 5)).all() and visit.cost < bench.first.cost
    assert bench.descent.held.tolist() == list(range(6))


def test_the_opening_finds_a_feasible_corner():
    bench = Bench(two_mains())
    assert bench.do(opening(bench.state, bench.descent, by_cuts=True)).feasible


def test_ranked_moves_cross_a_plateau():
    bench = Bench(switches(lambda x: -float(x.sum() // 4), 12), np.zeros(12))
    ranking = Ranking(bench.state, Climb(bench.state, bench.surrogate))
    for _ in range(150):
        bench.do(ranking.turn())
    assert bench.run.best.cost == -3


def test_quadratic_steps_follow_a_narrow_slanted_valley_to_its_end():
    bench = Bench(box(lambda x: 1e4 * (x[0] - x[1]) ** 2 + (x.sum() - 3) ** 2, 2, (-5, 5)), [-3, 2])
    curvature = Curvature(bench.state)
    for _ in range(25):
        bench.do(curvature.turn())
    assert bench.run.best.point == pytest.approx([1.5, 1.5], abs=1e-4)


def test_a_doubled_sample_is_given_to_the_leader():
    bench = Bench(box(lambda x, rng: x.sum() + rng.normal(), 2, (0, 1), replications=8), [0.5, 0.5])
    sampling = Sampling(bench.state, bench.secants)
    assert sampling.worthwhile and not sampling.due
    assert (
        bench.do(sampling.double()).sample
        == bench.state.sample
        == bench.run.budget.replications
        == 16
    )


def test_the_sweep_completes_a_probe_that_the_other_variables_did_not_fit():
    m = pyo.ConcreteModel()
    m.level, m.shifts = pyo.Var(domain=pyo.Integers, bounds=(0, 9)), pyo.Var(bounds=(0, 9))
    m.cover, m.wages = pyo.Constraint(expr=m.shifts >= m.level), pyo.Objective(expr=m.shifts)
    bench = Bench(sid.Problem(m, sid.Oracle(lambda level: 20 / (1 + level), m.level)), [0, 0])
    bench.run.probe([(0, np.array([3.0])), (0, np.array([9.0]))])
    sweep(bench.run)
    assert (bench.run.best.point.tolist(), bench.run.budget.evaluations) == ([3, 3], 3)


@pytest.mark.parametrize(
    ("problem", "lead"),
    [(box(sum, 4, (0, 1)), "curves"), (switches(sum, 20), "moves"), (two_mains(), "cuts")],
)
def test_the_structure_decides_which_kind_of_step_leads(problem, lead):
    bench = Bench(problem)
    weights = weights_of(bench.state, bench.secants, Assignment(bench.run.master))
    assert getattr(weights, lead) == max(weights)
