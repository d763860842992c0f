"""Digests of a simulator that are the same in every process, until its code or its data change.

The walk begins at the oracle's function and takes in all that it can reach: bytecode, defaults,
closed-over values, the globals that it names, and the state and classes of objects. It stops at
installed packages, which count by name and version. Nothing depends on an address, a line number
or the order of a set. An object that knows better, as a command does, has a method `sid_identity`.
"""

from __future__ import annotations

import copyreg
import dis
import hashlib
import os
import random
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache, cached_property
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np

_SCALARS = frozenset({type(None), bool, int, float, complex, str, bytes, range, type(...)})
_STANDARD = sysconfig.get_path("stdlib")
_SHARED_STATE = {id(os.environ), id(vars(random)["_inst"]), id(vars(np.random.mtrand)["_rand"])}
"""These differ in every process. Each distribution of SciPy refers to the last."""


class Identity(NamedTuple):
    """code: of the code alone. whole: of the code and the data."""

    code: str
    whole: str


class Code(str):
    """Marks a part of the walk as code, and not as data."""


def identity(function: Any) -> Identity:
    whole, code = hashlib.blake2b(digest_size=16), set()
    seen: dict[int, tuple[int, Any]] = {}  # it holds each object, so that no id is used again
    pending = [function]
    while pending:  # no recursion, because linked data can be of any depth
        item = pending.pop()
        if type(item) is Code:
            code.add(item)
        if type(item) is Code or is_plain(item):
            whole.update(f"{item!a},".encode())
        elif id(item) in seen:
            whole.update(f"@{seen[id(item)][0]},".encode())
        else:
            if type(item) not in (tuple, frozenset):  # Python shares these as it pleases
                seen[id(item)] = len(seen), item
            parts = parts_of(item)
            whole.update(f"{type(item).__name__}:{len(parts)},".encode())
            pending += reversed(parts)
    return Identity(_digest(ascii(sorted(code)).encode()), whole.hexdigest())


def of_file(path: str | Path) -> str:
    try:
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "blake2b").hexdigest()[:32]
    except OSError:
        return "unreadable"


def _digest(data: bytes) -> str:
    return hashlib.blake2b(data, digest_size=16).hexdigest()


def is_plain(item: Any) -> bool:
    return type(item) in _SCALARS or (type(item) is tuple and _SCALARS.issuperset(map(type, item)))


def parts_of(item: Any) -> list[Any]:
    try:
        return list(_parts(item))
    except Exception:  # users' objects can fail in any way, and then count by their type
        return []


def _parts(item: Any) -> Iterable[Any]:
    kind = type(item)
    if id(item) in _SHARED_STATE:
        return ()
    if kind in (list, tuple):
        return [tuple(item)] if _SCALARS.issuperset(map(type, item)) else item
    if kind in (dict, MappingProxyType):
        return tuple(item), tuple(item.values())
    if isinstance(item, set | frozenset):
        return sorted(item, key=_place_in_set)
    if isinstance(item, np.ndarray | np.generic):
        content = item.tolist() if item.dtype.hasobject else _digest(item.tobytes())
        return str(item.dtype), item.shape, content
    if isinstance(item, Path):
        return [os.path.abspath(item)]
    if isinstance(item, FunctionType):
        return _function(item)
    if isinstance(item, MethodType):
        return item.__func__, item.__self__
    if isinstance(item, property | cached_property):
        return [item.fget if isinstance(item, property) else item.func]
    if isinstance(item, type):
        return _class(item)
    if isinstance(item, ModuleType):
        return [_module(item.__name__)]
    if hasattr(kind, "sid_identity"):
        return [item.sid_identity()]
    if hasattr(kind, "parent_component"):
        return _component(item)
    if callable(item) or isinstance(item, classmethod):  # Numba, lru_cache and their like
        for name in ("py_func", "__wrapped__"):
            if isinstance(inner := getattr(item, name, None), FunctionType):
                return (inner,) if _release(kind.__module__) else (inner, *_object(item))
    return _object(item)


def _place_in_set(item: Any) -> str:
    if isinstance(item, tuple | frozenset):
        places = map(_place_in_set, item)
        return str(list(places) if isinstance(item, tuple) else sorted(places))
    if is_plain(item) or isinstance(item, np.generic | os.PathLike):
        return ascii(item)
    state = getattr(item, "__dict__", {})
    if not state and type(item).__repr__ is not object.__repr__:
        return ascii(item)
    plain = sorted((name, ascii(each)) for name, each in state.items() if is_plain(each))
    return f"{getattr(item, '__qualname__', type(item).__qualname__)}{plain}"


