"""Recordings kept as bare matrices or FieldTrip structures, in MATLAB, NumPy or R files."""

import math
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from dynconn.core.errors import InputError
from dynconn.data.clock import (
    Clock,
    Run,
    checked_rate,
    clock_from_column,
    names_time,
    require_same_rate,
)
from dynconn.data.spans import Mark
from dynconn.io.files import suffix_of
from dynconn.io.formats.epochs import epoched_source, panel_source
from dynconn.io.formats.lazy import LazyArray, Vector, fetch_from, in_memory
from dynconn.io.formats.variables import (
    Variables,
    WhichVariableError,
    choose_variable,
    is_numeric,
    read_variables,
)
from dynconn.io.source import Source, annotation_table

_RATE_NAMES = {"fs", "sfreq", "srate", "sr", "fsample", "samplingrate", "samplerate"}
_RATE_NAMES |= {"samplingfrequency", "samplingfreq", "sampfreq"}
_LABEL_NAMES = {"label", "labels", "channels", "channelnames", "chnames", "channames", "names"}
_LABEL_NAMES |= {"channellabels", "chanlabels", "electrodes", "chanlocs.labels"}
_FORMATS = {".mat": "MATLAB", ".npy": "NumPy", ".npz": "NumPy", ".h5": "HDF5", ".hdf5": "HDF5"}


def open_matrix(path: Path, sfreq: float | None, variable: str | None) -> Source:
    """Open a matrix, with the rate, times and channel names stored beside it, if any."""
    variables = read_variables(path)
    if (prefix := _fieldtrip_prefix(variables, variable, path)) is not None:
        return _fieldtrip(path, _neighbours(variables, prefix), sfreq)
    name = choose_variable(variables, variable, path)
    array, others = in_memory(variables[name]), _neighbours(variables, name)
    if array.size < 2:
        raise InputError(f"{path.name}: {name!r} has shape {array.shape}. Save the whole signal.")
    if array.ndim > 2 and 1 in array.shape:
        array = in_memory(np.asarray(array).squeeze())
    if array.ndim > 2:
        return _panel(path, name, array, others, sfreq)
    axis, remarks = _time_axis(name, array, others)
    n_times = array.shape[axis]
    n_channels = array.size // n_times
    clock, labels = _clock(path, others, n_times, sfreq), _labels(others, n_channels)
    format_name, fetch = _FORMATS.get(suffix_of(path), "R"), fetch_from(array, axis)
    events = annotation_table(_eeglab_events(others, clock.sfreq))
    return Source(path, format_name, clock, labels, fetch, annotations=events, remarks=remarks)


def _eeglab_events(fields: Variables, sfreq: float) -> Iterator[Mark]:
    """Latencies count samples from 1. A boundary lies between two, and -99 is its numeric type."""
    if not {"nbchan", "event.type", "event.latency"} <= fields.keys():
        return
    columns = (fields.get(f"event.{name}", []) for name in ("type", "latency", "duration"))
    cells = (column if isinstance(column, list) else np.ravel(column) for column in columns)
    for kind, latency, duration in zip_longest(*cells):
        text = kind if isinstance(kind, str) else f"{_number(kind):g}"
        onset, length = (_number(latency) - 1) / sfreq, np.nan_to_num(_number(duration)) / sfreq
        if math.isfinite(onset):
            yield onset, length, "boundary" if text == "-99" else text


def _number(cell: Any) -> float:
    """The one number in a MATLAB cell, or NaN."""
    values = np.ravel(cell)
    return float(values[0]) if is_numeric(values) and values.size == 1 else math.nan


def _time_axis(name: str, array: LazyArray, others: Variables) -> tuple[int, list[str]]:
    """The long axis, unless EEGLAB's `nbchan` says that it holds channels; and a remark on it."""
    if array.size == max(array.shape):
        return int(np.argmax(array.shape)), []
    rows, columns = array.shape
    if rows < columns:
        return 1, [f"{name!r} is {rows} by {columns}; its long axis is taken as time."]
    if np.array_equal(np.ravel(others.get("nbchan", [])), [rows]):
        return 1, []
    return 0, [f"{name!r} is square; its rows are taken as time."] if rows == columns else []


def _fieldtrip_prefix(variables: Variables, wanted: str | None, path: Path) -> str | None:
    """How the names in the FieldTrip structure begin, such as "data.", if one is meant."""
    prefixes = [name.removesuffix("trial") for name in variables if name.split(".")[-1] == "trial"]
    prefixes = [x for x in prefixes if f"{x}label" in variables]
    prefixes = [x for x in prefixes if wanted in (None, x.rstrip("."), f"{x}trial")]
    if len(prefixes) > 1:
        kinds = {prefix.rstrip("."): "(FieldTrip)" for prefix in prefixes}
        raise WhichVariableError(path, "it holds several FieldTrip structures.", kinds)
    return prefixes[0] if prefixes else None


def _neighbours(variables: Variables, name: str) -> Variables:
    """The other variables of the structure that holds `name`, by their names within it."""
    prefix = name[: name.rfind(".") + 1]
    inside = {key: value for key, value in variables.items() if key.startswith(prefix)}
    return {key.removeprefix(prefix): value for key, value in inside.items() if key != name}


