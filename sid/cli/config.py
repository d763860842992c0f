"""Run configs: a TOML file, `--set` and the flags, merged into one description of a run."""

from __future__ import annotations

import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sid.core.errors import InputError
from sid.instances.model_text import suffix_of
from sid.instances.text import INVISIBLE, read_text

FORMAT = 1
SECTIONS = ("model", "method", "solver", "run")

# Strings and comments are matched too, so that nothing inside them is taken for anything else.
_TOKEN = re.compile(r""""(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*|“[^”"\n]*”|\b(?:True|False)\b|\xa0""")
_ESCAPE = re.compile(r'\\(?:[\\"]|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8})')


@dataclass
class Config:
    """`model.source` says what to solve; `name` picks the model, the method and the solver."""

    model: dict[str, Any] = field(default_factory=dict)
    method: dict[str, Any] = field(default_factory=dict)
    solver: dict[str, Any] = field(default_factory=dict)
    run: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, source: str, assignments: Iterable[str], flags: Mapping[str, Any]) -> Config:
        is_config = source.lower().endswith((".toml", ".toml.txt"))  # Notepad adds .txt
        config = cls.read(Path(source)) if is_config else cls({"source": source})
        config.update(assignments, flags)
        if "source" not in config.model:
            raise InputError(f'{source} does not say what to solve. Add source = "..." to [model].')
        return config

    def update(self, assignments: Iterable[str], flags: Mapping[str, Any]) -> None:
        """Flags win over `--set`, and that over the file."""
        for assignment in assignments:
            key, equals, text = assignment.partition("=")
            if not equals:
                raise InputError(f'--set {assignment} has no value. Write "--set {key}=VALUE".')
            self.set(key.strip(), _value(text.strip()))
        for key, value in flags.items():
            if value is not None:
                self.set(key, value)

    @classmethod
    def read(cls, path: Path) -> Config:
        text = _as_meant(read_text(path))
        try:
            sections = tomllib.loads(text)
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"{path}: {error}. {_toml_hint(text, str(error))}") from None
        if sections.pop("format", FORMAT) != FORMAT:
            raise InputError(f"{path} is not in config format {FORMAT}. Upgrade SID to read it.")
        for name, section in sections.items():
            if name not in SECTIONS:
                raise InputError(f"{path}: {InputError.unknown('section', name, SECTIONS)}")
            if not isinstance(section, dict):
                raise InputError(f'{path}: write [{name}], and under it name = "{section}".')
        config = cls(**sections)
        source, out = config.model.get("source"), config.run.get("out")
        if isinstance(source, str) and Path(source).suffix:  # or it is sought in the wrong folder
            config.model["source"] = str(_within(path.parent.resolve(), source))
        config.anchor(path.parent)
        if isinstance(out, str):
            config.run["out"] = str(_within(path.parent, out))
        for key in ("start", "reuse"):
            if isinstance(given := config.run.get(key), str | list):
                files = [given] if isinstance(given, str) else given
                config.run[key] = [
                    _within(path.parent, f) if isinstance(f, str) else f for f in files
                ]
        return config

    @property
    def is_model_file(self) -> bool:
        """Whether the source is an MPS or LP file, whose oracles the config names."""
        return "name" not in self.model and bool(suffix_of(Path(str(self.model.get("source")))))

    def anchor(self, folder: Path) -> None:
        """Make the model's files absolute, where they are found from `folder`."""
        programs = self.model.get("oracles") if self.is_model_file else None
        for program in programs.values() if isinstance(programs, dict) else ():
            if isinstance(program, dict) and isinstance(cwd := program.get("cwd", "."), str):
                program["cwd"] = str(_within(folder, cwd).resolve())
        distributions = (
            t for t in self.model.values() if isinstance(t, dict) and "observations" in t
        )
        for table in (self.model, *distributions):
            for key, value in table.items():
                if isinstance(value, str) and key != "name":
                    file, function = split_function(value)
                    found = _within(folder, file)
                    if _names_a_file(file, key) and os.path.exists(found):
                        table[key] = str(found.resolve()) + (f":{function}" if function else "")

    def set(self, key: str, value: Any) -> None:
        section, *path = key.split(".")
        if section not in SECTIONS or not path:
            raise InputError(
                f'Unknown key "{key}". Keys are SECTION.NAME, such as run.seed or method.alpha, '
                f"and the sections are {', '.join(SECTIONS)}."
            )
        table = getattr(self, section)
        for name in path[:-1]:
            table = table.setdefault(name, {})
            if not isinstance(table, dict):
                raise InputError(f"{key} cannot be set, since {section}.{name} is not a table.")
        table[path[-1]] = value


def split_function(source: str) -> tuple[str, str]:
    """`my_model.py:build` as its file and function; anything else has no function."""
    file, colon, function = source.rpartition(":")
    return (file, function) if colon and file.endswith(".py") else (source, "")


def _within(folder: Path, path: str) -> Path:
    return folder / os.path.expanduser(path.replace("\\", "/"))


def _names_a_file(text: str, key: str) -> bool:
    """A bare word such as "town" or "sum" is a choice, even if a folder has that name."""
    return bool(text) and len(text) < 250 and (key == "source" or any(c in text for c in "./\\"))


def _value(text: str) -> Any:
    """A TOML value, or else the text as it is."""
    try:
        value = tomllib.loads(_as_meant(f"value = {text}"))["value"]
    except tomllib.TOMLDecodeError:
        return os.path.expanduser(text)  # not every shell does so after "="
    return value if isinstance(value, bool | int | float | str | list | dict) else text


def _as_meant(text: str) -> str:
    """TOML from what editors and Windows habits make of it."""

    def mend(found: re.Match[str]) -> str:
        token = found[0]
        if token[0] == "“":
            token = f'"{token[1:-1]}"'
        if token[0] == '"' and re.search(r"[\w.:~)]\\", _ESCAPE.sub("", token)):
            return token.replace("\\", "\\\\")  # "data\new.csv" holds no line break
        return {"True": "true", "False": "false", "\xa0": " "}.get(token, token)

    return _TOKEN.sub(mend, text.translate(INVISIBLE))


def _toml_hint(text: str, error: str) -> str:
    place = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
    if re.search("overwrite|twice", error):
        return "Give each key and section once."
    if "\\" in line:
        return "In a path, write / for each backslash, or put it in single quotes."
    if any(quote in line for quote in "“”„‘’"):
        return 'Replace the curly quotes by straight ones (").'
    if line and "=" not in line and not line.startswith("["):
        return f'"{line[:40]}" is not key = value. Remove it, or begin it with # for a comment.'
    return "Put text in quotes, times too, and write numbers with a decimal point."
