import pickle
from dataclasses import asdict
from itertools import product

import cloudpickle
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sid
from sid.instances import bundled
from sid.models import steelworks
from sid.models.steelworks import Design
from sid.models.steelworks.month import Iron, Month, Months
from sid.models.steelworks.simulation import SIMULATORS

FILE = bundled("steelworks.csv")
PLANT = steelworks.read(FILE)
DESIGNS = st.builds(
    Design, st.integers(1, 12), st.floats(50, 350), st.integers(1, 2), st.integers(1, 6)
)
either_simulator = pytest.mark.parametrize("run", SIMULATORS.values(), ids=list(SIMULATORS))


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    path = tmp_path_factory.mktemp("steelworks") / "plant.csv"

    def write(text):
        path.write_text(text, encoding="utf-8")
        return path

    return write


def changed(**parameters):
    return steelworks.Instance(**PLANT.model_dump() | parameters)


def month_of(gaps, tonnes, heats):
    return Month(*(np.array(each, dtype=float) for each in (gaps, tonnes, heats)))


def check_both_simulators(plant, design, month):
    compiled, simpy = (SIMULATORS[name](plant, design, month) for name in ("compiled", "simpy"))
    assert (compiled.cast, compiled.wasted, compiled.steel) == (
        simpy.cast,
        simpy.wasted,
        simpy.steel,
    )
    for iron in (compiled, simpy):
        assert min(iron.wasted, iron.steel, iron.in_plant) >= 0
        assert iron.wasted + iron.steel + iron.in_plant == pytest.approx(
            month.tonnes.sum(), abs=1e-6
        )


@settings(derandomize=True, max_examples=15, deadline=None)
@given(DESIGNS, st.integers(0, 1000))
def test_the_simulators_agree_and_conserve_iron(design, seed):
    check_both_simulators(PLANT, design, Months(PLANT).sample(np.random.default_rng(seed)))


@settings(derandomize=True, max_examples=100, deadline=None)
@given(
    st.builds(Design, st.integers(1, 4), st.sampled_from([50, 200]), *[st.integers(1, 3)] * 2),
    st.lists(st.tuples(st.integers(0, 8), st.integers(1, 8)), min_size=1, max_size=20),
    st.lists(st.sampled_from([0, 5, 10]), min_size=5, max_size=5),
)
def test_they_agree_where_events_coincide_and_the_month_ends(design, casts, minutes):
    steps = ("delivery", "torpedo_return", "pour", "charge", "crane_return")
    plant = changed(**{f"{step}_minutes": m for step, m in zip(steps, minutes, strict=True)})
    gaps, tonnes = (np.array(casts) * [5, 50]).T
    gaps[0] = 43_195 - gaps[1:].sum()
    check_both_simulators(plant, design, month_of(gaps, tonnes, [10, 25] * 50))


@either_simulator
@pytest.mark.parametrize(
    ("gap", "cranes", "furnaces", "caught"),
    [
        # The torpedo arrives after 20 minutes, and its first ladle is charged by 30. The crane
        # pours again from 32, and waits for the furnace until 80, so its third pour is from 87.
        (102, 1, 1, False),
        (103, 1, 1, True),
        # With a second furnace that pour is from 44; with a second crane too, from 32.
        (59, 1, 2, False),
        (60, 1, 2, True),
        (47, 2, 2, False),
        (48, 2, 2, True),
    ],
)
def test_a_torpedos_trip_as_worked_out_by_hand(run, gap, cranes, furnaces, caught):
    month = month_of([1, gap], [320, 130], [50] * 5)
    expected = Iron(450, 20, 400, 30) if caught else Iron(450, 150, 300, 0)
    assert run(PLANT, Design(1, 300, cranes, furnaces), month) == expected


def test_a_bottleneck_sets_the_output():
    def steel(design):
        return steelworks.simulate(PLANT, design, np.random.default_rng(0)).steel

    assert steel(Design(12, 350, 2, 2)) == pytest.approx(2 * 100 * 43_200 / (5 + 55), rel=0.02)
    ample = steelworks.simulate(PLANT, Design(12, 350, 2, 6), np.random.default_rng(0))
    assert ample.wasted == 0
    assert ample.steel == pytest.approx(2 * 360 * 43_200 / 125, rel=0.02)


