"""A proof is of the model that the user wrote. The cases marked "plain" are harmless twins."""

import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.gdp import Disjunct, Disjunction
from pyomo.mpec import Complementarity, complements
from pyomo.network import Arc, Port

import sid
from sid.oracles import Subproblem

from docks import best, both_proofs, docks, master, recourse, solves_to

CURES = {
    "complementarity": ["mpec.simple_disjunction"],
    "arc": ["network.expand_arcs"],
}


@both_proofs
@pytest.mark.parametrize("fixed", [False, True], ids=["plain", "fixed"])
def test_a_copy_that_was_left_fixed_still_follows_its_input(fixed, method):
    sub = recourse()
    sub.berths.value, sub.berths.fixed = 2, fixed
    solves_to(docks(master(), sub), method, best())
    assert (sub.berths.value, sub.berths.fixed) == (2, fixed)


@both_proofs
@pytest.mark.parametrize("order", ["ab", "ba"], ids=["plain", "reversed"])
def test_copies_with_the_keys_of_the_inputs_are_paired_by_key(order, method):
    m, sub = pyo.ConcreteModel(), pyo.ConcreteModel()
    m.docks = pyo.Var(["a", "b"], domain=pyo.Integers, bounds=(0, 10))
    m.rent = pyo.Objective(expr=m.docks["a"] + 3 * m.docks["b"])
    sub.berths, sub.late = pyo.Var(list(order)), pyo.Var(bounds=(0, None))
    sub.served = pyo.Constraint(expr=sub.berths["a"] + sub.late >= 5)
    sub.fines = pyo.Objective(expr=5 * sub.late)
    solves_to(docks(m, sub), method, best())


@both_proofs
@pytest.mark.parametrize("most", [10, 3], ids=["plain", "tighter"])
def test_the_bounds_of_a_copy_hold(most, method):
    sub = recourse()
    sub.berths.setub(most)
    solves_to(docks(master(), sub), method, best(range(most + 1)))


@both_proofs
def test_a_deactivated_block_of_the_master_serves_as_a_subproblem(method):
    m = master()
    m.yard = pyo.Block()
    recourse(m.yard).deactivate()
    solves_to(docks(m, m.yard), method, best())
    assert not m.yard.active


@pytest.mark.parametrize("bounds", [(1, 3), (3, 1)], ids=["plain", "crossed"])
def test_an_unused_variable_of_a_deactivated_block_restricts_nothing(bounds):
    m = master()
    m.annex = pyo.Block()
    m.annex.spare = pyo.Var(bounds=bounds)
    m.annex.deactivate()
    solves_to(docks(m, recourse()), "exact", best())


@pytest.mark.parametrize("method", ["exact", "sid"])
@pytest.mark.parametrize("kind", ["plain", "complementarity", "disjunct", "arc"])
def test_no_component_is_dropped_in_silence(kind, method):
    m = master()  # each kind says, in its own way, that there are at most 3 docks
    m.room = pyo.Var(bounds=(1, 3))
    if kind == "plain":
        m.zoning = pyo.Constraint(expr=m.docks <= m.room)
    elif kind == "complementarity":
        m.zoning = Complementarity(expr=complements(m.docks <= 3, m.room >= 1))
    elif kind == "disjunct":
        m.zoning = Disjunct()
        m.zoning.limit = pyo.Constraint(expr=m.docks <= m.room)
        m.zoning.indicator_var.fix(True)
        m.other = Disjunct()
        m.either = Disjunction(expr=[m.zoning, m.other])
    else:
        m.gate, m.plot = Port(initialize={"n": m.docks}), Port(initialize={"n": m.room})
        m.zoning = Arc(source=m.gate, destination=m.plot)
    if kind in CURES:
        with pytest.raises(sid.InputError, match=r"zoning.*TransformationFactory"):
            sid.solve(docks(m, recourse()), method)
        for cure in CURES[kind]:
            pyo.TransformationFactory(cure).apply_to(m)
    solves_to(docks(m, recourse()), method, best(range(4)))


