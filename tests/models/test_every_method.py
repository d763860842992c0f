"""A bundled model gives one problem, which serves every method."""

import pytest

import sid


@pytest.mark.parametrize(
    ("name", "method"),
    [("morgantown-12", "sid-classic"), ("morgantown-12", "lbbd"), ("hosts-12", "simheuristic")],
)
def test_naming_the_method_when_loading_changes_nothing(name, method):
    problem = sid.models.load(name)
    plain, named = (
        sid.solve(each, method, max_evaluations=6)
        for each in (problem, sid.models.load(name, method=method))
    )
    assert [(i.point, i.estimate) for i in plain.history] == [
        (i.point, i.estimate) for i in named.history
    ]
    assert not any("no relaxation" in note or "No oracle has" in note for note in plain.notes)
    if plain.objective is not None:
        plain.load()
        assert all(v.value is not None for v in problem.all_oracles[0].variables)


def test_an_alternative_is_built_only_for_a_method_that_needs_it():
    base, built = sid.models.load("facility-12"), []

    def relaxed():
        built.append(True)
        return base

    problem = sid.Problem(base.master, base.oracles, alternatives={"relaxation": relaxed})
    sid.solve(problem, max_evaluations=5)
    assert not built
    sid.solve(problem, "sid-classic", max_evaluations=5)
    assert built
    with pytest.raises(sid.InputError, match='Did you mean "estimate"'):
        sid.Problem(base.master, base.oracles, alternatives={"estimates": relaxed})
