import itertools
import json
import shutil
import sys

import pytest
from click.testing import CliRunner

from sid.cli import main

from support import ROOT

EXAMPLE = ROOT / "examples" / "clinic"
PYTHON = f'{json.dumps(sys.executable)}, "-S"'


@pytest.fixture
def clinic(tmp_path, monkeypatch):
    config = shutil.copytree(EXAMPLE, tmp_path / "clinic") / "run.toml"
    config.write_text(config.read_text().replace('"python3"', PYTHON))
    monkeypatch.chdir(tmp_path)
    return config


def sid(words):
    return CliRunner().invoke(main, words, catch_exceptions=False)


def test_the_documented_example_runs_and_resumes_from_anywhere(clinic, monkeypatch):
    assert (EXAMPLE / "run.toml").read_text() in (ROOT / "docs/how-to/mps-and-lp.md").read_text()
    clinic.with_name("today.csv").write_text("nurses_early,2\nnurses_midday,4\nnurses_late,4\n")
    sid("solve clinic/run.toml --start clinic/today.csv --max-evaluations 4 --out run")
    monkeypatch.chdir("run")
    result = json.loads(sid("resume . --max-evaluations 20 --json").stdout)
    # Each shift just covers its mean arrivals, but two late nurses send about one patient home.
    assert result["solution"] == {"nurses_early": 3, "nurses_midday": 4, "nurses_late": 3}
    assert result["objective"] == pytest.approx(318 + 8 * result["outputs"]["waiting"]["mean"])
    assert [each["requirement"] for each in result["requirements"]] == ["mean sent_home <= 0.5"]
    assert result["gain"]["mean"] < 0
    clinic.with_name("clinic.lp").write_text((EXAMPLE / "clinic.lp").read_text().replace("36", "9"))
    assert "objective" in sid("resume . --max-evaluations 30").stderr


def test_declarations_prove_the_optimum_of_a_single_value(clinic):
    clinic.with_name("day.py").write_text(
        "import json, sys\nfor line in sys.stdin:\n"
        "    print(sum(100 / n for n in json.loads(line)['inputs'].values()), flush=True)"
    )
    head = clinic.read_text().partition("inputs")[0]
    keys = 'inputs = ["nurses_late", "*_e?rly"]\nweight = 2\nbound = 0\nmonotone = "decreasing"'
    clinic.write_text(f"{head}{keys}\npersistent = true")
    result = json.loads(sid("solve clinic/run.toml --method exact --json").stdout)
    pairs = itertools.product(range(1, 6), repeat=2)
    best = min(30 + 30 * early + 36 * late + 200 / early + 200 / late for early, late in pairs)
    assert (result["status"], result["objective"]) == ("optimal", pytest.approx(best))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("clinic/clinic.lp", "no oracle"),
        ("--set model.oracles.day.inputs=nurse", '"nurse" matches no variable'),
        ("--set model.oracles.day.replication=3", 'Did you mean "replications"'),
        ("--set model.oracles.day.weight=3", "weight belongs to one of those"),
        ("--set model.oracles.day.command=day.py", "command cannot be"),
        ("--set model.oracles.day.outputs.waiting.probability=0.9", "outputs.waiting]: a prob"),
        ("--set model.oracle.day=3", "model.oracles"),
    ],
)
def test_a_bad_config_is_one_message(clinic, words, message):
    outcome = sid(f"solve {'clinic/run.toml' * words.startswith('--')} {words}")
    assert outcome.exit_code == 2
    assert message in outcome.stderr
