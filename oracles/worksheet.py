"""A simulator that Python cannot call, such as a desktop model or a trial in a laboratory."""

from __future__ import annotations

from typing import Any

from sid.core.errors import InputError
from sid.core.oracle import Oracle
from sid.evaluation.simulator import ByHand


class Worksheet(Oracle):
    """An oracle for a simulator that Python cannot call, so that you run it yourself.

    The run needs a folder, `out`. It ends with the status "waiting", and writes the calls that it
    wants to pending.csv in that folder. Fill in the column `value`, or a column for each named
    output, and resume. See docs/how-to/worksheet.md.

    inputs: as in `Oracle`. Each gets a column.
    replications: the number of rows for each point. Each row then has a `seed` for the simulator.
    declared: the other keywords of `Oracle`, apart from `batch`.
    """

    def __init__(self, inputs: Any, replications: int | None = None, **declared: Any) -> None:
        if declared.get("batch"):
            raise InputError("A worksheet has one replication a row. Leave batch out.")
        declared["name"] = declared.get("name") or "worksheet"
        super().__init__(ByHand(), inputs, replications=replications, **declared)
