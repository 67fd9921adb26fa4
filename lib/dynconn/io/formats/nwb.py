"""Neurodata Without Borders 2: an ElectricalSeries, its electrodes and the file's intervals.

pynwb refuses a whole file for a fault in any part, even one that is not needed, so h5py reads it.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError, suggest
from dynconn.data.channels import MARKED_BAD
from dynconn.data.clock import Clock, Run, checked_rate, clock_from_stamps
from dynconn.io.formats.lazy import fetch_from, in_hdf5, open_hdf5
from dynconn.io.formats.variables import WhichVariableError
from dynconn.io.source import Source, annotation_table


def open_nwb(path: Path, variable: str | None) -> Source:
    """Open the ElectricalSeries called `variable`, or the only one. Values are in volts."""
    with open_hdf5(path) as file:
        nodes: dict[str, Any] = {}
        file.visititems(lambda name, node: nodes.update({name: node}))
        series = _choose_series(nodes, variable, path)
        data = series["data"]
        if "timestamps" in series:
            clock = clock_from_stamps(series["timestamps"], path.name)
        else:
            start = series["starting_time"]
            rate = checked_rate(start.attrs["rate"], path.name)
            clock = Clock(rate, [Run(0, 0, max(data.shape))], float(start[()]))
        n_times = sum(run.length for run in clock.runs)
        if data.ndim > 2 or n_times not in data.shape:
            raise ValueError(f"its data of shape {data.shape} are not {n_times} times by channels")
        axis, n_channels = data.shape.index(n_times), data.size // n_times
        gain = float(data.attrs.get("conversion", 1)) * np.ones(n_channels)
        gain *= series["channel_conversion"][()] if "channel_conversion" in series else 1
        offset, stored = float(data.attrs.get("offset", 0)), fetch_from(in_hdf5(path, data), axis)
        electrodes = _electrodes(series, n_channels)
        events = annotation_table(event for node in nodes.values() for event in _events(node))
        events["onset"] -= clock.origin

    def fetch(picks: list[int], first: int, last: int) -> Array:
        return stored(picks, first, last) * gain[picks] + offset

    label = next(name for name in ("label", "channel_name", "name", "id") if name in electrodes)
    source = Source(path, "NWB", clock, list(electrodes[label]), fetch, "V", events)
    if axis:
        source.remarks.append("its data are stored as (channel, time); the long axis is time.")
    if "bad" in electrodes:
        source.left_out |= dict.fromkeys(np.flatnonzero(electrodes["bad"]).tolist(), MARKED_BAD)
    if {"x", "y", "z"} <= set(electrodes):
        positions = electrodes[["x", "y", "z"]].set_axis(pd.Index(source.channels, name="channel"))
        source.positions = positions.dropna() if positions.notna().all(axis=1).any() else None
    return source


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
    if len(chosen) == 1:
        return series[chosen[0]]
    absent = (
        f"there is no series {variable!r}.{suggest(variable, (n.split('/')[-1] for n in series))}"
    )
    shapes = {name: node["data"].shape for name, node in series.items()}
    raise WhichVariableError(path, "it holds several series." if chosen else absent, shapes)


def _electrodes(series: Any, n_channels: int) -> pd.DataFrame:
    """The rows of the electrode table that the series' channels refer to."""
    if "electrodes" not in series or len(series["electrodes"]) != n_channels:
        return pd.DataFrame({"id": range(n_channels)})
    rows = series["electrodes"]
    table = series.file[rows.attrs["table"]]
    wanted = ("id", "label", "channel_name", "name", "bad", "x", "y", "z")
    return pd.DataFrame({name: table[name][()][rows[()]] for name in wanted if name in table})


def _events(node: Any) -> Iterator[tuple[float, float, str]]:
    """Annotations from a table of intervals, named by their label, tags or table."""
    if _kind(node) == "AnnotationSeries":
        for time, text in zip(node["timestamps"][()], node["data"][()], strict=True):
            yield time, 0.0, _text(text)
    if _kind(node) != "TimeIntervals":
        return
    starts, stops = node["start_time"][()], node["stop_time"][()]
    labels: list[Any] = [[] for _ in starts]
    if "tags" in node:
        labels = np.split(node["tags"][()], node["tags_index"][:-1].astype(int))
    elif column := next((name for name in ("label", "labels") if name in node), None):
        labels = [[label] for label in node[column][()]]
    for start, stop, texts in zip(starts, stops, labels, strict=False):
        for text in list(texts) or [node.name.split("/")[-1]]:
            yield start, stop - start, _text(text)
