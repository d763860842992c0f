"""Finding the three files of an instance."""

from __future__ import annotations

from pathlib import Path

from sid import InputError
from sid.instances.table import read_text

SUFFIXES = {
    "core": (".cor", ".core", ".mps"),
    "time": (".tim", ".time"),
    "stochastic": (".sto", ".stoch", ".stoc"),
}
_LIST = ".smps"


def find(path: Path) -> list[Path]:
    """The core, time and stochastic file, from any of them, their folder or a list of them."""
    if not path.exists():
        raise InputError(f"{path}: no such file. Check the path.")
    if path.is_dir():
        files = sorted(each for each in path.iterdir() if _is_input(each))
        lists = [each for each in files if _parts(each)[1] == _LIST]
        if len(lists) == 1:
            return _listed(lists[0])
        return [_the_one(kind, files, f"The folder {path}") for kind in SUFFIXES]
    stem, suffix = _parts(path)
    if suffix == _LIST:
        return _listed(path)
    if not any(suffix in known for known in SUFFIXES.values()):
        raise InputError(
            f"{path.name} is not named like an SMPS file. Give the .cor, .tim or .sto file, "
            "their folder, or a .smps file that lists them."
        )
    beside = sorted(each for each in path.parent.iterdir() if _is_input(each))
    return [
        path if suffix in known else _the_one(kind, beside, f"The folder of {path.name}", stem)
        for kind, known in SUFFIXES.items()
    ]


def _is_input(path: Path) -> bool:
    return path.is_file() and not path.name.startswith("._")  # macOS leaves those in archives


def _parts(path: Path) -> tuple[str, str]:
    plain = Path(path.name.lower().removesuffix(".gz"))
    return plain.stem, plain.suffix


def _the_one(kind: str, files: list[Path], where: str, stem: str | None = None) -> Path:
    """Several stochastic files may share a core, so a name that begins like ours will do."""
    found = [each for each in files if _parts(each)[1] in SUFFIXES[kind]]
    if stem is not None:
        same = [each for each in found if _parts(each)[0] == stem]
        found = same or [each for each in found if _is_variant(stem, _parts(each)[0], kind)]
    # An .mps beside a .cor is usually the extensive form, and a .gz beside its content a copy.
    found = [each for each in found if _parts(each)[1] != ".mps"] or found
    found = [each for each in found if each.suffix != ".gz" or each.with_suffix("") not in found]
    if not found:
        names = " or ".join(f"{stem or '*'}{suffix}" for suffix in SUFFIXES[kind])
        raise InputError(f"{where} holds no {kind} file. Add {names}.")
    if len(found) > 1:
        raise InputError(
            f"{where} holds several {kind} files ({found[0].name}, {found[1].name}). Name the "
            "one to use, or list the three files in a .smps file."
        )
    return found[0]


def _is_variant(given: str, other: str, kind: str) -> bool:
    """`storm.cor` serves `storm_125.sto`, but `sslp_50.cor` does not serve `sslp_500.sto`."""
    rest = given.removeprefix(other)
    return kind != "stochastic" and rest != given and not (other[-1] + rest[0]).isdigit()


def _listed(path: Path) -> list[Path]:
    names = [line.strip() for line in read_text(path).split("\n")]
    files = [path.parent / name.replace("\\", "/") for name in names if name[:1] not in "*#"]
    if len(files) != len(SUFFIXES):
        raise InputError(
            f"{path.name} must have three lines: the names of the core, time and stochastic file."
        )
    named = [[each for each in files if _parts(each)[1] in known] for known in SUFFIXES.values()]
    return [each[0] for each in named] if all(named) else files
