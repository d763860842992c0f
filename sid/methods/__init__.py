"""The methods. Each class holds one method's options, as in `sid.solve(problem, Tabu(k1=5))`.

The same options are the keys of a config's `[method]` section. For the choice among them, see
docs/how-to/choose-a-method.md.
"""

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
