"""Recordings in text tables: one row a sample, one column a channel, perhaps a column of times."""

import io
import itertools
import re
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError
from dynconn.data.channels import listing
from dynconn.data.clock import Clock, Run, checked_rate, clock_from_column, names_time
from dynconn.io.formats.lazy import LazyArray, fetch_from, in_memory, in_stream
from dynconn.io.source import Source
from dynconn.io.text.decoding import read_lines, to_number
from dynconn.io.text.dialect import Dialect, find_dialect, split

_FORMAT, _CELLS_PER_BLOCK = "text table", 1 << 19
_RATE = re.compile(
    r"(?i)sampl(e|ing)[ _]?(rate|freq\w*) ?([\[(]k?hz[\])])?[ \t:=,;]+"
    r"(?P<number>\d+([.,]\d+)?)(?= ?k?hz|[\s,;]*$)( ?k?hz)?"
)
_SHORTEST_GAP = 10
"""This many rows of empty cells in succession are missing samples; fewer are spacing."""

Lines = list[tuple[int, str]]


def open_delimited(path: Path, sfreq: float | None) -> Source:
    """Open a table. It is parsed once, a block at a time, into a temporary binary file."""
    dialect = find_dialect(path)
    time, columns = _roles(dialect)
    matrix, stamps, filled = _parse(dialect, columns, time)
    names = [dialect.names[column] for column in columns]
    keep = [i for i, name in enumerate(names) if filled[i] or name]
    if len(keep) > max(len(matrix), 10) and _numbered(dialect, time):
        return _channels_in_rows(dialect, matrix, names, keep, sfreq)
    label = "" if time is None else dialect.names[time]
    if _starts_with_counter(matrix, keep):
        counter = keep.pop(0)
        dialect.remarks.append("its first column counts time or samples and is not a channel.")
        if (time, sfreq) == (None, None):
            stamps, label = _column(matrix, counter), names[counter] or "the first column"
    clock = _clock(dialect, stamps, label, len(matrix), sfreq)

    def fetch(picks: list[int], first: int, last: int) -> NDArray[Any]:
        return fetch_from(matrix)([keep[pick] for pick in picks], first, last)

    return Source(path, _FORMAT, clock, [names[i] for i in keep], fetch, remarks=dialect.remarks)


def _roles(dialect: Dialect) -> tuple[int | None, list[int]]:
    """The column of times, if there is one, and the columns of samples."""
    names, source = dialect.names, dialect.path.name
    times = [i for i, name in enumerate(names) if names_time(name) and not _wanders(dialect, i)]
    time = next((i for i in times if dialect.numeric[i]), times[-1] if times else None)
    columns = [i for i, numeric in enumerate(dialect.numeric) if numeric and i not in times]
    if not columns:
        raise InputError(f"{source}: it has no column of samples. Give one column a channel.")
    if text := [name for i, name in enumerate(names) if name and i not in (*columns, time)]:
        dialect.remarks.append(f"the columns {listing(text)} are not signals and are left out.")
    return time, columns


def _stated_rate(dialect: Dialect) -> float | None:
    """The rate in a line above the data, such as "% Sample Rate = 250 Hz"."""
    above = itertools.islice(read_lines(dialect.path), dialect.first_line - 1)
    for match in filter(None, map(_RATE.search, above)):
        if rate := to_number(match["number"], dialect.decimal):
            dialect.remarks.append(f"the rate comes from {match[0]!r} above the data.")
            return rate * (1000 if "khz" in match[0].lower() else 1)
    return None


def _numbered(dialect: Dialect, time: int | None) -> bool:
    return time is None and None not in (to_number(x, dialect.decimal) for x in dialect.names[1:])


def _clock(dialect: Dialect, stamps: Any, label: str, n_rows: int, sfreq: float | None) -> Clock:
    if stamps is None:
        rate = checked_rate(sfreq or _stated_rate(dialect), dialect.path.name)
        return Clock(rate, [Run(0, 0, n_rows)])
    stacked = {"channel", "electrode", "variable"} & set(map(str.casefold, dialect.names))
    if stacked and (stamps[1:] <= stamps[:-1]).any():
        raise InputError(
            f"{dialect.path.name}: it has a row for each time and {stacked.pop()}. Pivot it, so "
            "that each channel is a column."
        )
    try:
        return clock_from_column(stamps, label, sfreq, dialect.path.name)
    except InputError:
        if sfreq or not (stated := _stated_rate(dialect)):
            raise
        return clock_from_column(stamps, label, stated, dialect.path.name)


def _wanders(dialect: Dialect, column: int) -> bool:
    """Whether a column often falls, and so is a signal even if it is called T."""
    rows = (split(line, dialect.separator) for _, line in itertools.islice(dialect.lines(), 200))
    values = [to_number(row[column], dialect.decimal) for row in rows if column < len(row)]
    return len(values) > 20 and bool(np.mean(np.diff(np.array(values, float)) < 0) > 0.2)


