"""Every error that SID raises, and helpers that word them alike."""

from __future__ import annotations

import difflib
import importlib
import inspect
import traceback
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import ModuleType
from typing import Any

from sid.core.safety import safe_message


class _Message(Exception):
    """Messages quote users' files and other programs, so they are made safe to show."""

    def __init__(self, *parts: object) -> None:
        super().__init__(*(safe_message(p) if isinstance(p, str) else p for p in parts))


class SidError(_Message):
    """The base of all of SID's errors.

    result: a `Result` of the best point so far if a run was under way, and otherwise None.
    """

    result: Any = None


class InputError(SidError):
    """A model, file or option that cannot be used as it is."""

    @classmethod
    def unknown(cls, kind: str, name: object, known: Iterable[str]) -> InputError:
        """Make the error for a misspelt name, with the nearest known one as a suggestion.

        kind: what was named, such as "method".
        name: what was given.
        known: the names that exist.
        """
        choices = sorted(known)
        nearest = difflib.get_close_matches(str(name), choices, n=1)
        hint = f' Did you mean "{nearest[0]}"?' if nearest else ""
        listing = f"Choose from: {', '.join(choices)}." if choices else "There are none to set."
        return cls(f'Unknown {kind} "{name}".{hint} {listing}')

    @classmethod
    def missing(cls, module: str, extra: str, purpose: str) -> InputError:
        """Make the error for an optional package that is not installed.

        module: the package.
        extra: the extra of SID that installs it.
        purpose: what needs it. The message begins with these words.
        """
        return cls(f"{purpose} needs the package {module.split('.')[0]}. {how_to_install(extra)}")


class OracleError(SidError):
    """An oracle raised an error, timed out, or returned something that is not a value."""


class SolverError(SidError):
    """The MILP solver failed in the middle of a run."""


class StorageError(SidError):
    """The run folder could not be written."""

    @classmethod
    def writing(cls, path: object, error: OSError) -> StorageError:
        return cls(
            f"{path} cannot be written: {error.strerror or error}. Free some space or move the "
            "folder, then resume: what was stored so far is kept."
        )


class Infeasible(SidError):
    """Raise it in an oracle to say that the decision it was given cannot be carried out."""


_overheard: ContextVar[list[str] | None] = ContextVar("overheard", default=None)


class SidWarning(_Message, UserWarning):
    """A warning that the run went on, but that its result means less than was asked for."""

    @classmethod
    def emit(cls, text: str) -> None:
        """Warn with this `text`, and point at the line where the caller's code entered SID."""
        if (texts := _overheard.get()) is not None:
            texts.append(text)
        stack = traceback.walk_stack(inspect.currentframe())
        modules = [frame.f_globals.get("__name__", "") for frame, _ in stack]
        ours = [depth for depth, name in enumerate(modules) if name.partition(".")[0] == "sid"]
        warnings.warn(text, cls, stacklevel=max(ours) + 2)

    @staticmethod
    @contextmanager
    def _overhearing() -> Iterator[list[str]]:
        """A list that gets the text of each warning, which is still given as usual."""
        texts: list[str] = []
        token = _overheard.set(texts)
        try:
            yield texts
        finally:
            _overheard.reset(token)


def how_to_install(extra: str) -> str:
    return (
        f'In the SID folder, run: pip install ".[{extra}]" '
        f'(or, without that folder: pip install "sid-opt[{extra}]")'
    )


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError.missing(module, extra, purpose) from error
