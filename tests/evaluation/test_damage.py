"""A damaged run folder gives a result or a clear error."""

import json
import shutil
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import sid
from sid.cli import main

from support import ROOT
from yard import yard

ODD = [None, True, -1, 0, 0.5, 1e308, 10**400, float("nan"), "", "x", [], [[]], [1, "a"], {}]
ODD += [{"array": []}, {"array": ["a"]}, {"array": [1.0]}, {"dict": [[[], 1]]}, {"a": 1, "b": 2}]
pytestmark = pytest.mark.filterwarnings("ignore::sid.SidWarning")


def waiting(docks, rng):
    outputs = {"wait": 45 / docks + rng.normal(), "queue": {"am": 1 / docks, "pm": 2 / docks}}
    return sid.Outcome(outputs, solution=(docks,), measures={"trucks": 3})


def problem():
    whole = yard(waiting, replications=2)
    (sim,) = whole.oracles
    limit = sid.Requirement(sim["queue"], at_most=1.5)
    return sid.Problem(whole.master, [sim["wait"]], requirements=[limit])


@cache
def sound_files():
    with tempfile.TemporaryDirectory() as folder:
        sid.solve(problem(), "annealing", max_replications=16, start={"docks": 5}, out=folder)
        return {path.name: path.read_bytes() for path in sorted(Path(folder).glob("*.json*"))}


def places(value):
    keys = value if isinstance(value, dict) else range(len(value)) if type(value) is list else ()
    for key in keys:
        yield value, key
        yield from places(value[key])


def damaged(name, content, random):
    if random.random() < 0.3:
        cut = random.randrange(len(content))
        rest = content[cut + random.choice([0, 1, 40, len(content)]) :]
        return content[:cut] + random.choice([b"", b"\0\0", b"\xff", b"\n", b"[" * 9999]) + rest
    texts = content.splitlines() if name.endswith("l") else [content]
    documents = [json.loads(text) for text in texts]
    owner, key = random.choice(list(places(documents)))
    if random.random() < 0.2:
        del owner[key]
    else:
        owner[key] = random.choice(ODD)
    return "".join(json.dumps(each) + "\n" for each in documents).encode()


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(st.randoms(use_true_random=True))
def test_any_damage_gives_a_result_or_a_clear_error(random):
    files = dict(sound_files())
    name = random.choice(list(files))
    files[name] = damaged(name, files[name], random)
    with tempfile.TemporaryDirectory() as folder:
        for each, content in files.items():
            Path(folder, each).write_bytes(content)
        for read in (sid.load, lambda folder: sid.resume(folder, problem(), time_limit=20)):
            try:
                assert "objective" in str(read(folder))
            except sid.SidError as error:
                assert "\n" not in str(error)
                assert name == "run.json" or name in str(error) or "Oracle" in str(error)


def test_a_report_names_a_damaged_picture(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "stored" / "format-1" / "flow-shop", tmp_path / "run")
    picture = {"format": 1, "kind": "gantt", "content": {"title": "", "tasks": {"a": [[1]]}}}
    (folder / "picture.json").write_text(json.dumps(picture))
    done = CliRunner().invoke(main, ["report", str(folder)])
    assert done.exit_code == 2 and "picture.json" in done.stderr


def test_damaged_lines_and_a_damaged_result_are_made_again(tmp_path):
    for name, content in sound_files().items():
        (tmp_path / name).write_bytes(content)
    whole, lines = sid.load(tmp_path), sound_files()["journal.jsonl"].splitlines(True)
    lines[1], lines[2] = b"\0" * 9 + b"\n", lines[2].replace(b'"wait"', b'"wail"')
    (tmp_path / "journal.jsonl").write_bytes(b"".join(lines))
    (tmp_path / "result.json").write_text("")
    resumed = sid.resume(tmp_path, problem())
    assert (resumed.objective, resumed.outputs) == (whole.objective, whole.outputs)
    assert "2 damaged lines" in resumed.notes[0] and "result.json" in resumed.notes[1]


@pytest.mark.parametrize(
    ("reply", "batch", "output"),
    [
        (sid.Outcome([1, 2], slopes=3, bound=-np.inf), None, None),
        (np.ones((2, 3)), 2, None),
        ({"a": np.ones(2), "b": np.full((2, 3), np.nan)}, 2, "a"),
        (sid.Outcome({"a": 1, "b": {"x": [1, 2], "y": [3, 4]}}, slopes={"a": 1}), None, "a"),
    ],
)
def test_no_sound_reply_is_taken_for_damage(reply, batch, output, tmp_path):
    whole = yard(lambda *_: reply, replications=2, batch=batch)
    used = sid.Problem(whole.master, whole.oracles[0][output]) if output else whole
    sid.solve(used, "annealing", max_evaluations=2, out=tmp_path)
    before = (tmp_path / "journal.jsonl").read_bytes()
    sid.resume(tmp_path, used)
    assert (tmp_path / "journal.jsonl").read_bytes() == before != b""
