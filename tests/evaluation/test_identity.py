"""A simulator's digest follows its code and data, and nothing else."""

import os
import subprocess
import sys

import pytest

from sid.evaluation.identity import identity
from sid.oracles import Command

from yard import PYTHON, yard

SIMULATOR = """
import dataclasses, functools, threading
import numpy as np

RATES = {"day": np.array([1.0, 2.0]), "kinds": {"van", "truck", "bike"}}

@functools.cache
def helper(x):
    return x + 11 if x in {"a", "b", "c"} else np.sin(x)

@dataclasses.dataclass(frozen=True)
class Dock:
    name: str

class Yard:
    size = 12
    def __init__(self, speed):
        self.speed, self.lock, self.me = speed, threading.Lock(), self
        self.docks = {Dock("north"), Dock("south"), Dock("east")}
    @property
    def pace(self):
        return self.speed * 13
    @functools.cached_property
    def table(self):
        return [self.pace]
    def run(self, x):
        return helper(x) * self.table[0] * RATES["day"].sum()

def make(scale):
    model = Yard(14).run
    return lambda x, shift=15, extra=0: scale * model(x) + shift + extra

simulator = functools.partial(make(16), extra=17)
"""


def built(source):
    exec(source, names := {"__name__": "model"})
    return names["simulator"]


@pytest.mark.parametrize(
    ("old", "new", "in_code"),
    [
        *[("11", "21", True), ("13", "23", True), ("+ shift", "- shift", True)],
        *[("np.sin", "np.cos", True), ("2.0", "2.5", False), ("bike", "bus", False)],
        *[("east", "west", True), *((str(n), "99", False) for n in (12, 14, 15, 16, 17))],
    ],
)
def test_any_change_that_the_simulator_can_reach_is_noticed(old, new, in_code):
    before, after = (identity(built(text)) for text in (SIMULATOR, SIMULATOR.replace(old, new)))
    assert before.whole != after.whole
    assert (before.code != after.code) == in_code


def test_comments_other_code_use_and_the_process_make_no_difference():
    simulator = built("# a comment\nunused = 3\n" + SIMULATOR)
    simulator(1)
    assert identity(simulator) == identity(built(SIMULATOR))
    script = f"{SIMULATOR}\nfrom sid.evaluation.identity import *\nprint(identity(simulator))"
    env = os.environ | {"PYTHONHASHSEED": "7"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=env, text=True)
    assert printed.strip() == str(identity(simulator))


@pytest.mark.parametrize(
    "source",
    ["import rates\nsimulator = lambda x: rates.cost(x)", "def simulator(x):\n import rates"],
)
def test_a_module_of_the_users_counts(source, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    found = []
    for factor in (45, 45, 320):
        (tmp_path / "rates.py").write_text(f"def cost(x): return {factor} / x")
        found.append(identity(built(source)))
        sys.modules.pop("rates", None)
    assert found[0] == found[1] != found[2]


def test_a_pyomo_model_counts_by_what_it_states():
    m = yard().master
    before = identity(lambda: m)
    m.docks.value = 3
    assert identity(lambda: m) == before
    m.rent.expr = 6 * m.docks
    assert identity(lambda: m) != before


def test_deep_data_are_read_to_their_end():
    def chain(end):
        for _ in range(5000):
            end = [end]
        return identity(end)

    assert chain(1) == chain(1) != chain(2)


@pytest.mark.parametrize("words", [["a.py"], ["-m", "a"], ["-c", "pass", "--model=a.py"]])
def test_a_command_counts_with_its_files_and_environment_but_not_its_time_out(words, tmp_path):
    def of(script="1", more=(), **keywords):
        (tmp_path / "a.py").write_text(script)
        problem = yard([*PYTHON, *words, *more], Command, cwd=tmp_path, **keywords)
        return identity(problem.oracles[0].function)

    assert of() == of(timeout=5, persistent=True)
    assert len({of(), of("2"), of(more=["7"]), of(env={"RATE": "2"})}) == 4


def test_the_wording_of_a_docstring_makes_no_difference_unless_it_is_a_value():
    source = 'def simulator(x):\n    "{}"\n    return x, {!r}\n'
    digests = {key: identity(built(source.format(*key))) for key in ("ba", "ca", "aa", "bb")}
    assert digests["ba"] == digests["ca"] and digests["aa"] != digests["bb"]
