"""The loop, and the methods that run in it. Each class holds a method's options."""

from sid.methods.classic import Classic, LogicBased
from sid.methods.exact import Exact
from sid.methods.monolithic import Monolithic
from sid.methods.run import Run
from sid.methods.trust import TrustRegion
from sid.methods.visit import Visit

__all__ = ["Classic", "Exact", "LogicBased", "Monolithic", "Run", "TrustRegion", "Visit"]
