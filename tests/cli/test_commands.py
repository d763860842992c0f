import json
import signal
import subprocess
import sys

import pytest
from click.testing import CliRunner

from sid.cli import main
from sid.instances import bundled

from support import ROOT


@pytest.fixture
def sid_(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    return lambda *words: CliRunner().invoke(main, words, catch_exceptions=False)


def test_solve_prints_the_routes_or_json(sid_):
    assert "routes:" in sid_("solve", "morgantown-12", "--target", "21.68").stdout
    done = sid_("solve", "morgantown-12", "--target", "21.68", "--json")
    printed = json.loads(done.stdout)
    assert (done.exit_code, printed["status"], "history" in printed) == (0, "target", False)
    assert printed["solution"]["longest_tour"] == pytest.approx(11.6791, abs=1e-4)
    assert sorted(printed["solution"]["routes"]["2"]) == ["10", "6"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_config_finds_its_files_and_flags_win(sid_, tmp_path, encoding):
    (tmp_path / "job").mkdir()
    (tmp_path / "job" / "sites.csv").write_text(bundled("morgantown-12.csv").read_text())
    config = '[model]\nsource = "sites.csv"\n[method]\nname = "lbbd"\n[run]\nmax_evaluations = 2\n'
    (tmp_path / "job" / "run.toml").write_text(config, encoding=encoding, newline="\r\n")
    done = sid_(
        "solve",
        "job/run.toml",
        "--set",
        "run.max_evaluations=3",
        "--max-evaluations",
        "4",
        "--json",
    )
    assert (json.loads(done.stdout)["method"], json.loads(done.stdout)["evaluations"]) == (
        "lbbd",
        4,
    )


def test_a_users_function_takes_model_keys(sid_):
    source = f"{ROOT / 'examples' / 'call_centre.py'}:build"
    assert sid_("solve", source, "--set", "model.hours=5").exit_code == 1
    assert 'Did you mean "model.hours"' in sid_("solve", source, "--set", "model.hour=5").stderr


def test_resume_raises_a_limit(sid_):
    sid_("solve", "morgantown-12", "--max-evaluations", "5", "--out", "run")
    done = sid_("resume", "run", "--max-evaluations", "5000", "--target", "21.68", "--json")
    assert json.loads(done.stdout)["status"] == "target"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("morgantown-43", 'Did you mean "morgantown-'),
        ("missing.csv", "no such file"),
        ("morgantown-12 --method clasic", "sid-classic"),
        ("morgantown-12 --solver hihgs", '"highs"'),
        ("morgantown-12 --model mdvpr", '"mdvrp"'),
        ("morgantown-12 --set model.sped=3", '"model.speed"'),
        ("morgantown-12 --set run.sed=3", '"run.seed"'),
        ("morgantown-12 --set alpha=3", "SECTION.NAME"),
        ("morgantown-12 --method sid-classic --set method.alpha=3", "method.alpha cannot be 3"),
        ("morgantown-12 --set solver.options.nonsense=3", "no option nonsense"),
    ],
)
def test_bad_input_is_one_line_and_status_2(sid_, words, message):
    done = sid_("solve", *words.split(), "--json")
    assert (done.exit_code, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert message in done.stderr


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",lon,", ",other,", "lon"),
        (",67,", ",12 kg,", "row 4"),
        ("4,customer", "3,customer", '"3"'),
        (",hub,", ",customer,", "hub"),
        (",,51", ",,", "capacity"),
    ],
)
def test_a_bad_file_is_status_2(sid_, tmp_path, old, new, message):
    (tmp_path / "a.csv").write_text(bundled("morgantown-12.csv").read_text().replace(old, new))
    done = sid_("solve", "a.csv")
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr


def test_list_and_doctor(sid_):
    assert all(word in sid_("list").stdout for word in ("morgantown-34", "sid-classic", "staffing"))
    assert "highs   works" in sid_("doctor").stdout


def test_ctrl_c_prints_the_best_so_far_as_clean_json(tmp_path):
    (tmp_path / "m.py").write_text(
        "import math, pyomo.environ as pyo, sid\n"
        "def build():\n"
        "    m = pyo.ConcreteModel()\n"
        "    m.x = pyo.Var(range(9), bounds=(0, 9))\n"
        "    def f(x):\n"
        "        print('simulating', flush=True)\n"
        "        return sum(math.sin(v * v) for v in x.values())\n"
        "    return sid.Problem(m, [sid.Oracle(f, m.x)])\n"
    )
    words = [sys.executable, "-m", "sid", "solve", "m.py:build", "--time-limit", "100", "--json"]
    with subprocess.Popen(
        words,
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as child:
        for _ in range(30):
            child.stderr.readline()
        child.send_signal(signal.SIGINT)
        printed = json.loads(child.communicate()[0])
    assert (child.returncode, printed["status"]) == (130, "interrupted")
    assert printed["objective"] is not None
