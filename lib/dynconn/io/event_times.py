"""When things happened, in seconds from a recording's first sample, from the lists people keep."""

import datetime as dt
import re
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError
from dynconn.core.noted_array import NotedArray
from dynconn.core.notes import note, noted, warn
from dynconn.data.channels import listing
from dynconn.data.clock import MissingRateError, seconds_per_unit
from dynconn.io.event_columns import TIME_COLUMNS, counts_samples, holds_clock_times, time_column
from dynconn.io.files import PathLike, reading, suffix_of, usable_path
from dynconn.io.formats.variables import ARRAY_SUFFIXES, only_matrix
from dynconn.io.source import Source, folded
from dynconn.io.text.cells import (
    cells_of,
    find_column,
    holds_numbers,
    numbers_in,
    read_table,
    without_summary,
)
from dynconn.io.text.clock_times import CLOCK_TIME, readings
from dynconn.io.text.decoding import MISSING

Events = tuple[Array, list[str]]
"""Each event's time, and its label or ""."""

_LABEL_COLUMNS = ("trial_type", "label", "type", "kind", "description", "condition")
_MNE_EVENTS = re.compile(r"(?i).*([-_]eve\.(txt|lst|fif|fif\.gz)|\.eve)")
_NUMERIC_DATES = {
    "a spreadsheet's serial dates": (dt.datetime(1899, 12, 30), 86_400),
    "Unix times": (dt.datetime(1970, 1, 1), 1),
}
_HOUR = 3600


@noted
def read_event_times(
    path: PathLike,
    sfreq: float | None = None,
    label: str | int | None = None,
    *,
    column: str | None = None,
    recording: Source | None = None,
) -> NotedArray:
    """Event times in seconds, in the file's order, from a table, a sheet, a vector or MNE's files.

    The array's `attrs` hold its notes, which pass through arithmetic on to `extract_panel`.

    Args:
        sfreq: The rate, for a list of samples. They count from 0.
        label: Keeps only the rows of one kind, such as a BIDS `trial_type` or an MNE event code.
        column: The column of times, if its name does not say so. A name may give a unit, as in
            "time (ms)".
        recording: What `open_recording` gave. It supplies the rate, the start for clock times and
            dates, and the first sample for MNE's numbering.
    """
    path = usable_path(path)
    sfreq = sfreq or (recording.sfreq if recording else None)
    times, labels = _read(path, sfreq, column, recording)
    times = times[_wanted_rows(pd.Series(labels, dtype=str), label, path)]
    if missing := int((~np.isfinite(times)).sum()):
        note(f"{path.name}: {missing} events have no time and are dropped.")
    if missing == len(times):
        raise InputError(f"{path.name}: it lists no event times. Give one a line, in seconds.")
    return times[np.isfinite(times)].view(NotedArray)


def time_in(recording: Source, text: str) -> float:
    """The time of the one annotation with this text, or of a clock time such as 09:00:12.5."""
    if CLOCK_TIME.fullmatch(text.strip()) and text not in set(recording.annotations["text"]):
        return float(_from_clock([text.strip()], recording, recording.path.name)[0])
    return recording.annotation_time(text)


def _read(path: Path, sfreq: float | None, column: str | None, recording: Source | None) -> Events:
    if suffix_of(path) in ARRAY_SUFFIXES:
        values = only_matrix(path)
        if values.ndim == 2 and _are_mne_events(values):
            return _from_mne_events(values, path, sfreq, recording)
        if (times := np.atleast_1d(values.squeeze())).ndim > 1:
            raise InputError(f"{path.name}: event times are a vector, not of shape {times.shape}.")
        return times, [""] * len(times)
    if _MNE_EVENTS.fullmatch(path.name) and ".fif" in suffix_of(path):
        import mne

        with reading(path, "MNE events"):
            events = mne.read_events(path, verbose="critical")
        return _from_mne_events(events, path, sfreq, recording)
    if _holds_mne_annotations(path):
        return _from_mne_annotations(path, recording)
    return _from_table(path, sfreq, column, recording)


