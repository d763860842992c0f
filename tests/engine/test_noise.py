from collections import defaultdict

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy import optimize, stats

import sid
from sid.methods import Exact


def one_variable(top=20, domain=pyo.Integers, price=1.0, sense=pyo.minimize):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(domain=domain, bounds=(0, top))
    model.cost = pyo.Objective(expr=price * model.x, sense=sense)
    return model


def shortage(x, rng):
    return 4 * max(rng.normal(10, 2) - x, 0)


def expected_cost(x):
    z = (x - 10) / 2
    return x + 8 * (stats.norm.pdf(z) - z * stats.norm.sf(z))


def newsvendor(function=shortage, domain=pyo.Integers, **declared):
    model = one_variable(domain=domain)
    return sid.Problem(model, [sid.Oracle(function, model.x, replications=20, **declared)])


def recording():
    draws = defaultdict(list)

    def function(x, rng):
        draws[x].append(rng.random())
        return (x - 7) ** 2 + draws[x][-1]

    return draws, function


def test_the_newsvendor_is_solved_within_its_budget():
    result = sid.solve(newsvendor(domain=pyo.Reals), max_replications=6000)
    assert result.replications <= 6000
    assert expected_cost(result.values["x"]) <= 1.01 * expected_cost(10 + 2 * stats.norm.ppf(0.75))
    assert result.interval[0] < result.objective < result.interval[1]


def test_intervals_cover_even_when_the_choice_is_pure_luck():
    """Every point costs 0, so the best of the search's own estimates would rarely cover it."""
    model = one_variable(price=0)
    problem = sid.Problem(model, [sid.Oracle(lambda x, rng: rng.normal(), model.x, replications=4)])
    results = [
        sid.solve(problem, "lbbd", seed=seed, sampling="independent", max_replications=100)
        for seed in range(40)
    ]
    assert sum(r.interval[0] <= 0 <= r.interval[1] for r in results) >= 34
    assert abs(np.mean([r.objective for r in results])) < 0.2


def test_common_random_numbers_and_a_fresh_verdict():
    draws, function = recording()
    result = sid.solve(newsvendor(function), max_replications=1500)
    assert len({tuple(each[:3]) for each in draws.values()}) == 1
    x, winner = result.values["x"], result.elite[0]
    fresh = draws[x][-len(winner.samples) :]
    assert winner.fresh
    assert result.objective == pytest.approx(x + (x - 7) ** 2 + np.mean(fresh))
    assert not set(fresh) & {u for other, each in draws.items() if other != x for u in each}
    assert len(set(draws[x])) == len(draws[x])
    assert result.replications == sum(map(len, draws.values()))
    assert result.evaluations == len(draws)


@pytest.mark.parametrize("sampling", ["independent", "single"])
def test_other_sampling_schemes_share_no_numbers(sampling):
    draws, function = recording()
    result = sid.solve(newsvendor(function), sampling=sampling, max_replications=600)
    everything = [u for each in draws.values() for u in each]
    assert len(set(everything)) == len(everything)
    assert result.values["x"] in (6, 7)


def test_the_sample_grows_and_probes_take_less():
    draws, function = recording()
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 20))
    sid.solve(sid.Problem(model, [sid.Oracle(function, model.x, replications=20)]))
    sizes = sorted(map(len, draws.values()))
    assert sizes[0] < 20 < sizes[-2]


def test_batches_count_as_their_replications():
    problem = newsvendor(lambda x, rng, n: 4 * np.maximum(rng.normal(10, 2, n) - x, 0), batch=10)
    result = sid.solve(problem, max_replications=20_000)
    assert result.values["x"] == 11
    assert result.replications % 10 == 0
    assert result.replications <= 20_000


