import ast

from support import ROOT

LAYERS = [
    ["core"],
    ["formulation"],
    ["solvers", "evaluation", "instances"],
    ["cuts", "oracles"],
    ["methods"],
    ["models"],
    ["report"],
    ["experiments"],
    ["cli"],
]
HEIGHT = {name: height for height, names in enumerate(LAYERS) for name in names}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, path
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_imports_run_one_way():
    checked = 0
    for layer, height in HEIGHT.items():
        folder = ROOT / layer if (ROOT / layer).is_dir() else ROOT / "sid" / layer
        for path in folder.rglob("*.py"):
            for name in imported(path):
                if name.startswith("sid."):
                    other = name.split(".")[1]
                    assert other == layer or HEIGHT[other] < height, f"{path} imports {name}"
                    checked += 1
    assert checked > 100
