"""An instance as a space of routes, with an oracle that simulates the service."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from sid import Oracle, Problem
from sid.models.bus_line.geodesics import Geodesics
from sid.models.bus_line.instance import Graph, Instance, Point
from sid.models.bus_line.settings import Settings
from sid.models.bus_line.simulation import Service, simulate
from sid.models.bus_line.theory import journeys
from sid.models.common.arrays import Vector
from sid.models.common.stated import stated_for
from sid.report import Map


def build(instance: Instance, settings: Settings | None = None, method: str = "enhance") -> Problem:
    """Maximise the passengers' simulated satisfaction, over routes through control points.

    The form for "monolithic" is one MILP over all routes, which knows nothing of waits.
    """
    settings = settings or Settings()
    space, service = Geodesics(instance, settings), Service(instance, settings)
    graph, rng = instance.graph, np.random.default_rng(0)
    no_wait = np.zeros(len(graph.ids))

    def estimate(point: Point, wait: Vector = no_wait) -> float:
        return journeys(instance, point, wait, choices=False).value

    def describe(point: Point) -> dict[str, Any]:
        control_points = [graph.ids[v] for v in point]
        quick = settings.model_copy(update={"simulator": "compiled"})
        served = simulate(instance, control_points, quick)
        note = f"The demands are random (model.seed={settings.seed}). Give yours as model.demands."
        return {
            **({"note": note} if instance.generated else {}),
            "control_points": control_points,
            "stops": [graph.ids[v] for v in service.plan(point).stops],
            "length": graph.length(point),
            "max_length": space.max_length,
            "buses": service.buses,
            "theoretical": estimate(point),
            "simulated": served["value"],
            "wait": served["wait"],
            "demands": served["demands"],
        }

    oracle = Oracle(
        service,
        space,
        replications=settings.replications,
        bound=float(len(instance.rate)),
        estimate=estimate,
        tunes={"wait": no_wait.copy()},
        name="satisfaction",
    )
    service(space.start(rng), rng)  # compile before any clock starts
    problem = Problem(
        space,
        oracle,
        explain=lambda values, _: describe(tuple(values["point"])),
        picture=partial(_map, graph),
        version=_version(instance, settings),
        alternatives={
            "monolithic": partial(_as_milp, instance, space.max_length, estimate, describe)
        },
    )
    return stated_for(problem, method)


def _as_milp(
    instance: Instance,
    max_length: float,
    estimate: Callable[[Point], float],
    describe: Callable[[Point], dict[str, Any]],
) -> Problem:
    from sid.models.bus_line.mip import closed_walk, route_model, whole_model

    master = route_model(instance, max_length)
    names = {arc: variable.name for arc, variable in master.passes.items()}
    oracle = Oracle(
        lambda passes: estimate(closed_walk(passes)),
        master.passes,
        bound=float(len(instance.rate)),
        feasible_only=True,
        name="theoretical satisfaction",
    )
    return Problem(
        master,
        oracle,
        explain=lambda values, _: describe(closed_walk({a: values[n] for a, n in names.items()})),
        picture=partial(_map, instance.graph),
        monolithic=partial(whole_model, instance, max_length),
    )


def _version(instance: Instance, settings: Settings) -> str:
    """A network lies in several files, so the digest is of what was read."""
    trips = [each.tolist() for each in (instance.origin, instance.destination, instance.rate)]
    content = instance.graph.arcs, trips, settings.model_dump(exclude={"demands", "roads"})
    return hashlib.blake2b(repr(content).encode(), digest_size=8).hexdigest()


def _map(graph: Graph, solution: dict[str, Any]) -> Map:
    lap = [*solution["stops"], solution["stops"][0]]
    vertices = [graph.index[name] for name in lap]
    ends = [demand[end] for demand in solution["demands"] for end in ("from", "to")]
    return Map(
        f"A line of {solution['length']:.1f} minutes with {solution['buses']} buses",
        sites={name: graph.positions[graph.index[name]].tolist() for name in (*lap, *ends)},
        routes={"line": lap},
        hubs=solution["control_points"],
        paths={"line": np.concatenate(list(map(graph.course, vertices, vertices[1:]))).tolist()},
        streets=[
            graph.course(a, b).tolist() for a, b in graph.arcs if a < b or (b, a) not in graph.arcs
        ],
        geographic=graph.geographic,
        credit=graph.credit,
    )
