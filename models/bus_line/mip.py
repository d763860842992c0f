"""The theoretical problem with no waits as a MILP, over every closed walk of length at most T.

The variables count the passes over each arc, so a route may repeat vertices and arcs as a geodesic
may. A ride is a flow on the arcs driven. That is exact for a simple cycle and for a line that goes
out and back. Where a route branches, a rider can skip a loop: the MILP is a relaxation.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import networkx as nx
import numpy as np
import pyomo.environ as pyo

from sid import InputError
from sid.models.bus_line.geodesics import ROUNDING, canonical
from sid.models.bus_line.instance import Instance, Point

_MOST_ARCS = 400
_MOST_FLOWS = 10_000  # arcs × demands

Arc = tuple[int, int]


def route_model(instance: Instance, max_length: float) -> Any:
    """The master: `passes[a, b]` is how often a lap drives from vertex a to b."""
    graph, drive = instance.graph, instance.graph.drive
    if len(graph.arcs) > _MOST_ARCS or len(graph.arcs) * len(instance.rate) > _MOST_FLOWS:
        raise InputError(
            f"The route's MILP takes at most {_MOST_ARCS} arcs and {_MOST_FLOWS:,} arcs × demands. "
            f"This network has {len(graph.arcs):,} arcs and {len(instance.rate):,} demands. "
            'Use the method "enhance" or "tabu".'
        )
    # An arc that is slower than another way between its ends is never worth driving.
    direct = [arc for arc in sorted(graph.arcs) if graph.arcs[arc] <= drive[arc] + ROUNDING]
    most = {arc: int(max_length / graph.length(arc) + 1e-6) for arc in direct}
    arcs = [arc for arc in direct if most[arc]]
    into, out_of = _by_vertex(arcs)
    vertices = sorted(into.keys() | out_of.keys())

    m = pyo.ConcreteModel("bus line")
    m.passes = pyo.Var(arcs, domain=pyo.Integers, bounds=lambda _, *arc: (0, most[arc]))
    m.visit = pyo.Var(vertices, domain=pyo.Binary)
    m.root = pyo.Var(vertices, bounds=(0, 1))
    m.supply = pyo.Var(arcs, domain=pyo.NonNegativeReals)
    m.length = pyo.Constraint(expr=sum(drive[a] * m.passes[a] for a in arcs) <= max_length)
    m.cycle, m.connected = pyo.ConstraintList(), pyo.ConstraintList()
    # The first vertex visited is the root of a flow that must reach all the others.
    m.connected.add(sum(m.root.values()) == 1)
    for place, v in enumerate(vertices):
        m.cycle.add(_total(m.passes, into[v]) == _total(m.passes, out_of[v]))
        m.cycle.add(m.visit[v] <= _total(m.passes, out_of[v]))
        m.connected.add(m.root[v] <= m.visit[v])
        m.connected.add(_total(m.root, vertices[: place + 1]) >= m.visit[v])
        kept = _total(m.supply, into[v]) - _total(m.supply, out_of[v])
        m.connected.add(kept >= m.visit[v] - len(vertices) * m.root[v])
    for arc in arcs:
        m.cycle.add(m.passes[arc] <= most[arc] * m.visit[arc[0]])
        m.connected.add(m.supply[arc] <= len(vertices) * m.passes[arc])
    m.satisfaction = pyo.Objective(expr=0, sense=pyo.maximize)
    return m


def whole_model(instance: Instance, max_length: float) -> Any:
    """The route with each demand's ride on it."""
    m, on_foot = route_model(instance, max_length), instance.satisfaction(instance.t_max)
    m.demand = pyo.Block(np.flatnonzero(on_foot < 1).tolist())
    for d, block in m.demand.items():
        _add_ride(m, block, instance, d, 1 - on_foot[d])
    gains = sum(instance.weight[d] * block.gain for d, block in m.demand.items())
    m.satisfaction.expr = instance.weight @ on_foot + gains
    return m


def _add_ride(m: Any, block: Any, instance: Instance, d: int, most_gain: float) -> None:
    """One unit of flow, or none for a walk. Only what could beat the walk gets a variable."""
    drive, t_max, slope = instance.graph.drive, instance.t_max[d], instance.slope[d]
    access, egress = instance.access[:, d], instance.egress[:, d]
    before, after = (access[:, None] + drive).min(axis=0), (drive + egress).min(axis=1)
    arcs = [(a, b) for a, b in m.passes if before[a] + drive[a, b] + after[b] < t_max - ROUNDING]
    into, out_of = _by_vertex(arcs)
    vertices = sorted(into.keys() | out_of.keys())

    block.ride = pyo.Var(arcs, domain=pyo.NonNegativeReals)
    block.board = pyo.Var(vertices, domain=pyo.NonNegativeReals)
    block.alight = pyo.Var(vertices, domain=pyo.NonNegativeReals)
    block.gain = pyo.Var(bounds=(0, most_gain))
    block.rows = pyo.ConstraintList()
    for v in vertices:
        arriving = block.board[v] + _total(block.ride, into[v])
        block.rows.add(arriving == block.alight[v] + _total(block.ride, out_of[v]))
        block.rows.add(arriving <= m.visit[v])
    for arc in arcs:
        block.rows.add(block.ride[arc] <= m.passes[arc])
    if arcs:
        block.rows.add(sum(block.board.values()) <= 1)
    saved = sum(
        (t_max - access[v]) * block.board[v] - egress[v] * block.alight[v] for v in vertices
    )
    block.rows.add(block.gain <= slope * (saved - sum(drive[a] * block.ride[a] for a in arcs)))
    # The most that each stop can give. These rows only tighten the LP.
    for share, least in ((block.board, access + after), (block.alight, before + egress)):
        gain = np.clip(slope * (t_max - least), 0, most_gain)
        block.rows.add(block.gain <= sum(gain[v] * share[v] for v in vertices))


def closed_walk(passes: Mapping[Arc, int]) -> Point:
    """A route that drives each arc as often as counted, with every vertex as a control point."""
    driven = nx.MultiDiGraph(arc for arc, count in passes.items() for _ in range(count))
    return canonical(tuple(tail for tail, _ in nx.eulerian_circuit(driven)))


def _by_vertex(arcs: list[Arc]) -> tuple[dict[int, list[Arc]], dict[int, list[Arc]]]:
    """The arcs into each vertex, and those out of it."""
    into, out_of = defaultdict(list), defaultdict(list)
    for tail, head in arcs:
        out_of[tail].append((tail, head))
        into[head].append((tail, head))
    return into, out_of


def _total(variable: Any, indices: Iterable[Any]) -> Any:
    return sum(variable[index] for index in indices)
