"""A small table with every cell as text, and the columns and numbers in it."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from dynconn.core.arrays import Array
from dynconn.core.notes import note, noted
from dynconn.io.files import PathLike, reading, usable_path
from dynconn.io.text.decoding import to_number
from dynconn.io.text.dialect import find_dialect

_UNIT_WORDS = {"in", "s", "sec", "secs", "seconds", "ms", "msec", "us", "min", "time"}
_UNIT_WORDS |= {"m", "cm", "mm", "name", "index", "idx", "number"}
_SUMMARY = re.compile(
    r"(?i)((grand|sub)[ -]?)?(totals?|sum|summe|gesamt|mean|average|median|std|sd|count)"
    r"([:(]| (?!\d+$)|$).*|n ?=.*"
)


@noted
def read_table(
    path: PathLike, expected: Collection[str] = (), *, one_column: bool = False
) -> pd.DataFrame:
    """A text table with every cell as text, indexed by line number.

    The encoding, separator and header are detected; `expected` lists lower-case column names that
    give the header away. Without a header the columns are "0", "1", ... See `numbers_in`.
    """
    path = usable_path(path)
    with reading(path, "a table"):
        dialect = find_dialect(path, expected, one_column=one_column)
        rows = {number: dialect.cells(number, line) for number, line in dialect.lines()}
    names = dialect.header or [str(column) for column in range(len(dialect.numeric))]
    rows = {number: row for number, row in rows.items() if any(row) and row != dialect.header}
    table = pd.DataFrame(list(rows.values()), index=list(rows), columns=names, dtype=str)
    unused = [not (dialect.header and name) for name in names] & (table == "").all().to_numpy()
    table = table.loc[:, ~unused]
    table.attrs["dialect"] = dialect
    for remark in dialect.remarks:
        note(f"{path.name}: {remark}")
    return table


def without_summary(table: pd.DataFrame, column: str | None = None) -> pd.DataFrame:
    """`table` less rows such as "Total": any in `column`, or else one that starts its last row."""
    if column is None:
        firsts = pd.Series([next(filter(None, x), "") for x in table.to_numpy()], table.index, str)
        words = firsts.drop_duplicates(keep=False).loc[table.index.max() :]
    else:
        words = cells_of(table, column)
    sums = words[[bool(_SUMMARY.fullmatch(word)) for word in words]]
    for line, word in sums.items():
        note(f"{table.attrs['dialect'].path.name}: line {line} ({word!r}) sums up, and is skipped.")
    return table.drop(index=sums.index)


def cells_of(table: pd.DataFrame, column: str) -> pd.Series:
    """The first column of this name."""
    return table[[column]].iloc[:, 0]


def numbers_in(table: pd.DataFrame, column: str) -> Array:
    """A column of `read_table` as numbers, in the file's own notation; NaN where it has none."""
    dialect, cells = table.attrs["dialect"], cells_of(table, column)
    return np.array([dialect.number(cell, line, column) for line, cell in cells.items()], float)


def find_column(table: pd.DataFrame, names: Collection[str]) -> str | None:
    """The column called by the first of `names` that fits, ignoring case and a trailing unit."""
    for name in names:
        for column in table.columns:
            first, *rest = re.findall(r"[^\W_]+", column.casefold()) or [""]
            if column.casefold() == name or (first == name and _UNIT_WORDS.issuperset(rest)):
                return str(column)
    return None


def holds_numbers(table: pd.DataFrame, column: str) -> bool:
    """Whether at least half of a column's filled cells are numbers."""
    decimal = table.attrs["dialect"].decimal
    values = [to_number(cell, decimal) for cell in cells_of(table, column) if cell]
    return 2 * values.count(None) <= len(values)
