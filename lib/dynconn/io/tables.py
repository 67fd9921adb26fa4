"""Small tables that go with a recording: event times and electrode positions."""

import re
from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError
from dynconn.core.notes import note, noted, warn
from dynconn.data.channels import listing
from dynconn.data.clock import MissingRateError, names_time, seconds_per_unit
from dynconn.io.files import PathLike, reading, suffix_of, usable_path
from dynconn.io.source import folded
from dynconn.io.text.decoding import to_number
from dynconn.io.text.dialect import find_dialect

_EVENT_COLUMNS = ("onset", "onsets", "time", "times", "peak", "event", "latency", "start")
_LABEL_COLUMNS = ("trial_type", "label", "type", "kind", "description", "condition")
_SAMPLE_COLUMNS = ("sample", "samples")
_NAME_COLUMNS = ("name", "label", "channel", "electrode", "contact", "ch_name")
_AXES = {"x": ("x", "r"), "y": ("y", "a"), "z": ("z", "s")}
_UNIT_WORDS = {"in", "s", "sec", "seconds", "ms", "us", "min", "time", "m", "cm", "mm", "name"}
_BINARY = (".npy", ".npz", ".mat")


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
    rows = {number: cells for number, cells in rows.items() if any(cells) and cells != names}
    table = pd.DataFrame(list(rows.values()), index=list(rows), columns=names, dtype=str)
    unused = [not (dialect.header and name) for name in names] & (table == "").all().to_numpy()
    table = table.loc[:, ~unused]
    table.attrs["dialect"] = dialect
    for remark in dialect.remarks:
        note(f"{path.name}: {remark}")
    return table


def numbers_in(table: pd.DataFrame, column: str) -> Array:
    """A column of `read_table` as numbers, in the file's own notation; NaN where it has none."""
    dialect, cells = table.attrs["dialect"], table[[column]].iloc[:, 0]
    return np.array([dialect.number(cell, line, column) for line, cell in cells.items()], float)


def find_column(table: pd.DataFrame, names: Collection[str]) -> str | None:
    """The column called by the first of `names` that fits, ignoring case and a trailing unit."""
    for name in names:
        for column in table.columns:
            first, *rest = re.findall(r"[^\W_]+", column.casefold()) or [""]
            if column.casefold() == name or (first == name and _UNIT_WORDS.issuperset(rest)):
                return str(column)
    return None


def read_event_times(path: PathLike, sfreq: float | None = None, label: str | None = None) -> Array:
    """Event times in seconds, in the file's order, from a table or a .npy or .mat vector.

    A table has one column, or one called onset, time or peak, whose name may give a unit as in
    "time (ms)". A column called sample counts from 0 and needs `sfreq`. `label` keeps only the
    rows of one kind, such as a BIDS `trial_type`.
    """
    path = usable_path(path)
    if suffix_of(path) in _BINARY:
        times = np.atleast_1d(_only_matrix(path).squeeze())
        if times.ndim > 1:
            raise InputError(f"{path.name}: event times are a vector, not of shape {times.shape}.")
        labels = pd.Series([""] * len(times))
    else:
        table = read_table(path, _EVENT_COLUMNS, one_column=True)
        times = _times_in(table, path, sfreq)
        labels = _labels_in(table, len(times))
    times = times[_wanted_rows(labels, label, path)]
    if missing := int((~np.isfinite(times)).sum()):
        note(f"{path.name}: {missing} events have no time and are dropped.")
    if missing == len(times):
        raise InputError(f"{path.name}: it lists no event times. Give one a line, in seconds.")
    return times[np.isfinite(times)]


def _times_in(table: pd.DataFrame, path: Path, sfreq: float | None) -> Array:
    dialect = table.attrs["dialect"]
    numeric = [name for name in table if _holds_numbers(table, name)]
    column = find_column(table[numeric], _EVENT_COLUMNS) or next(filter(names_time, table), None)
    if column is None and (samples := find_column(table, _SAMPLE_COLUMNS)):
        if sfreq is None:
            raise MissingRateError(path.name, "it lists samples, not seconds")
        return numbers_in(table, samples) / sfreq
    if column is None and dialect.header is None and len(table) == 1:
        return np.concatenate([numbers_in(table, name) for name in table])
    if column is None and len(numeric) != 1 and table.shape[1] != 1:
        raise InputError(
            f"{path.name}: which of the columns {listing(table)} holds the event times? Call it "
            "`onset` in a header line."
        )
    column = column or (numeric or list(table))[0]
    unit = 1e-3 if suffix_of(path) == ".evt" else seconds_per_unit(column)  # Neuroscope writes ms.
    return numbers_in(table, column) * (unit or 1.0)