def _object(item: Any) -> Iterator[Any]:
    """What pickling would send to a worker or, where it cannot, the attributes."""
    kind = type(item)
    yield kind
    try:
        reduce = copyreg.dispatch_table.get(kind)
        reduced: Any = reduce(item) if reduce else item.__reduce_ex__(4)
    except Exception:
        reduced = None, (), getattr(item, "__dict__", None)
    if isinstance(reduced, str):
        yield reduced
        return
    _, arguments, state, elements, entries, *_ = list(reduced) + [None] * 3
    if type(state) is dict:
        state = [(k, state[k]) for k in sorted(state, key=str) if not _is_cache(kind, str(k))]
    yield from (arguments, state or None, tuple(elements or ()), tuple(entries or ()))


def _is_cache(kind: type, name: str) -> bool:
    private = name.startswith("_") and "cache" in name
    return private or isinstance(getattr(kind, name, None), cached_property)


def _function(function: FunctionType) -> Iterator[Any]:
    module = function.__globals__.get("__name__", "")
    release, codes = _release(module), list(_nested(function.__code__))
    if release is not None:
        yield Code(f"{release} {function.__qualname__}")
    if module.partition(".")[0] not in (*sys.stdlib_module_names, "sid") or release is None:
        yield from (Code(_bytecode(code)) for code in codes)
    yield function.__defaults__, function.__kwdefaults__
    names = sorted({name for code in codes for name in code.co_names})
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # not yet assigned
            yield from _used(cell.cell_contents, names)
    if release is not None:
        return
    yield vars(function)
    for step in (step for code in codes for step in dis.get_instructions(code)):
        if step.opname == "IMPORT_NAME":
            yield _module(step.argval or function.__globals__.get("__package__") or "")
        elif step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and not step.argval.startswith("__"):
            yield from _used(function.__globals__.get(step.argval), names)


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _bytecode(code: CodeType) -> str:
    loaded = {step.arg for step in dis.get_instructions(code) if step.opcode in dis.hasconst}
    constants = [
        _place_in_set(each if place in loaded else None)  # a docstring is never loaded
        for place, each in enumerate(code.co_consts)
        if not isinstance(each, CodeType)
    ]
    arguments = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    parts = code.co_code, code.co_exceptiontable, code.co_names, arguments, constants
    return _digest(ascii(parts).encode())


def _used(value: Any, names: list[str]) -> Iterator[Any]:
    """A value or, of one of the user's modules, the members that the code names."""
    if not isinstance(value, ModuleType) or _release(value.__name__) is not None:
        yield value
        return
    for name in names:
        if name in vars(value) and not name.startswith("__"):
            yield from _used(vars(value)[name], [other for other in names if other != name])


def _class(kind: type) -> Iterator[Any]:
    if (release := _release(kind.__module__)) is not None:
        yield f"{release} {kind.__qualname__}"
        return
    yield kind.__bases__
    for name, member in sorted(vars(kind).items()):
        if isinstance(member, FunctionType) or not name.startswith(("__", "_abc_")):
            yield name, member


def _module(name: str) -> Code:
    """Found without importing it. A package of the user's counts with all of its files."""
    if (release := _release(name)) is not None:
        return Code(release)
    place = _home(name.partition(".")[0])
    files = sorted(place.rglob("*.py")) if place and place.is_dir() else [place] if place else []
    return Code(" ".join(map(of_file, files)))


def _home(package: str) -> Path | None:
    """The folder of a package, or the file of a module."""
    with suppress(ImportError, ValueError, AttributeError):
        if spec := find_spec(package):
            place = next(iter(spec.submodule_search_locations or ()), spec.origin)
            return Path(place) if place else None
    return None


def _release(module: str | None) -> str | None:
    """The name of an installed package, with its version; None for the user's own code."""
    package = (module or "").partition(".")[0]
    if package == "sid":
        return f"sid {sys.modules['sid'].__version__}"
    home = None if package in ("", "__main__") else _home(package)
    if home is not None and {"site-packages", "dist-packages"} & set(home.parts):
        return f"{package} {_version(package)}"
    built_in = home is None or not home.is_absolute() or home.is_relative_to(_STANDARD)
    return package if built_in and package in sys.stdlib_module_names else None


def _version(package: str) -> str:
    return " ".join(metadata.version(each) for each in _distributions().get(package, ()))


_distributions = cache(metadata.packages_distributions)


def _component(part: Any) -> Iterable[Any]:
    """Of a Pyomo model, what it states. The values of free variables change with every solve."""
    if hasattr(part, "ordered_data"):
        return part.ordered_data() if part.isordered() else [frozenset(part)]
    if part.is_indexed():
        return part.items()
    if hasattr(part, "component_map"):
        return [(name, each) for name, each in vars(part).items() if not name.startswith("_")]
    if part.is_variable_type():
        return part.name, part.bounds, str(part.domain), part.fixed and part.value
    if hasattr(part, "expr"):
        return str(part.expr), part.active
    return [part.value]
