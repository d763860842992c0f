import runpy

import numpy as np
import pytest

import sid

from support import ROOT


def printed(name, capsys):
    names = runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")
    lines = capsys.readouterr().out.splitlines()
    return names, [
        float(line.split()[1].replace(",", "")) for line in lines if line.startswith("objective")
    ]


def test_the_call_centre_reaches_its_optimum(capsys):
    names, (objective,) = printed("call_centre.py", capsys)
    # The hours are independent, so dynamic programming over the staff hours is exact.
    waiting, ample = names["waiting_cost"], dict.fromkeys(range(6), 12)
    base = waiting(ample)
    best = {0: base}
    for hour in ample:
        own = {n: 20 * n + waiting(ample | {hour: n}) - base for n in range(1, 13)}
        options = [(used + n, cost + own[n]) for used, cost in best.items() for n in own]
        best = dict(sorted((each for each in options if each[0] <= 28), key=lambda e: -e[1]))
    assert objective == pytest.approx(min(best.values()), abs=1e-2)


def test_the_custom_cut_finds_and_proves_the_optimum(capsys):
    names, objectives = printed("custom_cut.py", capsys)
    servers = np.arange(1, 21)
    best = sum((2 * servers + load / servers).min() for load in names["LOAD"])
    assert objectives == pytest.approx([best, best], abs=1e-3)


def test_the_mill_learns_its_true_capacity(capsys):
    names, (objective,) = printed("paper_mill.py", capsys)
    result = names["result"]
    available = names["UPTIME"] / (names["UPTIME"] + names["REPAIR"])
    assert result.details["parameters"]["capacity"] == pytest.approx(168 * available, rel=0.05)
    assert objective < result.interval[1] < result.history[0].objective


def test_the_surgery_list_beats_the_order_that_is_best_on_paper(capsys):
    names, _ = printed("surgery_list.py", capsys)
    result = names["result"]
    ours, on_paper = (
        names["simulate"](order, np.random.default_rng(9), 50_000)
        for order in (result.solution, result.details["deterministic"]["point"])
    )
    assert ours.mean() < 0.95 * on_paper.mean()


def test_the_clinics_are_proven_as_scip_proves_the_whole_model(capsys):
    names, (objective,) = printed("clinics.py", capsys)
    whole = sid.solve(names["build"](), "monolithic", solver="scip")
    assert (whole.status, objective) == ("optimal", pytest.approx(whole.objective, abs=1e-2))
