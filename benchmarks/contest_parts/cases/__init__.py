"""Every case by name. Each third one of a suite is kept aside, whatever the results.

Add new cases at the end of their suite, so that none changes sides.
"""

from contest_parts.cases import bundled, coco, pseudo_boolean, simopt_problems
from contest_parts.cases.blend import Blend
from contest_parts.cases.buffers import Buffers
from contest_parts.cases.closed_form import ClosedForm
from contest_parts.cases.layout import Layout
from contest_parts.cases.machines import Machines
from contest_parts.cases.portfolio import Portfolio
from contest_parts.cases.traffic import Traffic
from contest_parts.cases.water import Water
from contest_parts.cases.wind_farm import WindFarm

SUITES = {
    "field": [
        Water("two-loop", 1000, min_pressure=0),
        Water("hanoi", 2000, min_pressure=30),
        Water("hillside-14", 500, min_pressure=20, public=False),
        Water("hanoi", 2000, min_pressure=30, lowest_only=True),
        Water("balerma", 20_000, min_pressure=20),
        Traffic("20_2", 25, 100),
        Traffic("20_1", 50, 100),
        Traffic("20_3", 25, 100),
        Traffic("20_3", 50, 100),
        Layout("nug12", 1000),
        Layout("had16", 1000),
        Layout("nug20", 1000),
        Traffic("20_2", 75, 100),
        Traffic("10_1", 50, 30),
    ],
    "bundled": bundled.CASES,
    "invented": [
        WindFarm(side=6, turbines=10, budget=300),
        WindFarm(side=10, turbines=25, budget=1000),
        WindFarm(side=8, turbines=16, budget=500),
        Buffers(machines=6, places=20, budget=1500),
        Buffers(machines=15, places=60, budget=4000),
        Buffers(machines=10, places=30, budget=2500),
        Machines(stations=5, budget=2000),
        Machines(stations=12, budget=5000),
        Machines(stations=8, budget=3000),
        Blend(ingredients=8, most_open=4, budget=200),
        Blend(ingredients=16, most_open=6, budget=400),
        Blend(ingredients=12, most_open=5, budget=300),
        Portfolio(assets=10, most_open=4, budget=4000),
        Portfolio(assets=20, most_open=6, budget=8000),
        Portfolio(assets=15, most_open=5, budget=6000),
        ClosedForm("newsvendor", 5000),
        ClosedForm("spare_parts", 5000),
        ClosedForm("projects", 5000),
    ],
    "mixint": coco.suite("bbob-mixint", evaluations_an_input=40, in_ten=coco.HALF),
    "bbob": coco.suite("bbob", evaluations_an_input=15),
    "pbo": pseudo_boolean.CASES,
    "simopt": simopt_problems.CASES,
}
OUTSIDE = ("mixint", "bbob", "pbo", "simopt")

CASES = {}
for suite, cases in SUITES.items():
    for position, case in enumerate(cases, start=1):
        case.suite, case.aside = suite, position % 3 == 0
        CASES[case.name] = case
