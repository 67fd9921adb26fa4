"""Which column of a table holds the events' times: by its name, checked against its values."""

import re

import numpy as np
import pandas as pd

from dynconn.core.errors import InputError, suggest
from dynconn.core.notes import note
from dynconn.data.channels import listing
from dynconn.data.clock import names_time
from dynconn.io.text.cells import cells_of, find_column, holds_numbers, numbers_in
from dynconn.io.text.clock_times import CLOCK_TIME
from dynconn.io.text.decoding import to_number

TIME_COLUMNS = ("onset", "onsets", "time", "times", "peak", "event", "latency", "start", "begin")
"""In order of preference. Any other name of time, such as `t` or `seconds`, comes after these."""
SAMPLE_COLUMNS = ("sample", "samples")
_IN_SAMPLES = re.compile(r"(?i)[\W_]samples?\W*$")
_OFTEN_NO_TIME = ("peak", "event")
_NEVER_A_TIME = {"duration", "amplitude", "height", "size", "frequency", "channel", "date", "id"}
_NEVER_A_TIME |= {"value", "code", "trial", "index", "number"}


def time_column(table: pd.DataFrame, wanted: str | None, source: str) -> str:
    """The `wanted` column, or else the one that can hold the times. If several can, it asks."""
    if wanted is not None:
        if (column := find_column(table, [str(wanted).casefold()])) is None:
            hint = f"{suggest(wanted, table)} It has {listing(table)}."
            raise InputError(f"{source}: there is no column {wanted!r}.{hint}")
        return column
    if table.shape[1] == 1 and not find_column(table, ["duration", "amplitude"]):
        return str(table.columns[0])
    clocks = [name for name in table if holds_clock_times(table, name)]
    numeric = [name for name in table if _may_be_times(table, name)]
    column = find_column(table[clocks], ["onset"]) or _by_name(table[numeric])
    column = column or _by_name(table[clocks]) or _lone(clocks or numeric)
    if column is None:
        raise InputError(
            f"{source}: which of the columns {listing(table)} holds the event times? Call it "
            "`onset` in a header line, or name it in `time_column` (`column` in the library)."
        )
    note(f"{source}: the event times are taken from the column {column!r}.")
    return column


def holds_clock_times(table: pd.DataFrame, column: str) -> bool:
    """Whether most of a column's filled cells are like 09:00:12.5, with a date or without."""
    cells = list(filter(None, cells_of(table, column)))
    return 2 * sum(bool(CLOCK_TIME.fullmatch(cell)) for cell in cells) > len(cells)


def counts_samples(table: pd.DataFrame, column: str) -> bool:
    """Whether a column's name is like `sample index`, `peak_sample` or `onset (samples)`."""
    return bool(find_column(table[[column]], SAMPLE_COLUMNS) or _IN_SAMPLES.search(column))


def _may_be_times(table: pd.DataFrame, column: str) -> bool:
    """Numbers, but no duration or the like, and no count of the rows under a doubtful name."""
    alone = table[[column]]
    if not holds_numbers(table, column) or find_column(alone, _NEVER_A_TIME):
        return False
    cells = cells_of(table, column).tolist()
    values = [to_number(cell, table.attrs["dialect"].decimal) for cell in cells]
    counts = values in (list(range(len(cells))), list(range(1, len(cells) + 1)))
    return any(cells) and (not counts or bool(_sure_names(alone)) or _only_number(table, column))


def _only_number(table: pd.DataFrame, column: str) -> bool:
    others = (name for name in table if name != column)
    return not any(holds_numbers(table, x) or holds_clock_times(table, x) for x in others)


def _sure_names(table: pd.DataFrame) -> list[str]:
    """The columns whose name says time, the likeliest first. "peak (s)" does; "peak" does not."""
    named = [find_column(table, [name]) for name in TIME_COLUMNS]
    named += [*filter(names_time, table), find_column(table, SAMPLE_COLUMNS)]
    doubtful = {f"{name}{end}" for name in _OFTEN_NO_TIME for end in ("", " number", " index")}
    return [x for x in named if x and x.casefold().replace("_", " ") not in doubtful]


def _by_name(table: pd.DataFrame) -> str | None:
    sure, doubtful = next(iter(_sure_names(table)), None), find_column(table, _OFTEN_NO_TIME)
    if doubtful is None or not all(holds_numbers(table, name) for name in table):
        return sure
    values = numbers_in(table, doubtful)
    if sure is None:  # It is the time if it runs forwards and no other column does.
        rising = [name for name in table if (np.diff(numbers_in(table, name)) > 0).all()]
        return doubtful if rising == [doubtful] else None
    if find_column(table[[sure]], ["start", "begin"]):  # A peak soon after each start is a time.
        starts = numbers_in(table, sure)
        reach = np.diff(np.sort(starts)).min(initial=1.0)
        return doubtful if ((starts <= values) & (values <= starts + reach)).all() else sure
    return sure


def _lone(columns: list[str]) -> str | None:
    return columns[0] if len(columns) == 1 else None
