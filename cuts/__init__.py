"""Cut families. Each is a callable from a `CutPoint` to one `Cut` or several."""

from sid.core.cut import Cut, CutPoint
from sid.cuts.benders import BendersCut, LagrangianCut
from sid.cuts.feasibility import CombinatorialCut, NoGoodCut, SlackCut
from sid.cuts.integer import IntegerCut
from sid.cuts.lifted import LiftedCut
from sid.cuts.monotone import MonotoneCut, StartingCuts
from sid.cuts.strengthened import LagrangianDualCut, StrengthenedCut

__all__ = [
    "BendersCut",
    "CombinatorialCut",
    "Cut",
    "CutPoint",
    "IntegerCut",
    "LagrangianCut",
    "LagrangianDualCut",
    "LiftedCut",
    "MonotoneCut",
    "NoGoodCut",
    "SlackCut",
    "StartingCuts",
    "StrengthenedCut",
]
