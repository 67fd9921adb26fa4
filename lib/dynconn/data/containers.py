"""The labelled arrays that the methods take: recordings, panels and fields.

- A recording is (time, channel), with `time` in seconds and the attributes `sfreq` and `source`.
- A panel is (trial, time, channel), with the same attributes; time 0 is the event.
- A field is (time, *space).

Values are float64, NaN where missing. Channel names are unique text.
"""

import os
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError, suggest
from dynconn.core.memory import require_memory
from dynconn.core.notes import note, noted, warn
from dynconn.data.channels import (
    channel_list,
    default_choice,
    listing,
    non_brain_by_name,
    non_brain_in_mne,
    unique_names,
)
from dynconn.data.clock import (
    Clock,
    Run,
    checked_rate,
    clock_from_column,
    names_time,
    require_same_rate,
)
from dynconn.data.grids import standard_grid

Channels = Iterable[str | int] | str | int
"""One channel or several, each by name or by position."""


def pick_channels(names: Iterable[object], wanted: Channels) -> list[int]:
    """The positions in `names` of the `wanted` channels.

    Each is looked up as a name first. Failing that an integer is a position, unless the names
    are themselves numbers, so that it could be mistaken for one.
    """
    position = {name: i for i, name in enumerate(channel_list(names))}
    numbered = {int(name): name for name in position if name.isdecimal()}
    picks = []
    for text in channel_list(wanted):
        number = int(text) if text.isdecimal() and text == str(int(text)) else None
        if text in position:
            picks.append(position[text])
        elif number in numbered:
            raise InputError(
                f"There is no channel {text}. For the one named {numbered[number]!r}, put the "
                "name in quotes."
            )
        elif number is not None and number < len(position) and 2 * len(numbered) <= len(position):
            picks.append(number)
        else:
            raise InputError(
                f"There is no channel {text!r}.{suggest(text, position)} The {len(position)} "
                f"channels are {listing(position)}."
            )
    return picks


@noted
def as_recording(
    data: Any, sfreq: float | None = None, channels: Channels | None = None
) -> xr.DataArray:
    """A recording (time, channel) from an array, a DataFrame, an MNE Raw or a DataArray.

    An array is (time, channel) or (time,); it needs `sfreq`, and `channels` names its columns.
    The other kinds carry names already, and `channels` chooses among them. A DataFrame's time
    column or time index gives the rate; jumps in it become gaps of NaN.
    """
    if isinstance(data, pd.Series | pd.DataFrame):
        return _from_frame(pd.DataFrame(data), sfreq, channels)
    if hasattr(data, "ch_names"):
        data, channels = _from_mne(data, channels, ("channel", "time")), None
    elif not isinstance(data, xr.DataArray):
        values = as_numbers(data, "recording")
        values = values[:, None] if values.ndim == 1 else values
        data, channels = _from_array(values, ("time", "channel"), channels), None
        if "channel" not in data.coords and values.shape[1] > values.shape[0] > 0:
            warn(
                f"The array has {values.shape[0]} samples of {values.shape[1]} channels. If it is "
                "(channel, time), pass its transpose."
            )
    if data.ndim == 1:
        data = data.expand_dims("channel", axis=1)
    return _standardise(data, ("time", "channel"), sfreq, channels, "recording")


@noted
def as_panel(
    data: Any, sfreq: float | None = None, channels: Channels | None = None
) -> xr.DataArray:
    """A panel (trial, time, channel) from an array in that order, MNE Epochs or a DataArray.

    `channels` acts as in `as_recording`. Without any rate, time is counted in samples.
    """
    dims = ("trial", "time", "channel")
    if hasattr(data, "ch_names"):
        data, channels = _from_mne(data, channels, ("trial", "channel", "time")), None
    elif not isinstance(data, xr.DataArray):
        data, channels = _from_array(as_numbers(data, "panel"), dims, channels), None
    if sfreq is None and "sfreq" not in data.attrs and not _has_stamps(data):
        sfreq = 1.0
    panel = _standardise(data, dims, sfreq, channels, "panel")
    if "trial" not in panel.coords:
        panel.coords["trial"] = np.arange(panel.sizes["trial"])
    return panel


