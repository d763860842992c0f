import csv
import io
import json

import numpy as np
import pyomo.environ as pyo
import pytest
from click.testing import CliRunner

import sid
from sid.cli import main
from sid.oracles import Worksheet

import wards

NAMES = ["beds[0]", "beds[1]", "beds[2]"]


def rows_of(folder, name="pending.csv"):
    with open(folder / name, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def save(folder, rows, delimiter=",", encoding="utf-8", comma=False, name="pending.csv"):
    def cell(value):
        return str(value).replace(".", ",") if comma else value

    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter)
    writer.writerows([list(rows[0]), *(map(cell, row.values()) for row in rows)])
    (folder / name).write_bytes(text.getvalue().encode(encoding))


def beds_in(row, names=NAMES):
    return np.array([int(row[name]) for name in names])


def answered(rows, names=NAMES):
    return [row | {"value": 10 * wards.wait(beds_in(row, names))} for row in rows]


def ward(most=14, **declared):
    m = wards.master(most)
    return sid.Problem(m, Worksheet(m.beds, **declared))


def play(problem, folder, fill, method="sid", **keywords):
    result, rounds = sid.solve(problem, method, out=folder, **keywords), []
    while result.status == "waiting":
        rounds.append(rows_of(folder))
        assert len(rounds) < 30
        fill(rounds[-1], len(rounds))
        result = sid.resume(folder, problem)
    assert not (folder / "pending.csv").exists()
    return result, rounds


FORMS = [
    {},
    {"delimiter": ";", "comma": True, "encoding": "cp1252"},
    {"delimiter": "\t", "encoding": "utf-16"},
    {"comma": True, "encoding": "utf-8-sig"},
]


def test_a_user_reaches_the_optimum_however_the_sheet_is_saved(tmp_path):
    entered = []

    def fill(rows, number):
        left = number % 2 * 3
        done = answered(rows[left:])
        entered.extend(tuple(beds_in(row)) for row in done)
        mixed = sorted([*rows[:left], *done], key=lambda row: row["beds[1]"])
        save(tmp_path, mixed, **FORMS[number % len(FORMS)])

    result, rounds = play(ward(), tmp_path, fill)
    assert (result.status, result.objective) == ("converged", pytest.approx(wards.best(14)))
    assert list(rounds[0][0]) == [*NAMES, "value"] and len(rounds) <= 12
    assert all(row in rounds[1] for row in rounds[0][:3])
    assert result.evaluations == len(entered) == len(set(entered))
    assert len(list((tmp_path / "answered").iterdir())) == len(rounds)


def test_a_proof_goes_on_to_its_end_and_a_limit_counts_every_row(tmp_path):
    def fill(folder):
        return lambda rows, _: save(folder, answered(rows))

    problem = ward(6, monotone="decreasing", bound=0, feasible_only=True)
    result, _ = play(problem, tmp_path / "a", fill(tmp_path / "a"), "exact")
    assert (result.status, result.objective) == ("optimal", pytest.approx(wards.best(6)))
    result, rounds = play(ward(), tmp_path / "b", fill(tmp_path / "b"), max_evaluations=25)
    assert (result.status, sum(map(len, rounds))) == ("evaluation_limit", 25)


def test_replications_have_seeds_and_outputs_have_columns(tmp_path):
    m = wards.master(12)
    sheet = Worksheet(m.beds, replications=2)
    calm = sid.Requirement(sheet["crowding"], at_most=1.2)
    problem = sid.Problem(m, [10 * sheet["wait"]], requirements=[calm])

    def fill(rows, _):
        for row in rows:
            noise = np.random.default_rng(int(row["seed"])).uniform(0.99, 1.01)
            row |= {"wait": noise * wards.wait(beds_in(row)), "comment": "by Monday"}
            row |= {
                f"crowding[{k}]": c
                for k, c in zip("abc", wards.crowding(beds_in(row)), strict=True)
            }
        save(tmp_path, rows)

    result, rounds = play(problem, tmp_path, fill, max_replications=130)
    allowed = [x for x in wards.plans(12) if wards.crowding(x).max() <= 1.2]
    least = min(wards.PRICE @ x + 10 * wards.wait(x) for x in allowed)
    assert result.objective == pytest.approx(least, rel=0.01) and result.interval
    assert result.outputs["crowding"].labels == ["a", "b", "c"]
    searched = {row["seed"] for rows in rounds[:-1] for row in rows}
    assert len({row["seed"] for row in rounds[0]}) == 2 and sum(map(len, rounds)) <= 130
    assert not searched & {row["seed"] for row in rounds[-1]}


