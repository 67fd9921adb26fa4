"""Recordings in text tables: one row a sample, one column a channel, perhaps a column of times."""

import io
import itertools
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
from dynconn.io.text.decoding import to_number
from dynconn.io.text.dialect import Layout, find_layout, split

_CELLS_PER_BLOCK = 1 << 19
_SHORTEST_GAP = 10
"""This many rows of empty cells in succession are missing samples; fewer are spacing."""

Lines = list[tuple[int, str]]


def open_delimited(path: Path, sfreq: float | None) -> Source:
    """Open a table. It is parsed once, a block at a time, into a temporary binary file."""
    layout = find_layout(path)
    names = layout.header or [""] * len(layout.numeric)
    remarks = list(layout.remarks)
    times = [i for i, name in enumerate(names) if names_time(name) and not _wanders(layout, i)]
    time = next((i for i in times if layout.numeric[i]), times[-1] if times else None)
    columns = [i for i, numeric in enumerate(layout.numeric) if numeric and i not in times]
    if not columns:
        raise InputError(f"{path.name}: it has no column of samples. Give one column a channel.")
    matrix, stamps, filled = _parse(layout, columns, time, remarks)
    keep = [i for i, column in enumerate(columns) if filled[i] or names[column]]
    numbered = all(to_number(name, layout.decimal) is not None for name in names[1:])
    if numbered and time is None and len(keep) > max(len(matrix), 10):
        keep = [i for i in keep if names[columns[i]] or layout.header is None]
        return _channels_in_rows(layout, matrix, keep, sfreq, remarks)
    label = "" if time is None else names[time]
    if len(keep) > 1 and _starts_with_counter(matrix, keep):
        counter = keep.pop(0)
        remarks.append("its first column of numbers counts time or samples and is not a channel.")
        if time is None and sfreq is None:
            stamps, label = _column(matrix, counter), names[columns[counter]] or "the first column"
    if text := [name for i, name in enumerate(names) if name and i not in (*columns, time)]:
        remarks.append(f"the columns {listing(text)} are not signals and are left out.")
    stacked = {"channel", "electrode", "variable"} & {name.casefold() for name in names}
    if stacked and stamps is not None and (stamps[1:] <= stamps[:-1]).any():
        raise InputError(
            f"{path.name}: it has a row for each time and {stacked.pop()}. Pivot it, so that each "
            "channel is a column."
        )
    if stamps is None:
        clock = Clock(checked_rate(sfreq, path.name), [Run(0, 0, len(matrix))])
    else:
        clock = clock_from_column(stamps, label, sfreq, path.name)
    fetch = fetch_from(matrix)
    return Source(
        path,
        "text table",
        clock,
        [names[columns[i]] for i in keep],
        lambda picks, first, last: fetch([keep[pick] for pick in picks], first, last),
        remarks=remarks,
    )


def _wanders(layout: Layout, column: int) -> bool:
    """Whether a column often falls, and so is a signal even if it is called T."""
    rows = (split(line, layout.separator) for _, line in itertools.islice(layout.lines(), 200))
    values = [to_number(row[column], layout.decimal) for row in rows if column < len(row)]
    return len(values) > 20 and bool(np.mean(np.diff(np.array(values, float)) < 0) > 0.2)


def _starts_with_counter(matrix: LazyArray, keep: list[int]) -> bool:
    """Whether the first column rises evenly, as no signal does, while the last does not."""
    steps = np.diff(matrix.slab(0, 0, min(len(matrix), 1000))[:, [keep[0], keep[-1]]], axis=0)
    if len(steps) < 9:
        return False
    first, last = (steps.min(axis=0) > 0) & (steps.min(axis=0) > 0.45 * steps.max(axis=0))
    return bool(first and not last)


def _column(matrix: LazyArray, column: int) -> Array:
    block = _CELLS_PER_BLOCK // matrix.shape[1] + 1
    edges = ((low, min(low + block, len(matrix))) for low in range(0, len(matrix), block))
    return np.concatenate([matrix.slab(0, *each)[:, column].copy() for each in edges])


