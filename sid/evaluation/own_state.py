"""What a simulator changes in itself as it runs: a counter, a log or a cache.

Its values cannot depend on those, so they must not keep its calls from being reused. They are
found by comparing an outline of the simulator from before a run with one from after it.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from sid.evaluation.fingerprint import digest
from sid.evaluation.identity import Code, identity, is_plain, parts_of

DEEPEST, WIDEST = 24, 64
"""What lies deeper, or in a longer collection, counts as one piece."""


class Node(NamedTuple):
    """length: of a collection that could be a log or a cache."""

    kind: type
    text: str
    parts: tuple[Node, ...] = ()
    length: int | None = None


def outline(function: Any) -> Node:
    seen: dict[int, tuple[str, Any]] = {}  # it holds each object, so that no id is used again

    def node(item: Any, path: str) -> Node:
        kind = type(item)
        if kind is Code or (is_plain(item) and (kind is not tuple or len(item) > WIDEST)):
            return Node(kind, digest(item))
        if id(item) in seen:
            return Node(Node, seen[id(item)][0])
        if kind not in (tuple, frozenset):
            seen[id(item)] = path, item
        parts = list(item) if kind is tuple else parts_of(item)
        length = len(item) if isinstance(item, list | deque | dict | set) else None
        if len(parts) > WIDEST or path.count(".") > DEEPEST:
            return Node(kind, identity(item).whole, length=length)
        inner = tuple(node(part, f"{path}.{k}") for k, part in enumerate(parts))
        return Node(kind, kind.__name__, inner, length)

    return node(function, "")


def steady_part(before: Node, after: Node) -> dict[str, Any] | None:
    """The places of a simulator's `own` state, and a `digest` of the rest; None with no such."""
    own = list(_changed(before, after, ""))
    return {"own": own, "digest": without(before, own)} if own else None


def without(node: Node, own: Collection[str], path: str = "") -> str:
    if path in own:
        return ""
    return digest(node.text, [without(p, own, f"{path}.{k}") for k, p in enumerate(node.parts)])


def _changed(before: Node, after: Node, path: str) -> Iterator[str]:
    """Numbers that moved, lists that grew, and tables that were filled from empty. Any other
    change may hide one in the data, and so is left to count."""
    if {before.kind, after.kind} <= {int, float}:
        yield from [path] * (before.text != after.text)
    elif before.kind is after.kind and before.length != after.length:
        is_log = issubclass(before.kind, list | deque) or not before.length
        yield from [path] * (is_log and (before.length or 0) < (after.length or 0))
    elif before.kind is after.kind and len(before.parts) == len(after.parts):
        for k, pair in enumerate(zip(before.parts, after.parts, strict=True)):
            yield from _changed(*pair, f"{path}.{k}")
