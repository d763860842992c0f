import runpy

import numpy as np
import pytest

from support import ROOT


def printed(name, capsys):
    names = runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")
    lines = capsys.readouterr().out.splitlines()
    return names, [float(line.split()[1]) for line in lines if line.startswith("objective")]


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
