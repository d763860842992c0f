import csv
import json

import numpy as np
import pyomo.environ as pyo
import pytest

import sid

from problems import random_case, switches


def test_load_fills_a_copy_of_the_model_and_refuses_another():
    case = random_case(0)
    result, twin = sid.solve(case.problem, "lbbd"), case.problem.master.clone()
    result.load(twin)
    assert case.objective(tuple(v.value for v in twin.x.values())) == pytest.approx(case.optimum)
    assert all(v.value is None for v in case.problem.master.x.values())
    with pytest.raises(sid.InputError, match=r"no variable x\[0\]"):
        result.load(pyo.ConcreteModel())


def test_there_is_nothing_to_load_from_an_infeasible_run():
    problem = switches(pytest.fail)
    problem.master.c = pyo.Constraint(expr=problem.master.x[0] >= 2)
    with pytest.raises(sid.SidError, match="ended as infeasible"):
        sid.solve(problem).load()


def test_a_solution_of_numpy_types_becomes_strict_json():
    solution = {(1, 2): np.arange(2), "late": np.float32("inf"), "open": np.True_}
    result = sid.solve(switches(lambda x: sid.Outcome(1, solution), 1))
    stored = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert [0, 1] in stored["solution"].values()
    assert stored["solution"]["open"] is True


def test_the_history_counts_up_and_its_best_never_worsens():
    result = sid.solve(random_case(1, 5, sign=-1).problem, "lbbd")
    frame = result.history.to_frame()
    assert frame["iteration"].tolist() == list(range(len(frame)))
    assert frame["best"].tolist() == frame["objective"].cummax().tolist()
    assert frame["evaluations"].tolist() == [2 * (n + 1) for n in range(len(frame))]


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


def test_a_warning_points_at_the_users_own_line():
    problem = switches(lambda x: 1.0, bound=5)
    with pytest.warns(sid.SidWarning, match="withdrawn") as caught:
        sid.solve(problem, "exact", max_evaluations=3)
    assert {each.filename for each in caught} == {__file__}