def _plain(name: str) -> str:
    return name.casefold().replace("_", "")


def states_rate(name: str) -> bool:
    """Whether a variable of this name holds the sampling rate."""
    return _plain(name.split(".")[-1]) in _RATE_NAMES


def _labels(others: Variables, n_channels: int) -> list[str]:
    for name, value in others.items():
        texts = isinstance(value, list) and all(isinstance(each, str) for each in value)
        if _plain(name) in _LABEL_NAMES and texts and len(value) == n_channels:
            return [each.strip() for each in value]
    return [str(channel) for channel in range(n_channels)]


def _clock(path: Path, others: Variables, n_times: int, sfreq: float | None) -> Clock:
    """The clock from `sfreq`, else from a variable that states the rate, else from times."""
    arrays = {name: value for name, value in others.items() if is_numeric(value)}
    remarks = []
    for name, value in arrays.items():
        if states_rate(name) and value.size == 1:
            stored = checked_rate(np.asarray(value).item(), f"{path.name}, variable {name}")
            if sfreq is None:
                sfreq = stored
                remarks.append(f"the rate of {stored:g} Hz comes from the variable {name!r}.")
            elif not np.isclose(sfreq, stored):
                remarks.append(f"`sfreq` ({sfreq:g} Hz) is used, although {name!r} is {stored:g}.")
            break
    for name, value in arrays.items():
        if names_time(name) and 1 < n_times == value.size == max(value.shape):
            clock = clock_from_column(Vector(in_memory(value)), name, sfreq, path.name)
            clock.remarks += remarks
            return clock
    return Clock(checked_rate(sfreq, path.name), [Run(0, 0, n_times)], remarks=remarks)


def _panel(
    path: Path, name: str, array: LazyArray, others: Variables, sfreq: float | None
) -> Source:
    """Trials are first in NumPy's order and last in EEGLAB's; time is the longer other axis."""
    eeglab = "nbchan" in others
    if array.ndim > 3 or (suffix_of(path) not in (".npy", ".npz") and not eeglab):
        raise InputError(
            f"{path.name}: {name!r} has shape {array.shape}, and nothing says which axis is time. "
            "Save a matrix, or trials as a FieldTrip structure or a .npy (trial, time, channel). "
            "If it is a field on a grid, read it as one."
        )
    if eeglab:
        array = array.T
    elif array.shape[2] > array.shape[1]:
        array = in_memory(np.asarray(array).swapaxes(1, 2))
    n_trials, n_times, n_channels = array.shape
    clock = _clock(path, others, n_times, sfreq)
    labels, format_name = _labels(others, n_channels), _FORMATS[suffix_of(path)]
    source = panel_source(path, format_name, clock.sfreq, labels, array, clock.origin)
    source.remarks.append(
        f"{name!r} is taken as {n_trials} trials of {n_times} samples of {n_channels} channels."
    )
    return source


def _fieldtrip(path: Path, fields: Variables, sfreq: float | None) -> Source:
    """A FieldTrip raw structure: each trial is (channel, time) and has its own times."""
    labels = [str(label) for label in fields["label"]]
    trials, times = _trials_and_times(fields)
    if any(trial.ndim > 2 or trial.size != len(labels) * trial.shape[-1] for trial in trials):
        raise InputError(f"{path.name}: its trials do not have one row for each of the labels.")
    stated = float(np.asarray(fields["fsample"]).flat[0]) if "fsample" in fields else None
    lengths = [trial.shape[-1] for trial in trials]
    if times:
        clock = clock_from_column(Vector(times[0]), "time (s)", stated, path.name)
    else:
        clock = Clock(checked_rate(stated or sfreq, path.name), [Run(0, 0, lengths[0])])
    require_same_rate(clock.sfreq, sfreq, path.name)
    fetches = [fetch_from(trial, trial.ndim - 1) for trial in trials]
    if len(trials) == 1:
        return Source(path, "FieldTrip", clock, labels, fetches[0])
    starts = [float(Vector(time)[0]) for time in times] or [0.0] * len(trials)
    kinds = _conditions(fields.get("trialinfo"), len(trials))
    return epoched_source(path, "FieldTrip", clock.sfreq, labels, fetches, lengths, starts, kinds)


def _conditions(info: Any, n_trials: int) -> list[str] | None:
    """The first column of FieldTrip's `trialinfo`, if it holds codes that recur."""
    if not is_numeric(info) or not info.size or info.size % n_trials:
        return None
    codes = np.asarray(info, float).reshape(n_trials, -1)[:, 0]
    recur = not (codes % 1).any() and 2 * len(set(codes)) <= n_trials
    return [f"{code:g}" for code in codes] if recur else None


def _trials_and_times(fields: Variables) -> tuple[list[LazyArray], list[LazyArray]]:
    """The arrays of the two cell arrays. One of a single array is stored as that array."""
    trials, times = (
        [in_memory(each) for each in (cells if isinstance(cells, list) else [cells])]
        for cells in (fields["trial"], fields.get("time", []))
    )
    if len(trials) == 1 and trials[0].ndim == 3:  # A timelock structure with its trials kept.
        return [in_memory(trial) for trial in np.asarray(trials[0])], times * len(trials[0])
    return trials, times
