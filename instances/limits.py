"""The largest inputs that the bundled models take. See docs/reference/data-files.md."""

from __future__ import annotations

import bz2
import gzip
import zlib
from contextlib import suppress
from pathlib import Path

from sid.core.errors import InputError

__all__ = ["MAX_ARCS", "MAX_PAIRS", "MAX_SITES", "check_cells", "check_sites"]

MAX_BYTES = 100_000_000
MAX_CELLS = 10_000_000
MAX_GRAPHML_BYTES = 500_000_000
MAX_EXTRACT_BYTES = 4_000_000_000
"""More than for GraphML, since an extract is streamed and only its roads are kept."""
MAX_SITES = 10_000
"""The most sites in an instance."""
MAX_PAIRS = 500_000
"""The most pairs of a customer and a vehicle or a site. Each is a variable."""
MAX_ARCS = 300_000
"""The most routing variables in the full MIP or the relaxation of the model `mdvrp`."""

_PACKING = 10  # about what gzip and bzip2 achieve on a map
_UNPACKERS = {".gz": gzip.GzipFile, ".bz2": bz2.BZ2File}
_TRIM = "Leave out the sheets and columns that the model does not read."


def check_size(path: Path, size: int, when: str = "") -> None:
    if size > MAX_BYTES:
        raise _too_large(path, f"{MAX_BYTES / 1e6:,g} MB{when}", _TRIM)


def check_cells(path: Path, count: int) -> None:
    """Raise an `InputError` about the file `path` if `count` is more cells than SID reads."""
    if count > MAX_CELLS:
        raise _too_large(path, f"{MAX_CELLS:,} cells", _TRIM)


def check_sites(path: Path, count: int) -> None:
    """Raise an `InputError` about the file `path` if `count` is above `MAX_SITES`."""
    if count > MAX_SITES:
        raise _too_large(path, f"{MAX_SITES:,} sites", "Split the area.")


def check_map_size(path: Path) -> None:
    """Measure a map without holding it. A missing or damaged one is left to its reader."""
    most = MAX_GRAPHML_BYTES if ".graphml" in path.name.lower() else MAX_EXTRACT_BYTES
    unpack = _UNPACKERS.get(path.suffix.lower())
    cure = "Cut the map down to the area of the sites."
    with suppress(OSError, EOFError, zlib.error):
        if path.stat().st_size > (stored := most / _PACKING if unpack else most):
            raise _too_large(path, f"{stored / 1e6:,g} MB", cure)
        if unpack:
            with unpack(path) as file:
                file.seek(most)
                if file.read(1):
                    raise _too_large(path, f"{most / 1e6:,g} MB once unpacked", cure)


def _too_large(path: Path, limit: str, cure: str) -> InputError:
    return InputError(f"{path.name} holds more than the limit of {limit}. {cure}")