@noted
def as_field(data: Any) -> xr.DataArray:
    """A field (time, *space) from an array in that order or a DataArray in any.

    An array's space axes are named "x", ("y", "x") or ("z", "y", "x").
    """
    if not isinstance(data, xr.DataArray):
        values = as_numbers(data, "field")
        if not 2 <= values.ndim <= 4:
            raise InputError(
                f"A field is (time, *space) with one to three space axes, not {values.shape}."
            )
        data = xr.DataArray(values, dims=("time", *"zyx"[4 - values.ndim :]))
    source = str(data.attrs.get("source", "field"))
    field = data.copy(deep=False, data=as_numbers(data.values, source))
    return standard_grid(without_infinities(field, source), source)


def as_numbers(data: Any, source: str) -> Array:
    """`data` as real float64 values, NaN where it is masked. It is copied only if it must be."""
    if isinstance(data, str | os.PathLike):
        raise InputError(f"{data} is a path, not a {source}. Open it with a `read_` function.")
    if isinstance(data, xr.Dataset):
        raise InputError(f"Pass one variable of the Dataset: {listing(data.data_vars)}.")
    try:
        values = np.asanyarray(data)
        if values.dtype.kind not in "biufO" or data is None:
            raise TypeError(f"they are of type {values.dtype}")
        return np.asarray(np.ma.filled(values.astype(np.float64, copy=False), np.nan))
    except (TypeError, ValueError) as error:
        raise InputError(f"{source}: it is not an array of real numbers ({error}).") from None


def without_infinities(array: xr.DataArray, source: str) -> xr.DataArray:
    """`array` with infinite values counted and read as missing."""
    infinite = np.isinf(array.values)
    if infinite.any():
        array = array.copy(data=np.where(infinite, np.nan, array.values))
        note(f"{source}: {infinite.sum()} infinite values are read as missing.")
    return array


def _from_array(values: Array, dims: tuple[str, ...], names: Channels | None) -> xr.DataArray:
    if values.ndim != len(dims):
        raise InputError(f"Expected an array of ({', '.join(dims)}), not of shape {values.shape}.")
    if names is None:
        return xr.DataArray(values, dims=dims)
    labels = channel_list(names)
    if len(labels) != values.shape[-1]:
        raise InputError(
            f"`channels` has {len(labels)} names, but the array of shape {values.shape} has "
            f"{values.shape[-1]} channels. Its axes must be ({', '.join(dims)})."
        )
    return xr.DataArray(values, dims=dims, coords={"channel": labels})


def _from_mne(data: Any, channels: Channels | None, dims: tuple[str, ...]) -> xr.DataArray:
    if hasattr(data, "events") != ("trial" in dims):
        raise InputError("MNE Epochs make a panel (`as_panel`), and a Raw a recording.")
    names = data.ch_names
    picks, remarks = default_choice(names, non_brain_by_name(names) | non_brain_in_mne(data))
    if channels is not None:
        picks, remarks = pick_channels(names, channels), []
    array = xr.DataArray(
        data.get_data(picks=picks),
        dims=dims,
        coords={"time": data.times, "channel": [names[i] for i in picks]},
        attrs={"sfreq": float(data.info["sfreq"]), "source": type(data).__name__},
    )
    for remark in remarks:
        note(f"{array.source}: {remark}")
    return array


