"""`sid doctor` says what works, and how to mend what does not."""

import platform
import sys
from importlib import metadata

import pytest

import sid
from sid.cli import doctor
from sid.solvers import Solver


@pytest.fixture(autouse=True)
def two_solvers(monkeypatch):
    monkeypatch.setattr(doctor, "SOLVERS", ("highs", "scip"))


def line(start):
    return next(text for text in doctor.report() if text.strip().startswith(start))


def test_versions_and_a_working_solver():
    assert f"Python {platform.python_version()}" in line(f"sid {sid.__version__}")
    assert f"pyomo {metadata.version('pyomo')}" in line("click")
    assert "works, version" in line("highs")


def test_a_missing_solver_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    assert 'pip install ".[scip]"' in line("scip")


def test_a_broken_solver_does_not_end_the_report(monkeypatch):
    def broken(_):
        raise OSError("a library is damaged")

    monkeypatch.setattr(Solver, "open", broken)
    assert "a library is damaged" in line("scip")


def test_extras_come_from_the_metadata(monkeypatch):
    needs = ['absent-package>=1; extra == "maps"', 'numpy>=2; extra == "arrays"']
    monkeypatch.setattr(metadata, "requires", lambda _: needs)
    assert 'absent-package is missing. In the SID folder, run: pip install ".[maps]"' in line(
        "maps"
    )
    assert line("arrays").endswith(f"numpy {metadata.version('numpy')}")
