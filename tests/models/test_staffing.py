import pickle
from itertools import product

import cloudpickle
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sid
from sid.instances import bundled
from sid.models import staffing
from sid.models.staffing.simulation import Demand

from support import public_data

DAY = bundled("staffing-day.csv")


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    path = tmp_path_factory.mktemp("staffing") / "requests.csv"

    def write(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return path

    return write


def waits_by_the_clock(requests, levels, night, minutes):
    """Steps through whole minutes with a waiting line, where the simulator jumps by request."""
    line, busy_until = sorted(requests, key=lambda request: request[0]), []
    waits, now = np.zeros(len(levels)), 0
    while line:
        if now % minutes == 0:
            level = levels[now // minutes] if now // minutes < len(levels) else night
            busy_until = sorted(busy_until + [now] * (level - len(busy_until)), reverse=True)[
                :level
            ]
        while line and line[0][0] <= now and busy_until and min(busy_until) <= now:
            arrival, duration = line.pop(0)
            busy_until[busy_until.index(min(busy_until))] = now + duration
            waits[arrival // minutes] += now - arrival
        now += 1
    return waits


REQUESTS = st.lists(st.tuples(st.integers(0, 39), st.integers(0, 30)), min_size=1, max_size=15)


@settings(derandomize=True, max_examples=100, deadline=None)
@given(
    days=st.lists(REQUESTS, min_size=1, max_size=3),
    levels=st.lists(st.integers(0, 4), min_size=4, max_size=4),
    night=st.integers(1, 3),
)
def test_a_file_in_any_order_simulates_as_a_clock_does(write, days, levels, night):
    rows = sorted((n, s, *request) for s, day in enumerate(days) for n, request in enumerate(day))
    path = write("day,arrival,duration\n" + "".join(f"d{s},{a},{d}\n" for _, s, a, d in rows))
    options = staffing.Settings(periods=4, period_minutes=10, shift_hours=[0.5], night_level=night)
    expected = np.mean([waits_by_the_clock(day, levels, night, 10) for day in days], axis=0)
    assert staffing.simulate(staffing.read(path, options), levels, options) == pytest.approx(
        expected
    )


@pytest.mark.parametrize(("name", "optimum"), [("1-0", 508.0711), ("10-0", 695.1061)])
def test_published_optima(name, optimum):
    problem = staffing.load(public_data(f"staffing/nursing-{name}.csv"))
    result = sid.solve(problem, target=optimum + 1e-4, max_evaluations=3000)
    assert result.objective == pytest.approx(optimum, abs=1e-4)


@pytest.mark.parametrize("parts", [True, False])
def test_a_short_day_is_solved_as_by_enumerating_its_shifts(parts):
    options = staffing.Settings(periods=4, period_minutes=240, shift_hours=[8, 12], parts=parts)
    instance = staffing.read(DAY)
    covers = np.array([[1, 1, 0, 0], [0, 1, 1, 0], [0, 0, 1, 1], [1, 1, 1, 0], [0, 1, 1, 1]])
    plans = {tuple(counts @ covers) for counts in product(range(9), repeat=5)}
    allowed = [levels for levels in plans if min(levels) >= 2 and 4 * sum(levels) <= 80]
    best = min(staffing.simulate(instance, levels, options).sum() for levels in allowed)

    problem = staffing.build(instance, options)
    assert np.shape(problem.oracles[0].function(np.full(4, 5))) == ((4,) if parts else ())
    result = sid.solve(problem, target=best + 1e-6, max_evaluations=1000)
    assert result.objective == pytest.approx(best)
    assert sum(result.solution["delay"]) == pytest.approx(best)
    assert result.solution["levels"] == [
        sum(s["workers"] for s in result.solution["shifts"] if 0 <= hour - s["start"] < s["hours"])
        for hour in (0, 4, 8, 12)
    ]


def test_sampled_days_have_the_files_rates_and_durations(write):
    path = write("scenario,arrival,duration\n" + "a,10,3\n" * 8 + "b,130,7\n" * 4)
    demand, rng = Demand(staffing.read(path), staffing.Settings()), np.random.default_rng(0)
    days = [demand.sample(rng) for _ in range(2000)]
    counts = np.array([np.bincount((day.arrival // 60).astype(int), minlength=3) for day in days])
    assert counts.mean(axis=0) == pytest.approx([4, 0, 2], rel=0.06)
    assert counts.var(axis=0) == pytest.approx([4, 0, 2], rel=0.15)
    durations = np.concatenate([day.duration for day in days])
    assert set(durations) == {3, 7}
    assert np.mean(durations == 3) == pytest.approx(2 / 3, abs=0.02)
    assert all((np.diff(day.arrival) >= 0).all() for day in days)


def test_the_noisy_oracle_draws_alike_at_all_levels_and_in_a_worker():
    (oracle,) = sid.models.load("staffing-day", replications=5).oracles
    shipped = pickle.loads(cloudpickle.dumps(oracle.function))
    few, many, again = (np.random.default_rng(1) for _ in range(3))
    waits = oracle.function(np.full(16, 3), few)
    assert oracle.function(np.full(16, 6), many).sum() < waits.sum()
    assert few.random() == many.random()
    assert shipped(np.full(16, 3), again).tolist() == waits.tolist()
    assert shipped(np.full(16, 3), again).tolist() != waits.tolist()


def test_a_noisy_solution_gives_the_expected_delay():
    problem = sid.models.load("staffing-day", replications=5)
    solution = sid.solve(problem, max_evaluations=3).solution
    levels, rng = np.array(solution["levels"]), np.random.default_rng(1)
    totals = [problem.oracles[0].function(levels, rng).sum() for _ in range(1000)]
    error = np.std(totals) * np.sqrt(2 / 1000)
    assert sum(solution["delay"]) == pytest.approx(np.mean(totals), abs=4 * error)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Ward 3\r\n\r\nArrival time;Service time (s)\r\n7,5;90\r\n2;30\r\n;\r\n", "cp1252"),
        ("Arrival\tDuration\n2\t0.5\n7.5\t1.5\n", "utf-16"),
        ("scenario, arrival, duration\n, 2, 0.5\n, 7.5, 1.5\n", "utf-8-sig"),
    ],
)
def test_files_as_people_save_them(text, encoding, write):
    instance = staffing.read(write(text, encoding))
    assert instance.arrival.tolist() == [2, 7.5]
    assert instance.duration == pytest.approx([0.5, 1.5])
    assert instance.ends.tolist() == [2]


def test_days_under_an_unknown_header_are_not_merged_silently(write):
    path = write("Tag,arrival,duration\nMo,5,1\nMo,9,1\nDi,2,1\n")
    with pytest.warns(sid.SidWarning, match=r"row 4: .*\(Tag\)"):
        staffing.read(path)
    named = staffing.Settings(columns={"scenario": "Tag"})
    assert staffing.read(path, named).ends.tolist() == [2, 3]


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("1,1000,5", {}, "row 2: the request arrives at minute 1000, but the day ends at 960"),
        ("1,08:15,5", {}, "row 2: .* is a time of day"),
        ("1,5,-1", {}, "row 2: duration .* is below 0"),
        ("1,5,1\n,6,1", {}, "row 3: scenario is empty"),
        ("1,5,1", {"shift_hours": [4.5]}, "A shift of 4.5 hours does not fit"),
        ("1,5,1", {"periods": 6}, "A shift of 8 hours does not fit"),
        ("1,5,1", {"min_level": 4, "max_level": 3}, "min_level is above"),
        ("1,5,1", {"staff_hours": 30}, "2 workers for 16 hours need more than 30"),
    ],
)
def test_bad_input_is_refused(rows, options, message, write):
    with pytest.raises(sid.InputError, match=message):
        sid.models.load(write(f"scenario,arrival,duration\n{rows}\n"), "staffing", **options)


@pytest.mark.parametrize("levels", [[5] * 15, [-1] * 16, [2.5] * 16])
def test_simulate_refuses_what_are_not_levels(levels):
    with pytest.raises(sid.InputError, match="16 whole numbers"):
        staffing.simulate(staffing.read(DAY), levels)