def _from_frame(
    frame: pd.DataFrame, sfreq: float | None, channels: Channels | None
) -> xr.DataArray:
    label = next((column for column in frame if names_time(column)), None)
    if label is not None:
        frame = frame.set_index(label)
    names, remarks = unique_names(frame.columns)
    picks, left_out = default_choice(names, non_brain_by_name(names))
    if channels is not None:
        picks, left_out = pick_channels(names, channels), []
    frame, index = frame.iloc[:, picks], frame.index
    if text := [name for name, kind in frame.dtypes.items() if kind.kind not in "biuf"]:
        raise InputError(f"The columns {listing(text)} are not numbers. Choose with `channels`.")
    if names_time(index.name) or index.dtype.kind in "mMf":
        stamps = index.values if index.dtype.kind in "mM" else as_numbers(index, "DataFrame's time")
        clock = clock_from_column(stamps, str(index.name or "index"), sfreq, "DataFrame")
    else:
        clock = Clock(checked_rate(sfreq, "DataFrame"), [Run(0, 0, len(frame))])
    array = xr.DataArray(
        frame.to_numpy(np.float64, na_value=np.nan),
        dims=("time", "channel"),
        coords={"channel": [names[i] for i in picks]},
    )
    for remark in remarks + left_out:
        note(f"DataFrame: {remark}")
    clock.origin = 0.0
    return as_recording(_on_clock(array, clock, "DataFrame"))


def _has_stamps(array: xr.DataArray) -> bool:
    """Whether the time coordinate holds times, as opposed to sample numbers."""
    if "time" not in array.coords or array["time"].size < 2:
        return False
    time = array["time"].values
    return time.dtype.kind in "mM" or (time.dtype.kind == "f" and time[1] - time[0] != 1)


def _standardise(
    array: xr.DataArray,
    dims: Sequence[str],
    sfreq: float | None,
    channels: Channels | None,
    kind: str,
) -> xr.DataArray:
    """Check a labelled array and bring it to the form in this module's docstring."""
    source = str(array.attrs.get("source", kind))
    absent = [dim for dim in dims if dim not in array.dims]
    if array.ndim == len(dims) and len(absent) == 1:
        array = array.rename({next(dim for dim in array.dims if dim not in dims): absent[0]})
    if set(array.dims) != set(dims) or not array.size:
        raise InputError(
            f"{source}: a {kind} has values along ({', '.join(dims)}), but the sizes here are "
            f"{dict(array.sizes)}."
        )
    array = array.transpose(*dims)
    array = array.copy(deep=False, data=as_numbers(array.values, source))
    names, remarks = unique_names(array["channel"].values)
    array = array.assign_coords(channel=names).assign_attrs(source=source)
    if channels is not None:
        array = array.isel(channel=list(dict.fromkeys(pick_channels(names, channels))))
    for remark in remarks:
        note(f"{source}: {remark}")
    return without_infinities(_with_time_axis(array, sfreq, source), source)


def _with_time_axis(array: xr.DataArray, sfreq: float | None, source: str) -> xr.DataArray:
    """`array` with a rate and a time coordinate that agree, even if it was thinned or cut."""
    time, stored = array["time"].values, array.attrs.get("sfreq")
    if stored is not None:
        stored = checked_rate(stored, source)
        even = time.dtype.kind == "f" and abs((time[-1] - time[0]) * stored + 1 - len(time)) < 0.5
        if even:
            require_same_rate(stored, sfreq, source)
            return array.assign_attrs(sfreq=stored)
    if _has_stamps(array):
        clock = clock_from_column(time, "time (s)", sfreq, source)
        clock.remarks = clock.remarks if sfreq else []
        return _on_clock(array, clock, source)
    if stored is not None:
        require_same_rate(stored, sfreq, source)
    rate = checked_rate(stored or sfreq, source)
    first = int(time[0]) if time.dtype.kind in "iuf" else 0
    return _on_clock(array, Clock(rate, [Run(0, 0, len(time))], first / rate), source)


def _on_clock(array: xr.DataArray, clock: Clock, source: str) -> xr.DataArray:
    if len(clock.runs) > 1:
        size = 8 * array.size * clock.n_times / array.sizes["time"]
        require_memory(size, f"{source}: the data with their gaps", "Pass one stretch at a time.")
        taken = np.concatenate([run.position + np.arange(run.length) for run in clock.runs])
        array = array.assign_coords(time=taken).reindex(time=np.arange(clock.n_times))
    time = clock.origin + np.arange(clock.n_times) / clock.sfreq
    array = array.assign_coords(time=time).assign_attrs(sfreq=clock.sfreq)
    for remark in clock.remarks + clock.gap_remarks():
        note(f"{source}: {remark}")
    return array
