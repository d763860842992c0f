"""One problem, written in each of the ways that SID reads."""

from itertools import product

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import sid

LP = """Minimize
 cost: 2 day + 3 night + spare
Subject To
 room: day + night + spare <= 9
 by_day: day - 8 daytime <= 0
 by_night: night + 8 daytime <= 8
Bounds
 day <= 8
 night <= 8
 spare <= 3
Generals
 day night spare
Binaries
 daytime
End
"""
MPS = """NAME shifts
ROWS
 N cost
 L room
 L by_day
 L by_night
COLUMNS
 M1 'MARKER' 'INTORG'
 day cost 2 room 1
 day by_day 1
 night cost 3 room 1
 night by_night 1
 spare cost 1 room 1
 daytime by_day -8 by_night 8
 M2 'MARKER' 'INTEND'
RHS
 rhs room 9 by_night 8
BOUNDS
 UP b day 8
 UP b night 8
 UP b spare 3
 UP b daytime 1
ENDATA
"""
NAMES, TOPS, WAGES = ("day", "night", "spare"), (8, 8, 3), (2, 3, 1)


def waiting(staff):
    return 80 / (1 + staff[0]) + 130 / (1 + staff[1]) + 10 / (1 + staff[2])


def in_pyomo(way):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(NAMES, domain=pyo.Integers, bounds=lambda _, k: (0, TOPS[NAMES.index(k)]))
    day, night, _ = staff = list(m.x.values())
    m.cost = pyo.Objective(expr=sum(w * x for w, x in zip(WAGES, staff, strict=True)))
    m.room = pyo.Constraint(expr=sum(staff) <= 9)
    if way == "disjunction":
        m.one_shift = Disjunction(expr=[[day == 0], [night == 0]])
    elif way == "sos":
        m.one_shift = pyo.SOSConstraint(var=m.x, index=NAMES[:2], sos=1)
    else:
        m.daytime = pyo.Var(domain=pyo.Binary)
        m.by_day = pyo.Constraint(expr=day <= 8 * m.daytime)
        m.by_night = pyo.Constraint(expr=night <= 8 * (1 - m.daytime))
    return m, staff


def in_gurobipy():
    gp = pytest.importorskip("gurobipy")
    m = gp.Model(env=gp.Env(params={"OutputFlag": 0}))
    staff = m.addMVar(3, ub=TOPS, obj=WAGES, vtype="I")
    m.addConstr(staff.sum() <= 9)
    m.addSOS(gp.GRB.SOS_TYPE1, staff.tolist()[:2])
    return m, staff


@pytest.mark.parametrize("way", ["plain", "disjunction", "sos", "gurobipy", "mps", "lp"])
def test_every_way_gives_the_one_optimum_on_highs(way, tmp_path):
    if way in ("mps", "lp"):
        (path := tmp_path / f"shifts.{way}").write_text(MPS if way == "mps" else LP)
        m = sid.read_model(path)
        staff = [m.x[name] for name in NAMES]
    else:
        m, staff = in_gurobipy() if way == "gurobipy" else in_pyomo(way)
    result = sid.solve(sid.Problem(m, sid.Oracle(waiting, staff, monotone="decreasing")), "exact")
    allowed = (x for x in product(*(range(t + 1) for t in TOPS)) if sum(x) <= 9 and not x[0] * x[1])
    cost, best = min((2 * x[0] + 3 * x[1] + x[2] + waiting(x), x) for x in allowed)
    assert (result.status, result.objective) == ("optimal", pytest.approx(cost))
    assert tuple(result[staff]) == best