@pytest.mark.parametrize(("combine", "truth"), [("max", 1.0), ("expected-max", 1.5)])
def test_the_worst_of_the_means_is_not_the_mean_of_the_worst(combine, truth):
    model = one_variable(top=1)
    oracles = [
        sid.Oracle(lambda x, rng: rng.exponential(), model.x, replications=1000) for _ in "ab"
    ]
    result = sid.solve(sid.Problem(model, oracles, combine=combine), "lbbd")
    assert result.objective == pytest.approx(truth, abs=0.1)


def test_oracles_of_one_stream_see_the_same_numbers():
    model = one_variable(top=1)
    oracles = [
        sid.Oracle(lambda x, rng, s=s: s * rng.normal(), model.x, replications=5, stream="day")
        for s in (1, -1)
    ]
    assert sid.solve(sid.Problem(model, oracles)).interval == (0, 0)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("risk", "spreads"),
    [(None, 0), (sid.Quantile(0.9), stats.norm.ppf(0.9)), (sid.CVaR(0.9), 1.755)],
)
def test_risk_objectives_pay_for_safety(risk, spreads, sign):
    """x = 0 costs N(0, 3²), and x = 1 costs N(2, 0.5²)."""
    model = one_variable(1, price=2 * sign, sense=pyo.minimize if sign > 0 else pyo.maximize)
    oracle = sid.Oracle(lambda x, rng: rng.normal(0, 3 - 2.5 * x), model.x, replications=400)
    result = sid.solve(sid.Problem(model, [oracle], risk=risk), max_replications=6000)
    assert result.values["x"] == (risk is not None)
    assert sign * result.objective == pytest.approx(2 + 0.5 * spreads if risk else 0, abs=0.3)


@pytest.mark.parametrize("method", ["sid", "exact", "lbbd"])
def test_a_chance_constraint(method):
    """P(demand ≤ x) is 0.84 at 12 and 0.93 at 13."""
    model = one_variable()
    short = sid.Oracle(
        lambda x, rng: rng.normal(10, 2) - x, model.x, replications=400, monotone="decreasing"
    )
    requirement = sid.Requirement(short, at_most=0, probability=0.89)
    problem = sid.Problem(model, [], requirements=[requirement])
    result = sid.solve(problem, method, max_replications=15_000)
    (achieved,) = result.requirements
    assert result.values["x"] == 13
    assert achieved.met
    assert achieved.level == pytest.approx(stats.norm.cdf(1.5), abs=0.03)
    assert achieved.interval[0] < achieved.level < achieved.interval[1]


