"""Neurodata Without Borders 2: an ElectricalSeries, its electrodes and the file's intervals.

h5py reads it. pynwb refuses a whole file for a fault in any part, and even a series on its own
for one in what it links to, such as an electrode group without a description.
"""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError
from dynconn.data.channels import MARKED_BAD
from dynconn.data.clock import Clock, Run, checked_rate, clock_from_stamps
from dynconn.data.spans import Mark
from dynconn.io.formats.lazy import fetch_from, in_hdf5, open_hdf5
from dynconn.io.formats.units import volts_per
from dynconn.io.formats.variables import the_one
from dynconn.io.source import Source, annotation_table

_LABELS = ("tags", "label", "labels", "annotation", "event_type", "value")
"""Columns that label a row even if they hold numbers. Every column of text does too."""


def open_nwb(path: Path, variable: str | None) -> Source:
    """Open the ElectricalSeries called `variable`, or the only one. Voltages are in volts."""
    with open_hdf5(path) as file:
        nodes: dict[str, Any] = {}
        file.visititems(lambda name, node: nodes.update({name: node}))
        series = _choose_series(nodes, variable, path)
        source = _signals(path, series)
        _annotate(source, [node for node in nodes.values() if _kind(node)], series)
        source.start_time = _start_time(file, source.clock.origin)
    return source


def _signals(path: Path, series: Any) -> Source:
    data, clock = series["data"], _clock(series, path)
    n_times = sum(run.length for run in clock.runs)
    if data.ndim > 2 or n_times not in data.shape:
        raise ValueError(f"its data of shape {data.shape} are not {n_times} times by channels")
    axis, n_channels = data.shape.index(n_times), data.size // n_times
    unit = _text(data.attrs.get("unit", "volts" if _kind(series) == "ElectricalSeries" else ""))
    volts, stored = volts_per(unit), fetch_from(in_hdf5(path, data), axis)
    gain = float(data.attrs.get("conversion", 1)) * np.ones(n_channels)
    gain *= series["channel_conversion"][()] if "channel_conversion" in series else 1
    offset = float(data.attrs.get("offset", 0))

    def fetch(picks: list[int], first: int, last: int) -> Array:
        return (stored(picks, first, last) * gain[picks] + offset) * (volts or 1)

    electrodes = _electrodes(series, n_channels)
    label = next(name for name in ("label", "channel_name", "name", "id") if name in electrodes)
    source = Source(path, "NWB", clock, list(electrodes[label]), fetch, "V" if volts else unit)
    if axis:
        source.remarks.append("its data are stored as (channel, time); the long axis is time.")
    if "bad" in electrodes:
        source.left_out |= dict.fromkeys(np.flatnonzero(electrodes["bad"]).tolist(), MARKED_BAD)
    if {"x", "y", "z"} <= set(electrodes):
        positions = electrodes[["x", "y", "z"]].set_axis(pd.Index(source.channels, name="channel"))
        source.positions = positions.dropna() if positions.notna().all(axis=1).any() else None
    return source


def _clock(series: Any, path: Path) -> Clock:
    if "timestamps" in series:
        return _at_round_rate(clock_from_stamps(series["timestamps"], path.name))
    start, shape = series["starting_time"], series["data"].shape
    by_channel = "electrodes" in series and len(series["electrodes"]) == shape[-1]
    runs = [Run(0, 0, shape[0] if by_channel else max(shape))]
    return Clock(checked_rate(start.attrs["rate"], path.name), runs, float(start[()]))


def _at_round_rate(clock: Clock) -> Clock:
    """NWB's stamps are aligned to another device's clock, against which a round rate drifts."""
    nominal = float(f"{clock.sfreq:.3g}")
    error = abs(nominal / clock.sfreq - 1)
    if 0 < error < 2e-5 and (drift := error * clock.n_times / nominal) < 0.005:
        clock.sfreq = nominal
        clock.remarks.append(f"its time stamps drift by {drift:.2g} s, and are taken as even.")
    return clock


def _start_time(file: Any, origin: float) -> datetime | None:
    for name in "timestamps_reference_time", "session_start_time":
        with suppress(KeyError, ValueError, OverflowError):
            zero = datetime.fromisoformat(_text(file[name][()]))
            return zero.replace(tzinfo=None) + timedelta(seconds=origin)
    return None


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _kind(node: Any) -> str:
    return _text(node.attrs.get("neurodata_type", ""))


