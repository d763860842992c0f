"""Every interface that a plug-in can implement."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Protocol, runtime_checkable

from sid.core.cut import Cut, CutPoint
from sid.core.program import Effort, Program, Solution


@runtime_checkable
class Method(Protocol):
    """Proposes points and learns from them. Limits, cache and history are the run's job."""

    def search(self, run: Any, /) -> Any:
        """Visit points through `run`, a `sid.methods.Run`, and return the status of the search."""


def name_of(method: Method) -> str:
    return str(getattr(method, "name", type(method).__name__))


@runtime_checkable
class CutFamily(Protocol):
    def __call__(self, at: CutPoint, /) -> Cut | Iterable[Cut]:
        """The cuts that one oracle's evaluation at one point gives."""


class Session(Protocol):
    """One solver instance. It may keep what it loaded from one solve to the next."""

    def solve(self, program: Program, effort: Effort, /) -> Solution: ...


@runtime_checkable
class SessionSource(Protocol):
    """What `solve(solver=...)` accepts besides a name."""

    def open(self) -> Session: ...
