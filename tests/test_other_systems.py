"""The branches for Windows and macOS, with those systems' ways simulated."""

import ast
import io
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import sid
from sid.evaluation import folder
from sid.oracles import Command, child, guardian

from support import ROOT
from yard import PYTHON, stubborn_yard, survivors, yard

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the simulations are for Linux")


@pytest.fixture
def windows(monkeypatch):
    """No process groups and no SIGHUP. Gives the arguments and keywords of each launch."""
    launches, launch = [], subprocess.Popen

    def popen(arguments, creationflags=0, **keywords):
        launches.append((arguments, keywords | {"creationflags": creationflags}))
        return launch(arguments, **keywords)

    for module in (child, guardian):
        monkeypatch.setattr(module, "on_windows", lambda: True)
    monkeypatch.setattr(subprocess, "Popen", popen)
    monkeypatch.delattr(os, "killpg")
    monkeypatch.delattr(signal, "SIGHUP")
    return launches


def test_windows_ends_a_hung_program_without_process_groups(windows, tmp_path):
    with pytest.raises(sid.OracleError, match="was killed"):
        sid.solve(stubborn_yard(tmp_path, [1], timeout=0.5))
    assert not survivors(tmp_path, patience=0)
    ours = [keywords for arguments, keywords in windows if arguments[0] == sys.executable]
    assert ours and all(k["creationflags"] == 0x200 and "start_new_session" not in k for k in ours)


def test_windows_finds_a_batch_file_and_keeps_its_arguments_from_the_shell(windows, tmp_path):
    (tmp_path / "model.bat").write_text("#!/bin/sh\nprintf '7\\r\\n'")
    (tmp_path / "model.bat").chmod(0o755)
    problem = yard(["./model", "day one"], Command, cwd=tmp_path)
    assert sid.evaluate(problem, {"docks": 1})[0].objective == 12
    assert [str(tmp_path / "model.bat"), "day one"] in (arguments for arguments, _ in windows)
    with pytest.raises(sid.InputError, match="in a shell"):
        yard(["./model", "R&D"], Command, cwd=tmp_path)


def test_a_programs_messages_may_be_in_the_systems_code_page(monkeypatch):
    monkeypatch.setattr("locale.getencoding", lambda: "cp1252")
    program = r"import os; os.write(2, b'Gr\xf6\xdfe'); os._exit(1)"
    with pytest.raises(sid.OracleError, match="Größe"):
        sid.solve(yard([*PYTHON, "-c", program], Command))


def test_macos_refuses_to_signal_a_group_that_has_ended(monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "killpg", refuse)
    problem = yard([*PYTHON, "-c", "print(7)"], Command)
    assert sid.evaluate(problem, {"docks": 1})[0].objective == 12


def test_files_that_other_programs_hold_open_cost_no_result(tmp_path, monkeypatch):
    replace, scanned = Path.replace, set()

    def unless_open(draft, path):
        """A virus scanner holds each file once, and a spreadsheet holds the history."""
        if path not in scanned or path.suffix == ".csv":
            scanned.add(path)
            raise PermissionError(13, "Access is denied")
        return replace(draft, path)

    monkeypatch.setattr(Path, "replace", unless_open)
    monkeypatch.setattr(folder, "PAUSES", [0])
    assert "history.csv is out of date" in sid.solve(yard(), out=tmp_path).notes[-1]
    assert sid.load(tmp_path).objective == 30


def test_no_open_file_is_deleted(tmp_path, monkeypatch):
    unlink = Path.unlink

    def unless_open(path, **keywords):
        if any(each.resolve() == path for each in Path("/proc/self/fd").iterdir()):
            raise PermissionError(13, "The file is being used")
        unlink(path, **keywords)

    monkeypatch.setattr(Path, "unlink", unless_open)
    with pytest.raises(sid.InputError, match="Declare"):
        sid.solve(yard(), "exact", out=tmp_path)
    assert sid.solve(yard(), out=tmp_path).objective == 30


def test_the_live_line_suits_a_console_without_unicode(monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), encoding="cp437", write_through=True)
    monkeypatch.setattr(console, "isatty", lambda: True)
    monkeypatch.setattr(sys, "stderr", console)
    monkeypatch.setenv("TERM", "xterm")
    assert sid.solve(yard(), progress=True).objective == 30
    assert b"best 30" in console.buffer.getvalue()


def test_a_checkout_without_symlinks_imports_whole(tmp_path):
    for name in ("sid/core", "instances"):
        shutil.copytree(ROOT / name, tmp_path / name)
    shutil.copy(ROOT / "sid" / "__init__.py", tmp_path / "sid")
    for name in ("instances", "models"):
        (tmp_path / "sid" / name).write_text(f"../{name}")
    code = "import importlib.util as u; print(u.find_spec('sid.instances').origin)"
    found = subprocess.check_output([*PYTHON, "-c", code], cwd=tmp_path, text=True)
    assert Path(found.strip()) == tmp_path / "instances" / "__init__.py"


def test_no_text_file_is_opened_in_the_systems_own_encoding():
    def lacks_encoding(call):
        name, given = ast.unparse(call.func), [ast.unparse(each) for each in call.args]
        opens = name == "open" or name.lower().endswith(("path.open", "file.open"))
        binary = any("b" in each and len(each) < 6 and each[0] == "'" for each in given)
        is_text = (opens and not binary) or name.endswith((".read_text", ".write_text"))
        return is_text and "encoding" not in (each.arg for each in call.keywords)

    folders = ("sid", "cuts", "instances", "models", "oracles")
    for path in (path for name in folders for path in (ROOT / name).rglob("*.py")):
        source = path.read_text(encoding="utf-8")
        if "open(" in source or "_text(" in source:
            calls = (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call))
            assert not [call.lineno for call in calls if lacks_encoding(call)], path
