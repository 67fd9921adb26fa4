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
from dynconn.core.notes import note, noted, warn
from dynconn.data.channels import (
    channel_list,
    default_choice,
    listing,
    non_brain_by_name,
    non_brain_in_mne,
    unique_names,
)
from dynconn.data.clock import Clock, Run, checked_rate, clock_from_column, names_time
from dynconn.data.gaps import with_gaps
from dynconn.data.grids import standard_grid
from dynconn.data.mne_objects import labelled
from dynconn.data.time_axis import has_stamps, on_clock, with_time_axis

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
    data: Any, sfreq: float | None = None, channels: Channels | None = None, *, gaps: bool = True
) -> xr.DataArray:
    """A recording (time, channel) from an array, a DataFrame, an MNE Raw or a DataArray.

    An array is (time, channel) or (time,); it needs `sfreq`, and `channels` names its columns.
    The other kinds carry names already, and `channels` chooses among them. A DataFrame's time
    column or time index gives the rate; jumps in it become gaps of NaN. So do spans that
    were blanked or bridged, unless `gaps` is False.
    """
    if isinstance(data, pd.Series | pd.DataFrame):
        data, sfreq, channels = _from_frame(pd.DataFrame(data), sfreq, channels), None, None
    elif hasattr(data, "ch_names"):
        data, channels = _from_mne(data, channels, epoched=False), None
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
    recording = _standardise(data, ("time", "channel"), sfreq, channels, "recording")
    return with_gaps(recording) if gaps else recording


@noted
def as_panel(
    data: Any,
    sfreq: float | None = None,
    channels: Channels | None = None,
    *,
    condition: str | None = None,
) -> xr.DataArray:
    """A panel (trial, time, channel) from an array in that order, MNE Epochs or a DataArray.

    `channels` acts as in `as_recording`. Without any rate, time is counted in samples.
    `condition` keeps the trials of one label, from the Epochs' events or a coordinate of that name.
    """
    dims = ("trial", "time", "channel")
    if hasattr(data, "ch_names"):
        data, channels = _from_mne(data, channels, epoched=True), None
    elif not isinstance(data, xr.DataArray):
        data, channels = _from_array(as_numbers(data, "panel"), dims, channels), None
    if sfreq is None and "sfreq" not in data.attrs and not has_stamps(data):
        sfreq = 1.0
    panel = _standardise(data, dims, sfreq, channels, "panel")
    if "trial" not in panel.coords:
        panel.coords["trial"] = np.arange(panel.sizes["trial"])
    return with_gaps(choose_trials(panel, condition))


def choose_trials(panel: xr.DataArray, condition: str | None) -> xr.DataArray:
    """The trials whose coordinate `condition` is this label, or holds it as "left/loud" does."""
    if condition is None:
        return panel
    source = panel.attrs.get("source", "panel")
    labels = channel_list(panel["condition"]) if "condition" in panel.coords else []
    tags = set(str(condition).casefold().split("/"))
    chosen = [i for i, label in enumerate(labels) if tags <= set(label.casefold().split("/"))]
    if not chosen:
        kinds = listing(map(repr, dict.fromkeys(labels)))
        those = f"Its labels are {kinds}" if any(labels) else "Its trials have no labels"
        raise InputError(f"{source}: no trial is labelled {condition!r}. {those}.")
    note(f"{source}: kept the {len(chosen)} of {len(labels)} trials labelled {condition!r}.")
    return panel.isel(trial=chosen) if panel["condition"].ndim else panel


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


def _from_mne(data: Any, channels: Channels | None, epoched: bool) -> xr.DataArray:
    if hasattr(data, "events") != epoched:
        raise InputError("MNE Epochs make a panel (`as_panel`), and a Raw a recording.")
    names = data.ch_names
    picks, remarks = default_choice(names, non_brain_by_name(names) | non_brain_in_mne(data))
    if channels is not None:
        picks, remarks = list(dict.fromkeys(pick_channels(names, channels))), []
    for remark in remarks:
        note(f"{type(data).__name__}: {remark}")
    return labelled(data, picks)


def _from_frame(
    frame: pd.DataFrame, sfreq: float | None, channels: Channels | None
) -> xr.DataArray:
    label = next((column for column in frame if names_time(column)), None)
    if label is not None:
        frame = frame.set_index(label)
    names, remarks = unique_names(frame.columns)
    picks, left_out = default_choice(names, non_brain_by_name(names))
    if channels is not None:
        picks, left_out = list(dict.fromkeys(pick_channels(names, channels))), []
    frame, index = frame.iloc[:, picks], frame.index
    if text := [name for name, kind in frame.dtypes.items() if kind.kind not in "biuf"]:
        raise InputError(f"The columns {listing(text)} are not numbers. Choose with `channels`.")
    if names_time(index.name) or index.dtype.kind in "mMf":
        stamps = index.values if index.dtype.kind in "mM" else as_numbers(index, "DataFrame's time")
        clock = clock_from_column(stamps, str(index.name or "index"), sfreq, "DataFrame")
    else:
        clock = Clock(checked_rate(sfreq, "DataFrame"), [Run(0, 0, len(frame))])
    values = frame.to_numpy(np.float64, na_value=np.nan)
    array = _from_array(values, ("time", "channel"), [names[i] for i in picks])
    for remark in remarks + left_out:
        note(f"DataFrame: {remark}")
    clock.origin = 0.0
    return on_clock(array, clock, "DataFrame")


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
    return without_infinities(with_time_axis(array, sfreq, source), source)
