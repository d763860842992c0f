import shlex

import pytest

from sid.cli.config import Config
from sid.experiments import page
from sid.experiments.findings import Claim, Findings, everywhere, positive, unless_short
from sid.experiments.judge import Estimate
from sid.experiments.lab import Lab
from sid.experiments.studies import liu, sid_table2
from sid.experiments.studies.table2_cases import Case
from sid.experiments.studies.table2_duals import RESCUES, Rescue
from sid.solvers import Solver


def test_the_three_verdicts():
    assert [unless_short(holds, True) for holds in (True, False, None)] == [True, None, None]
    assert unless_short(False, False) is False
    lists = [True, True], [True, None], [None, False], []
    assert list(map(everywhere, lists)) == [True, None, False, None]
    samples = [5, 6, 7], [-5, -6, -7], [-5, 6, 7], [0, 0, 0]
    assert [positive(Estimate.of(each)) for each in samples] == [True, False, None, False]


def test_a_page_gives_causes_of_failures_only_and_a_command_that_parses(tmp_path):
    roads = tmp_path / "my roads.graphml"
    roads.touch()
    model = {"roads": str(roads), "demand": {"variance": 2}, "hub_kind": "it's $(x)"}
    lab = Lab(tmp_path, "quick", Solver(gap=0.1, options={"password": "hush-hush"}), 1, model)
    claims = [Claim(str(holds), holds, "seen", "why") for holds in (True, False, None)]
    findings = Findings("", [], [*claims, Claim("odd", False, "seen")])
    text = page.write("tabu", findings, lab).read_text("utf-8")
    assert "| True | holds | seen |" in text and "| False | does not hold | seen |" in text
    assert "| None | cannot be told at this budget | seen |" in text
    assert text.count(" why") == 1 and f"**False.** why\n\n**odd.** {page.NO_CAUSE}" in text
    assert "hush-hush" not in text and str(tmp_path) not in text
    (command,) = (line for line in text.splitlines() if line.startswith("    sid reproduce"))
    config = Config()
    config.update(tuple(shlex.split(command)[8::2]), {})
    assert config.model == model | {"roads": roads.name} and config.solver == {"gap": 0.1}


@pytest.mark.parametrize(
    ("status", "seconds", "verdict"),
    [("time_limit", 8, None), ("time_limit", 353, False), ("converged", 8, False)],
)
def test_only_a_run_as_long_as_the_papers_refutes_it(status, seconds, verdict):
    runs = {
        "sid-classic": {"objective": 38, "status": status, "seconds": seconds, "iterations": 50},
        "lbbd": {"objective": 37, "evaluations": 1000},
        "equal points": {"objective": 43},
    }
    claim = sid_table2._beats_lbbd([Case(23, 0, runs)], "time", "lbbd")
    assert claim.holds is verdict and ("20.0 times" in claim.cause) == (verdict is False)
    assert sid_table2._beats_lbbd([Case(23, 0, runs)], "points", "equal points").holds


def test_a_control_run_that_is_stopped_decides_nothing():
    def cell(objective, status):
        times = {"seconds": 353, "master_seconds": 318, "iterations": 80, "expected": [25]}
        return {"objective": objective, "status": status, **times}

    mip = cell(35, "time_limit") | {"seconds": 354}
    case = Case(23, 0, {"monolithic": mip, "sid-classic": cell(41, "time_limit")})
    cells = {change: cell(36, "time_limit") for change in RESCUES}
    cells["Pareto-optimal duals"] = cell(36, "converged")
    cells["half of α"] = cell(40, "converged")
    rescues = [Rescue(case, change, 100, each) for change, each in cells.items()]
    claim = sid_table2._converges([case], rescues)
    assert claim.holds is False and "takes 90 %" in claim.cause
    assert "It holds with Pareto-optimal duals (+2.9 %) or half of α (+14.3 %). " in claim.cause
    assert "The run with θ ≥ 0 or interior duals was stopped too soon to tell." in claim.cause
    near = sid_table2._near([case], rescues)
    assert near.holds is False and "It still fails with half of α (+14.3 %)." in near.cause


@pytest.mark.parametrize(
    ("name", "package"), [("highs", "highspy"), ("scip", "pyscipopt"), ("gurobi", "gurobipy")]
)
def test_each_solver_takes_table_1s_presolve(name, package, tmp_path):
    pytest.importorskip(package)
    lab = Lab(tmp_path, "tiny", Solver(name), 1, {})
    assert not liu.with_presolve(lab, 23).solver.options
    solver = liu.with_presolve(lab, 34).solver
    assert solver.options and solver.open()
