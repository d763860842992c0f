"""The stochastic file: independent distributions, and the scenarios that they make together."""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from sid.models.smps.core_file import BOUND_TYPES, INTEGER_BOUNDS, CoreFile, Place
from sid.models.smps.lines import Line, Section
from sid.models.smps.time_file import Stages

_MODES: dict[str, Callable[[float, float], float]] = {
    "REPLACE": lambda _, value: value,
    "ADD": operator.add,
    "MULTIPLY": operator.mul,
}
_ROUNDING = 1e-3  # lets 0.3333 stand for a third
_ROUNDING_EACH = 5e-7  # files print six decimals, and thousands of such errors add up


@dataclass
class Outcome:
    name: str
    probability: float
    values: dict[Place, float] = field(default_factory=dict)


@dataclass
class _Distribution:
    """The scenarios, one block or one independent number. line: where it begins."""

    title: str
    line: Line
    outcomes: dict[str, Outcome] = field(default_factory=dict)
    possible: int = 0

    def rescaled(self) -> list[Outcome]:
        outcomes = self.outcomes.values()
        total = math.fsum(each.probability for each in outcomes)
        if abs(total - 1) > max(_ROUNDING, _ROUNDING_EACH * len(outcomes)) + 1e-12:
            raise self.line.error(
                f"the probabilities of {self.title} add up to {total:g}. Make them add up to 1."
            )
        return [Outcome(o.name, o.probability / total, o.values) for o in outcomes if o.probability]