def _starts_with_counter(matrix: LazyArray, keep: list[int]) -> bool:
    """Whether the first column rises evenly, as no signal does, while the last does not."""
    if len(keep) < 2 or len(matrix) < 10:
        return False
    steps = np.diff(matrix.slab(0, 0, min(len(matrix), 1000))[:, [keep[0], keep[-1]]], axis=0)
    rising = (steps.min(axis=0) > 0) & (steps.min(axis=0) > 0.45 * steps.max(axis=0))
    first, last = rising | ((steps == 1).mean(axis=0) > 0.95)  # A counter may wrap round.
    return bool(first and not last)


def _column(matrix: LazyArray, column: int) -> Array:
    block = _CELLS_PER_BLOCK // matrix.shape[1] + 1
    edges = ((low, min(low + block, len(matrix))) for low in range(0, len(matrix), block))
    return np.concatenate([matrix.slab(0, *each)[:, column].copy() for each in edges])


def _channels_in_rows(
    dialect: Dialect, matrix: LazyArray, header: list[str], keep: list[int], sfreq: float | None
) -> Source:
    keep = [i for i in keep if header[i]] or keep
    values, path = np.asarray(matrix)[:, keep], dialect.path
    rows = (cells for _, line in dialect.lines() if any(cells := split(line, dialect.separator)))
    names = [""] * len(values) if dialect.numeric[0] else [cells[0] for cells in rows]
    remarks = dialect.remarks
    remarks.append(f"it is {len(values)} by {len(keep)}; its long axis is taken as time.")
    clock = _clock(dialect, None, "", len(keep), sfreq)
    return Source(path, _FORMAT, clock, names, fetch_from(in_memory(values), 1), remarks=remarks)


def _parse(
    dialect: Dialect, columns: list[int], time: int | None
) -> tuple[LazyArray, NDArray[Any] | None, NDArray[np.bool_]]:
    """The numbers in `columns`, the time stamps, and which of the columns have any value."""
    spool = tempfile.TemporaryFile()  # noqa: SIM115 - it lives as long as the array
    lines = _sample_lines(dialect, time is None)
    stamps, n_rows, filled = [], 0, np.zeros(len(columns), bool)
    while block := list(itertools.islice(lines, _CELLS_PER_BLOCK // len(dialect.numeric) + 1)):
        if time is not None and dialect.numeric[time]:
            values = _numbers(dialect, block, [*columns, time])
            stamps.append(values[:, -1].copy())
            values = values[:, :-1]
        else:
            values = _numbers(dialect, block, columns)
            stamps += [] if time is None else [_dates(dialect, block, time)]
        spool.write(values.tobytes())
        n_rows, filled = n_rows + len(values), filled | ~np.isnan(values).all(axis=0)
    shape = (n_rows, len(columns))
    matrix = in_stream(lambda: nullcontext(spool), dialect.path.name, np.float64, shape)
    weakref.finalize(matrix.slab, spool.close)
    return matrix, np.concatenate(stamps) if stamps else None, filled


def _sample_lines(dialect: Dialect, keep_gaps: bool) -> Iterator[tuple[int, str]]:
    """The lines that hold samples. Blank ones are counted in a remark once all are read."""
    empty: Lines = []
    skipped, padding = 0, dialect.separator + ' \t"'
    for number, line in dialect.lines():
        if not line.strip(padding):
            empty.append((number, line))
            continue
        if keep_gaps and sum(bool(text.strip()) for _, text in empty) >= _SHORTEST_GAP:
            missing = dialect.separator.join(["nan"] * len(dialect.numeric))
            yield from ((each, missing) for each, _ in empty)
        else:
            skipped += len(empty)
        empty.clear()
        yield number, line
    if skipped:
        dialect.remarks.append(f"{skipped} blank rows are skipped. Write NaN for a missing sample.")


def _numbers(dialect: Dialect, block: Lines, columns: list[int]) -> Array:
    """The numbers in some columns: by pandas if they are plain, and otherwise cell by cell."""
    try:
        table = pd.read_csv(
            io.StringIO("\n".join(line for _, line in block)),
            sep=r"\s+" if dialect.separator == " " else dialect.separator,
            decimal=dialect.decimal,
            header=None,
            dtype=dict.fromkeys(range(len(dialect.numeric)), str) | dict.fromkeys(columns, float),
            skipinitialspace=True,
        )
        if table.shape == (len(block), len(dialect.numeric)):
            return table[columns].to_numpy(np.float64)
    except ValueError:
        pass
    names = dialect.header or [str(column + 1) for column in range(len(dialect.numeric))]
    rows = ((number, dialect.cells(number, line)) for number, line in block)
    return np.array([[dialect.number(row[i], n, names[i]) for i in columns] for n, row in rows])


def _dates(dialect: Dialect, block: Lines, column: int) -> NDArray[Any]:
    """A column of ISO dates or of times of day."""
    cells = pd.Series([dialect.cells(*line)[column].replace(",", ".") for line in block])
    if cells.str.fullmatch(r"\d+:\d\d:\d\d(\.\d+)?").all():
        return np.asarray(pd.to_timedelta(cells))
    dates = pd.to_datetime(cells, format="ISO8601", utc=True, errors="coerce")
    if dates.isna().any():
        first = int(dates.isna().argmax())
        raise InputError(
            f"{dialect.path.name}, line {block[first][0]}: the time {cells[first]!r} is not "
            "understood. Write times in seconds, or as 2024-01-31 12:00:00.004."
        )
    return np.asarray(dates.dt.tz_localize(None))