def test_a_limit_on_a_mean_with_continuous_inputs():
    """The cheapest way to E[√a + √b] ≥ 4 is a = b = 4."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(2), bounds=(0, 30))
    model.cost = pyo.Objective(expr=sum(model.x.values()))
    level = sid.Oracle(
        lambda x, rng: np.sqrt(x).sum() + rng.normal(0, 0.1),
        list(model.x.values()),
        replications=20,
    )
    problem = sid.Problem(model, [], requirements=[sid.Requirement(level, at_least=4)])
    assert sid.solve(problem, max_replications=5000).objective == pytest.approx(8, rel=0.02)


def test_a_requirement_that_nothing_meets():
    model = one_variable(top=3)
    requirement = sid.Requirement(sid.Oracle(shortage, model.x, replications=5), at_most=0)
    result = sid.solve(sid.Problem(model, [], requirements=[requirement]))
    assert (result.status, result.objective) == ("infeasible", None)


def test_exact_proves_the_sample_and_estimates_the_true_gap():
    draws, function = recording()
    problem = newsvendor(lambda x, rng: function(x, rng) + 3 * draws[x][-1] * (x % 2), bound=0)
    result = sid.solve(problem, "exact")
    noise = np.mean(draws[result.values["x"]][:20])
    best = min(x + (x - 7) ** 2 + noise * (1 + 3 * (x % 2)) for x in range(21))
    assert (result.status, result.bound) == ("optimal", pytest.approx(best, rel=1e-5))
    assert any("replications searched" in note for note in result.notes)

    result = sid.solve(newsvendor(monotone="decreasing"), Exact(batches=10))
    regret = expected_cost(result.values["x"]) - expected_cost(11)
    assert regret <= result.details["true_gap"]["upper_95"] < 2


def test_ctrl_c_still_gives_a_fresh_estimate():
    calls = []

    def function(x, rng):
        calls.append(x)
        if len(calls) == 150:
            raise KeyboardInterrupt
        return shortage(x, rng)

    result = sid.solve(newsvendor(function))
    assert result.status == "interrupted"
    assert result.elite[0].fresh


@pytest.mark.parametrize(
    ("name", "settings"),
    [("morgantown-12", {"travel_variability": 0.2, "congestion": [1, 1.5]}), ("staffing-day", {})],
)
def test_bundled_models_with_noise(name, settings):
    result = sid.solve(sid.models.load(name, replications=10, **settings), max_replications=3000)
    assert result.interval[0] < result.objective < result.interval[1]


def test_a_budget_below_the_sample_still_gives_an_answer():
    result = sid.solve(newsvendor(), max_replications=18)
    assert result.interval is not None
    assert result.replications <= 18


def mix(seed, noisy):
    """The cheapest mix whose normal output reaches 100 nineteen times in twenty, and its cost."""
    rng, m = np.random.default_rng(seed), pyo.ConcreteModel()
    mean, spread, price = rng.uniform(6, 10, 4), rng.uniform(0.5, 4, 4), rng.uniform(4.5, 5.5, 4)
    m.x = pyo.Var(range(4), bounds=(0, 15))
    x = list(m.x.values())
    m.cost = pyo.Objective(expr=np.dot(price, x))

    def assured(x):
        return x @ mean - 1.645 * np.linalg.norm(x * spread)

    need = sid.Requirement(sid.Oracle(assured, x), at_least=100)
    if noisy:
        output = sid.Oracle(
            lambda x, rng, n: rng.normal(mean, spread, (n, 4)) @ x, x, replications=200, batch=50
        )
        need = sid.Requirement(output, at_least=100, probability=0.95)
    row = {"type": "ineq", "fun": lambda x: assured(x) - 100}
    best = optimize.minimize(price.dot, [5] * 4, constraints=row, bounds=[(0, 15)] * 4).fun
    return sid.Problem(m, [], requirements=need), best


@pytest.mark.parametrize("seed", range(20, 24))
def test_the_search_follows_a_curved_requirement(seed):
    problem, best = mix(seed, noisy=False)
    assert sid.solve(problem, max_evaluations=120).objective == pytest.approx(best, rel=1e-3)
    problem, best = mix(seed, noisy=True)
    assert sid.solve(problem, max_replications=30_000).objective == pytest.approx(best, rel=0.1)


def test_a_race_that_fails_every_point_still_gives_one_and_says_that_it_misses():
    class Edge:
        def search(self, run):
            run.assess([np.array([float(level)]) for level in (30, *range(10))], 10)
            return "converged"

    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 30))
    m.cost = pyo.Objective(expr=m.x)

    def shortfall(x, rng):  # the first ten replications happen to be mild
        return 20 * (rng.bit_generator.seed_seq.spawn_key[-1] >= 10) + rng.normal(0, 0.01) - x

    enough = sid.Requirement(sid.Oracle(shortfall, m.x, replications=10), at_most=0)
    result = sid.solve(sid.Problem(m, [], requirements=enough), Edge())
    assert result.objective is not None and not result.requirements[0].met


def test_the_elite_are_distinct_where_a_search_has_collapsed():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 100))
    oracle = sid.Oracle(lambda x, rng: (x - rng.normal(60, 5)) ** 2, m.x, replications=4)
    result = sid.solve(sid.Problem(m, [oracle]), "swarm", max_replications=4000)
    points = np.sort([each.point["x"] for each in result.elite])
    assert len(points) > 3
    assert np.diff(points).min() > 0.05