@pytest.mark.parametrize("shared", [False, True], ids=["plain", "one-model"])
def test_each_scenario_keeps_the_parameter_that_it_was_made_with(shared):
    def build():
        m, sub, scenarios = master(100), recourse(), []
        for rate in (1, 0.25):
            sub = sub if shared else recourse()
            sub.rate = rate
            scenarios.append(Subproblem(sub, sub.berths, m.docks, weight=0.5))
        return sid.Problem(m, scenarios)

    assert solves_to(build(), "exact", best(range(101), rates=(1, 0.25))).notes == []


CHANGES = {
    "trucks": lambda sub: sub.trucks.set_value(2),
    "late": lambda sub: sub.late.setub(1),
    "served": lambda sub: sub.served.deactivate(),
    "fines": lambda sub: sub.fines.set_value(sub.late),
    "curfew": lambda sub: sub.add_component("curfew", pyo.Constraint(expr=sub.late <= 1)),
}


@both_proofs
@pytest.mark.parametrize("changed", CHANGES)
def test_a_change_between_two_solves_is_named(changed, method):
    sub = recourse()
    problem = docks(master(), sub)
    assert solves_to(problem, method, best()).notes == []
    CHANGES[changed](sub)
    with pytest.warns(sid.SidWarning, match=changed):
        solves_to(problem, method, best())


@pytest.mark.parametrize("role", ["master", "subproblem", "relaxation"])
@pytest.mark.parametrize("kind", ["kernel", "abstract"])
def test_a_model_that_is_not_concrete_is_refused_with_the_cure(kind, role):
    m, other = master(), pmo.block() if kind == "kernel" else pyo.AbstractModel()
    other.berths = pmo.variable() if kind == "kernel" else pyo.Var()
    with pytest.raises(sid.InputError, match="ConcreteModel"):
        if role == "master":
            sid.Problem(other, [sid.Oracle(float, m.docks)])
        elif role == "subproblem":
            docks(m, other)
        else:
            sid.Relaxation(other, other.berths)


@pytest.mark.parametrize("indexed", [False, True], ids=["scalar", "indexed"])
def test_inputs_from_an_abstract_model_are_refused_with_the_cure(indexed):
    m = pyo.AbstractModel()
    m.staff = pyo.Var(*[["early", "late"]] * indexed, domain=pyo.Integers, bounds=(1, 10))
    with pytest.raises(sid.InputError, match="create_instance"):
        sid.Oracle(lambda staff: 0.0, m.staff)


@pytest.mark.parametrize("role", ["nested", "subproblem", "relaxation", "full MIP"])
def test_an_unknown_component_is_refused_wherever_it_is(role):
    m, sub, full = master(), recourse(), master()
    m.outer = pyo.Block([1])
    m.outer[1].inner = pyo.Block()
    host = {"nested": m.outer[1].inner, "full MIP": full}.get(role, sub)
    host.y = pyo.Var([1, 2], bounds=(0, 1))
    host.zoning = Complementarity(expr=complements(host.y[1] >= 0, host.y[2] >= 0))
    with pytest.raises(sid.InputError, match="zoning"):
        if role in ("nested", "subproblem"):
            sid.solve(docks(m, sub), "exact")
        oracle = sid.Oracle(float, m.docks, relaxation=sid.Relaxation(sub, sub.berths))
        problem = sid.Problem(m, oracle, monolithic=lambda: full)
        sid.solve(problem, "exact" if role == "relaxation" else "monolithic")