@pytest.mark.parametrize(
    ("column", "cell", "words"),
    [
        ("beds[1]", "77", r'row 4: no call with beds\[1\] = "77"'),
        ("value", "12 min", 'row 4: value "12 min" is not a number'),
        ("value", "#DIV/0!", "row 4: value .* is not a number"),
    ],
)
def test_a_fault_is_named_by_its_row_and_nothing_is_lost(tmp_path, column, cell, words):
    sid.solve(problem := ward(), out=tmp_path)
    rows = answered(rows_of(tmp_path))
    save(tmp_path, [*rows[:2], rows[2] | {column: cell}, *rows[3:]])
    saved = (tmp_path / "pending.csv").read_bytes()
    with pytest.raises(sid.InputError, match=words):
        sid.resume(tmp_path, problem)
    assert (tmp_path / "pending.csv").read_bytes() == saved
    save(tmp_path, [*rows[:2], rows[2] | {"value": "infeasible"}, *rows[3:]])
    assert sid.resume(tmp_path, problem).evaluations == len(rows)


def test_an_untouched_sheet_stays_as_it_is(tmp_path):
    first = sid.solve(problem := ward(), out=tmp_path, start={"beds": {0: 2, 1: 3, 2: 4}})
    rows = rows_of(tmp_path)
    assert first.objective is None and "pending.csv" in first.notes[-1]
    assert beds_in(rows[0]).tolist() == [2, 3, 4]
    assert sid.resume(tmp_path, problem).status == "waiting" and rows_of(tmp_path) == rows


def test_names_stay_text_and_rounded_inputs_are_recognised(tmp_path):
    m, names = pyo.ConcreteModel(), ["=cmd|calc", "höhe"]
    for name in names:
        m.add_component(name, pyo.Var(bounds=(-1, 1)))
    problem = sid.Problem(m, Worksheet([m.component(name) for name in names]))

    def fill(rows, _):
        assert not any(title[0] in "=+-@" for title in rows[0])
        for row in rows:
            a, b = (float(cell) for cell in list(row.values())[:2])
            row |= dict(
                zip(row, (f"{a:.6g}", f"{b:.6g}", (a - 0.3) ** 2 + (b + 0.2) ** 2), strict=True)
            )
        save(tmp_path, rows, ";", "mac-roman", comma=True)

    assert play(problem, tmp_path, fill, max_evaluations=40)[0].objective < 1e-3


def test_a_search_space_has_its_points_in_one_column(tmp_path):
    def fill(rows, _):
        values = (float(np.dot(json.loads(row["point"]), range(4))) for row in rows)
        save(tmp_path, [row | {"value": v} for row, v in zip(rows, values, strict=True)], ";")

    space = sid.Permutations(4)
    result, _ = play(sid.Problem(space, Worksheet(space)), tmp_path, fill)
    assert result.solution == (3, 2, 1, 0)


def test_a_config_with_a_model_file_runs_from_the_command_line(tmp_path):
    (tmp_path / "wards.lp").write_text(
        "min\n obj: 4 a + 3 b + 5 c\nst\n room: a + b + c <= 14\n"
        "bounds\n 1 <= a <= 10\n 1 <= b <= 10\n 1 <= c <= 10\ngeneral\n a b c\nend\n"
    )
    (tmp_path / "run.toml").write_text(
        '[model]\nsource = "wards.lp"\n[model.oracles.ward]\nworksheet = true\ninputs = "*"\n'
    )

    def command(*words):
        ran = CliRunner().invoke(main, [*map(str, words), "--json"], catch_exceptions=False)
        assert ran.exit_code == 0, ran.output
        return json.loads(ran.stdout)

    folder, rounds = tmp_path / "run", 0
    result = command("solve", tmp_path / "run.toml", "--out", folder)
    while result["status"] == "waiting" and (rounds := rounds + 1) <= 12:
        save(folder, answered(rows_of(folder), "abc")[::-1], **FORMS[rounds % len(FORMS)])
        result = command("resume", folder)
    assert (result["status"], result["objective"]) == ("converged", pytest.approx(wards.best(14)))


def test_it_needs_a_folder_and_cannot_be_evaluated():
    with pytest.raises(sid.InputError, match="out="):
        sid.solve(ward())
    with pytest.raises(sid.InputError, match="is a worksheet"):
        sid.evaluate(ward(), {"beds": {0: 2, 1: 3, 2: 4}})
