"""A slip in an oracle that raises no error still gets a message."""

import re
import warnings
from collections import namedtuple

import numpy as np
import pyomo.environ as pyo
import pytest

import sid


def heard(problem, **settings):
    """The result (None if refused), and its notes, warnings or refusal in lower case."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = sid.solve(problem, seed=1, **settings)
            said = result.notes
        except sid.SidError as error:
            result, said = None, [error]
    return result, " ".join(map(str, said + [each.message for each in caught])).lower()


def desk(function, **declared):
    m = pyo.ConcreteModel()
    m.staff = pyo.Var(domain=pyo.Integers, bounds=(1, 10))
    m.wages = pyo.Objective(expr=5 * m.staff)
    return sid.Problem(m, [sid.Oracle(function, m.staff, **declared)])


@pytest.mark.parametrize("kind", ["Series", "DataFrame"])
def test_named_measures_from_pandas_are_not_added_up_without_a_word(kind):
    pd = pytest.importorskip("pandas")

    def queue(staff):
        named = {"wait": 45 / staff, "utilisation": 0.9 / staff}
        return pd.Series(named) if kind == "Series" else pd.DataFrame([named])

    assert re.search(f"utilisation|{kind.lower()}", heard(desk(queue))[1])


def test_a_noisy_oracle_with_a_constant_seed_of_its_own_is_pointed_out():
    """All its replications are equal, so the interval has no width."""

    def queue(staff, rng):
        return np.random.default_rng(42).exponential(45) / staff

    _, said = heard(desk(queue, replications=20), max_replications=600)
    assert re.search("rng|seed|identical|same value", said)


def test_a_noisy_oracle_with_an_unseeded_generator_of_its_own_is_pointed_out():
    """The run's seed no longer gives the same answer twice."""

    def queue(staff, rng):
        return np.random.default_rng().exponential(45) / staff

    _, said = heard(desk(queue, replications=20), max_replications=600)
    assert re.search("rng|seed|reproduc", said)


def test_a_noisy_oracle_that_draws_from_rng_gets_no_such_message():
    problem = desk(lambda staff, rng: rng.exponential(45) / staff, replications=20)
    assert heard(problem, max_replications=600)[1] == ""


def test_a_named_tuple_is_not_added_up_without_a_word_on_workers_either():
    Day = namedtuple("Day", "wait utilisation")
    assert "utilisation" in heard(desk(lambda staff: Day(45 / staff, 0.9)), workers=2)[1]


def test_a_series_of_numbered_parts_gets_no_message():
    pd = pytest.importorskip("pandas")
    result, said = heard(desk(lambda staff: pd.Series([40 / staff, 5 / staff])))
    assert (result.objective, said) == (30, "")


def test_a_constant_seed_is_pointed_out_in_batches_and_behind_a_draw_from_rng():
    def batched(staff, rng, size):
        return np.random.default_rng(42).exponential(45, size) / staff

    def forgetful(staff, rng):
        rng.integers(2**31)  # as a command does, for a program that then ignores it
        return 45 / staff

    for problem in (desk(batched, replications=20, batch=10), desk(forgetful, replications=20)):
        assert "constant seed" in heard(problem, max_replications=600)[1]


def test_spawning_from_rng_or_drawing_only_at_some_points_is_no_slip():
    def spawning(staff, rng):
        return rng.spawn(1)[0].exponential(45) / staff

    def sometimes(staff, rng):
        return 45.0 if staff == 1 else rng.exponential(45) / staff

    for function in (spawning, sometimes):
        assert heard(desk(function, replications=20), max_replications=600)[1] == ""
