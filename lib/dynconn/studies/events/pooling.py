"""The panel of each set of events, pooled over sessions, in the form in which it is stored.

A stored panel is float32 (trial, time, channel), less each session's mean. With `align="all"` it
is *folded*: the shifted copies of an event share one longer row, on which the coordinate
`copy_starts` (trial, time) marks the first sample of each. `unfold` spells the copies out.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError
from dynconn.core.notes import note, warn
from dynconn.events.moments import Moments
from dynconn.events.panel import SAME_EVENT, clean_trials, group_copies, keep_trials
from dynconn.events.screen import check_size
from dynconn.studies.events.channel_groups import Layout
from dynconn.studies.events.traces import Traces

Samples = NDArray[np.intp]

OTHER_GAIN = 3.0
"""The ratio of two sessions' standard deviations that is put down to their units or amplifiers."""


@dataclass(frozen=True)
class _Excerpt:
    """The stretches of one session that some window covers, end to end."""

    samples: Samples
    values: NDArray[np.float32]
    """(sample, channel)"""
    n_times: int
    """The length of the whole session."""
    spread: Array
    """Each channel's standard deviation over the whole session."""
    name: str

    @classmethod
    def read(
        cls,
        traces: Traces,
        session: int,
        name: str,
        channels: list[str],
        starts: Samples,
        length: int,
    ) -> "_Excerpt":
        covered = np.zeros(len(traces.get(session, channels[0])[0]), dtype=bool)
        for start in np.unique(starts[starts >= 0]):
            covered[start : start + length] = True
        samples = np.flatnonzero(covered)
        check_size(name, len(samples) * len(channels) / 2)
        values = np.empty((len(samples), len(channels)), np.float32)
        spread = np.empty(len(channels))
        for column, channel in enumerate(channels):
            trace, spread[column] = traces.get(session, channel)
            values[:, column] = trace[samples]
        return cls(samples, values, len(covered), spread, name)


def pooled_panels(
    traces: Traces,
    events: xr.Dataset,
    event_sets: Sequence[str],
    *,
    align: str = "peak",
    reject: float | None = None,
) -> Iterator[xr.DataArray]:
    """The stored panel of each of `event_sets`, from what `find_events` returned and kept.

    Its `time` starts `max_order` samples before the window. A set without a usable trial is left
    out with a warning.
    """
    if not event_sets:
        return
    layout, (first, stop) = Layout.of(events), events.attrs["span"]
    slack = int(SAME_EVENT * (stop - first)) if align == "all" and "example_score" in events else 0
    length = stop - first + slack
    tables = {
        key: _rows(
            events.isel(event=events["set"] == layout.event_sets.index(key)), stop - first, slack
        )
        for key in event_sets
    }
    for key, rows in tables.items():  # in single precision, but copied once
        check_size(f"Aligned on {key}", rows.sizes["trial"] * length * len(layout.channels_on(key)))
    channels = list(dict.fromkeys(chain(*map(layout.channels_on, event_sets))))
    every = xr.concat(tables.values(), "trial")
    starts, of_session = every["sample"].to_numpy() + first, every["session"].to_numpy()
    excerpts = [
        _Excerpt.read(traces, n, file, channels, starts[of_session == n], length)
        for n, file in enumerate(events["file"].to_numpy())
    ]
    for key, rows in tables.items():
        name, own = f"Aligned on {key}", layout.channels_on(key)
        try:
            rows, trials = _cut(excerpts, rows, first, length, list(map(channels.index, own)), name)
            clean = clean_trials(trials, reject, name)
        except InputError as error:
            warn(str(error))
            continue
        panel = _labelled(trials, rows, events, slack).assign_coords(channel=own)
        panel.attrs.update(source=name, event_set=key)
        yield panel if clean.all() else panel.isel(trial=clean)


def unfold(stored: xr.DataArray, channels: Sequence[str] | None = None) -> xr.DataArray:
    """An ordinary panel of some channels of a stored one, with one trial for each copy."""
    stored = stored if channels is None else stored.sel(channel=list(channels))
    row, shift, n_times = _copies(stored)
    check_size(stored.attrs["source"], len(row) * n_times * stored.shape[2])
    windows = sliding_window_view(stored.to_numpy(), n_times, axis=1)
    return xr.DataArray(
        windows.swapaxes(2, 3)[row, shift].astype(float, order="C"),
        dims=stored.dims,
        coords={
            "time": stored["time"].to_numpy()[:n_times],
            "channel": stored["channel"].to_numpy(),
            "event": ("trial", stored["event"].to_numpy()[row]),
        },
        attrs=stored.attrs,
    )


