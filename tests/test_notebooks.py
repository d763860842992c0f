"""The notebooks run in a real kernel, and are stored bare."""

import os

import pytest

from support import ROOT

nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")

SHOWN = {
    "study": ["gain on start", "calls reused", "unbeaten plans", "cost of a unit"],
    "routing": ["400 evaluations", "<img", "image/png", "routes.geojson"],
}


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_and_shows_its_results(path, tmp_path):
    notebook = nbformat.read(path, 4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in code)
    scratch = dict.fromkeys(("TMPDIR", "IPYTHONDIR"), str(tmp_path))
    nbclient.NotebookClient(notebook, timeout=120).execute(cwd=tmp_path, env=os.environ | scratch)
    outputs = [output for cell in code for output in cell.outputs]
    assert not [each.text for each in outputs if each.get("name") == "stderr"]
    assert all(text in str(outputs) for text in SHOWN[path.stem])
    assert str(tmp_path) not in str(outputs)
