"""Every error that SID raises, and helpers that word them alike."""

from __future__ import annotations

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType
from typing import Any

from sid.core.safety import safe_message


class _Message(Exception):
    """Messages quote users' files and other programs, so they are made safe to show."""

    def __init__(self, *parts: object) -> None:
        super().__init__(*(safe_message(p) if isinstance(p, str) else p for p in parts))


class SidError(_Message):
    """Base of all errors. When a run was under way, `result` is a `Result` of the best so far."""

    result: Any = None


class InputError(SidError):
    """A model, file or option that cannot be used as it is."""

    @classmethod
    def unknown(cls, kind: str, name: object, known: Iterable[str]) -> InputError:
        """For a name that is not among `known`, with the nearest one suggested."""
        choices = sorted(known)
        nearest = difflib.get_close_matches(str(name), choices, n=1)
        hint = f' Did you mean "{nearest[0]}"?' if nearest else ""
        listing = f"Choose from: {', '.join(choices)}." if choices else "There are none to set."
        return cls(f'Unknown {kind} "{name}".{hint} {listing}')

    @classmethod
    def missing(cls, module: str, extra: str, purpose: str) -> InputError:
        """For an optional package that is not installed, with the extra that brings it."""
        return cls(
            f"{purpose} needs the package {module.split('.')[0]}. "
            f'In the SID folder, run: pip install ".[{extra}]"'
        )


class OracleError(SidError):
    """An oracle raised, or returned something that is not a value."""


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
    """Raised by an oracle to say that the decision it was given cannot be carried out."""


class SidWarning(_Message, UserWarning):
    """The run went on, but its result means less than was asked for."""


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError.missing(module, extra, purpose) from error
