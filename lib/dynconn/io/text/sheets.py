"""Excel workbooks, as the tab-separated text that their first sheet of values would export."""

import datetime as dt
import warnings
from pathlib import Path

from dynconn.core.notes import warn
from dynconn.data.channels import listing

SUFFIXES = (".xlsx", ".xlsm")


def sheet_lines(path: Path) -> list[str]:
    """One line for each row of the first visible sheet that holds numbers or times."""
    import openpyxl

    with path.open("rb") as stream, warnings.catch_warnings(action="ignore"):  # of styles
        book = openpyxl.load_workbook(stream, data_only=True)
    sheets = {x.title: list(x.values) for x in book.worksheets if x.sheet_state == "visible"}
    filled = [title for title, rows in sheets.items() if any(map(_has_value, rows))]
    title, *others = filled or list(sheets)[:1]
    if others:
        warn(f"{path.name}: the sheet {title!r} is read, and not {listing(map(repr, others))}.")
    columns = [list(map(_text, column)) for column in zip(*sheets[title], strict=True)]
    return ["\t".join(row) for row in zip(*filter(any, columns), strict=True)]


def _has_value(row: tuple[object, ...]) -> bool:
    return any(_text(cell).lstrip("-")[:1].isdecimal() for cell in row)


def _text(cell: object) -> str:
    if isinstance(cell, dt.timedelta):  # a cell formatted as [h]:mm:ss
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    text = "" if cell is None else " ".join(str(cell).split())
    return '"' + text.replace('"', '""') + '"' if set(text) & set('";|') else text
