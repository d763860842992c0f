import json
import sys
from contextlib import suppress

import numpy as np
import psutil
import pyomo.environ as pyo
import pytest

import sid
from sid.oracles import Command
from sid.oracles.answers import last_answer

SERVER = """
import json, os, random, sys
print("Simulator 1.0", flush=True)
for line in sys.stdin:
    request = json.loads(line)
    x = request["inputs"]["1,a"]
    noise = random.Random(request["seed"]).random() if "seed" in request else 0
    solution = {"pid": os.getpid(), "arguments": sys.argv[1:]}
    answer = {"value": (x - 2) ** 2 + noise, "solution": solution}
    print(json.dumps(answer if x != 2 else {"infeasible": "no"}), flush=True)
"""


def problem(code, *arguments, **keywords):
    model = pyo.ConcreteModel()
    model.x = pyo.Var([(1, "a")], domain=pyo.Integers, bounds=(0, 3))
    model.cost = pyo.Objective(expr=0.1 * model.x[1, "a"])
    command = [sys.executable, "-S", "-c", code, *arguments]
    return sid.Problem(model, [Command(command, model.x, **keywords)])


@pytest.mark.parametrize("persistent", [False, True])
def test_json_in_and_out_with_no_shell_and_nothing_left_running(persistent):
    result = sid.solve(problem(SERVER, "$HOME; x", persistent=persistent))
    assert result.objective == pytest.approx(1.1)
    assert result.solution["arguments"] == ["$HOME; x"]
    assert not psutil.pid_exists(result.solution["pid"])


def test_a_long_lived_program_starts_once_and_gets_a_seed():
    oracle = problem(SERVER, persistent=True, replications=2).oracles[0]
    first, again, other = (
        oracle.function({(1, "a"): 0}, np.random.default_rng(seed)) for seed in (1, 1, 2)
    )
    oracle.function.end_of_run()
    assert first.value == again.value != other.value
    assert first.solution["pid"] == other.solution["pid"]


def test_it_runs_in_workers():
    solved = [
        sid.solve(problem(SERVER, persistent=True, replications=3), workers=n, max_replications=60)
        for n in (1, 2)
    ]
    assert solved[0].objective == solved[1].objective


@pytest.mark.parametrize("persistent", [False, True])
@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("import sys; sys.exit('licence expired')", r"(?s)status 1.*licence expired"),
        ("print('done')", "no JSON answer.*done"),
        ("print('{\"cost\": 1}')", "outputs cost, and no value"),
        ("print('NaN')", "NaN"),
    ],
)
def test_failures_are_explained(code, message, persistent):
    with pytest.raises(sid.OracleError, match=message):
        sid.solve(problem(code, persistent=persistent))


def test_a_time_out_ends_the_process_tree(tmp_path):
    code = (
        "import subprocess, sys, time\n"
        "child = subprocess.Popen([sys.executable, '-S', '-c', 'import time; time.sleep(60)'])\n"
        "with open(sys.argv[1], 'w') as file: file.write(str(child.pid))\n"
        "time.sleep(60)"
    )
    with pytest.raises(sid.OracleError, match="more than 2 s"):
        sid.solve(problem(code, tmp_path / "pid", timeout=2))
    pid = int((tmp_path / "pid").read_text())
    with suppress(psutil.NoSuchProcess):
        assert psutil.Process(pid).status() == psutil.STATUS_ZOMBIE


@pytest.mark.parametrize(
    ("arguments", "message"), [("java -jar m.jar", "list of arguments"), (["no-such"], "not found")]
)
def test_bad_commands_are_refused_at_once(arguments, message):
    with pytest.raises(sid.InputError, match=message):
        Command(arguments, problem(SERVER).master.x)


def test_a_persistent_program_that_logs_a_number_is_caught():
    program = "import sys\nfor line in sys.stdin: print('7\\n3', flush=True)"
    m = pyo.ConcreteModel()
    m.x = pyo.Var(domain=pyo.Integers, bounds=(0, 9))
    oracle = sid.oracles.Command([sys.executable, "-c", program], m.x, persistent=True)
    with pytest.raises(sid.OracleError, match="more than one answer"):
        sid.solve(sid.Problem(m, oracle))


NO_VALUES = (
    "nan -nan NaN(ind) -nan(ind) 1.#QNAN -1.#IND00 1.#INF inf -inf +Inf Inf32 +Infinity ∞ null "
    "NULL None nil NA NA_real_ <NA> missing nothing undefined #DIV/0! #N/A np.float64(nan) "
    ".5 5. 1,5 1.0D+00"
)


@pytest.mark.parametrize(
    "line", [*NO_VALUES.split(), "[1] NaN", "[1] 4.5", "[2, -nan]", '{"value": inf}', "{v: nan}"]
)
def test_a_failed_answer_does_not_make_an_earlier_number_the_answer(line):
    with pytest.raises(sid.SidError, match="the program answered"):
        last_answer(["events:\n", "1000\n", f"  {line}\r\n", "\n", "done\n"])


@pytest.mark.parametrize(
    "log", ["warnings: none", "[INFO] nothing left", "12:30:01", "*****", "100%", "finance]"]
)
def test_a_log_after_the_answer_is_passed_over(log):
    assert last_answer(["nan\n", "7\n", log]) == 7


def test_an_answer_may_take_several_lines_among_logs():
    answer = {"value": [1, 2], "solution": {"a}": [3]}}
    assert last_answer(f"9\n{json.dumps(answer, indent=1)}\nbye".splitlines(True)) == answer
    with pytest.raises(sid.SidError, match="no finite number"):
        last_answer(["{\n", '"parts": [\n', "3\n", "],\n", '"value": -nan\n', "}\n"])


@pytest.mark.parametrize("persistent", [False, True])
def test_nan_from_c_fails_the_call(persistent):
    code = "print('-nan', flush=True); input(); input()" if persistent else "print('9\\n-nan')"
    with pytest.raises(sid.OracleError, match="answered -nan"):
        sid.solve(problem(code, persistent=persistent))


@pytest.mark.parametrize("keys", [((1, "a"), "1,a"), (1, "1"), (("a,b", "c"), ("a", "b,c"))])
def test_two_inputs_never_share_a_json_key(keys):
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], domain=pyo.Binary)
    with pytest.raises(sid.InputError, match="both have the JSON key"):
        Command([sys.executable], dict(zip(keys, m.x.values(), strict=True)))


def test_a_persistent_program_that_stays_silent_is_pointed_out(monkeypatch):
    monkeypatch.setattr(sid.oracles.command, "LONG_SILENCE", 0.01)
    code = "import sys, time\nfor _ in sys.stdin: time.sleep(0.2); print(7, flush=True)"
    with pytest.warns(sid.SidWarning, match="has not answered yet") as caught:
        result = sid.solve(problem(code, persistent=True), max_evaluations=2)
    assert len(caught) == 1 and result.objective == 7
