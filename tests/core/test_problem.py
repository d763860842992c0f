import numpy as np
import pyomo.environ as pyo
import pytest

import sid


def model():
    m = pyo.ConcreteModel()
    m.n = pyo.Var(["a", "b"], domain=pyo.Integers, bounds=(2, 2))
    m.r = pyo.Var(bounds=(0.5, 0.5))
    m.free = pyo.Var()
    return m


@pytest.mark.parametrize(
    ("inputs", "expected"),
    [
        (lambda m: m.n, "{'a': 2, 'b': 2}"),
        (lambda m: m.n["a"], "2"),
        (lambda m: m.r, "0.5"),
        (lambda m: list(m.n.values()), "array([2, 2])"),
        (lambda m: [m.n["a"], m.r], "array([2. , 0.5])"),
        (lambda m: [[m.n["a"], m.n["b"]]], "array([[2, 2]])"),
        (lambda m: {"n": m.n, "r": m.r}, "{'n': {'a': 2, 'b': 2}, 'r': 0.5}"),
    ],
)
def test_an_oracle_gets_its_inputs_in_their_shape(inputs, expected):
    m = model()
    oracle = sid.Oracle(lambda x: sid.Outcome(1, solution=repr(x)), inputs(m))
    assert sid.solve(sid.Problem(m, [oracle])).solution == expected


def adding(**components):
    def spoil(m):
        for name, make in components.items():
            m.add_component(name, make(m))
        return m.r

    return spoil


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda m: m.free, "free .* needs a lower and an upper bound"),
        (lambda m: model().r, "not a variable of the master"),
        (lambda m: [m.r, m.r], "twice"),
        (lambda m: [m.n, m.r], "use a dict"),
        (lambda m: "r", "must be Pyomo variables"),
        (adding(o=lambda m: pyo.Objective(expr=m.free)), "unbounded"),
        (adding(o=lambda m: pyo.Objective(expr=m.free**2)), 'objective "o" .* nonlinear'),
        (adding(c=lambda m: pyo.Constraint(expr=m.r * m.free <= 1)), '"c" .* nonlinear'),
        (adding(c=lambda m: pyo.Constraint(expr=1e16 * m.free <= 1)), "scale it down"),
        (adding(c=lambda m: pyo.Constraint(expr=np.nan * m.free <= 1)), "NaN"),
        (
            adding(a=lambda m: pyo.Objective(expr=m.r), b=lambda m: pyo.Objective(expr=m.r)),
            "several",
        ),
    ],
)
def test_a_bad_model_is_refused_before_any_simulation(spoil, message):
    m = model()
    with pytest.raises(sid.InputError, match=message):
        sid.solve(sid.Problem(m, [sid.Oracle(pytest.fail, spoil(m))]))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "exakt"}, 'Did you mean "exact"'),
        ({"method": sid.methods.Classic}, "a name, or an object"),
        ({"time_limit": -1}, "run.time_limit cannot be -1"),
        ({"method": "monolithic"}, "needs the full MIP"),
    ],
)
def test_bad_settings(settings, message):
    m = model()
    with pytest.raises(sid.InputError, match=message):
        sid.solve(sid.Problem(m, [sid.Oracle(abs, m.r)]), **settings)


@pytest.mark.parametrize("method", ["sid", "sid-classic", "lbbd", "exact"])
@pytest.mark.parametrize("fixed", [False, True])
def test_an_infeasible_master_is_a_status(method, fixed):
    m = model()
    m.c = pyo.Constraint(expr=m.n["a"] >= 3)
    if fixed:  # the row is then a violated constant
        m.n["a"].fix(2)
    result = sid.solve(sid.Problem(m, [sid.Oracle(pytest.fail, m.n, bound=0)]), method)
    assert (result.status, result.objective, result.values) == ("infeasible", None, {})
