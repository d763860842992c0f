import gzip
import math

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sid

MPS = """NAME two words
ROWS
 N obj
 L c1
 G c2
COLUMNS
 x obj 1 c1 1
 y obj 2 c1 1
 y c2 3
RHS
 rhs c1 4 c2 1
BOUNDS
 UP b x 3
ENDATA
"""
LP = """Maximize
 obj: x + 2 y + 3
Subject To
 c1: x + y <= 4
Bounds
 x <= 3
End
"""


@pytest.fixture
def read(tmp_path):
    def edited(text, old="", new=""):
        assert old in text
        path = tmp_path / ("a.lp" if "Subject" in text else "a.mps")
        path.write_text(text.replace(old, new, 1), encoding="utf-8")
        return sid.read_model(path)

    return edited


def optimum(model):
    model.idle = pyo.Var(domain=pyo.Binary)
    nothing = sid.Oracle(lambda _: 0, model.idle, bound=0)
    result = sid.solve(sid.Problem(model, [nothing]), "exact")
    assert result.status == "optimal"
    return result.objective


@settings(max_examples=12, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.sampled_from(["mps", "lp", "MPS.gz", "lp.gz"]), st.booleans())
def test_a_written_model_keeps_its_optimum(tmp_path_factory, seed, suffix, maximise):
    rng, highs = np.random.default_rng(seed), highspy.Highs()
    highs.silent()
    for j, kind in enumerate([1, *rng.integers(0, 4, 4)]):  # continuous, integer, and their semis
        highs.addCol(rng.integers(-5, 6), 2 if kind > 1 else -1, rng.integers(3, 7), 0, [], [])
        highs.changeColIntegrality(j, highspy.HighsVarType(kind))
    for limits in ((-math.inf, 7.5), (-4.5, math.inf), (-2.5, 3.5)):
        highs.addRow(*limits, 5, np.arange(5), rng.integers(-3, 4, 5))
    highs.changeObjectiveOffset(2.5)
    highs.changeObjectiveSense(highspy.ObjSense(-1 if maximise else 1))
    path = tmp_path_factory.mktemp("models") / f"a.{suffix}"
    highs.writeModel(str(plain := path.with_name(path.name.lower().removesuffix(".gz"))))
    if path != plain:
        path.write_bytes(gzip.compress(plain.read_bytes()))
    highs.run()
    assert optimum(sid.read_model(path)) == pytest.approx(highs.getObjectiveValue(), abs=1e-4)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("ROWS", "OBJSENSE MAXIMIZE\nROWS"),
        ("ROWS", "OBJSENSE\n    MAX\nROWS"),
        ("NAME", "*SENSE:Maximize\nNAME"),
        ("NAME two words", "\ufeffNAME\nOBJSENSE\nMAX"),
    ],
)
def test_every_way_to_say_maximise(read, old, new):
    assert optimum(read(MPS, old, new)) == 8


def test_a_result_is_indexed_by_variables_or_names(read):
    model = read(LP, "End", "Generals\n x y\nEnd")
    problem = sid.Problem(model, [sid.Oracle(lambda _: 0, model.x)])
    result = sid.solve(problem, start={"x": 1, "x[y]": 3}, max_evaluations=1)
    assert (result[model.x], result["x[y]"]) == ({"x": 1, "y": 3}, 3)
    for wrong, message in (("z", "no variable z"), (2 * model.x["x"], "no expression")):
        with pytest.raises(sid.InputError, match=message):
            result[wrong]


def test_a_marked_semi_continuous_column_is_an_integer(read):
    text = MPS.replace(" y obj", " m 'MARKER' 'INTORG'\n y obj").replace("c2 1", "c2 7")
    assert optimum(read(text, "ENDATA", " LO b y 2\n SC b y 9\nENDATA")) == 6


@pytest.mark.parametrize(
    ("text", "old", "new", "value"),
    [
        (MPS, "ENDATA", "QUADOBJ\n x x 2\n x y 3\nENDATA", 12 + 4 + 30),
        (MPS, "ENDATA", "QMATRIX\n x x 2\n x y 3\n y x 3\nENDATA", 12 + 4 + 30),
        (LP, "+ 3", "+ [ 2 x^2 + 6 x * y ] / 2 + 3", 12 + 4 + 30 + 3),
        (LP, "+ 3", "+ [x^2]/2", 12 + 2),
    ],
)
def test_a_quadratic_objective(read, text, old, new, value):
    model = read(text, old, new)
    model.x.set_values({"x": 2, "y": 5})
    assert pyo.value(model.cost) == value


def test_names_with_brackets_or_spaces_and_rows_that_share_a_name(read):
    model = read(LP.replace(" x", " x[1,a-b]"), "Bounds", " c1: y + y <= 3\nBounds")
    assert (list(model.x), len(model.row), optimum(model)) == (["x[1,a-b]", "y"], 2, 8.5)
    fixed = "NAME\nROWS\n N  obj\n G  c 1\nCOLUMNS\n    x 1       obj                  3"
    fixed += "   c 1                  2\nRHS\n    rhs       c 1                  4\nENDATA\n"
    assert pyo.value(read(fixed).row["c 1"].lower) == 4


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (MPS, " G c2", " N c2", "line 5: a second objective or free row, c2"),
        (MPS, "ENDATA", "SOS\n S1 SOS s 1\n x 1\nENDATA", "line 14: .*special ordered sets"),
        (MPS, "ENDATA", "INDICATORS\n IF c1 x 1\nENDATA", "line 14: .*indicator"),
        (MPS, "ENDATA", "QCMATRIX c1\n x x 1\nENDATA", "line 14: .*quadratic constraint"),
        (MPS, "ENDATA", "QSECTION c1\n x x 1\nENDATA", "Quadratic rows"),
        (MPS, "COLUMNS", "LAZYCONS\n L c3\nCOLUMNS", "line 6: .*lazy"),
        (MPS, "COLUMNS", "EXTRAS\n L c3\nCOLUMNS", "line 6: the section EXTRAS"),
        (MPS, "ENDATA", "ENDATA\nQUADOBJ", "line 15: what follows ENDATA"),
        (MPS, " c2 1\n", "\n other c2 9\n", "line 12: a second set of RHS"),
        (MPS, "c2 1\n", "c9 1\n", '"c9" in RHS section is not defined'),
        (MPS, "c2 3", "c2 3,5", "3,5"),
        (MPS, "c2 3", "c2 1e-14", "1e-14"),
        (MPS, "x 3", "x -3", "upper bound of x"),
        (LP, "End", "SOS\n s1: S1:: x:1 y:2\nEnd", "line 7: .*SOS"),
        (LP, "Bounds", " b = 1 -> x <= 2\nBounds", "line 5: .*indicator"),
        (LP, "Bounds", " [ x^2 ] <= 2\nBounds", "line 5: .*quadratic constraints"),
        (LP, "Bounds", "Lazy Constraints\n x <= 1\nBounds", "line 5: .*Lazy"),
        (LP, "Maximize", "Maximize multi-objectives", "line 1: .*multi-objectives"),
        (LP, "y <=", "y + 1 <=", "line 4: .*Move the constant"),
    ],
)
def test_what_would_be_dropped_is_refused_by_name(read, text, old, new, message):
    with pytest.raises(sid.InputError, match=message):
        read(text, old, new)
