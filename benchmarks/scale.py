"""Large proofs: `exact` beside the whole MIP and other Benders codes, on one core.

Each run has a process of its own. Its seconds include reading the files and building the model.
"""

import resource
import shutil
import signal
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from importlib.util import find_spec
from itertools import product
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pyomo.environ as pyo

import sid

from harness import header, main, public, published, row

COLUMNS = ("instance", "published", "code", "objective", "gap", "seconds", "MB")
MOST_SECONDS = 330
"""A run is killed after this, since HiGHS can overrun its limit by far."""


def ours(method, limit, path, model, settings):
    result = sid.solve(sid.models.load(path, model, **settings), method, time_limit=limit)
    return result.objective, result.bound


def scips_benders(limit, core):
    import pyscipopt

    with tempfile.TemporaryDirectory() as folder:
        files = [Path(shutil.copy(core.with_suffix(s), folder)) for s in (".cor", ".tim", ".sto")]
        (listing := Path(folder) / "all.smps").write_text("".join(f"{f.name}\n" for f in files))
        model = pyscipopt.Model()
        model.hideOutput()
        model.setParams({"reading/storeader/usebenders": True, "limits/time": limit})
        model.readProblem(str(listing))
        model.optimize()
    return model.getPrimalbound() if model.getNSols() else None, model.getDualbound()


def mpi_sppy(limit, core):
    """Its L-shaped method, which relaxes the second stage's integers and so gives only a bound.
    It runs on CBC, since it fails on HiGHS."""
    from mpisppy.opt.lshaped import LShapedMethod
    from mpisppy.utils import sputils

    from sid.models import smps

    instance, end = smps.read(core), time.perf_counter() + limit
    first, scenarios = ~instance.second_columns, {s.name: s for s in instance.scenarios}

    def scenario(name):
        data, m = scenarios[name].applied(instance.core), pyo.ConcreteModel()
        m.x = pyo.Var(range(len(first)), bounds=lambda _, j: (data.lower[j], data.upper[j]))
        x, m.rows = np.array(list(m.x.values())), pyo.ConstraintList()
        for variable in x[data.integer]:
            variable.domain = pyo.Integers
        for own, low, high in zip(data.matrix, data.row_lower, data.row_upper, strict=True):
            m.rows.add((float(low), own.data @ x[own.indices], float(high)))
        m.cost = pyo.Objective(expr=data.cost @ x)
        sputils.attach_root_node(m, data.cost[first] @ x[first], list(x[first]))
        m._mpisppy_probability = scenarios[name].probability
        return m

    class Timed(LShapedMethod):
        """It has no time limit, but asks its hub after each round whether to stop."""

        def sync(self, *_, **__):
            pass

        def is_converged(self):
            return time.perf_counter() > end

    options = {"root_solver": "cbc", "sp_solver": "cbc", "max_iter": 10_000}
    method = Timed(options | {"verbose": False}, list(scenarios), scenario)
    method._spcomm = lambda: method
    method.lshaped_algorithm()
    return None, method._LShaped_bound


def measured(function, *arguments):
    signal.alarm(MOST_SECONDS)
    began = time.perf_counter()
    objective, bound = function(*arguments)
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    return objective, bound, time.perf_counter() - began, memory


def show(name, value, code, function, *arguments):
    began = time.perf_counter()
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        try:
            objective, bound, seconds, memory = pool.submit(measured, function, *arguments).result()
        except Exception as error:
            seconds = f"{time.perf_counter() - began:.0f}"
            return row(name, value, code, f"failed: {error!r:.80}", "", seconds, "")
    found, gap = "none" if objective is None else f"{objective:,.3f}", "no bound"
    if bound is not None and abs(bound) < 1e19:
        share = objective and abs(objective - bound) / abs(objective)
        gap = f"bound {bound:,.3f}" if share is None else f"{100 * share:.2g} %"
        gap = "proven" if share is not None and share <= 1e-6 else gap
    return row(name, value, code, found, gap, f"{seconds:.0f}", memory)


def facility(limit=200):
    header(*COLUMNS)
    path, values = public("facility-large/capa.txt"), published("facility-large")
    for capacity, method in product((8000, 14000) if path else (), ("exact", "monolithic")):
        name, given = f"capa_{capacity}", (path, "facility", {"capacity": capacity})
        show(name, f"{values[name]:,.3f}", f"`{method}`", ours, method, limit, *given)


def servers():
    header(*COLUMNS)
    for name, limit in (("sslp_10_50_500", 60), ("sslp_10_50_2000", 240)):
        if path := public(f"smps/{name}.cor"):
            value = published("smps")[name]
            for method in ("exact", "monolithic"):
                show(name, value, f"`{method}`", ours, method, limit, path, "smps", {})
            if find_spec("pyscipopt"):
                show(name, value, "SCIP's Benders", scips_benders, limit, path)
            if find_spec("mpisppy") and limit == 60:
                show(name, value, "mpi-sppy, L-shaped", mpi_sppy, limit, path)


