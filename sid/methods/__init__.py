"""The methods. Each class holds a method's options."""

from sid.engine.run import Run
from sid.evaluation.visit import Visit
from sid.methods import rules
from sid.methods.annealing import Annealing
from sid.methods.classic import Classic, LogicBased
from sid.methods.default import TrustRegion
from sid.methods.enhance import Enhance, Feedback
from sid.methods.exact import Exact
from sid.methods.genetic import Genetic
from sid.methods.monolithic import Monolithic
from sid.methods.simheuristic import Simheuristic
from sid.methods.swarm import Swarm
from sid.methods.tabu import Tabu

__all__ = [
    "Annealing",
    "Classic",
    "Enhance",
    "Exact",
    "Feedback",
    "Genetic",
    "LogicBased",
    "Monolithic",
    "Run",
    "Simheuristic",
    "Swarm",
    "Tabu",
    "TrustRegion",
    "Visit",
    "rules",
]
