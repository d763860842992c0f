"""Users' files as text, whatever saved them."""

from __future__ import annotations

import codecs
import gzip
import io
import re
import zlib
from pathlib import Path

from sid.core.errors import InputError
from sid.instances import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u202a\u202c\u2060"))
"""For `str.translate`: what comes along unseen with text from a web page or a Windows dialog."""

_ZIP, _GZIP, OLD_EXCEL = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0"


def read_text(path: str | Path, encoding: str | None = None) -> str:
    """Return the text of the file `path`, gzipped or not, with every line end made a newline.

    A byte-order mark settles the encoding, and otherwise `encoding` does. With neither, it is
    UTF-16 or UTF-8 where the bytes say so, and Windows-1252 where they do not.
    """
    return decode(Path(path), encoding)[0]


def decode(path: Path, encoding: str | None = None) -> tuple[str, bool]:
    """The text, and whether its code page was a guess."""
    data = _unpacked(path, read_bytes(path))
    if data.startswith(OLD_EXCEL):
        raise InputError(f"{path.name} is an Office file, where text is needed. Save it as text.")
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(data)
    guessed = False
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f'Unknown encoding "{encoding}". Try utf-8, cp1250 or cp1252.') from None
    except UnicodeError:
        if encoding:
            raise InputError(f"{path.name} is not {encoding} text. Save it as UTF-8.") from None
        text, guessed = data.decode("cp1252", errors="replace"), True
    text = text.rstrip("\x00\x1a").replace("\ufeff", "")
    if data.startswith(_ZIP) or ("\x00" in text and (guessed or re.search("[\x01-\x08]", text))):
        raise InputError(f"{path.name} is not a text file. Unpack it, or save it as text.")
    text = text.replace("\x00", "")  # the padding of fixed-width exports
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), guessed


def read_bytes(path: Path, count: int | None = None) -> bytes:
    """Up to `count` bytes of a file that is within the size limit."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        limits.check_size(path, size := path.stat().st_size)
        with path.open("rb") as file:
            # A pipe has no size to check.
            data = file.read(count or size or (-1 if path.is_file() else limits.MAX_BYTES + 1))
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the path.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    limits.check_size(path, len(data))
    return data


def is_workbook(path: Path) -> bool:
    """Say whether the file `path` begins as a spreadsheet workbook does, whatever its name."""
    return read_bytes(path, len(_ZIP)) in (_ZIP, OLD_EXCEL)


def _unpacked(path: Path, data: bytes) -> bytes:
    if not data.startswith(_GZIP):
        return data
    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{path.name} is a damaged gzip file. Pack or fetch it again.") from None
    limits.check_size(path, len(data), " once unpacked")
    return data


def _unmarked_utf16(data: bytes) -> str | None:
    """Mostly Latin text in UTF-16 has a zero in every other byte."""
    start = data[:1000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
