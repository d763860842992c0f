import csv
import json
import sys
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from click.testing import CliRunner

import sid
from sid.cli import main
from sid.methods import Classic
from sid.solvers.formulation import Formulation

from problems import switches


@pytest.fixture
def m():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 4))
    model.n = pyo.Var(domain=pyo.Integers, bounds=(0.5, 3.5))
    return model


def test_a_bound_without_a_value_is_named(m):
    m.room = pyo.Param(mutable=True)
    m.x.setub(m.room)
    with pytest.raises(sid.InputError, match="room"):
        Formulation(m, 1)


def test_a_nan_bound_is_refused(m):
    m.spare = pyo.Var(bounds=(0, np.nan))
    with pytest.raises(sid.InputError, match="spare"):
        sid.solve(sid.Problem(m, [sid.Oracle(float, m.n)]))


def test_a_tiny_coefficient_is_obeyed_or_its_row_named(m):
    m.bytes = pyo.Var(bounds=(0, 1e12))
    m.disk = pyo.Constraint(expr=1e-9 * m.bytes <= 5)
    m.gain = pyo.Objective(expr=m.bytes, sense=pyo.maximize)
    try:
        result = sid.solve(sid.Problem(m, [sid.Oracle(float, m.n)]))
    except sid.InputError as error:
        assert "disk" in str(error)
    else:
        assert result.values["bytes"] == pytest.approx(5e9)


METHODS = ["sid", "sid-classic", "lbbd"]


def distance(x):
    return float(np.abs(x - [1, 0, 1]).sum()) + 1


@pytest.mark.parametrize("method", METHODS)
def test_ctrl_c_keeps_what_was_paid_for(method):
    paid = []

    def interrupted(x):
        if len(paid) == 3:
            raise KeyboardInterrupt
        paid.append(distance(x))
        return paid[-1]

    result = sid.solve(switches(interrupted), method)
    assert (result.status, result.evaluations, result.objective) == ("interrupted", 3, min(paid))


def test_integer_cuts_without_a_bound_fail_before_any_simulation():
    calls = []
    with pytest.raises(sid.InputError, match="Declare bound="):
        sid.solve(switches(lambda x: calls.append(x) or 1.0), Classic(cuts="integer"))
    assert not calls


def test_a_method_that_forgets_its_status_is_told_so():
    class Forgetful:
        def search(self, run):
            run.visit(run.first_point())

    with pytest.raises(sid.SidError, match="status"):
        sid.solve(switches(lambda x: 1.0), Forgetful())


MODEL = """\
import pyomo.environ as pyo
import sid

def build(least=0, crash=None, name="queue"):
    m = pyo.ConcreteModel()
    m.n = pyo.Var(domain=pyo.Integers, bounds=(0, 5))
    m.c = pyo.Constraint(expr=m.n >= least)
    m.cost = pyo.Objective(expr=m.n)
    def wait(n):
        return sid.Outcome(9 / (n + 1) if n != crash else 1 / 0, solution=name)
    return sid.Problem(m, [sid.Oracle(wait, m.n, name=name, bound=0)])
"""


@pytest.fixture
def solve(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("m.py").write_text(MODEL)
    return lambda words: CliRunner().invoke(main, f"solve {words}", catch_exceptions=False)


def test_an_argument_called_name_is_not_dropped_in_silence(solve):
    done = solve("m.py --set model.name=desk --json")
    assert done.exit_code == 2 or json.loads(done.stdout)["solution"] == "desk"


def test_the_csv_keeps_its_columns_when_a_point_breaks_the_master(tmp_path):
    class TwoPoints:
        def search(self, run):
            run.visit(np.array([0.0]))
            run.visit(np.array([1.0]))
            return "converged"

    problem = switches(lambda x: 7.0, 1, name="queue")
    problem.master.c = pyo.Constraint(expr=problem.master.x[0] >= 1)
    sid.solve(problem, TwoPoints()).history.to_csv(tmp_path / "history.csv")
    with open(tmp_path / "history.csv") as file:
        last = list(csv.DictReader(file))[-1]
    assert (last["point"], last.get("oracle:queue")) == ("x[0]=1", "7.0")