def _from_table(
    path: Path, sfreq: float | None, column: str | None, recording: Source | None
) -> Events:
    if (table := read_table(path, TIME_COLUMNS, one_column=True)).empty:
        return np.empty(0), []
    table = without_summary(table)
    bare = table.attrs["dialect"].header is None and all(holds_numbers(table, x) for x in table)
    if bare and column is None:
        values = np.array([numbers_in(table, name) for name in table]).T
        if _are_mne_events(values, named=bool(_MNE_EVENTS.fullmatch(path.name))):
            return _from_mne_events(values, path, sfreq, recording)
        if len(values) == 1 and not (values.size == 3 and values[0, 0] > 10 * values[0, 1:].max()):
            return values[0] * _unit("", path), [""] * values.size
    column = time_column(table, column, path.name)
    if holds_clock_times(table, column):
        times = _from_clock_column(cells_of(table, column), recording, path.name)
    elif counts_samples(table, column):
        times = _from_samples(numbers_in(table, column), path.name, sfreq, recording)
    else:
        times = _undated(numbers_in(table, column) * _unit(column, path), recording, path.name)
    return times, _labels(table.drop(columns=column))


def _unit(column: str, path: Path) -> float:
    """Neuroscope writes milliseconds."""
    return 1e-3 if suffix_of(path) == ".evt" else seconds_per_unit(column) or 1.0


def _undated(times: Array, recording: Source | None, name: str) -> Array:
    """Seconds, unless the numbers fit the recording only as dates."""
    if recording and recording.start_time and not _n_inside(times, recording):
        for kind, (origin, unit) in _NUMERIC_DATES.items():
            dated = times * unit + (origin - recording.start_time).total_seconds()
            if _n_inside(dated, recording):
                note(f"{name}: its times are read as {kind}.")
                return dated
    return times


def _from_samples(
    samples: Array, name: str, sfreq: float | None, recording: Source | None
) -> Array:
    """MNE numbers samples from the start of acquisition, which a cropped file no longer holds."""
    if sfreq is None:
        raise MissingRateError(name, "it lists samples, not seconds")
    if recording is None or not (first := recording.first_sample):
        return samples / sfreq
    own, mne = (_n_inside(each / sfreq, recording) for each in (samples, samples - first))
    if own > mne:
        note(f"{name}: its samples fit only if they count from 0, not from MNE's first ({first}).")
        return samples / sfreq
    (warn if own == mne else note)(
        f"{name}: its samples are taken to be in MNE's numbering, and the recording's first "
        f"sample ({first}) is subtracted. If they count from 0, give them in seconds."
    )
    return (samples - first) / sfreq


def _are_mne_events(values: Array, named: bool = False) -> bool:
    """Whether rows are (sample, previous code, code), or MNE-C's with seconds after the sample."""
    if values.shape[1] not in ((3, 4) if named else (3,)) or (values[:, [0, -2, -1]] % 1).any():
        return False
    return named or bool(not values[:, 1].any() and values[:, 0].any() and values[:, 2].all())


def _from_mne_events(
    events: Array, path: Path, sfreq: float | None, recording: Source | None
) -> Events:
    if sfreq is None:
        raise MissingRateError(path.name, "it lists MNE's events, which count samples")
    events = events[events[:, -1] != 0]  # A code that returns to 0 is the end of an event.
    first = recording.first_sample if recording else 0
    note(f"{path.name}: it is read as MNE's events, with the first sample numbered {first}.")
    return (events[:, 0] - first) / sfreq, [str(int(code)) for code in events[:, -1]]


def _holds_mne_annotations(path: Path) -> bool:
    if suffix_of(path) != ".txt":
        return ".fif" in suffix_of(path)
    with path.open("rb") as stream:
        return stream.readline().startswith(b"# MNE-Annotations")


