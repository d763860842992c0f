"""A quick version of benchmarks/fuzz.py."""

import sys

import pytest

from support import ROOT

sys.path.insert(0, str(ROOT / "benchmarks"))

import fuzz


@pytest.mark.parametrize("name", fuzz.SAMPLES)
def test_a_damaged_file_is_read_or_refused_clearly(name, tmp_path):
    if name == "water":
        pytest.importorskip("epanet")
    whole, *damaged = (fuzz.trial(fuzz.SAMPLES[name], seed, tmp_path)[0] for seed in range(16))
    assert whole == "read"
    assert {"refused"} <= set(damaged) <= {"read", "refused"}


def test_a_crash_is_noticed(tmp_path, monkeypatch):
    monkeypatch.setattr("sid.models.knapsack.read", lambda *_: [][0])
    assert "IndexError" in fuzz.trial(fuzz.SAMPLES["knapsack"], 1, tmp_path)[0]
