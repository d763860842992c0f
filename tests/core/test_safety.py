"""Control codes reach no terminal, and secrets reach no file or message."""

import json
import sys

import pytest
from click.testing import CliRunner

import sid
from sid.cli import main
from sid.core.safety import is_secret, printable, without_secrets
from sid.solvers import Solver

from yard import yard

CODES = "A\x1b]0;title\x07\x9b2J\r\u202eB"
SHOWN = r"A\x1b]0;title\x07\x9b2J\r\u202eB"
SECRET = "made-up-4711"


@pytest.fixture
def sid_(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    return lambda *words: CliRunner().invoke(main, words, catch_exceptions=False, color=True).output


def test_ordinary_text_is_left_as_it_is():
    assert printable("Zürich\t東京\r\nمی‌رود") == "Zürich\t東京\nمی‌رود"


def test_control_codes_are_spelt_out_in_python():
    def refuse(docks):
        raise ValueError(CODES)

    problem = yard(lambda docks: sid.Outcome(1, solution={CODES: [CODES]}))
    with pytest.raises(sid.OracleError) as caught:
        sid.solve(yard(refuse))
    for shown in (
        caught.value,
        sid.SidWarning(CODES),
        sid.solve(problem, max_evaluations=1),
        sid.solve(yard(refuse), max_evaluations=1, on_failure="infeasible").notes[-1],
        sid.evaluate(problem, {CODES: {"docks": 1}}),
        sid.compare(problem, {CODES: "sid"}, seeds=1, max_evaluations=1),
    ):
        assert SHOWN in str(shown) and "\x1b" not in str(shown)


@pytest.mark.parametrize(("rows", "more"), [(1, "-vv"), (2, "--json"), (1, CODES)])
def test_control_codes_are_spelt_out_on_the_command_line(sid_, tmp_path, rows, more):
    table = "id,kind,x,y\nD,hub,0,0\n" + "A\x1b]0;title\x07B,customer,3,4\n" * rows
    (tmp_path / "a.csv").write_text(table)
    printed = sid_("solve", "a.csv", "--max-evaluations", "2", more)
    assert "title" in printed and "\x1b" not in printed and "\x07" not in printed


def test_secrets_are_told_from_other_options():
    secrets = "ServerPassword WLSSecret WLSAccessID LicenseID CSAuthToken CloudSecretKey api_key"
    options = dict.fromkeys(secrets.split(), SECRET) | {"Router": f"https://me:{SECRET}@host"}
    others = {"TokenServer": "host", "WLSTokenDuration": 5, "PrePasses": 1}
    kept, withheld = without_secrets({"solver": {"options": options | others}})
    assert kept == {"solver": {"options": others}} and len(withheld) == len(options)
    assert is_secret("ServerPasword", "")
    assert SECRET not in f"{Solver(options=options)} {Solver(options=options)!r}"


@pytest.mark.parametrize("options", [{"password": SECRET}, f"password={SECRET}"])
def test_a_refused_secret_is_not_quoted(options):
    with pytest.raises(sid.InputError, match=r"solver\.options") as caught:
        sid.solve(yard(), solver=Solver(options=options))
    assert SECRET not in repr(caught.value)


def test_a_password_is_stored_nowhere_and_can_be_given_again(sid_, tmp_path):
    pytest.importorskip("gurobipy")
    (tmp_path / "model.py").write_text("from yard import yard as build")
    # No server is named, so the password is never used.
    secret = "--set", f"solver.options.ServerPassword={SECRET}"
    solver = "--solver", "gurobi", "--set", "solver.options.Presolve=0"
    printed = sid_("solve", "model.py", *solver, *secret, "--out", "run", "-vv")
    assert "lacks" not in sid_("resume", "run", *secret)
    with pytest.warns(sid.SidWarning, match="lacks solver.options.ServerPassword"):
        assert sid.resume("run", yard()).objective == 30
    stored = b"".join(file.read_bytes() for file in (tmp_path / "run").iterdir())
    assert SECRET not in printed and SECRET.encode() not in stored
    config = json.loads((tmp_path / "run" / "run.json").read_text())["config"]
    assert config["solver"]["options"] == {"Presolve": 0}
