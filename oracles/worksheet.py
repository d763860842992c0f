"""A simulator that Python cannot call, such as a desktop model or a trial in a laboratory."""

from __future__ import annotations

from typing import Any

from sid.core.errors import InputError
from sid.core.oracle import Oracle
from sid.evaluation.simulator import ByHand


class Worksheet(Oracle):
    """The run ends as "waiting", and writes the calls that it wants to pending.csv in its folder.
    Fill in the column `value`, or a column for each named output, and resume.

    replications: rows for each point. Each has a `seed` for the simulator.
    The other keywords are those of `Oracle`.
    """

    def __init__(self, inputs: Any, replications: int | None = None, **declared: Any) -> None:
        if declared.get("batch"):
            raise InputError("A worksheet has one replication a row. Leave batch out.")
        declared["name"] = declared.get("name") or "worksheet"
        super().__init__(ByHand(), inputs, replications=replications, **declared)