def _from_mne_annotations(path: Path, recording: Source | None) -> Events:
    import mne

    with reading(path, "MNE annotations"), mne.use_log_level("critical"):
        marks = mne.read_annotations(path)
        origin, shift = marks.orig_time, 0.0
        if stated := re.match(rb".*\s+# orig_time : ([-\d :.]+)", path.read_bytes()):
            origin = dt.datetime.fromisoformat(stated[1].decode())  # MNE needs decimals in it.
    if origin and recording and recording.start_time:
        shift = (origin.replace(tzinfo=None) - recording.start_time).total_seconds()
    else:
        _warn_if_cropped(path.name, recording)
    return marks.onset + shift, list(marks.description)


def _warn_if_cropped(name: str, recording: Source | None) -> None:
    if recording and recording.first_sample:
        warn(
            f"{name}: its times are counted from the first sample of {recording.path.name}. If MNE "
            f"counted them, they are {recording.first_sample / recording.sfreq:g} s too late."
        )


def _from_clock_column(cells: pd.Series, recording: Source | None, name: str) -> Array:
    given = ~cells.str.casefold().isin(MISSING)
    for line, cell in cells[given].items():
        if not CLOCK_TIME.fullmatch(cell):
            raise InputError(
                f"{name}, line {line}: {cell!r} is no clock time, as the others are. Write it as "
                "09:00:12.5 or 2024-01-31 09:00:12.5."
            )
    times = np.full(len(cells), np.nan)
    times[given] = _from_clock(cells[given].tolist(), recording, name)
    if cells.str.startswith("1970-01-01").any():
        _warn_if_cropped(name, recording)
    return times


def _from_clock(cells: list[str], recording: Source | None, name: str) -> Array:
    """The one reading of some clock times that puts them inside the recording."""
    start, duration = (recording.start_time, recording.duration) if recording else (None, np.inf)
    try:
        found = readings(cells, start, duration)
    except ValueError as error:
        raise InputError(f"{name}: a date is not understood ({error}). Write 2024-01-31.") from None
    if recording is None:  # Only the first hour cannot well be a time of day.
        found = {k: v for k, v in found.items() if v.min() < _HOUR or k.startswith("date")}
    fits = {how: _n_inside(times, recording) for how, times in found.items()}
    best = [how for how in found if fits[how] == max(fits.values()) > 0]
    if not best:
        why = f"lies outside the recording, which starts at {start} and lasts {duration:g} s"
        why = why if start else "needs the start time of a `recording`, and none is known"
        raise InputError(f"{name}: {cells[0]!r} {why}. Give seconds from the first sample.")
    if other := [how for how in best if not np.allclose(found[how], found[best[0]], 0, 1e-6)]:
        raise InputError(
            f"{name}: {cells[0]!r} may be a {best[0]} or a {other[0]}. Write it as "
            "2024-01-31 09:00:12.5, or in seconds from the first sample."
        )
    note(f"{name}: {cells[0]!r} is read as a {best[0].split(',')[0]}: {found[best[0]][0]:g} s in.")
    return found[best[0]]


def _n_inside(times: Array, recording: Source | None) -> int:
    return int(np.sum((times >= 0) & (times <= (recording.duration if recording else np.inf))))


def _labels(table: pd.DataFrame) -> list[str]:
    """Each event's kind, from a column named for it or else the first of text."""
    text = [x for x in table if not holds_numbers(table, x) and not holds_clock_times(table, x)]
    named = [find_column(table, [name]) for name in _LABEL_COLUMNS]
    for column in filter(None, [*named, *text, find_column(table, ["value"])]):
        if not (cells := cells_of(table, column)).str.casefold().isin(MISSING).all():
            return list(cells)
    return [""] * len(table)


def _wanted_rows(labels: pd.Series, label: str | int | None, path: Path) -> NDArray[np.bool_]:
    kinds, plain = labels.unique(), labels.map(folded)
    if label is not None:
        if not (wanted := plain == folded(str(label))).any():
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
