"""How commands end: one message for an error, the exit status, and clean JSON output."""

from __future__ import annotations

import ctypes
import json
import logging
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from typing import TYPE_CHECKING, Any, NoReturn

import click

from sid.core.errors import InputError, SidError
from sid.core.safety import printable, safe_message
from sid.core.signals import like_ctrl_c

if TYPE_CHECKING:
    from sid.core.frontier import Frontier
    from sid.core.result import Result

FOUND, NOT_FOUND, BAD_INPUT = 0, 1, 2
SIGNALLED = 128
"""Plus the signal's number, as in a shell."""


class Commands(click.Group):
    owns_process = False
    """False when another program calls a command, and goes on afterwards."""

    def main(self, args: Any = None, *rest: Any, **keywords: Any) -> Any:
        Commands.owns_process = args is None
        return super().main(args, *rest, **keywords)

    def invoke(self, ctx: click.Context) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if hasattr(stream, "reconfigure"):  # a legacy console cannot show every id
                stream.reconfigure(errors="backslashreplace")
        with like_ctrl_c() as watch, warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _tell(f"warning: {message}")
            try:
                return super().invoke(ctx)
            except click.ClickException as error:
                vars(error)["message"] = printable(error.message)
                raise
            except SidError as error:
                _tell(f"error: {error}")
                sys.exit(BAD_INPUT if isinstance(error, InputError) else NOT_FOUND)
            except KeyboardInterrupt:
                _tell("interrupted")
                sys.exit(SIGNALLED + (watch.received or signal.SIGINT))


class SafeLog(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return safe_message(super().format(record))


def show(text: object) -> None:
    click.echo(printable(str(text)))


def _tell(message: str) -> None:
    with suppress(OSError):  # the terminal has been closed
        click.echo(safe_message(message), err=True)


def finish(work: Callable[[], Result | Frontier], as_json: bool) -> NoReturn:
    """Run `work`, print its result, or the best so far if it fails, and exit."""
    with answering(as_json) as answer:
        try:
            result = work()
        except SidError as error:
            if error.result is not None and _has_point(error.result):
                answer(error.result)
            raise
        if result.status == "interrupted":
            with suppress(OSError):  # the terminal has been closed
                answer(result)
            raise KeyboardInterrupt
        answer(result)
    sys.exit(FOUND if _has_point(result) or result.status == "waiting" else NOT_FOUND)


def _has_point(result: Any) -> bool:
    return bool(len(result)) if isinstance(result, Sequence) else result.objective is not None


@contextmanager
def answering(as_json: bool) -> Iterator[Callable[[Any], None]]:
    """A function that prints a command's answer. For JSON, whatever models, solvers and child
    processes print goes to standard error."""
    if not as_json:
        yield show
        return
    sys.stdout.flush()
    given, saved = sys.stdout, os.dup(1)
    os.dup2(2, 1)
    with open(saved, "w", encoding="utf-8") as real, redirect_stdout(sys.stderr):
        stream = real if given is sys.__stdout__ else given
        try:
            yield lambda answer: click.echo(json.dumps(answer.to_dict()), stream)
        finally:
            # Native code may hold text back until the process exits, so that keeps the detour.
            if not Commands.owns_process:
                ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
                os.dup2(saved, 1)
