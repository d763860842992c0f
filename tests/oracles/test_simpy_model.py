import pyomo.environ as pyo
import pytest

import sid
from sid.oracles import SimPy


def solve(model, **keywords):
    master = pyo.ConcreteModel()
    master.period = pyo.Var(domain=pyo.Integers, bounds=(2, 2))
    return sid.solve(sid.Problem(master, [SimPy(model, master.period, **keywords)]))


def ticking(env, period):
    ticks = []

    def clock():
        while True:
            yield env.timeout(period)
            ticks.append(env.now)

    env.process(clock())
    return lambda: len(ticks)


def test_events_at_the_end_of_the_run_still_happen():
    assert solve(ticking, until=10).objective == 5


def test_a_process_returns_the_value():
    def journey(env, period, rng):
        ticking(env, 1)
        yield env.timeout(rng.uniform(0, 2 * period))
        return env.now

    assert solve(journey, replications=200).objective == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize(("delay", "message"), [(float("nan"), "NaN"), (11, "had not returned")])
def test_mistakes_are_explained(delay, message):
    def process(env, period):
        yield env.timeout(delay)
        return 1

    with pytest.raises(sid.OracleError, match=message):
        solve(process, until=10)
