import json

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats

import sid
from sid.cli import main
from sid.experiments.judge import Estimate
from sid.experiments.table import Table

from problems import switches

WORTH = np.array([-3, 2, -1, 1, -2])


class Stay:
    def __init__(self, *point):
        self.point = np.array(point, dtype=float)

    def search(self, run):
        run.visit(self.point)
        return "converged"


def problem():
    return switches(lambda x, rng: WORTH @ x + rng.normal(), 5, replications=5)


def test_final_points_are_judged_on_the_same_fresh_numbers():
    methods = {"idle": Stay(0, 0, 0, 0, 0), "sid": "sid", "told": Stay(1, 0, 1, 0, 1)}
    found = sid.compare(problem(), methods, seeds=3, max_replications=300, replications=100)
    best, tied, idle = found.standings
    assert [each.verdict for each in found.standings] == ["best", "tied", "worse"]
    assert best.interval[0] < -6 < best.interval[1]
    assert (tied.behind, idle.behind) == (0, pytest.approx(6))  # the noise cancels exactly
    assert all(run.replications <= 300 for runs in found.trials.values() for run in runs)
    assert found.progress["sid"][-1] == pytest.approx(found.progress["idle"][0] - 6)


def test_workers_change_nothing():
    one, two = (
        sid.compare(problem(), ["annealing"], seeds=2, max_evaluations=6, replications=9, workers=n)
        for n in (1, 2)
    )
    assert one.standings == two.standings


def test_with_no_noise_the_test_is_students():
    differences = np.array([0.3, -0.1, 0.8, 0.4, 0.5])
    estimate, test = Estimate.of(differences[:, None]), stats.ttest_1samp(differences, 0)
    assert estimate.p_value == pytest.approx(test.pvalue)
    assert estimate.mean + estimate.half_width == pytest.approx(test.confidence_interval().high)


def test_the_command(tmp_path):
    arguments = "compare facility-12 --methods tabu,annealing --seeds 2 --max-evaluations 20 --json"
    options = ["--set", "method.tabu.neighbours=4", "--set", "run.seed=7", "--out", str(tmp_path)]
    ran = CliRunner().invoke(main, [*arguments.split(), *options])
    assert ran.exit_code == 0, ran.output
    assert "warning: A comparison does not use run.seed" in ran.stderr
    assert {each["method"] for each in json.loads(ran.stdout)["standings"]} == {"tabu", "annealing"}
    assert {file.name for file in tmp_path.iterdir()} == {
        "comparison.csv",
        "progress.csv",
        "progress.png",
    }


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--methods tabu,tabu", "twice"),
        ("--methods taboo", 'Did you mean "tabu"'),
        ("--seeds 0", "whole number"),
        ("--set method.k1=3", "method.NAME.k1"),
    ],
)
def test_bad_input(flags, message):
    ran = CliRunner().invoke(main, ["compare", "facility-12", *flags.split()])
    assert ran.exit_code == 2 and message in ran.stderr


def test_names_stay_text():
    table = Table("t", ["name", "gap"], [["=A1|<b>\\input{x}_", "-1.5 %"]])
    assert table.csv().splitlines()[1] == "'=A1|<b>\\input{x}_,-1.5 %"
    assert r"=A1\|\<b>\\input{x}\_ |" in table.markdown()
    assert r"\textbackslash{}input\{x\}\_ & -1.5 \%" in table.latex()
