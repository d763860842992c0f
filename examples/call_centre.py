"""Staff a call centre: a Pyomo rota, and a SimPy model of the day's calls."""

import numpy as np
import pyomo.environ as pyo
import simpy

import sid

CALLS_AN_HOUR = [20, 45, 60, 35, 50, 25]


def waiting_cost(agents):
    """One fixed day. Each hour's team takes that hour's calls; a minute of waiting costs 0.5."""
    env, rng, waits = simpy.Environment(), np.random.default_rng(1), []

    def call(team, arrival, length):
        yield env.timeout(arrival)
        with team.request() as turn:
            yield turn
            waits.append(env.now - arrival)
            yield env.timeout(length)

    for hour, rate in enumerate(CALLS_AN_HOUR):
        team = simpy.Resource(env, capacity=agents[hour])
        for arrival in rng.uniform(0, 60, rate):
            env.process(call(team, 60 * hour + arrival, rng.exponential(5)))
    env.run()
    return 0.5 * sum(waits)


def build(hours=28):
    m = pyo.ConcreteModel()
    m.agents = pyo.Var(range(len(CALLS_AN_HOUR)), domain=pyo.Integers, bounds=(1, 12))
    m.budget = pyo.Constraint(expr=sum(m.agents.values()) <= hours)
    m.wages = pyo.Objective(expr=20 * sum(m.agents.values()))
    return sid.Problem(m, [sid.Oracle(waiting_cost, m.agents, monotone="decreasing")])


if __name__ == "__main__":
    print(sid.solve(build()))