def _labels_in(table: pd.DataFrame, n_events: int) -> pd.Series:
    """Each event's kind, from a column named for it or else the first of text; "" without one."""
    text = [name for name in table if not _holds_numbers(table, name)]
    column = find_column(table, _LABEL_COLUMNS) or next(iter(text), None)
    return pd.Series([""] * n_events) if column is None else table[[column]].iloc[:, 0]


def _wanted_rows(labels: pd.Series, label: str | None, path: Path) -> NDArray[np.bool_]:
    kinds, plain = labels.unique(), labels.map(folded)
    if label is not None:
        if not (wanted := plain == folded(label)).any():
            those = f"Its labels are {listing(map(repr, kinds))}" if any(kinds) else "It has none"
            raise InputError(f"{path.name}: no event is labelled {label!r}. {those}.")
        return np.asarray(wanted)
    peak, start = (plain.str.contains(rf"\b{word}\b") for word in ("peak", "(?:start|beg|begin)"))
    if peak.any() and peak.sum() == start.sum():
        note(f"{path.name}: it marks each event's start and peak; only the peaks are used.")
        return np.asarray(peak)
    if 1 < len(kinds) < len(labels):
        warn(
            f"{path.name}: events of {len(kinds)} kinds are pooled: {listing(kinds)}. To use one, "
            "give its label as `annotation`."
        )
    return np.ones(len(labels), bool)


def _holds_numbers(table: pd.DataFrame, column: str) -> bool:
    decimal = table.attrs["dialect"].decimal
    values = [to_number(cell, decimal) for cell in table[[column]].iloc[:, 0] if cell]
    return 2 * values.count(None) <= len(values)


@noted
def read_positions(path: PathLike) -> pd.DataFrame:
    """Electrode positions: columns x, y and perhaps z, indexed by channel name.

    A table has a column of names and two or three of coordinates. In a bare matrix the channels
    are named "0", "1", ... Electrodes without a position are dropped, with a note.
    """
    path = usable_path(path)
    if suffix_of(path) in _BINARY:
        values, names = _only_matrix(path), None
        values = values.T if len(values) <= 3 < values.shape[-1] else values
    else:
        table = read_table(path, ("x", "y", "z", *_NAME_COLUMNS))
        label = find_column(table, _NAME_COLUMNS)
        if label is None and (table.shape[1] == 4 or not _holds_numbers(table, table.columns[0])):
            label = table.columns[0]
        axes = [axis for names in _AXES.values() if (axis := find_column(table, names))]
        axes = axes if len(axes) > 1 else [column for column in table if column != label]
        values = np.array([numbers_in(table, axis) for axis in axes[:4]]).T
        names = None if label is None else table[label].tolist()
    if values.ndim != 2 or values.shape[1] not in (2, 3):
        raise InputError(f"{path.name}: positions need the columns name, x, y and optionally z.")
    index = pd.Index(names or [str(row) for row in range(len(values))], name="channel")
    positions = pd.DataFrame(
        np.where(np.isinf(values), np.nan, values), index, list("xyz")[: values.shape[1]]
    )
    if "z" in positions and positions["z"].isna().all():
        positions = positions.drop(columns="z")
    if unknown := positions.index[positions.isna().any(axis=1)].tolist():
        note(f"{path.name}: {len(unknown)} electrodes have no position: {listing(unknown)}.")
    positions = positions.dropna()
    positions = positions[~positions.reset_index().duplicated().to_numpy()]
    if repeated := positions.index[positions.index.duplicated()].tolist():
        raise InputError(f"{path.name}: {listing(repeated)} have two positions. Keep one row each.")
    return positions


def _only_matrix(path: Path) -> Array:
    from dynconn.io.formats.variables import choose_variable, read_variables

    with reading(path, "an array"):
        variables = read_variables(path)
        return np.atleast_1d(np.asarray(variables[choose_variable(variables, None, path)], float))
