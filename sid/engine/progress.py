"""A live line on the terminal: the best so far, the effort and the time."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from rich.console import Console
from rich.live import Live
from rich.spinner import Spinner
from rich.text import Text

from sid.core.safety import printable
from sid.core.text import number
from sid.engine.run import Run


@contextmanager
def live_display(run: Run, method: str) -> Iterator[None]:
    console = Console(stderr=True)
    spinner = Spinner("line" if console.options.ascii_only or console.legacy_windows else "dots")

    def line() -> Spinner:
        best, budget = run.best, run.budget
        found = (
            number(run.objective.shown(best.cost))
            if best is not None and best.feasible
            else "none yet"
        )
        parts = [printable(method), f"best {found}"]
        if (gap := run.bound.gap) is not None:
            parts.append(
                f"bound {number(run.objective.shown(run.bound.value))} (gap {100 * gap:.3g} %)"
            )
        parts.append(f"{budget.evaluations:,} evaluations")
        if run.problem.noisy:
            parts.append(f"{budget.replications:,} replications")
        spinner.text = Text("  ".join([*parts, f"{budget.seconds:.1f} s"]))
        return spinner

    live = Live(console=console, get_renderable=line, transient=True, redirect_stdout=False)
    live.start(refresh=True)
    try:
        yield
    finally:
        with suppress(OSError):  # the terminal has been closed
            live.stop()
