"""Open a network in EPANET's toolkit, and word its complaints."""

from __future__ import annotations

import os
import re
import tempfile
import weakref
from contextlib import suppress
from pathlib import Path
from typing import Any

from sid import InputError
from sid.models.common.checks import optional

_CURES = {
    201: "Correct that line",
    202: "Write a plain number there",
    203: "Define that node, or correct its name",
    204: "Define that link, or correct its name",
    205: "Define that pattern, or correct its name",
    206: "Define that curve, or correct its name",
    211: "Give the link a positive length, diameter and roughness",
    215: "Give each node and each link a name of its own",
    223: "Give an EPANET input file with [JUNCTIONS], [RESERVOIRS] and [PIPES]",
    224: "Add a reservoir or a tank",
    234: "Connect it with a pipe, or remove it",
}
_SUMMARIES = (200, 233)
"""These codes only say that there were other errors."""


def toolkit() -> Any:
    return optional("epanet.toolkit", "water", "The water model")


class Project:
    """A network that stays open, ready to be solved, for as long as this object lives.

    It is made from the file's content, so that a worker need not see the file.
    """

    def __init__(self, name: str, content: bytes) -> None:
        epanet = toolkit()
        with tempfile.TemporaryDirectory() as folder:
            source, report = Path(folder, "network.inp"), Path(folder, "report.txt")
            source.write_bytes(content)
            try:
                # Only the report says what is wrong. An open one would grow with every solve.
                _close(epanet, _open(epanet, source, report))
            except Exception as error:  # the toolkit raises nothing narrower
                complaints = report.read_bytes() if report.exists() else b""
                message = _explain(name, _text(content), f"{_text(complaints)}\n{error}")
                raise InputError(message) from None
            self.handle = _open(epanet, source, Path(os.devnull))
        weakref.finalize(self, _close, epanet, self.handle)


def _open(epanet: Any, source: Path, report: Path) -> Any:
    handle = epanet.createproject()
    try:
        epanet.open(handle, str(source), str(report), "")
        epanet.setstatusreport(handle, epanet.NO_REPORT)
        epanet.openH(handle)
    except Exception:
        _close(epanet, handle)
        raise
    return handle


def _close(epanet: Any, handle: Any) -> None:
    with suppress(Exception):  # a rejected network has no solver to close
        epanet.closeH(handle)
    epanet.close(handle)
    epanet.deleteproject(handle)


def _text(content: bytes) -> str:
    return content.decode("utf-8", errors="replace")


def _explain(name: str, source: str, report: str) -> str:
    """EPANET's first complaint. It quotes the faulty line, but not that line's number."""
    found = re.findall(r"Error (\d+): *(.*)\n?(?=(.*))", report) or [("0", report.strip(), "")]
    specific = [each for each in dict.fromkeys(found) if int(each[0]) not in _SUMMARIES]
    code, fault, quoted = (specific or found)[0]
    lines = [line.split() for line in source.splitlines()]
    place = name
    if quoted.split() and quoted.split() in lines:
        place += f", line {lines.index(quoted.split()) + 1}"
    others = len({each[1:] for each in specific if each[1].strip() != fault.strip()})
    return (
        f"{place}: EPANET rejects the network: {' '.join(fault.split()).rstrip(':.')} "
        f"(error {code}). {_CURES.get(int(code), 'Correct the file')}."
        + (f" It found {others} more." if others else "")
    )
