"""Text as people save it: any usual encoding, line ending and way of writing a number."""

import codecs
import math
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from dynconn.core.errors import InputError
from dynconn.core.notes import note
from dynconn.io.files import PathLike, usable_path
from dynconn.io.text import sheets

MISSING = frozenset(["", "na", "n/a", "nan", "-nan", "null", "none", "#n/a", "<na>", "-", "--"])
"""Cells that mean "no value" in a column of numbers, in lower case."""

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_WINDOWS = "dynconn.windows-1252"
_PLAIN = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|infinity)", re.ASCII)
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([,'’ ]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([.'’ ]\d{3})+(,\d*)?"),
}
_TYPOGRAPHY = str.maketrans("−–\u00a0\u202f\u2009０１２３４５６７８９．－", "--   0123456789.-")


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_WINDOWS, _as_windows)


def decode(raw: bytes) -> str:
    """`raw` as UTF-8, with whatever is not valid UTF-8 read as Windows-1252 (and so Latin-1)."""
    return raw.decode("utf-8", _WINDOWS)


def read_lines(path: Path) -> Iterator[str]:
    """The lines of a text file, without their endings. A spreadsheet reads as its export."""
    if path.suffix.lower() in sheets.SUFFIXES:
        yield from sheets.sheet_lines(path)
        return
    if path.is_dir():
        raise InputError(f"{path}: it is a folder. Give the path of a text file.")
    with path.open("rb") as stream:
        encoding = _encoding(stream.read(1 << 16), path.name)
    errors = _WINDOWS if encoding.startswith("utf-8") else "replace"
    with path.open(encoding=encoding, errors=errors) as stream:
        for line in stream:
            yield line.strip("\n\ufeff\x1a\0")


def _encoding(head: bytes, name: str) -> str:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    if b"\0" in head.rstrip(b"\0") or head.startswith((b"PK\x03\x04", b"\x1f\x8b")):
        raise InputError(
            f"{name}: it is not a text file. Unpack it if it is compressed, or save it as CSV or "
            ".xlsx if it is a spreadsheet."
        )
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        note(f"{name}: it is not UTF-8 and is read as Windows-1252 (Latin-1).")
    return "utf-8"


def read_text(path: PathLike) -> str:
    """A text file's content, with "\\n" ending each line.

    UTF-8, UTF-16 and UTF-32 are recognised; anything else is read as Windows-1252, with a note.
    """
    if Path(path).is_file() and not Path(path).stat().st_size:
        return ""
    return "".join(line + "\n" for line in read_lines(usable_path(path)))


def to_number(cell: str, decimal: str = ".") -> float | None:
    """The number in a cell, NaN if it says that there is none, and None if it holds other text."""
    text = cell.translate(_TYPOGRAPHY).strip().lower()
    if text in MISSING:
        return math.nan
    if _GROUPED[decimal].fullmatch(text):
        text = re.sub(rf"[^-\d{decimal}]", "", text)
    text = text.replace(decimal, ".")
    return float(text) if _PLAIN.fullmatch(text) else None


def decimal_marks(cells: Iterable[str]) -> list[str]:
    """The decimal marks that explain the most cells: both, if some read either way like 1,234."""
    readings = [(to_number(cell, "."), to_number(cell, ","), cell) for cell in cells]
    numbers = [each for each in readings if each[:2] != (None, None)]
    commas = sum(point is None for point, _, _ in numbers)
    points = sum("." in cell and comma in (None, point) for point, comma, cell in numbers)
    if commas or points:
        return [","] if commas > points else ["."]
    return [",", "."] if any("," in cell for _, _, cell in numbers) else ["."]
