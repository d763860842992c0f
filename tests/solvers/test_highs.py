"""State that HiGHS carries from one solve to the next must not leak."""

import signal
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import sid
from sid.core.program import Builder
from sid.solvers import Effort, Solver


def knapsack(size=12):
    rng, builder = np.random.default_rng(0), Builder()
    columns = [builder.column(0, 1, cost=-gain, integer=True) for gain in rng.uniform(5, 9, size)]
    for weights in rng.uniform(3, 9, (3, size)):
        builder.row(columns, weights, upper=weights.sum() / 2)
    return builder.build()


@pytest.fixture(scope="module")
def optimum():
    program, points = knapsack(), np.array(list(product((0, 1), repeat=12)))
    fits = (points @ program.rows.matrix.T <= program.rows.upper).all(axis=1)
    return (points[fits] @ program.cost).min()


def test_limits_of_one_solve_do_not_stick(optimum):
    session, program = Solver().open(), knapsack()
    for effort in (Effort(cutoff=optimum - 1), Effort(nodes=1, quick=True), Effort(gap=0.5)):
        session.solve(program, effort)
        found = session.solve(program, Effort())
        assert (found.status, found.bound) == ("optimal", pytest.approx(optimum))


def test_an_lp_has_its_own_bound_and_duals_after_a_mip():
    builder, session = Builder(), Solver().open()
    builder.row([builder.column(0, 9, cost=3, integer=True)], [2], 3)
    program = replace(builder.build(), offset=1.0)
    assert session.solve(program, Effort()).bound == pytest.approx(7)
    relaxed = session.solve(program.relaxed(), Effort())
    assert [relaxed.bound, *relaxed.row_duals] == pytest.approx([5.5, 1.5])
    assert session.solve(program, Effort()).bound == pytest.approx(7)


def test_the_pool_holds_distinct_feasible_points_best_first():
    program = knapsack(25)
    found = Solver().open().solve(program, Effort())
    values = [program.value(point) for point in (found.point, *found.pool)]
    assert len(values) > 1
    assert values == sorted(set(values))
    assert not any(map(program.rows.violated_by, found.pool))


def test_ctrl_c_stops_one_solve_and_not_the_next(optimum):
    session, previous = Solver().open(), signal.signal(signal.SIGINT, signal.default_int_handler)
    pending = [signal.SIGINT]
    session._highs.cbMipInterrupt += lambda _: pending and signal.raise_signal(pending.pop())
    try:
        assert session.solve(knapsack(40), Effort()).status == "interrupted"
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, previous)
    found = session.solve(knapsack(), Effort())
    assert (found.status, found.bound) == ("optimal", pytest.approx(optimum))


def test_thread_counts_may_change_and_threads_may_solve_at_once(optimum):
    def bound(threads):
        return Solver(threads=threads).open().solve(knapsack(), Effort()).bound

    assert [bound(1), bound(2), bound(1)] == pytest.approx([optimum] * 3)
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(bound, [1] * 4)) == pytest.approx([optimum] * 4)


@pytest.mark.parametrize("coefficient", [np.nan, np.inf, 1e15])
def test_a_row_that_highs_would_drop_or_misread_is_an_error(coefficient):
    builder = Builder(knapsack())
    builder.row([0, 1], [1, coefficient], upper=1)
    with pytest.raises(sid.SolverError):
        Solver().open().solve(builder.build(), Effort())