def _channels_in_rows(
    layout: Layout, matrix: LazyArray, keep: list[int], sfreq: float | None, remarks: list[str]
) -> Source:
    values, path = np.asarray(matrix)[:, keep], layout.path
    rows = (cells for _, line in layout.lines() if any(cells := split(line, layout.separator)))
    names = [""] * len(values) if layout.numeric[0] else [cells[0] for cells in rows]
    remarks.append(f"it is {len(values)} by {len(keep)}; its long axis is taken as time.")
    clock = Clock(checked_rate(sfreq, path.name), [Run(0, 0, len(keep))])
    return Source(
        path, "text table", clock, names, fetch_from(in_memory(values), 1), remarks=remarks
    )


def _parse(
    layout: Layout, columns: list[int], time: int | None, remarks: list[str]
) -> tuple[LazyArray, NDArray[Any] | None, NDArray[np.bool_]]:
    """The numbers in `columns`, the time stamps, and which of the columns have any value."""
    spool = tempfile.TemporaryFile()  # noqa: SIM115 - it lives as long as the array
    lines = _sample_lines(layout, time is None, remarks)
    stamps, n_rows, filled = [], 0, np.zeros(len(columns), bool)
    while block := list(itertools.islice(lines, _CELLS_PER_BLOCK // len(layout.numeric) + 1)):
        if time is not None and layout.numeric[time]:
            values = _numbers(layout, block, [*columns, time])
            stamps.append(values[:, -1].copy())
            values = values[:, :-1]
        else:
            values = _numbers(layout, block, columns)
            stamps += [] if time is None else [_dates(layout, block, time)]
        spool.write(values.tobytes())
        n_rows, filled = n_rows + len(values), filled | ~np.isnan(values).all(axis=0)
    shape = (n_rows, len(columns))
    matrix = in_stream(lambda: nullcontext(spool), layout.path.name, np.float64, shape)
    weakref.finalize(matrix.slab, spool.close)
    return matrix, np.concatenate(stamps) if stamps else None, filled


def _sample_lines(layout: Layout, keep_gaps: bool, remarks: list[str]) -> Iterator[tuple[int, str]]:
    """The lines that hold samples. Blank ones are counted in `remarks` once all are read."""
    empty: Lines = []
    skipped, padding = 0, layout.separator + ' \t"'
    for number, line in layout.lines():
        if not line.strip(padding):
            empty.append((number, line))
            continue
        if keep_gaps and sum(bool(text.strip()) for _, text in empty) >= _SHORTEST_GAP:
            missing = layout.separator.join(["nan"] * len(layout.numeric))
            yield from ((each, missing) for each, _ in empty)
        else:
            skipped += len(empty)
        empty.clear()
        yield number, line
    if skipped:
        remarks.append(f"{skipped} blank rows are skipped. Write NaN for a missing sample.")


def _numbers(layout: Layout, block: Lines, columns: list[int]) -> Array:
    """The numbers in some columns: by pandas if they are plain, and otherwise cell by cell."""
    try:
        table = pd.read_csv(
            io.StringIO("\n".join(line for _, line in block)),
            sep=r"\s+" if layout.separator == " " else layout.separator,
            decimal=layout.decimal,
            header=None,
            dtype=dict.fromkeys(range(len(layout.numeric)), str) | dict.fromkeys(columns, float),
            skipinitialspace=True,
        )
        if table.shape == (len(block), len(layout.numeric)):
            return table[columns].to_numpy(np.float64)
    except ValueError:
        pass
    names = layout.header or [str(column + 1) for column in range(len(layout.numeric))]
    rows = ((number, layout.cells(number, line)) for number, line in block)
    return np.array([[layout.number(row[i], n, names[i]) for i in columns] for n, row in rows])


def _dates(layout: Layout, block: Lines, column: int) -> NDArray[Any]:
    """A column of ISO dates or of times of day."""
    cells = pd.Series([layout.cells(*line)[column].replace(",", ".") for line in block])
    if cells.str.fullmatch(r"\d+:\d\d:\d\d(\.\d+)?").all():
        return np.asarray(pd.to_timedelta(cells))
    dates = pd.to_datetime(cells, format="ISO8601", utc=True, errors="coerce")
    if dates.isna().any():
        first = int(dates.isna().argmax())
        raise InputError(
            f"{layout.path.name}, line {block[first][0]}: the time {cells[first]!r} is not "
            "understood. Write times in seconds, or as 2024-01-31 12:00:00.004."
        )
    return np.asarray(dates.dt.tz_localize(None))
