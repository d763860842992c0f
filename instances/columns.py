"""Columns by their headers, however those are spelt, and the units that they name."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from sid.instances.decimals import Cell, as_text
from sid.instances.units import MONEY, SYMBOLS, UNITS

_SIGNS = str.maketrans({"/": " / ", "€": " eur ", "$": " usd ", "£": " gbp "})
_PER = ("/", "per", "pro", "par", "por")
_SPELLS = "time duration up uptime down downtime repair failure mttf mtbf mttr"
_LOADS = "weight mass volume demand load payload quantity qty capacity cap stock inventory storage"
_MEASURED_IN = {
    **dict.fromkeys(_SPELLS.split(), ("s", "m", "h", "d", "week", "month", "year")),
    **dict.fromkeys(("service", "arrival", "shift", "unloading"), ("s", "m", "h")),
    **dict.fromkeys(_LOADS.split(), ("g", "t", "l", "ml", "hl")),
    **dict.fromkeys(("diameter", "size", "bore"), ("m", "in")),
    **dict.fromkeys(("distance", "x", "y", "easting", "northing"), ("m", "mi")),
}
"""What may as well be a name, like the S of "Oven S", is a unit only after these words."""
_NAMES_TOO = {"in", "mi", "ml", "hl", "mn", "std", "ore", "ans"}
_NAMES_ON_THEIR_OWN = {"second", "sec", "seg", "ms", "hr", "mm", "cm", "ft", "km", "lb", "meter"}
_NAMED_BY_A_LETTER = ("cost", "machine", "station", "stage", "step", "line", "op", "m")
_DATES = ("d", "week", "month", "year")


@dataclass(frozen=True)
class Column:
    """A column that a model can use. Case, accents, spacing and units in a header are ignored.

    name: what the model calls it, and the header that is looked for first.
    synonyms: other headers for it. If several are present, the user is asked to choose.
    fallbacks: headers to take, in this order, if there is no other.
    """

    name: str
    synonyms: tuple[str, ...] = ()
    fallbacks: tuple[str, ...] = ()

    def places(self, header: Sequence[Cell]) -> list[int]:
        keys = [key_of(cell) for cell in header]
        for names in ((self.name,), self.synonyms, *((each,) for each in self.fallbacks)):
            wanted = set(map(key_of, names))
            if found := [place for place, key in enumerate(keys) if key in wanted]:
                return found
        return []


class Heading(NamedTuple):
    """What a header says. "Price (EUR/ft)" has the words ("price",), the unit EUR, and per ft.

    unclear: its brackets hold something that is no known unit.
    """

    words: tuple[str, ...]
    unit: str | None = None
    per: str | None = None
    unclear: bool = False


def key_of(header: Cell) -> str:
    """Return a `header` without its case, accents, spacing and unit, for comparing.

    "Service_Time (min)", "service time min" and "ServiceTimeMin" all give "servicetime".
    """
    return "".join(heading(as_text(header)[:200]).words)


@lru_cache(maxsize=4096)
def heading(header: str) -> Heading:
    """Split a `header` into its `words`, its `unit`, and the unit that it is `per`.

    "Price (EUR/ft)" has the words `("price",)`, the unit "EUR", and is per "ft". The result is
    `unclear` if its brackets hold something that is no known unit.
    """
    name, *bracketed = re.split(r"(?<=\S)\s*[(\[{（［【]", header[:200], maxsplit=1)
    outside = _outside_brackets(name)
    if not bracketed:
        return outside
    inside = _inside_brackets(bracketed[0])
    unit, per = inside.unit or outside.unit, inside.per or outside.per
    return Heading(outside.words, unit, per, inside.unclear and not unit)


def _outside_brackets(name: str) -> Heading:
    words, unit, per = _words(name), None, None
    match words:
        case [*start, word, "/", last] if _measures(word, last):  # Weight/kg
            words, unit = [*start, word], SYMBOLS[last]
        case [*start, link, last] if start and link in _PER and last in SYMBOLS:
            words, per = start, SYMBOLS[last]
    match words:
        case [*start, "in" | "en", last] if start and last in SYMBOLS:
            words, unit = start, SYMBOLS[last]
        case [*start, word, last] if _is_unit_after(word, last):
            words, unit = [*start, word], SYMBOLS[last]
        case [*_, word, "s" | "h" as last] if name.rstrip().endswith(f"_{last}"):
            unit = None if word in _NAMED_BY_A_LETTER else last
        case [word] if not unit and _is_plainly_a_unit(word) and word not in _NAMES_ON_THEIR_OWN:
            unit = SYMBOLS[word]
    rate = ("per", per) if per else ()
    return Heading((*(word for word in words if word != "/"), *rate), unit, per)


def _inside_brackets(text: str) -> Heading:
    words = _words(text)
    if re.search(r"[hm]\w*:[ms]", text.lower()):  # a clock's format, such as h:mm
        return Heading((), next((SYMBOLS[w] for w in words[:1] if w in ("h", "min")), None))
    if any(word.isdigit() for word in words):  # as in "100 kg"
        return Heading((), unclear=True)
    cut = next((place for place, word in enumerate(words) if word in _PER), len(words))
    above, below = words[:cut], words[cut + 1 :]
    match above:
        case [word] | ["in" | "en", word]:
            unit = SYMBOLS.get(word)
        case _:
            named = (w for w in above if _is_plainly_a_unit(w) or w in ("s", "h", "t", "l"))
            unit = SYMBOLS.get(next(named, ""))
    per = SYMBOLS.get(below[0]) if below else None
    return Heading((), unit, per, unclear=not (unit or below))


def _is_unit_after(word: str, last: str) -> bool:
    if word == "cost":  # "cost LB" is the cost from a hub of that name
        return SYMBOLS.get(last) in MONEY
    return _is_plainly_a_unit(last) or _measures(word, last)


def _is_plainly_a_unit(word: str) -> bool:
    known = word in SYMBOLS and SYMBOLS[word] not in _DATES
    return known and len(word) > 1 and word not in _NAMES_TOO


def _measures(quantity: str, spelling: str) -> bool:
    """Whether this is a unit that such a quantity may have."""
    symbol, usual = SYMBOLS.get(spelling), _MEASURED_IN.get(quantity, ())
    if symbol is None or not usual:
        return False
    alike = UNITS[symbol].kind == UNITS[usual[0]].kind
    return symbol in usual or (alike and symbol not in _DATES)


def _words(text: str) -> list[str]:
    spaced = re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", text).translate(_SIGNS)
    letters = unicodedata.normalize("NFKD", spaced.casefold())
    bare = "".join(c for c in letters if not unicodedata.combining(c))
    bare = re.sub(r"\bcubic[ _]met(re|er)s?|\bm\^3", "m3", bare)
    bare = re.sub(r"\b(cubic|cu)[ _.]+(feet|foot|ft)|\bft\^3", "ft3", bare)
    return re.findall(r"[^\W_]+|/", re.sub(r"\bmetric[ _]ton(ne)?s?", "tonnes", bare))
