"""Local cuts at a point, from whatever is cheapest: slopes on offer, duals, probes, or the
surrogate where the budget cannot pay for probes."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import NDArray

from sid.core.shapes import Indices, Vector
from sid.cuts.secant import SecantCut, Stencil, along_moves
from sid.evaluation.record import Evaluation
from sid.master.repair import Repair
from sid.methods.default import tuning
from sid.methods.default.memory import MoveMemory, SecantMemory
from sid.methods.default.probes import Probes, placed, single_moves
from sid.methods.default.state import State
from sid.methods.default.surrogate import Surrogate
from sid.surrogates.threads import one_thread


class Secants:
    """use_offered: whether slopes on offer may replace probes.

    offered, guessed, stale: whether the latest cuts took such slopes, the surrogate's secants,
        or secants from other centres.
    """

    def __init__(self, state: State, surrogate: Surrogate) -> None:
        self._state, self._surrogate, self._run = state, surrogate, state.run
        self.use_offered, self.offered, self.guessed, self.stale = True, False, False, False
        problem, model, structure = state.run.problem, state.run.model, state.structure
        self.sizes = 1
        """How many sizes dearer an ordered choice is probed."""
        self._readers: dict[int, list[int]] = {}
        """The oracles that share a simulation, by the first of them."""
        for oracle, simulation in enumerate(problem.simulation_of):
            self._readers.setdefault(problem.simulation_of.index(simulation), []).append(oracle)
        self._columns = {first: self._columns_of(first) for first in self._readers}
        self._repairs = {
            first: state.moves.repair
            if problem.all_oracles[first].feasible_only
            else Repair(state.run.master, state.rng, model.binding_probes(first))
            for first in self._readers
            if not model.may_probe(first)
        }
        self._moves = {
            first: MoveMemory()
            for first in self._repairs
            if structure.binary[self._columns[first]].all()
        }
        required = {oracle for _, oracle in state.run.objective.requirements}
        self._plain = set(range(state.terms.size)) - required
        self._memories = {
            first: SecantMemory()
            for first, columns in self._columns.items()
            if len(columns) >= tuning.REMEMBERED_FROM
            and structure.binary[columns].all()
            and self._readers[first] == [first]
            and first in self._plain
        }
        self._tight: dict[int, bool] = {}
        self._recent: dict[tuple[int, int, bytes], list[SecantCut]] = {}

    def _columns_of(self, oracle: int) -> Indices:
        model, structure = self._run.model, self._state.structure
        columns = model.maps[oracle].columns
        if model.may_probe(oracle):
            return columns
        choices = structure.choice_of[columns]
        return np.union1d(
            columns, np.flatnonzero(np.isin(structure.choice_of, choices[choices >= 0]))
        )

    def cuts(
        self, point: Vector, steps: Vector, known: Sequence[Evaluation] = ()
    ) -> list[SecantCut] | None:
        """One for each term; None if an oracle refuses the point.

        known: all oracles' evaluations at the point, where it has been visited.
        """
        run, few = self._run, self._state.probe_sample
        oracles = range(len(run.problem.all_oracles))
        bases = list(known) or run.probe(((o, run.model.inputs(point, o)) for o in oracles), few)
        if not all(base.feasible for base in bases):
            return None
        self.offered = self.stale = False
        levels, cuts, due = self._state.terms.levels(bases), list[SecantCut](), {}
        resting = self._resting()
        for first, readers in self._readers.items():
            own = self._columns[first]
            unseen = resting[own] & (first not in self._repairs)
            stencil = self._around(own, point, steps)
            rise, fall = stencil.rise * ~unseen, stencil.fall * ~unseen
            stencil = stencil._replace(rise=rise, fall=fall, unseen=own[unseen])
            key = first, bases[first].count, np.append(stencil[1:4], self.sizes).tobytes()
            tangents = [cut for o in readers for cut in self.tangent(o, point, bases[o], steps)]
            if len(tangents) == len(readers):
                cuts, self.offered = cuts + tangents, True
            elif key in self._recent:
                cuts += self._recent[key]
            else:
                due[key] = self._probes(first, point, stencil)
        self.guessed = not self._affordable({key[0]: each for key, each in due.items()})
        asked = [
            (oracle, inputs)
            for (first, *_), probes in ({} if self.guessed else due).items()
            for oracle in self._readers[first]
            for inputs in probes.inputs
        ]
        others = self._state.batches.fill(asked)
        results = iter(run.probe(asked, few))
        self._state.take_in(others)
        for key, probes in due.items():
            first, owners = key[0], self._state.terms.owners
            terms = np.concatenate([np.flatnonzero(owners == o) for o in self._readers[first]])
            if self.guessed:
                changes = self._surrogate.changes(point, probes.whole(point))
                cuts += self._secants(first, probes, changes[:, terms], terms, levels)
                continue
            answers = {o: [next(results) for _ in probes.inputs] for o in self._readers[first]}
            changes = np.hstack([self._state.terms.changes(o, bases, answers[o]) for o in answers])
            if len(self._readers) == 1 and len(changes):
                self._share(probes.whole(point)[probes.new], levels + changes[:, np.argsort(terms)])
            stale = False
            if first in self._moves and len(probes.values):
                memory, where = self._moves[first], self._where(point)
                memory.store(probes.stencil, probes.values[probes.new], changes, where)
                changes, stale = memory.recall(probes.stencil, probes.values, where)
            made = self._secants(first, probes, changes, terms, levels)
            cuts += made if stale else self._keep(key, made)
            self.stale |= stale
        return sorted(cuts, key=lambda cut: cut.term)

    def _resting(self) -> NDArray[np.bool_]:
        """The inputs to leave as they are. Where the limits cannot pay for probing many general
        inputs, it is better to probe some of them than to guess at all."""
        budget, general = self._run.budget, self._state.structure.general
        if general.sum() > tuning.MOST_SMOOTH:
            share = min(
                budget.evaluations_left / max(self.cost(1), 1),
                budget.replications_left / max(self.cost(self._state.probe_sample), 1),
            )
            if share < 2:
                least = tuning.MOST_SMOOTH / 4 / general.sum()
                return general & (self._state.rng.random(len(general)) > max(share / 3, least))
        return np.zeros(len(general), dtype=bool)

    @property
    def remembers(self) -> bool:
        """Whether secants carry over from one centre to the next."""
        return bool(self._moves)

    def refresh(self, centre: Vector, tried: Vector | None = None) -> None:
        """Have the next cuts probe anew: every move, or those that led to a point `tried`."""
        moved = np.ones(len(centre), dtype=bool) if tried is None else tried != centre
        for memory in self._moves.values():
            memory.forget(self._where(centre), moved)

    def _where(self, point: Vector) -> Hashable:
        return self._run.model.key(point), self._state.sample

    def cost(self, sample: int) -> int:
        """About the replications of the probes at one centre, with this sample for each."""
        structure = self._state.structure
        each = structure.binary + 2 * structure.general
        ordered = [members[2:] for members in structure.ordered]
        each[np.concatenate([np.arange(0), *ordered])] = 0
        count = self._run.objective.count
        return sum(int(each[own].sum()) * count(o, sample) for o, own in self._columns.items())

    def tangent(
        self, oracle: int, point: Vector, base: Evaluation, steps: Vector
    ) -> list[SecantCut]:
        """A cut from the oracle's own slopes or a tight relaxation's duals, if there are any."""
        run = self._run
        if not self.use_offered or oracle not in self._plain or run.problem.risk:
            return []
        slopes = base.slopes
        if (
            slopes is None
            and run.problem.oracles[oracle].relaxation
            and self._tight.get(oracle, True)
        ):
            found = run.master.relaxation(oracle).benders(run.model.inputs(point, oracle))
            close = found is not None and math.isclose(
                found.value, base.value, rel_tol=tuning.TIGHT
            )
            if self._tight.setdefault(oracle, close) and found is not None:
                slopes = found.slopes
        if slopes is None:
            return []
        inputs = run.model.maps[oracle]
        stencil, slopes = (
            self._around(inputs.columns, point, steps),
            run.objective.sign * inputs.linear(slopes)[0],
        )
        level = run.objective.term(base)
        return [SecantCut(oracle, level, stencil, slopes * stencil.rise, -slopes * stencil.fall)]

    def _around(self, columns: Indices, point: Vector, steps: Vector) -> Stencil:
        structure, anchor, step = self._state.structure, point[columns], steps[columns]
        rise = np.minimum(step, structure.upper[columns] - anchor)
        fall = np.minimum(step, anchor - structure.lower[columns])
        sliver = 1e-3 * step * ~structure.integer[columns]
        return Stencil(columns, anchor, rise * (rise > sliver), fall * (fall > sliver))

    def _probes(self, oracle: int, point: Vector, stencil: Stencil) -> Probes:
        if oracle not in self._repairs:
            recalled = self._memories.get(oracle, SecantMemory()).recall(stencil.fall)
            values = single_moves(stencil, recalled.due, recalled.due)
            return Probes(stencil, values, values, slice(None), recalled)
        rising, falling = np.ones((2, len(point)), dtype=bool)
        for members, needed, ordered in self._state.structure.choices:
            now = np.flatnonzero(point[members])
            place = int(now[0]) if len(now) else -1
            falling[members] = not needed and (place == 0 or not ordered)
            ahead = np.arange(len(members)) - place
            rising[members] = ((ahead >= -1) & (ahead <= self.sizes)) | (not ordered)
        own = stencil.columns
        points = placed(single_moves(stencil, rising[own], falling[own]), own, point)
        points = points[self._repairs[oracle](points, points != point)]
        seen = (points != point).any(axis=0)[own]  # of a catalogue, only the neighbouring sizes
        stencil = Stencil(
            own[seen], stencil.anchor[seen], stencil.rise[seen], stencil.fall[seen], own[~seen]
        )
        values = points[:, stencil.columns]
        distinct = list({each.tobytes(): k for k, each in enumerate(values)}.values())
        points, values = points[distinct], values[distinct]
        new = ~self._moves.get(oracle, MoveMemory()).knows(stencil, values)
        return Probes(
            stencil, values, self._run.model.inputs(points[new], oracle), new, points=points
        )

    def _affordable(self, probes: dict[int, Probes]) -> bool:
        """Whether the limits leave room for these probes and as much again."""
        run, budget, few = self._run, self._run.budget, self._state.probe_sample
        count = sum(len(each.inputs) for each in probes.values())
        calls = sum(len(each.inputs) * run.objective.count(o, few) for o, each in probes.items())
        pace = budget.accounts["oracle"] / budget.replications if budget.replications > 2 else 0.0
        return not count or (
            2 * count <= budget.evaluations_left
            and 2 * calls <= budget.replications_left
            and (pace < tuning.SLOW_CALL or 2 * calls * pace <= budget.seconds_left)
        )

    def _share(self, points: Vector, levels: Vector) -> None:
        """Probes are data for the surrogates, and the best of them a contender."""
        state, run = self._state, self._run
        state.remember(points, levels, state.probe_sample)
        if state.probe_sample < state.sample or (leader := state.leader) is None:
            return
        costs = (
            points @ run.model.program.cost + run.model.program.offset + state.terms.share(levels)
        )
        missed = np.maximum(levels[:, state.terms.size :], 0).sum(axis=1) + 0 * costs
        for row in np.lexsort((costs, missed)).tolist():
            if not (missed[row], costs[row]) < state.terms.merit(leader)[1:]:
                break
            if run.model.satisfies(points[row]):
                state.learn(run.assess([points[row]], state.sample)[0])
                break

    def _secants(
        self, oracle: int, probes: Probes, changes: Vector, terms: Indices, levels: Vector
    ) -> list[SecantCut]:
        stencil, recalled = probes.stencil, probes.recalled
        if (refused := np.isnan(changes[:, 0])).any():
            # Costly but not barred, since another input's move may make up for it.
            largest = np.abs(changes[~refused]).max(axis=0, initial=0.0)
            changes[refused] = np.where(largest > 0, largest, np.abs(levels[terms]) / 10 + 1e-9)
        if recalled is None:
            with one_thread():
                stencil, up, down = along_moves(stencil, probes.values - stencil.anchor, changes)
        else:
            rising, falling = stencil.rise * recalled.due > 0, stencil.fall * recalled.due > 0
            up, down = np.tile(recalled.up, (len(terms), 1)), np.zeros((len(terms), len(rising)))
            up[:, rising], down[:, falling] = np.split(
                changes.T, [np.count_nonzero(rising)], axis=1
            )
            if oracle in self._memories and not self.guessed:
                self._memories[oracle].store(stencil.fall, up[0], recalled.age)
        return [
            SecantCut(t, levels[t], stencil, up[k], down[k]) for k, t in enumerate(terms.tolist())
        ]

    def _keep(self, key: tuple[int, int, bytes], cuts: list[SecantCut]) -> list[SecantCut]:
        objective = self._run.objective
        if objective.worst_case or not objective.joint:  # else they depend on the other oracles
            self._recent[key] = cuts
            if len(self._recent) > max(tuning.KEPT_CUTS // len(cuts), 2) * len(self._readers):
                del self._recent[next(iter(self._recent))]
        return cuts
