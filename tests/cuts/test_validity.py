"""Each valid family, made at every point of a small box, against enumeration of that box."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sid
from sid import cuts
from sid.engine.cut_point import OraclePoint

from monotone_cases import case

BENDERS = cuts.BendersCut(level="relaxation")
FAMILIES = [
    ("bound", cuts.IntegerCut(), cuts.NoGoodCut(), True),
    ("monotone", cuts.MonotoneCut(), cuts.CombinatorialCut(), True),
    ("parts", cuts.MonotoneCut(), cuts.CombinatorialCut(), False),
    ("monotone", cuts.StartingCuts(), None, False),
    ("parts", cuts.StartingCuts(), None, False),
    ("lp", BENDERS, cuts.SlackCut(), True),
    ("lp", cuts.LagrangianCut(level="relaxation"), None, True),
    ("mip", BENDERS, cuts.SlackCut(), False),
    ("mip", cuts.StrengthenedCut(), None, False),
    ("mip", cuts.LagrangianDualCut(steps=5), None, False),
]


def inspect(problem, look):
    class Looking:
        def search(self, run):
            look(run)
            return "converged"

    sid.solve(problem, Looking())


@pytest.mark.parametrize(("kind", "family", "feasibility", "tight"), FAMILIES)
@settings(max_examples=5, deadline=None, derandomize=True)
@given(seed=st.integers(0, 10**6), sign=st.sampled_from([1, -1]), holes=st.booleans())
def test_no_cut_exceeds_the_oracle(kind, family, feasibility, tight, seed, sign, holes):
    problem, points, (values,), _ = case(seed, sign, [kind], holes)
    feasible = ~np.isnan(values)

    def look(run):
        ats = [OraclePoint(run, 0, point.astype(float)) for point in points]
        assert [at.feasible for at in ats] == feasible.tolist()
        parts = np.array([at.parts for at in ats if at.feasible])
        for at, value in list(zip(ats, values, strict=True))[:: 5 if kind == "mip" else 1]:
            if not at.feasible:
                for cut in at.cuts(feasibility) if feasibility else []:
                    assert cut.valid
                    assert cut(at.point) > 0
                    assert (cut(points[feasible]) <= 1e-6).all()
                continue
            made = at.cuts(family)
            for cut in made:
                truth = values[feasible] if cut.part is None else parts[:, cut.part]
                assert cut.valid
                assert (sign * cut(points[feasible]) <= sign * truth + 1e-6).all()
            if tight:
                assert made[0](at.point) == pytest.approx(value, abs=1e-6)

    inspect(problem, look)


@pytest.mark.parametrize("sign", [1, -1])
def test_mip_cuts_are_ordered_by_strength_and_the_dual_is_tight_at_a_corner(sign):
    problem, points, (values,), _ = case(4, sign, ["mip"])

    def look(run):
        at = OraclePoint(run, 0, points[0].astype(float))
        families = BENDERS, cuts.StrengthenedCut(), cuts.LagrangianDualCut()
        plain, lifted, dual = (sign * at.cuts(family)[0](at.point) for family in families)
        assert plain <= lifted + 1e-7 <= dual + 2e-7
        assert plain < dual - 1e-3
        assert dual == pytest.approx(sign * values[0], abs=1e-5)

    inspect(problem, look)


@settings(max_examples=8, deadline=None, derandomize=True)
@given(seed=st.integers(0, 10**6), sign=st.sampled_from([1, -1]), share=st.floats(0, 1))
def test_a_cut_that_claims_only_a_losing_value_is_valid_and_reaches_it(seed, sign, share):
    problem, points, (values,), _ = case(seed, sign, ["monotone"])
    losing = np.quantile(sign * values, share)

    def look(run):
        for point, value in zip(points, values, strict=True):
            (cut,) = OraclePoint(run, 0, point * 1.0, losing_cost=losing).cuts(cuts.MonotoneCut())
            assert (sign * cut(points) <= sign * values + 1e-6).all()
            assert sign * cut(point) >= min(losing, sign * value) - 1e-6

    inspect(problem, look)