class StochasticFile:
    """outcomes: one for each scenario that can occur. lines: where each number is first changed."""

    def __init__(self, core: CoreFile, stages: Stages, limit: int, sections: list[Section]) -> None:
        self._core, self._stages, self._limit = core, stages, limit
        self._distributions: dict[object, _Distribution] = {}
        self._owners: dict[Place, _Distribution] = {}
        self._count = 1
        self.lines: dict[Place, Line] = {}
        readers = {"SCENARIOS": self._scenarios, "INDEP": self._independent, "BLOCKS": self._blocks}
        for section in sections:
            header, lines = section
            if header.keyword in readers:
                self._mode = _mode_of(header)
                readers[header.keyword](lines)
            elif header.keyword not in ("STOCH", "NAME"):
                raise section.unknown(", ".join(readers))
            elif lines:
                raise lines[0].error(f"this is in no section. Use only {', '.join(readers)}.")
        parts = [each.rescaled() for each in self._distributions.values()]
        self.outcomes = [
            Outcome(
                together[0].name if len(together) == 1 else str(number),
                math.prod(each.probability for each in together),
                {place: value for each in together for place, value in each.values.items()},
            )
            for number, together in enumerate(itertools.product(*parts), 1)
        ]

    def _scenarios(self, lines: list[Line]) -> None:
        """A scenario is its parent, except for what it lists."""
        for head, entries in self._grouped(lines, "SC"):
            head.expect("SC, the scenario's name, its parent, its probability and its period", 4, 5)
            name, parent = (word.strip("'\"") for word in head.words[1:3])
            own = self._distribution("scenarios", "the scenarios", head)
            if name in own.outcomes:
                raise head.error(f"the scenario {name} is listed twice. Give each its own name.")
            is_root = parent.upper() == "ROOT" and parent not in own.outcomes
            base = {} if is_root else head.find("earlier scenario", parent, own.outcomes).values
            self._check_period(head, head.words[4:])
            self._add(own, head, head.words[3], base | self._changes(own, entries), name)

    def _blocks(self, lines: list[Line]) -> None:
        """An outcome of a block is the block's first, except for what it lists."""
        for head, entries in self._grouped(lines, "BL"):
            head.expect("BL, the block's name, its period and the probability", 3, 4)
            own = self._distribution(("block", head.words[1]), f"block {head.words[1]}", head)
            base = next((first.values for first in own.outcomes.values()), {})
            self._check_period(head, head.words[2:-1])
            self._add(own, head, head.words[-1], base | self._changes(own, entries))

    def _independent(self, lines: list[Line]) -> None:
        for line in lines:
            counts = (4, 5, 6) if self._is_bound(line) else (4, 5)
            line.expect("the column, the row, the value, the period and the probability", *counts)
            *words, probability = line.words
            if len(line.words) == counts[-1] or (words[-1] in self._stages.periods and words[3:]):
                self._check_period(line, [words.pop()])
            entry = line._replace(words=words)
            places = tuple(place for place, _ in self._entries(entry))
            own = self._distributions.get(places) or self._distribution(
                places, self._core.describe(places[0]), line
            )
            self._add(own, line, probability, self._changes(own, [entry]))

    def _grouped(self, lines: list[Line], keyword: str) -> list[tuple[Line, list[Line]]]:
        groups: list[tuple[Line, list[Line]]] = []
        for line in lines:
            if line.keyword == keyword and not self._is_coefficient(line):
                groups.append((line, []))
            elif groups:
                groups[-1][1].append(line)
            else:
                raise line.error(f"this belongs to no outcome. Put a line {keyword} before it.")
        return groups

    def _distribution(self, key: object, title: str, line: Line) -> _Distribution:
        return self._distributions.setdefault(key, _Distribution(title, line))

    def _add(
        self, own: _Distribution, line: Line, word: str, values: dict[Place, float], name: str = ""
    ) -> None:
        if not 0 <= (probability := line.value(word)) <= 1:
            raise line.error(f"{word} is no probability. Give one from 0 to 1.")
        name = name or str(len(own.outcomes) + 1)
        own.outcomes[name] = Outcome(name, probability, values)
        if probability:
            self._count = self._count // max(own.possible, 1) * (own.possible + 1)
            own.possible += 1
        if self._count > self._limit:
            raise line.error(
                f"with this there are more scenarios than the limit of {self._limit:,}. Use a "
                "sample of them, or raise model.max_scenarios."
            )

    def _changes(self, own: _Distribution, lines: list[Line]) -> dict[Place, float]:
        changes: dict[Place, float] = {}
        for line in lines:
            for place, value in self._entries(line):
                value = self._mode(self._core[place], value)
                if (owner := self._owners.setdefault(place, own)) is not own:
                    fault = f"already varies with line {owner.line.number}. Keep one distribution"
                elif math.isnan(value):
                    fault = "has no finite value in the core to modify. Give it one"
                elif changes.setdefault(place, value) != value:
                    fault = "is given twice. Keep one"
                else:
                    self.lines.setdefault(place, line)
                    continue
                raise line.error(f"{self._core.describe(place)} {fault}.")
        return changes

    def _entries(self, line: Line) -> Iterable[tuple[Place, float]]:
        core = self._core
        if self._is_bound(line):
            bounds = core.bounds(line)
            if line.keyword in INTEGER_BOUNDS and next(iter(bounds)).column not in core.integer:
                raise line.error("a scenario cannot make a column integer. Do that in the core.")
            return bounds.items()
        line.expect("a column or RHS, then one or two rows, each with its value", 3, 5)
        kind = "coefficient"
        if line.words[0] not in core.columns:
            if line.keyword in ("RANGES", core.sets.get("RANGES", "RANGE").upper()):
                kind = "range"
            if line.keyword in ("RHS", core.sets.get("RHS", "RHS1").upper()):
                kind = "rhs"
        return core.entries(line, kind, line.words[1:])

    def _is_bound(self, line: Line) -> bool:
        return line.keyword in BOUND_TYPES and not self._is_coefficient(line)

    def _is_coefficient(self, line: Line) -> bool:
        """A column may be named like a keyword."""
        column, row, *_ = *line.words, ""
        return column in self._core.columns and row in self._core.rows

    def _check_period(self, line: Line, words: list[str]) -> None:
        periods = self._stages.periods
        for word in words:
            if word.upper() not in map(str.upper, periods):
                raise line.error(f'there is no period "{word:.40}". Use {" or ".join(periods)}.')


def _mode_of(header: Line) -> Callable[[float, float], float]:
    words = [word.upper() for word in header.words[1:]]
    for word in words:
        if word != "DISCRETE" and word not in _MODES:
            raise header.error(
                f"{header.keyword} {word:.40} is not supported. Give a DISCRETE distribution, "
                "such as a sample."
            )
    return next((_MODES[word] for word in words if word in _MODES), _MODES["REPLACE"])
