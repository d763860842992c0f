"""The notebooks run in a real kernel, and are stored bare."""

import os

import pytest

from support import ROOT

nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")

SHOWN = {
    "study": ["gain on start", "calls reused", "unbeaten plans", "cost of a unit"],
    "routing": ["400 evaluations", "<img", "image/png", "routes.geojson"],
}


def test_the_notebooks_run_and_show_their_results(tmp_path):
    """In one kernel, which is slow to start, and with the names of each forgotten."""
    code, together = {}, nbformat.v4.new_notebook()
    for path in sorted(ROOT.glob("examples/*.ipynb")):
        code[path.stem] = [c for c in nbformat.read(path, 4).cells if c.cell_type == "code"]
        assert not any(cell.outputs or cell.execution_count for cell in code[path.stem])
        together.cells += [*code[path.stem], nbformat.v4.new_code_cell("%reset -f")]
    scratch = dict.fromkeys(("TMPDIR", "IPYTHONDIR"), str(tmp_path))
    nbclient.NotebookClient(together, timeout=120).execute(cwd=tmp_path, env=os.environ | scratch)
    for name, cells in code.items():
        outputs = [output for cell in cells for output in cell.outputs]
        assert not [each.text for each in outputs if each.get("name") == "stderr"]
        assert all(text in str(outputs) for text in SHOWN[name])
        assert str(tmp_path) not in str(outputs)
