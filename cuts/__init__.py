"""Cut families. Each is a callable from a `CutPoint` to one `Cut` or several."""

from sid.core.cut import Cut, CutPoint
from sid.cuts.benders import BendersCut, LagrangianCut
from sid.cuts.feasibility import NoGoodCut
from sid.cuts.integer import IntegerCut

__all__ = ["BendersCut", "Cut", "CutPoint", "IntegerCut", "LagrangianCut", "NoGoodCut"]
