"""The argument `method` of the models' `load` and `build`.

No problem needs it, since `sid.solve` asks a problem for the statement that its method needs. It
gives that statement at once, to be looked at.
"""

from __future__ import annotations

from sid import Problem, methods


def stated_for(problem: Problem, method: str | None) -> Problem:
    every = (getattr(methods, name) for name in methods.__all__)
    named = next((each for each in every if getattr(each, "name", "") == method), None)
    return problem.offering(getattr(named, "needs", None))