def test_months_have_the_plants_means_and_deviations():
    months, rng = Months(changed(blast_furnaces=1)), np.random.default_rng(0)
    drawn = [months.sample(rng) for _ in range(40)]
    for place, (mean, deviation) in enumerate([(125, 15), (360, 40), (55, 10)]):
        values = np.concatenate([month[place][1:] for month in drawn])
        assert values.mean() == pytest.approx(mean, rel=0.01)
        assert values.std() == pytest.approx(deviation, rel=0.03)


@pytest.mark.parametrize("simulator", SIMULATORS)
def test_master_and_oracle_add_up_to_the_cost_in_a_worker(simulator):
    problem, design = sid.models.load("steelworks", simulator=simulator), Design(3, 210.5, 2, 4)
    for name, value in asdict(design).items():
        problem.master.component(name).value = value
    shipped = pickle.loads(cloudpickle.dumps(problem.oracles[0].function))
    total = problem.master.equipment() + shipped(asdict(design), np.random.default_rng(1)).value
    wasted = steelworks.simulate(PLANT, design, np.random.default_rng(1)).wasted
    assert total == pytest.approx(3 * (2000 + 20 * 210.5) + 2 * 10_000 + 4 * 12_000 + 100 * wasted)
    both = steelworks.costs(PLANT, [Design(1, 50, 1, 1), design], np.random.default_rng(1), 1)
    assert both[1, 0] == pytest.approx(total)


def test_the_grid_finds_the_cheapest_torpedo_that_holds_a_steady_cast():
    steady = {f"{name}_sd": 0 for name in ("cast_minutes", "cast_tonnes", "heat_minutes")}
    plant = changed(blast_furnaces=1, cast_minutes=400, cast_tonnes=212, **steady)
    options = steelworks.Settings(max_torpedoes=3, max_furnaces=2)
    best = steelworks.grid(plant, options, replications=1, leaders=5)
    assert best.design == Design(1, 212, 1, 1)
    assert best.cost == 2000 + 20 * 212 + 10_000 + 12_000


def test_a_search_beats_a_coarse_grid_and_explains_itself():
    problem = steelworks.build(PLANT)
    result = sid.solve(problem, max_evaluations=130)
    solution = result.solution
    coarse = [Design(*each) for each in product((2, 7, 12), (50, 200, 350), (1, 2), (2, 6))]
    found, *others = steelworks.costs(
        PLANT, [Design(**solution["design"]), *coarse], np.random.default_rng(1), 50
    ).mean(axis=1)
    assert found < min(others)
    assert sum(solution["costs"].values()) == pytest.approx(result.objective, rel=0.05)
    assert problem.picture(solution).series["pounds a month"] == list(solution["costs"].values())


@settings(derandomize=True, max_examples=20, deadline=None)
@given(st.permutations(list(PLANT.model_dump().items())), st.sampled_from(",;\t"))
def test_parameters_come_in_any_order(write, rows, delimiter):
    lines = (f"{value}{delimiter}{name}\n" for name, value in [("Name", "Value"), *rows])
    assert steelworks.read(write("".join(lines))) == PLANT


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("crane_price,", "crane_prize,", "row 17: .*crane_price"),
        ("crane_price,", "waste_price,", "row 19: waste_price appears twice"),
        ("crane_price,10000,pounds a month for a crane", "", "plant.csv: crane_price is missing"),
        ("ladle_tonnes,100", "ladle_tonnes,100 t", "row 9: .* Remove the unit"),
        ("ladle_tonnes,100", "ladle_tonnes,0", "plant.csv: ladle_tonnes cannot be 0"),
        ("ladle_tonnes,100", "ladle_tonnes,0.1", "over 1,000,000 casts or ladlefuls"),
        ("blast_furnaces,2", "blast_furnaces,2.5", "blast_furnaces cannot be 2.5"),
        ("cast_minutes,125", "cast_minutes,2", "cast_minutes_sd is over three times"),
    ],
)
def test_a_bad_file_is_refused(old, new, message, write):
    with pytest.raises(sid.InputError, match=message):
        sid.models.load(write(FILE.read_text().replace(old, new)), "steelworks")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: steelworks.Settings(min_volume=400), "min_volume is above"),
        (lambda: steelworks.Settings(simulator="simul8"), "'compiled' or 'simpy'"),
        (lambda: Design(0, 100, 1, 1), "torpedoes must be a whole number from 1"),
        (lambda: Design(1, float("nan"), 1, 1), "volume must be a positive number"),
        (lambda: steelworks.grid(PLANT, step=0), "step must be a positive number"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(sid.InputError, match=message):
        call()
