"""Imports run one way, late and type-only ones included, and models use public names only."""

import ast
from graphlib import TopologicalSorter
from importlib import import_module

from support import ROOT

LAYERS = [
    ["core"],
    ["formulation", "surrogates", "instances", "report"],
    ["solvers", "evaluation"],
    ["cuts", "oracles"],
    ["master"],
    ["engine"],
    ["methods"],
    ["registry"],
    ["api"],
    ["models"],
    ["experiments"],
    ["cli"],
    ["__main__"],
]
HEIGHT = {name: height for height, names in enumerate(LAYERS) for name in names}
OUTSIDE = ("cuts", "instances", "models", "oracles")


def modules():
    inside = (
        p for p in (ROOT / "sid").rglob("*.py") if p.relative_to(ROOT).parts[1] not in OUTSIDE
    )
    for path in (*inside, *(p for name in OUTSIDE for p in (ROOT / name).rglob("*.py"))):
        parts = path.relative_to(ROOT).with_suffix("").parts
        yield ".".join(["sid", *(p for p in parts if p not in ("sid", "__init__"))]), path


MODULES = dict(modules())


def imports(module):
    """The module of ours that each import reaches, and the name that it takes from it, if any."""
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, module
            for name in (alias.name for alias in node.names if node.module in MODULES):
                whole = f"{node.module}.{name}"
                yield (whole, None) if whole in MODULES else (node.module, name)
        elif isinstance(node, ast.Import):
            yield from ((alias.name, None) for alias in node.names if alias.name in MODULES)


def folder(module):
    return module.split(".")[1]


def test_imports_run_one_way_between_folders():
    pairs = [(module, other) for module in MODULES.keys() - {"sid"} for other, _ in imports(module)]
    assert len(pairs) > 500
    for module, other in pairs:
        if other == "sid":  # the public face, which offers everything below the models
            assert HEIGHT[folder(module)] >= HEIGHT["models"], module
        elif folder(module) != folder(other):
            assert HEIGHT[folder(other)] < HEIGHT[folder(module)], f"{module} imports {other}"


def test_no_files_import_each_other_in_a_circle():
    graph = {module: {other for other, _ in imports(module)} - {"sid"} for module in MODULES}
    assert len(list(TopologicalSorter(graph).static_order())) == len(MODULES)


def test_only_a_packages_face_imports_by_text():
    by_text = {module for module, path in MODULES.items() if "import_module(" in path.read_text()}
    ours = {
        module
        for module in by_text
        if "sid." in MODULES[module].read_text().split("import_module(")[1][:9]
    }
    faces = {"sid", "sid.report", "sid.solvers.config", "sid.models.catalog"}
    assert ours - faces <= {"sid.experiments.reproduction"}


def test_models_import_public_names_only():
    pinned = set((ROOT / "tests" / "public_interface.txt").read_text().splitlines())
    for module in (each for each in MODULES if each.startswith("sid.models")):
        for other, name in imports(module):
            if not other.startswith("sid.models"):
                assert name is None or name in import_module(other).__all__, (module, other, name)
                assert (f"{other}.{name}" if name else other) in pinned, (module, other, name)


def test_the_methods_folder_holds_only_methods():
    found = {module.split(".")[2] for module in MODULES if module.startswith("sid.methods.")}
    methods = import_module("sid.methods")
    homes = (getattr(methods, name) for name in methods.__all__)
    used = {each.__module__.split(".")[2] for each in homes if hasattr(each, "search")}
    assert found - used == {"rules"}  # tabu's, which users import from here
