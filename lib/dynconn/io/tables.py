"""The small tables that go with a recording: electrode positions, and event times."""

import numpy as np
import pandas as pd

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError
from dynconn.core.notes import note, noted
from dynconn.data.channels import listing
from dynconn.io.event_times import read_event_times
from dynconn.io.files import PathLike, suffix_of, usable_path
from dynconn.io.formats.variables import ARRAY_SUFFIXES, only_matrix
from dynconn.io.text.cells import (
    cells_of,
    find_column,
    holds_numbers,
    numbers_in,
    read_table,
    without_summary,
)

__all__ = ["find_column", "numbers_in", "read_event_times", "read_positions", "read_table"]

_NAME_COLUMNS = ("name", "label", "channel", "electrode", "contact", "ch_name")
_AXES = {"x": ("x", "r"), "y": ("y", "a"), "z": ("z", "s")}


@noted
def read_positions(path: PathLike) -> pd.DataFrame:
    """Electrode positions: columns x, y and perhaps z, indexed by channel name.

    A table or a sheet has a column of names and two or three of coordinates. In a bare matrix the
    channels are named "0", "1", ... Electrodes without a position are dropped, with a note.
    """
    path = usable_path(path)
    if suffix_of(path) in ARRAY_SUFFIXES:
        values, names = only_matrix(path), None
        values = values.T if len(values) <= 3 < values.shape[-1] else values
    else:
        values, names = _coordinates(read_table(path, (*"xyz", *_NAME_COLUMNS)))
    if values.ndim != 2 or values.shape[1] not in (2, 3) or not len(values):
        raise InputError(f"{path.name}: positions need rows of name, x, y and optionally z.")
    index = pd.Index(names or [str(row) for row in range(len(values))], name="channel")
    positions = pd.DataFrame(
        np.where(np.isinf(values), np.nan, values), index, list("xyz")[: values.shape[1]]
    )
    if "z" in positions and positions["z"].isna().all():
        positions = positions.drop(columns="z")
    if unknown := positions.index[positions.isna().any(axis=1)].tolist():
        note(f"{path.name}: {len(unknown)} electrodes have no position: {listing(unknown)}.")
    positions = positions.dropna()
    if nameless := int((positions.index == "").sum()):
        note(f"{path.name}: {nameless} row(s) without a name, such as sums, are skipped.")
    is_repeat = positions.reset_index().duplicated().to_numpy()
    positions = positions[~is_repeat & (positions.index != "")]
    if repeated := positions.index[positions.index.duplicated()].tolist():
        raise InputError(f"{path.name}: {listing(repeated)} have two positions. Keep one row each.")
    return positions


def _coordinates(table: pd.DataFrame) -> tuple[Array, list[str] | None]:
    """The coordinates (electrode, axis) in a table, and the electrodes' names if it has any."""
    label = find_column(table, _NAME_COLUMNS)
    if label is None and (table.shape[1] == 4 or not holds_numbers(table, table.columns[0])):
        label = table.columns[0]
    table = without_summary(table, label)
    axes = [axis for names in _AXES.values() if (axis := find_column(table, names))]
    axes = axes if len(axes) > 1 else [column for column in table if column != label]
    values = np.array([numbers_in(table, axis) for axis in axes[:4]]).T
    return values, None if label is None else cells_of(table, label).tolist()
