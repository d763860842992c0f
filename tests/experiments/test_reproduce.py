import csv
import json

import pytest
from click.testing import CliRunner

from sid.cli import main
from sid.evaluation.fingerprint import digest
from sid.experiments.lab import Lab
from sid.experiments.studies import STUDIES
from sid.models.catalog import version_of
from sid.solvers import Solver


@pytest.mark.parametrize("name", STUDIES)
def test_each_study_at_a_tiny_budget(name, tmp_path):
    ran = CliRunner().invoke(main, ["reproduce", name, "--budget", "tiny", "--out", str(tmp_path)])
    assert ran.exit_code == 0, ran.output
    page, latex = ((tmp_path / f"{name}.{kind}").read_text("utf-8") for kind in ("md", "tex"))
    assert "are not its own" in page and "The paper's conclusions" in page and "highspy" in page
    assert f"    sid reproduce {name} --budget tiny --solver highs\n" in page
    assert "## Differences and assumptions\n\n- " in page
    assert "cannot be told" in page and "| does not hold |" not in page
    assert latex.isascii()
    tables, figures = list(tmp_path.glob("*.csv")), list(tmp_path.glob("*.png"))
    assert latex.count(r"\begin{tabular}") == len(tables) > 1
    assert figures and all(figure.name in page for figure in figures)
    for table in tables:
        rows = list(csv.reader(table.read_text("utf-8").splitlines()))
        assert len(rows) > 1 and len(set(map(len, rows))) == 1


def test_finished_cells_survive_an_interruption(tmp_path):
    computed = []

    def square(lab, number):
        computed.append(number)
        if computed == [1, 2]:
            raise KeyboardInterrupt
        return {"value": number**2}

    lab, keys = Lab(tmp_path, "tiny", Solver(), 1, {}), [(1,), (2,), (3,)]
    with pytest.raises(KeyboardInterrupt):
        lab.cells(square, keys)
    with (tmp_path / "cells.jsonl").open("a") as file:
        file.write('\n{"format": 1, "na')
    assert [cell["value"] for cell in lab.cells(square, keys).values()] == [1, 4, 9]
    assert computed == [1, 2, 2, 3]
    Lab(tmp_path, "tiny", Solver(), 1, {"speed": 9}).cells(square, keys[:1])
    assert computed[4:] == [1]


def test_a_cell_is_computed_again_only_when_its_meaning_has_changed(tmp_path):
    def fresh(lab):
        return {"value": "new"}

    lab = Lab(tmp_path, "tiny", Solver(), 1, {})
    context = "0.1.0", __name__, "fresh", "tiny", Solver().model_dump()
    name = digest(*context, version_of({}), ())  # as release 9ecc146 names a cell
    stored = "\n" + json.dumps({"format": 1, "name": name, "cell": {"value": "old"}})
    (tmp_path / "cells.jsonl").write_text(stored)
    assert lab.cells(fresh, [()]) == {(): {"value": "old"}}
    assert lab.cells(fresh, [()], revision=2) == {(): {"value": "new"}}
    assert (tmp_path / "cells.jsonl").read_text().startswith(stored)


def test_the_list_and_a_wrong_name():
    assert all(name in CliRunner().invoke(main, ["reproduce", "--list"]).stdout for name in STUDIES)
    ran = CliRunner().invoke(main, ["reproduce", "sid-table"])
    assert ran.exit_code == 2 and "Did you mean" in ran.stderr