@both_proofs
def test_what_changes_nothing_is_accepted(method):
    m, sub = master(), recourse()
    for model in (m, sub):
        model.dual, model.days = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.RangeSet(3)
        model.flag, model.gate = pyo.BooleanVar(), Port()
        model.off = pyo.Block()
        model.off.x = pyo.Var(domain=pyo.RangeSet(0, 8, 2))
        model.off.zoning = Complementarity(expr=complements(model.off.x <= 3, model.off.x >= 1))
        model.off.deactivate()
    assert list(solves_to(docks(m, sub), method, best()).values) == ["docks"]


@both_proofs
def test_a_used_variable_of_a_deactivated_block_keeps_its_bounds(method):
    m = master()
    m.annex = pyo.Block()
    m.annex.room = pyo.Var(bounds=(1, 3))
    m.annex.deactivate()
    m.zoning = pyo.Constraint(expr=m.docks <= m.annex.room)
    solves_to(docks(m, recourse()), method, best(range(4)))


@both_proofs
def test_the_domain_of_a_copy_holds(method):
    m, sub = master(), recourse()
    m.docks.domain, sub.berths.domain, sub.trucks = pyo.Reals, pyo.Integers, 4.5
    solves_to(docks(m, sub), method, best(trucks=4.5))


@both_proofs
def test_a_block_may_use_the_inputs_themselves_as_its_copies(method):
    m = master()
    m.yards = pyo.Block([2, 5])
    for trucks, yard in m.yards.items():
        yard.late = pyo.Var(bounds=(0, None))
        yard.served = pyo.Constraint(expr=m.docks + yard.late >= trucks)
        yard.fines = pyo.Objective(expr=5 * yard.late)
    m.yards.deactivate()
    problem = sid.Problem(m, [Subproblem(yard, m.docks, m.docks) for yard in m.yards.values()])
    solves_to(problem, method, 5)


def test_a_subproblem_that_is_active_in_the_master_is_refused():
    m = master()
    m.rent.deactivate()
    m.yard = pyo.Block()
    with pytest.raises(sid.InputError, match=r"yard\.deactivate"):
        sid.solve(docks(m, recourse(m.yard)))


def test_relaxations_that_share_a_model_keep_their_own_values_and_leave_it_alone():
    m, sub, oracles = master(100), recourse(), []
    sub.berths.fix(2)
    for rate in (1, 0.25):
        sub.rate = rate
        relaxation = sid.Relaxation(sub, sub.berths, weight=0.5)

        def fines(x, rate=rate):
            return 2.5 * max(sub.trucks.value - rate * x, 0)

        oracles.append(sid.Oracle(fines, m.docks, relaxation=relaxation))
    problem = sid.Problem(m, oracles)
    solves_to(problem, "exact", best(range(101), rates=(1, 0.25)))
    sub.trucks = 2
    result = solves_to(problem, "exact", best(range(101), trucks=2, rates=(1, 0.25)))
    assert "trucks" in result.notes[0]
    assert (sub.rate.value, sub.berths.value, sub.berths.fixed) == (0.25, 2, True)


def test_the_copies_of_a_relaxation_pair_by_key_at_any_depth():
    m, sub = pyo.ConcreteModel(), pyo.ConcreteModel()
    m.docks, m.cranes = pyo.Var(["a", "b"], bounds=(0, 10)), pyo.Var(bounds=(0, 10))
    m.rent = pyo.Objective(expr=m.docks["a"] + 3 * m.docks["b"] + 2 * m.cranes)
    sub.berths, sub.cranes, sub.late = pyo.Var(["b", "a"]), pyo.Var(), pyo.Var(bounds=(0, None))
    sub.served = pyo.Constraint(expr=sub.berths["a"] + sub.late >= 5)
    sub.fines = pyo.Objective(expr=5 * sub.late)
    oracle = sid.Oracle(
        lambda x: 5 * max(5 - x["docks"]["a"], 0),
        {"docks": m.docks, "cranes": m.cranes},
        relaxation=sid.Relaxation(sub, {"cranes": sub.cranes, "docks": sub.berths}),
    )
    solves_to(sid.Problem(m, oracle), "exact", 5)
