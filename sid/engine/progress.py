"""A live line on the terminal or in a notebook: the best so far, the effort and the time."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import partial

from rich.console import Console
from rich.live import Live
from rich.spinner import Spinner
from rich.text import Text

from sid.core.safety import printable
from sid.core.text import number
from sid.engine.run import Run

PAUSE = 0.3
"""Seconds between a notebook's updates."""


def live_display(
    run: Run, method: str, headline: Callable[[], str] | None = None
) -> AbstractContextManager[None]:
    console = Console(stderr=True)
    line = partial(_line, run, method, headline or partial(_best, run))
    return _in_notebook(line) if console.is_jupyter else _on_terminal(line, console)


def _best(run: Run) -> str:
    best, shown = run.best, run.objective.shown
    text = f"best {number(shown(best.cost)) if best is not None and best.feasible else 'none yet'}"
    if (gap := run.bound.gap) is not None:
        text += f"  bound {number(shown(run.bound.value))} (gap {100 * gap:.3g} %)"
    return text


def _line(run: Run, method: str, headline: Callable[[], str]) -> str:
    budget = run.budget
    parts = [printable(method), headline(), f"{budget.evaluations:,} evaluations"]
    if run.problem.noisy:
        parts.append(f"{budget.replications:,} replications")
    return "  ".join([*parts, f"{budget.seconds:.1f} s"])


@contextmanager
def _on_terminal(line: Callable[[], str], console: Console) -> Iterator[None]:
    spinner = Spinner("line" if console.options.ascii_only or console.legacy_windows else "dots")

    def spinning() -> Spinner:
        spinner.text = Text(line())
        return spinner

    live = Live(console=console, get_renderable=spinning, transient=True, redirect_stdout=False)
    live.start(refresh=True)
    try:
        yield
    finally:
        with suppress(OSError):  # the terminal has been closed
            live.stop()


@contextmanager
def _in_notebook(line: Callable[[], str]) -> Iterator[None]:
    """One output that is rewritten, which needs no widgets. Its last state stays."""
    display, done = sys.modules["IPython.display"].display, threading.Event()
    handle = display({"text/plain": line()}, raw=True, display_id=True)

    def follow() -> None:
        while not done.wait(PAUSE):
            handle.update({"text/plain": line()}, raw=True)

    follower = threading.Thread(target=follow, daemon=True)
    follower.start()
    try:
        yield
    finally:
        done.set()
        follower.join()
        handle.update({"text/plain": line()}, raw=True)