def mixed(limit=60):
    """Integer subproblems, and a first stage that is partly continuous."""
    header(*COLUMNS)
    cuts = sid.methods.Exact(cuts=["lifted", "strengthened"])
    for name in ("dcap233_300", "sizes3"):
        if path := public(f"smps/{name}.cor"):
            for code, method in (
                ("`exact`", "exact"),
                ("cuts alone", cuts),
                ("`monolithic`", "monolithic"),
            ):
                show(name, "", code, ours, method, limit, path, "smps", {})


def losses(weights):
    return {
        "unreliability": lambda x: 400 * (1 - np.prod(1 - np.exp(-0.8 * weights[0] * x))),
        "queues": lambda x: 30 * np.sum(weights[0] / x) + 600 / np.sqrt(weights[1] @ x),
        "bottleneck": lambda x: 1500 / (weights[1] @ np.sqrt(x)) + 20 * np.max(weights[2] / x),
    }


def monotone(seeds=range(5)):
    """Six integers from 1 to 5 that add up to 19 at most, and one decreasing loss."""
    header("loss", "solver", "proven", "most evaluations", "most seconds")
    points = np.array([x for x in product(range(1, 6), repeat=6) if sum(x) <= 19])
    for kind, solver in product(losses(None), ("highs", "scip", "gurobi", "cbc", "glpk")):
        results, proven = [], 0
        for rng in map(np.random.default_rng, seeds):
            prices, loss = rng.integers(2, 9, 6), losses(rng.uniform(0.5, 2, (3, 6)))[kind]
            m = pyo.ConcreteModel()
            m.x = pyo.Var(range(6), domain=pyo.Integers, bounds=(1, 5))
            m.cost = pyo.Objective(expr=prices @ list(m.x.values()))
            m.budget = pyo.Constraint(expr=sum(m.x.values()) <= 19)
            problem = sid.Problem(m, sid.Oracle(loss, list(m.x.values()), monotone="decreasing"))
            results.append(result := sid.solve(problem, "exact", solver=solver, time_limit=60))
            best = min(prices @ x + loss(x) for x in points)
            proven += result.status == "optimal" and abs(result.objective - best) < 1e-6
        most = max(r.evaluations for r in results), f"{max(r.seconds for r in results):.1f}"
        row(kind, solver, f"{proven} of {len(seeds)}", *most)


def departments(limit=20):
    """Several decreasing losses on inputs of their own, under one budget. The optimum comes from
    dynamic programming over that budget."""
    header("oracles", "points of each", "code", "gap", "evaluations", "seconds")
    for count, inputs, levels in ((3, 2, 8), (5, 3, 4), (2, 4, 5), (30, 2, 6)):
        rng, m = np.random.default_rng(count), pyo.ConcreteModel()
        m.x = pyo.Var(range(count), range(inputs), domain=pyo.Integers, bounds=(1, levels))
        prices, budget = rng.integers(2, 9, (count, inputs)), int(0.6 * levels * count * inputs)
        m.cost = pyo.Objective(expr=prices.ravel() @ list(m.x.values()))
        m.budget = pyo.Constraint(expr=sum(m.x.values()) <= budget)
        oracles, least = [], np.zeros(budget + 1)
        for k in range(count):
            loss = losses(rng.uniform(0.5, 2, (3, inputs)))["queues"]
            oracles.append(sid.Oracle(loss, list(m.x[k, :]), monotone="decreasing"))
            before, least = least, np.full(budget + 1, np.inf)
            for x in map(np.array, product(range(1, levels + 1), repeat=inputs)):
                options = before[: -x.sum()] + prices[k] @ x + loss(x)
                least[x.sum() :] = np.minimum(least[x.sum() :], options)
        for code, method in (
            ("`exact`", "exact"),
            ("cuts alone", sid.methods.Exact(cuts="monotone")),
        ):
            result = sid.solve(sid.Problem(m, oracles), method, time_limit=limit)
            if not result.bound - 1e-6 <= least[-1] <= result.objective + 1e-6:
                raise AssertionError(f"The optimum is {least[-1]}, but the result is {result}")
            gap = "proven" if result.status == "optimal" else f"{100 * result.gap:.2g} %"
            row(count, levels**inputs, code, gap, result.evaluations, f"{result.seconds:.1f}")


if __name__ == "__main__":
    main(**{part.__name__: part for part in (facility, servers, mixed, monotone, departments)})
