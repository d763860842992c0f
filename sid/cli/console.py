"""How commands end: one message for an error, the exit status, and clean JSON output."""

from __future__ import annotations

import json
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, redirect_stdout
from typing import TYPE_CHECKING, Any, NoReturn

import click

from sid.core.errors import InputError, SidError

if TYPE_CHECKING:
    from sid.core.result import Result

FOUND, NOT_FOUND, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130


class Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        warnings.showwarning = lambda message, *_, **__: click.echo(f"warning: {message}", err=True)
        for stream in (sys.stdout, sys.stderr):
            if hasattr(stream, "reconfigure"):  # a legacy console cannot show every id
                stream.reconfigure(errors="backslashreplace")
        try:
            return super().invoke(ctx)
        except SidError as error:
            click.echo(f"error: {error}", err=True)
            sys.exit(BAD_INPUT if isinstance(error, InputError) else NOT_FOUND)
        except KeyboardInterrupt:
            click.echo("interrupted", err=True)
            sys.exit(INTERRUPTED)


def finish(work: Callable[[], Result], as_json: bool) -> NoReturn:
    """Run `work`, print its result, or the best so far if it fails, and exit."""
    try:
        with output_to_stderr() if as_json else nullcontext():
            result = work()
    except SidError as error:
        if error.result is not None and error.result.objective is not None:
            _print(error.result, as_json)
        raise
    _print(result, as_json)
    if result.status == "interrupted":
        sys.exit(INTERRUPTED)
    sys.exit(NOT_FOUND if result.objective is None else FOUND)


def _print(result: Result, as_json: bool) -> None:
    click.echo(json.dumps(result.to_dict()) if as_json else str(result))


@contextmanager
def output_to_stderr() -> Iterator[None]:
    """Keeps what models, solvers and child processes print away from standard output."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)
