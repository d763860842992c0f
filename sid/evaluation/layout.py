"""An output in use keeps its shape from call to call."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from sid.core.errors import OracleError
from sid.core.text import shortened
from sid.evaluation.returns import Reply


class Layout:
    """Of one simulation's outputs with these names, as its first call gave them."""

    def __init__(self, names: tuple[str, ...]) -> None:
        self._names = names
        self._first: dict[str, tuple[tuple[int, ...], list[str] | None]] = {}

    def fit(self, reply: Reply, where: Callable[[], str]) -> Reply:
        """Labelled elements are put in their first order. where: the call, for a message."""
        outputs, labels = dict(reply.outputs or {}), dict(reply.labels or {})
        for name in self._names:
            shape, own = np.shape(outputs[name]), labels.get(name)
            first, order = self._first.setdefault(name, (shape, own))
            if own != order and own and order and set(own) == set(order):
                outputs[name], labels[name] = outputs[name][[own.index(k) for k in order]], order
            elif (shape, own) != (first, order):
                now, then = (shape, first) if shape != first else (own, order)
                raise OracleError(
                    f'{where()}: its output "{name}" changed shape between calls, from '
                    f"{then!s:.80} to {now!s:.80}. Keep it the same. The outputs returned are "
                    f"{shortened(outputs, 30)}."
                )
        return reply._replace(outputs=outputs, labels=labels or None)
