"""Cut families. A family is a function or an object that turns a `CutPoint` into cuts.

It returns one `Cut` or several. Give it to a method, as in `Exact(cuts=[family])`. In the formulas,
x̄ is the point that was evaluated, Q is the oracle's value there, and θ is the master's stand-in
for that value. They are written for minimising. A cut is valid if it holds at every point, so that
a proof can rest on it. See docs/theory/cuts.md.
"""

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
