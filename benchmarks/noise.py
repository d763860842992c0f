"""Coverage and regret under noise, and Optuna's TPE at equal replications (pip install optuna)."""

import numpy as np

import sid

from harness import header, main, row
from noisy_problems import newsvendor, projects, spare_parts

BUDGET = 10_000


def chosen(result):
    return np.array(list(result.values.values()))


def coverage():
    """Each seed draws its own instance, too."""
    covered, regrets = [], []
    for seed in range(200):
        case = newsvendor(np.random.default_rng(seed))
        result = sid.solve(case.problem(), seed=seed, max_replications=BUDGET)
        low, high = result.interval
        covered.append(low <= case.objective(chosen(result)) <= high)
        regrets.append(case.regret(chosen(result)))
    header("seeds", "interval covers the true value", "median regret", "worst regret")
    row(
        200,
        f"{100 * np.mean(covered):.1f} %",
        f"{np.median(regrets):.2f} %",
        f"{max(regrets):.2f} %",
    )


def tpe(case, seed, sample):
    """Every trial is made feasible by scaling it back, and all share their random numbers.
    The last tenth of the budget re-ranks the five best trials."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)

    def mean(x, first, count):
        streams = (np.random.default_rng([seed, r]) for r in range(first, first + count))
        return case.cost @ x + np.mean([case.simulate(x, rng) for rng in streams])

    def objective(trial):
        suggest = trial.suggest_int if case.integer else trial.suggest_float
        ends = zip(case.lower.tolist(), case.upper.tolist(), strict=True)
        x = np.array([suggest(f"x{i}", low, high) for i, (low, high) in enumerate(ends)])
        order = np.random.default_rng(trial.number)
        while case.integer and case.use @ x > case.limit:
            x[order.choice(np.flatnonzero(x))] -= 1
        if case.use @ x > case.limit:
            x = x * case.limit / (case.use @ x)
        trial.set_user_attr("x", x)
        return mean(x, 0, sample)

    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    study.optimize(objective, n_trials=int(0.9 * BUDGET / sample))
    ranked = (trial.user_attrs["x"] for trial in sorted(study.trials, key=lambda t: t.value))
    leaders = list({x.tobytes(): x for x in ranked}.values())[:5]
    return min(leaders, key=lambda x: mean(x, sample, BUDGET // 50))


def against_tpe():
    header("problem", "sid", "TPE, 30 replications a trial", "TPE, 100 a trial")
    for make in (newsvendor, spare_parts, projects):
        regrets = []
        for seed in range(10):
            case = make(np.random.default_rng(seed))
            ours = chosen(sid.solve(case.problem(), seed=seed, max_replications=BUDGET))
            regrets.append(
                [case.regret(x) for x in (ours, tpe(case, seed, 30), tpe(case, seed, 100))]
            )
        row(case.name, *(f"{regret:.2f} %" for regret in np.median(regrets, axis=0)))


if __name__ == "__main__":
    main(coverage=coverage, tpe=against_tpe)