def pair_moments(
    stored: xr.DataArray, pairs: Iterable[tuple[str, ...]], max_lag: int
) -> Iterator[Moments]:
    """The moments of each pair of channels of a stored panel, which is never unfolded."""
    row, shift, n_times = _copies(stored)
    by_channel = np.ascontiguousarray(stored.to_numpy().swapaxes(1, 2))
    column = {str(name): i for i, name in enumerate(stored["channel"].to_numpy())}
    for pair in pairs:
        rows = np.stack([by_channel[:, column[name]] for name in pair], axis=2)
        yield Moments.of(
            sliding_window_view(rows, n_times, 1).swapaxes(2, 3), max_lag, (row, shift)
        )


def _copies(stored: xr.DataArray) -> tuple[Samples, Samples, int]:
    """The row and the shift of each trial, and the trials' length."""
    n_times = stored.sizes["time"] - int(stored.attrs["slack"])
    if "copy_starts" not in stored.coords:
        return np.arange(len(stored)), np.zeros(len(stored), np.intp), n_times
    row, place = np.nonzero(stored["copy_starts"].to_numpy())
    return row, place, n_times


def _rows(events: xr.Dataset, n_times: int, slack: int) -> xr.Dataset:
    """Fold one set's events into rows, each with the `copies` up to `slack` samples after it."""
    session, sample = events["session"].to_numpy(), events["sample"].to_numpy()
    event = group_copies(sample + session * (np.ptp(sample) + 2 * n_times), n_times)
    into_event = sample - sample[np.searchsorted(event, event)]
    starts = (np.diff(event, prepend=-1) != 0) | (
        np.diff(into_event // (slack + 1), prepend=0) != 0
    )
    row = np.cumsum(starts) - 1
    copies = np.zeros((starts.sum(), slack + 1), bool)
    copies[row, sample - sample[starts][row]] = True
    columns = {"session": session, "sample": sample, "event": event}
    rows = xr.Dataset({key: ("trial", values[starts]) for key, values in columns.items()})
    return rows.assign(copies=(("trial", "shift"), copies))


def _labelled(
    trials: NDArray[np.float32], rows: xr.Dataset, events: xr.Dataset, slack: int
) -> xr.DataArray:
    sfreq, length = events.attrs["sfreq"], trials.shape[1]
    panel = xr.DataArray(
        trials,
        dims=("trial", "time", "channel"),
        coords={"time": (events.attrs["span"][0] + np.arange(length)) / sfreq},
        name="panel",
        attrs={"sfreq": sfreq, "slack": slack, "units": events.attrs["units"]},
    ).assign_coords({column: rows[column] for column in ("session", "sample", "event")})
    if slack:
        starts = np.pad(rows["copies"].to_numpy(), [(0, 0), (0, length - slack - 1)])
        panel.coords["copy_starts"] = (("trial", "time"), starts)
    return panel


def _cut(
    excerpts: list[_Excerpt],
    rows: xr.Dataset,
    first: int,
    length: int,
    columns: list[int],
    name: str,
) -> tuple[xr.Dataset, NDArray[np.float32]]:
    """The rows that lie inside their session, and their samples (trial, time, channel)."""
    start, session = rows["sample"].to_numpy() + first, rows["session"].to_numpy()
    ends = np.array([excerpt.n_times for excerpt in excerpts])[session]
    inside = keep_trials(
        (start >= 0) & (start + length <= ends), "reach beyond the recording", name
    )
    trials = np.empty((inside.sum(), length, len(columns)), np.float32)
    gains = [_gain(excerpt, excerpts[0], columns) for excerpt in excerpts]
    for trial, number, sample in zip(trials, session[inside], start[inside], strict=True):
        place = np.searchsorted(excerpts[number].samples, sample)
        trial[:] = excerpts[number].values[place : place + length, columns] * gains[number]
    return rows.isel(trial=inside), trials


def _gain(excerpt: _Excerpt, first: _Excerpt, columns: list[int]) -> NDArray[np.float32]:
    """What brings a session's channels to the first one's scale, if it has another unit or gain.

    Otherwise the larger session alone would decide the fit.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        gain = np.nan_to_num(first.spread[columns] / excerpt.spread[columns], nan=1, posinf=1)
    gain[gain == 0] = 1
    if np.abs(np.log(gain)).max() < np.log(OTHER_GAIN):
        return np.ones(len(columns), np.float32)
    note(
        f"{excerpt.name}: its channels differ in size from those of {first.name} by over "
        f"{OTHER_GAIN:g} times, as in another unit. They were scaled to match."
    )
    return gain.astype(np.float32)
