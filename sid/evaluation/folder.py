"""A run folder: run.json and journal.jsonl, with the files of a result or of a frontier."""

from __future__ import annotations

import csv
import io
import json
import os
import platform
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import fields
from importlib import metadata
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from pydantic import TypeAdapter, ValidationError

from sid.core import pictures
from sid.core.errors import InputError, StorageError
from sid.core.frontier import Frontier
from sid.core.history import History, Iterate, Nonzeros
from sid.core.result import Result
from sid.core.text import plain, spreadsheet_text
from sid.evaluation.stored import DAMAGE, Manifest, Summary, whole_number

FORMAT = 1
_LOCK, _PICTURE, _FRONTIER = ".lock", "picture.json", "frontier.json"
PAUSES = (0.05, 0.2, 0.5)
"""Seconds before each further try at replacing a file."""


def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for name in ("sid-opt", "pyomo", "highspy", "numpy", "scipy", "simpy", "numba"):
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


class RunFolder:
    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        self.journal = self.path / "journal.jsonl"

    def check_unused(self) -> None:
        if (self.path / "run.json").exists():
            raise InputError(
                f"{self.path} already holds a run, which is never overwritten. Choose another "
                "folder, delete this one, or continue the run: with sid.resume if it began in "
                "Python, else with `sid resume`."
            )
        ours: tuple[str, ...] = (
            self.journal.name,
            "result.json",
            "history.jsonl",
            "history.csv",
            _PICTURE,
        )
        ours += ("pending.csv", "frontier.csv", _FRONTIER)
        if self.path.is_file() or any((self.path / name).exists() for name in ours):
            raise InputError(
                f"{self.path} has files that a run would replace. Choose another folder."
            )

    @contextmanager
    def locked(self) -> Iterator[None]:
        """The system releases the lock when its process ends, however that happens."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            held: Any = FileLock(self.path / _LOCK).acquire(timeout=0)
        except Timeout:
            raise InputError(
                f"Another process is writing to {self.path}. Let it finish, or stop it first."
            ) from None
        except NotImplementedError:  # some clusters' file systems have no locks
            held = nullcontext()
        except OSError as error:
            raise InputError(
                f"{self.path} cannot be written: {error.strerror}. Choose another folder."
            ) from None
        with held:
            yield

    def discard(self) -> bool:
        """Free the folder for another try, unless it holds a simulation. Close the journal
        first: Windows deletes no open file."""
        if self.journal.stat().st_size:
            return False
        for path in (self.path / "run.json", self.journal):
            with suppress(OSError):
                path.unlink()
        return True

    def write_manifest(self, manifest: dict[str, Any]) -> None:
        self.write_json("run.json", manifest | {"versions": versions()})

    def write_table(self, name: str, text: str) -> None:
        self._replace(name, lambda path: path.write_bytes(text.encode(errors="replace")))

    def manifest(self) -> dict[str, Any]:
        if not (self.path / "run.json").is_file():
            raise InputError(
                f"{self.path} is not a run folder: it has no run.json. Check the path."
            )
        stored = self.read_json("run.json")
        with self.reading("run.json"):
            Manifest.model_validate(stored)
        return stored

    def write_result(self, result: Result) -> None:
        def write_history(path: Path) -> None:
            names = [field.name for field in fields(Iterate)]
            with path.open("w", encoding="utf-8") as file:
                for iterate in result.history:
                    print(json.dumps({n: plain(getattr(iterate, n)) for n in names}), file=file)

        self._replace("history.jsonl", write_history)
        if result.picture is not None:
            self.write_json(_PICTURE, pictures.to_dict(result.picture), indent=None)
        self.write_json("result.json", result.to_dict())
        try:
            self._replace("history.csv", result.history.to_csv)
        except StorageError as error:
            if not isinstance(error.__cause__, PermissionError):
                raise
            result.notes.append("history.csv is out of date, because another program has it open.")

    def write_frontier(self, frontier: Frontier) -> None:
        drawn = [result.picture and pictures.to_dict(result.picture) for result in frontier]
        self.write_json(_FRONTIER, frontier.to_dict() | {"pictures": drawn})
        rows, text = list(frontier.rows()), io.StringIO()
        titles = list(dict.fromkeys(title for row in rows for title in row))
        for cells in (titles, *([plain(row.get(title)) for title in titles] for row in rows)):
            csv.writer(text).writerow(map(spreadsheet_text, cells))
        try:
            self.write_table("frontier.csv", text.getvalue())
        except StorageError as error:
            if not isinstance(error.__cause__, PermissionError):
                raise
            frontier.notes.append("frontier.csv is out of date: another program has it open.")

    @property
    def is_frontier(self) -> bool:
        return (self.path / "run.json").is_file() and "frontier" in self.manifest()["config"]

    def frontier(self) -> Frontier:
        self._check_finished(_FRONTIER)
        stored = self.read_json(_FRONTIER)
        with self.reading(_FRONTIER):
            del stored["format"]
            drawn = stored.pop("pictures")
            for each in stored["results"]:
                Summary.model_validate(each)
            frontier = Frontier.from_dict(stored)
            for result, picture in zip(frontier, drawn, strict=True):
                result.picture = picture and pictures.from_dict(picture)
            str(frontier)  # which reads every other field
        return frontier

    def _check_finished(self, name: str) -> None:
        if not (self.path / name).is_file():
            raise InputError(
                f"The run in {self.path} has no result yet: it is under way, or was killed. "
                "Finish it with `sid resume` or sid.resume."
            )

    @property
    def has_result(self) -> bool:
        return (self.path / "result.json").is_file()

    def result(self, *, history: bool = True) -> Result:
        if "frontier" in self.manifest()["config"]:
            raise InputError(
                f"{self.path} holds a frontier. Take one of sid.load's points from it."
            )
        self._check_finished("result.json")
        stored = self.read_json("result.json")
        del stored["format"]
        with self.reading("result.json"):
            Summary.model_validate(stored)
            result = Result.from_dict(stored)
            str(result)  # which reads every other field
        if history:
            with self.reading("history.jsonl"), open(self.path / "history.jsonl", "rb") as lines:
                read = TypeAdapter(Iterate).validate_json
                result.history = History(read(line, strict=True) for line in lines)
            for iterate in result.history:
                if isinstance(iterate.point, dict):
                    iterate.point = Nonzeros(iterate.point)
        if history and (self.path / _PICTURE).is_file():
            with self.reading(_PICTURE):
                result.picture = pictures.from_dict(self.read_json(_PICTURE))
        return result

    @contextmanager
    def reading(self, name: str) -> Iterator[None]:
        try:
            yield
        except (OSError, *DAMAGE) as error:
            reason = str(error)
            if isinstance(error, ValidationError):
                first = error.errors()[0]
                reason = f"{'.'.join(map(str, first['loc']))}: {first['msg']}".lstrip(": ")
            raise InputError(
                f"{self.path / name} cannot be read ({reason:.200}). Restore it from a copy."
            ) from None

    def read_json(self, name: str) -> dict[str, Any]:
        with self.reading(name):
            stored = dict(json.loads((self.path / name).read_bytes(), parse_int=whole_number))
            if stored["format"] > FORMAT:
                raise InputError(f"{self.path} was written by a newer SID. Upgrade to open it.")
        return stored

    def write_json(self, name: str, content: dict[str, Any], indent: int | None = 1) -> None:
        text = json.dumps({**content, "format": FORMAT}, indent=indent)
        self._replace(name, lambda path: path.write_text(text, encoding="utf-8"))

    def _replace(self, name: str, write: Callable[[Path], object]) -> None:
        """A crash or a full disk leaves the old file whole."""
        draft = self.path / f".{name}.part"
        try:
            write(draft)
            with draft.open("ab") as file:
                os.fsync(file.fileno())
            _rename(draft, self.path / name)
        except OSError as error:
            with suppress(OSError):
                draft.unlink()
            raise StorageError.writing(self.path / name, error) from error


def _rename(draft: Path, path: Path) -> None:
    """Windows refuses while a reader, such as a virus scanner, has either file open."""
    for pause in PAUSES:
        with suppress(PermissionError):
            draft.replace(path)
            return
        time.sleep(pause)
    draft.replace(path)
