"""Rent docks at 5 each. With a waiting cost of 45 / docks, the optimum is 30, at 3 docks."""

import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pyomo.environ as pyo

import sid

PYTHON = [sys.executable, "-S"]
STUBBORN = """
import json, os, signal, sys, time
signal.signal(signal.SIGTERM, signal.SIG_IGN)
open(f"{os.getpid()}.pid", "w").close()
for line in sys.stdin:
    with open("calls", "a") as calls:
        calls.write(".")
        calls.flush()
        hangs = str(calls.tell()) in sys.argv
    if hangs:
        open(f"{os.getpid()}.hung", "w").close()
        break
    request = json.loads(line)
    print(45 / request["inputs"] + request.get("seed", 0) % 100 / 100, flush=True)
time.sleep(90)
"""


def yard(simulator=lambda docks: 45 / docks, kind=sid.Oracle, **declared):
    m = pyo.ConcreteModel()
    m.docks = pyo.Var(domain=pyo.Integers, bounds=(1, 10))
    m.rent = pyo.Objective(expr=5 * m.docks)
    return sid.Problem(m, [kind(simulator, m.docks, **declared)])


def stubborn_yard(folder, hangs_at=(), persistent=True, **declared):
    """A program that heeds neither SIGTERM nor the end of its input, and hangs in some calls."""
    words = [*PYTHON, "-c", STUBBORN, *hangs_at]
    return yard(words, sid.oracles.Command, persistent=persistent, cwd=folder, **declared)


def soon(condition, patience=60):
    deadline = time.monotonic() + patience
    while not (found := condition()) and time.monotonic() < deadline:
        time.sleep(0.02)
    return found


def running(process):
    with suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def survivors(folder, others=(), patience=10):
    """Ends and lists those still running, of `others` and of the programs started in a folder."""
    files, family = list(Path(folder).glob("*.pid")), list(others)
    assert files, "no program was started"
    for file in files:
        with suppress(psutil.Error):
            if Path((process := psutil.Process(int(file.stem))).cwd()) == Path(folder).resolve():
                family.append(process)
    soon(lambda: not any(map(running, family)), patience)
    for process in (left := list(filter(running, family))):
        process.kill()
    return left
