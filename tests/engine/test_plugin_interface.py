"""What docs/how-to/extending.md offers to a user's own method and cut family, member by member."""

import numpy as np
import pyomo.environ as pyo
import pytest

import sid
from sid.cuts import Cut
from sid.methods import Classic
from sid.oracles import Subproblem


def docks(sign):
    """The cost is docks + 5 · max(5 − docks, 0), negated when maximising."""
    sense = pyo.minimize if sign > 0 else pyo.maximize
    m, sub = pyo.ConcreteModel(), pyo.ConcreteModel()
    m.spare, m.docks = pyo.Var(bounds=(0, 1)), pyo.Var(domain=pyo.Integers, bounds=(0, 10))
    m.room = pyo.Constraint(expr=m.docks <= 8)
    m.rent = pyo.Objective(expr=sign * (m.docks + m.spare), sense=sense)
    sub.berths, sub.late = pyo.Var(), pyo.Var(bounds=(0, None))
    sub.served = pyo.Constraint(expr=sub.berths + sub.late >= 5)
    sub.fines = pyo.Objective(expr=sign * 5 * sub.late, sense=sense)
    return sid.Problem(m, [Subproblem(sub, sub.berths, m.docks, bound=0)])


@pytest.mark.parametrize("sign", [1, -1])
def test_the_members_of_a_run(sign):
    class Tour:
        def search(self, run):
            assert run.best is None
            assert run.rng.random() == np.random.default_rng(7).random()
            assert run.model.input_columns.tolist() == [1]
            assert run.model.program.cost.tolist() == [1, 1]
            first = run.visit(run.first_point())
            assert (first.point.tolist(), first.cost, first.feasible) == ([0, 0], 25, True)
            solution = run.optimise(run.model.program.fixed([1], 4))
            assert (solution.status, solution.bound) == ("optimal", 4)
            point = run.settle(solution.point + 1e-12)
            assert point.tolist() == [0, 4]
            assert run.settle(np.array([0, 9.0])) is None
            visits = run.assess([point, np.array([0, 1.0]), np.array([0, 5.0])])
            assert [visit.cost for visit in visits] == [9, 21, 5]
            assert run.best is min(visits, key=lambda visit: visit.rank)
            probes = run.probe([(0, np.array([2.0])), (0, np.array([10.0]))])
            assert [(each.feasible, each.value) for each in probes] == [
                (True, sign * 15),
                (True, 0),
            ]
            run.note("Seen everything.")
            run.prove(4.0)
            return "converged"

    result = sid.solve(docks(sign), Tour(), seed=7)
    assert [sign * each.objective for each in result.history] == [25, 9, 5]
    assert (result.objective, result.bound, result.gap) == (sign * 5, sign * 4, 0.2)
    assert result.notes == ["Seen everything."]


@pytest.mark.parametrize("sign", [1, -1])
def test_the_members_of_a_cut_point(sign):
    seen = []

    def family(at):
        seen.append(at.point.tolist())
        assert (at.value, at.proven, at.parts.tolist()) == (sign * 25, sign * 25, [sign * 25])
        assert (at.feasible, at.sign, at.bound, at.oracle.name) == (True, sign, 0, "subproblem")
        assert (at.box.lower.tolist(), at.box.upper.tolist()) == ([0], [10])
        assert at.box.integer.all() and at.box.discrete
        assert at.theta.shape == (1,) and sign * at.theta[0] <= 0
        assert [each.value for each in at.evaluate([[1], [7]])] == [sign * 20, 0]
        duals = at.relaxation
        for tangent in (duals.benders(np.ones(1)), duals.copy_rows(np.ones(1))):
            assert (tangent.value, tangent.slopes.tolist()) == (sign * 20, [sign * -5])
        assert duals.slack(at.point).value == 0
        assert duals.lagrangian(np.array([sign * -5.0]))[0] == pytest.approx(sign * 25)
        return Cut.through(at, [sign * -5.0], valid=True)

    assert sid.solve(docks(sign), Classic(cuts=family)).objective == sign * 5
    assert seen == [[0]]
