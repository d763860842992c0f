"""Which cut families an oracle's declarations allow."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from sid.core.errors import InputError, how_to_install
from sid.core.oracle import Oracle
from sid.core.protocols import CutFamily
from sid.cuts import (
    BendersCut,
    CombinatorialCut,
    IntegerCut,
    LagrangianDualCut,
    LiftedCut,
    MonotoneCut,
    NoGoodCut,
    SlackCut,
    StartingCuts,
    StrengthenedCut,
)
from sid.engine.run import Run
from sid.formulation.scenarios import subproblems
from sid.methods.exact.audit import Contradiction

NAMES = ("benders", "strengthened", "lagrangian", "integer", "monotone", "lifted")
MOST_CUTS = 100
"""In one round. Beyond that, the cuts of oracles or of independent blocks are added up."""
_AT_VISITS: dict[str, CutFamily] = {
    "strengthened": StrengthenedCut(),
    "lagrangian": LagrangianDualCut(),
    "integer": IntegerCut(proven=True),
}


@dataclass
class Families:
    """relaxed: need no evaluation, and so come first. exact: close the gap at a visited point.
    feasibility: tried in order, until one cuts the point off."""

    relaxed: list[CutFamily] = field(default_factory=list)
    exact: list[CutFamily] = field(default_factory=list)
    starting: list[CutFamily] = field(default_factory=list)
    feasibility: list[CutFamily] = field(default_factory=list)

    @property
    def empty(self) -> bool:
        """Whether no cut bounds the oracle's value."""
        return not self.relaxed and not self.exact

    @property
    def summable(self) -> bool:
        """Whether each family gives one cut, for the whole value."""
        return len(self.relaxed) == 1 and all(each in _AT_VISITS.values() for each in self.exact)


def choose(
    run: Run,
    place: int,
    asked: Sequence[str | CutFamily] | None,
    doubts: set[tuple[int, str]],
    aggregate: bool,
) -> Families:
    """doubts: readings of `monotone` that evaluations have contradicted for an oracle:
    "parts", that each part is monotone, and "feasibility", that infeasibility is."""
    oracle, discrete = run.problem.all_oracles[place], run.model.box(place).discrete
    relaxed, monotone = oracle.relaxation is not None, bool(oracle.monotone) and discrete
    relaxed, convex = _usable(run, place) if relaxed else (False, False)
    families = Families()
    families.feasibility += [SlackCut()] * convex
    families.feasibility += [CombinatorialCut()] * (
        monotone and (place, "feasibility") not in doubts
    )
    families.feasibility += [NoGoodCut()]
    if place >= run.objective.size:
        if not discrete:
            raise InputError(
                f'The method "exact" cannot prove a requirement on "{oracle.name}", which has '
                'continuous inputs. Make them integers, or use the method "sid".'
            )
        return families

    bounded = oracle.bound is not None or relaxed
    allowed = {
        "benders": convex,
        "lifted": convex,
        "strengthened": relaxed,
        "lagrangian": relaxed,
        "integer": discrete and bounded,
        "monotone": monotone and (bounded or run.model.may_probe(place)),
    }
    usual = ["lifted", "monotone" if allowed["monotone"] else "integer"]
    if relaxed and not (convex and (discrete or run.master.relaxation(place).is_linear)):
        usual.append("strengthened")
    by_part = (place, "parts") not in doubts
    for choice in usual if asked is None else asked:
        if not isinstance(choice, str):
            families.exact.append(choice)
        elif not allowed[choice]:
            continue
        elif choice == "benders":
            families.relaxed.append(BendersCut(level="relaxation"))
        elif choice == "lifted":
            splits = not allowed["monotone"] and asked is None and not aggregate
            families.relaxed.append(LiftedCut(max(splits * MOST_CUTS // run.objective.size, 1)))
        elif choice == "monotone":
            families.starting.append(StartingCuts(by_part))
            families.exact.append(MonotoneCut(by_part))
        else:
            families.exact.append(_AT_VISITS[choice])
    if families.empty and not (monotone and asked is None):
        raise InputError(_what_to_declare(oracle, discrete, asked))
    return families


def _usable(run: Run, place: int) -> tuple[bool, bool]:
    """Whether an oracle's relaxation gives bounds, and whether its tangents do."""
    relaxation, oracle = run.master.relaxation(place), run.problem.all_oracles[place]
    if relaxation.flaw:
        raise Contradiction(f"Although convex=True is declared, {relaxation.flaw}.", None)
    declared = oracle.bound is not None or oracle.monotone
    if not relaxation.proves and (not declared or place in subproblems(run.problem)):
        raise InputError(
            f'The method "exact" can prove nothing from local solves of '
            f"{relaxation.recourse.role}, which is nonlinear. Declare convex=True if it is "
            'convex, or use the method "sid". For global bounds, install SCIP. '
            + how_to_install("scip")
        )
    return relaxation.proves, relaxation.convex


def _what_to_declare(oracle: Oracle, discrete: bool, asked: object) -> str:
    cure = "Declare relaxation=sid.Relaxation(model, copies), which its continuous inputs need"
    if discrete:
        cure = (
            'Declare monotone="increasing" or "decreasing", or bound= (a value that it never '
            "beats), or relaxation=sid.Relaxation(model, copies)"
        )
    if (name := oracle.name) and oracle.key is not None:
        cure += f', in oracle.output("{oracle.key}", ...)'
    means = "a proof" if asked is None else f"the cuts {asked}"
    return f'Nothing declared of oracle "{name}" allows {means}. {cure}; or use the method "sid".'