def _choose_series(nodes: dict[str, Any], variable: str | None, path: Path) -> Any:
    kinds = ("ElectricalSeries",) if variable is None else ("ElectricalSeries", "TimeSeries")
    series = {name: node for name, node in nodes.items() if _kind(node) in kinds}
    series = series or {name: node for name, node in nodes.items() if _kind(node) == "TimeSeries"}
    if not series:
        raise InputError(f"{path.name}: it holds no ElectricalSeries, so no signal to analyse.")
    chosen = [name for name in series if variable is None or f"/{name}".endswith(f"/{variable}")]
    shapes = {name: np.shape(node.get("data")) for name, node in series.items()}
    return series[the_one(chosen, variable, "series", shapes, path)]


def _electrodes(series: Any, n_channels: int) -> pd.DataFrame:
    """The rows of the electrode table that the series' channels refer to."""
    if "electrodes" not in series or len(series["electrodes"]) != n_channels:
        return pd.DataFrame({"id": range(n_channels)})
    rows = series["electrodes"]
    table = series.file[rows.attrs["table"]]
    wanted = ("id", "label", "channel_name", "name", "bad", "x", "y", "z")
    return pd.DataFrame({name: table[name][()][rows[()]] for name in wanted if name in table})


def _annotate(source: Source, nodes: list[Any], series: Any) -> None:
    """Every row of events or intervals, under each of its labels or else its table's name."""
    marks: list[Mark] = []
    for node in nodes:
        name = node.name.split("/")[-1]
        rows = [(at - source.clock.origin, span, texts) for at, span, texts in _rows(node, series)]
        marks += [(at, span, text) for at, span, texts in rows for text in texts or [name]]
        if name == "invalid_times":
            marks += [(at, span, "BAD_invalid_times") for at, span, _ in rows]
        if rows:
            source.groups[name] = np.union1d(source.groups.get(name, []), [row[0] for row in rows])
    source.annotations = annotation_table(marks)


def _rows(node: Any, series: Any) -> Iterator[tuple[float, float, list[str]]]:
    """The onset, duration and labels of each event. Extensions are known by their columns."""
    members = set(node) if hasattr(node, "keys") else set()
    if {"start_time", "stop_time"} <= members:
        onsets = node["start_time"][()]
        durations, labels = node["stop_time"][()] - onsets, _labels(node, len(onsets))
    elif {"timestamp", "id"} <= members:
        onsets = node["timestamp"][()]
        durations = node["duration"][()] if "duration" in members else 0 * onsets
        labels = _labels(node, len(onsets))
    elif _kind(node) in ("AnnotationSeries", "Events", "LabeledEvents", "TTLs"):
        onsets = node["timestamps"][()]
        durations, labels = 0 * onsets, _series_labels(node, len(onsets))
    else:
        return
    applies = _applies(node, series, len(onsets))
    for i in np.flatnonzero(applies & np.isfinite(onsets)):
        yield float(onsets[i]), float(np.nan_to_num(durations[i])), labels[i]


def _cells(table: Any, name: str) -> list[Any]:
    """The values of a column in each row. A ragged column has an index of its rows' ends."""
    values = table[name][()]
    ends = table[f"{name}_index"][()] if f"{name}_index" in table else 1 + np.arange(len(values))
    return np.split(values, ends.astype(int))[:-1]


def _labels(table: Any, n_rows: int) -> list[list[str]]:
    import h5py

    labels: list[list[str]] = [[] for _ in range(n_rows)]
    for name, column in table.items():
        is_column = isinstance(column, h5py.Dataset) and f"{name}_index_index" not in table
        if is_column and (name in _LABELS or h5py.check_string_dtype(column.dtype)):
            for row, cell in zip(labels, _cells(table, name), strict=False):
                row += filter(None, map(_text, cell.ravel()))
    return [list(dict.fromkeys(row)) for row in labels]


def _series_labels(node: Any, n_events: int) -> list[list[str]]:
    """The texts of an AnnotationSeries, or the names of the codes of LabeledEvents."""
    if "data" not in node:
        return [[] for _ in range(n_events)]
    names = dict(enumerate(node["data"].attrs.get("labels", [])))
    return [[_text(names.get(value, value))] for value in node["data"][()]]


def _applies(table: Any, series: Any, n_rows: int) -> Any:
    """Invalid times that list the series they are about do not apply to any other."""
    if not table.name.endswith("/invalid_times") or "timeseries" not in table:
        return np.ones(n_rows, bool)
    listed = [[table.file[x] for x in cell["timeseries"]] for cell in _cells(table, "timeseries")]
    return np.array([not those or series in those for those in listed], bool)
