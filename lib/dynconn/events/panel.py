"""The panel: one window of the recording around each event (Shao et al. 2022, Eq. 1)."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from dynconn.core.errors import InputError
from dynconn.core.notes import note, noted, warn
from dynconn.data.containers import as_recording
from dynconn.events.screen import check_size

Samples = NDArray[np.intp]
"""Positions along a recording's time axis."""

SAME_EVENT = 0.1
"""Trials shifted by less than this share of the window are copies of one event."""
MANY_COPIES = 1.25
"""Trials per event above which the order is likely inflated."""
LOUD = 4
"""A trial with this many times the median range, in several channels, can make a false link."""
COPIES_MISLEAD = "The order is likely inflated, as with align='all'. Use align='peak'."


class NoTrialsError(InputError):
    """Every trial had to be dropped."""


@noted
def extract_panel(
    recording: Any, events: ArrayLike, window: tuple[float, float], *, reject: float | None = None
) -> xr.DataArray:
    """Cut [start, stop) seconds around each of the sample indices `events`: (trial, time, channel).

    Trials that reach beyond the recording or into a gap are dropped and counted. So are, with
    `reject`, those whose range on some channel exceeds that many times the median trial's.

    Time 0 is the event. Each trial has the coordinates `sample`, and `event`, a number shared by
    trials that are slightly shifted copies of each other.
    """
    recording = as_recording(recording)
    name, sfreq = str(recording.attrs.get("source") or "The recording"), recording.attrs["sfreq"]
    (n_times, n_channels), samples = recording.shape, _sample_indices(events, name)
    first, stop = window_samples(window, sfreq)
    check_size(name, len(samples) * (stop - first) * n_channels)

    values = recording.to_numpy()
    inside = (samples + first >= 0) & (samples + stop <= n_times)
    samples = samples[keep_trials(inside, "reach beyond the recording", name)]
    if "filled" in recording.coords:  # by `preprocess`, which marks only long gaps as `bridged`
        values = np.where(recording["filled"].to_numpy()[:, None], np.nan, values)
    windows = np.lib.stride_tricks.sliding_window_view(values, stop - first, axis=0)
    trials = np.ascontiguousarray(windows.swapaxes(1, 2)[samples + first])
    clean = clean_trials(trials, reject, name)
    if not clean.all():
        trials, samples = trials[clean], samples[clean]
    return xr.DataArray(
        trials,
        dims=("trial", "time", "channel"),
        coords={
            "time": np.arange(first, stop) / sfreq,
            "channel": recording["channel"].to_numpy(),
            "sample": ("trial", samples),
            "event": ("trial", group_copies(samples, stop - first)),
        },
        attrs=dict(recording.attrs),
    )


def window_samples(window: tuple[float, float], sfreq: float) -> tuple[int, int]:
    """The window's first sample and the one after its last, counted from the event."""
    if np.shape(window) == (2,) and np.isfinite(window).all():
        first, stop = (round(float(edge) * sfreq) for edge in window)
        if first < stop:
            return first, stop
    raise InputError(
        f"`window` must be (start, stop) in seconds, at least one sample apart, not {window}."
    )


def clean_trials(
    trials: NDArray[np.floating], reject: float | None, name: str
) -> NDArray[np.bool_]:
    """Which `trials` (trial, time, channel) have neither a gap nor, with `reject`, an artefact."""
    if reject is not None and not reject > 1:
        raise InputError(f"`reject` is a multiple of the median range and must exceed 1: {reject}.")
    finite = np.isfinite(np.einsum("ntc->nc", trials))
    whole = finite.any(axis=0)  # a channel that is missing throughout must not cost every trial
    if not whole.all():
        whole |= np.isfinite(trials).any(axis=(0, 1))
    clean = keep_trials(finite[:, whole].all(axis=1), "have missing samples", name)
    if reject is not None:
        artefact = _louder_than(reject, trials, clean)[:, whole].sum(axis=1) > 0
        reason = f"range over more than {reject:g} times the median"
        clean[clean] = keep_trials(~artefact, reason, name)
    return clean


def keep_trials(kept: NDArray[np.bool_], reason: str, name: str) -> NDArray[np.bool_]:
    """Count the trials that are not `kept` in a note, or refuse if none is."""
    if not kept.any():
        raise NoTrialsError(
            f"{name}: all {len(kept):,} trials {reason}. Check the event times and `window`."
        )
    if not kept.all():
        note(f"{name}: dropped {np.sum(~kept):,} of {len(kept):,} trials, which {reason}.")
    return kept


def group_copies(samples: Samples, n_times: int, sessions: ArrayLike = 0) -> NDArray[np.intp]:
    """An event number for each trial, the same for trials within `SAME_EVENT` of the one before.

    No event lasts over a window: a steady train of stimuli is not one event.
    """
    samples = samples + np.multiply(sessions, np.ptp(samples) + 2 * n_times)  # end to end
    by_time = np.argsort(samples, kind="stable")
    apart = np.diff(samples[by_time], prepend=-np.inf) > max(1, SAME_EVENT * n_times)
    new_event = split_runs(samples[by_time], apart, n_times)
    return np.cumsum(new_event, dtype=np.intp)[np.argsort(by_time)] - 1


def split_runs(samples: Samples, starts: NDArray[np.bool_], length: int) -> NDArray[np.bool_]:
    """Which rising `samples` start a run, once those marked by `starts` are cut at `length`."""
    into_run = samples - samples[starts][np.cumsum(starts) - 1]
    return np.asarray(starts | (np.diff(into_run // length, prepend=0) != 0))


def event_numbers(panel: xr.DataArray) -> NDArray[np.intp]:
    """The event, from 0, that each trial shows. Without an `event` coordinate, its own."""
    if "event" not in panel.coords:
        return np.arange(panel.sizes["trial"])
    return np.unique(panel["event"].to_numpy(), return_inverse=True)[1]


def warn_of_copies(panel: xr.DataArray, name: str) -> None:
    """Warn if the panel pools shifted copies of its events."""
    n_trials, n_events = panel.sizes["trial"], event_numbers(panel).max() + 1
    if n_trials > MANY_COPIES * n_events:
        warn(
            f"{name}: the {n_trials:,} trials are shifted copies of {n_events:,} events. "
            + COPIES_MISLEAD
        )


def warn_of_loud_trials(trials: NDArray[np.floating], name: str) -> None:
    """Warn of `trials` (trial, time, channel) so loud that shuffling gives too low a level."""
    loud = _louder_than(LOUD, trials).sum(axis=1) > 1
    if loud.any():
        warn(
            f"{name}: {loud.sum():,} of {len(loud):,} trials range over more than {LOUD} times the "
            "median in several channels. One such artefact can pass for a link. Check that the "
            f"links remain with `reject` set to {LOUD}."
        )


def _louder_than(
    factor: float, trials: NDArray[np.floating], among: NDArray[np.bool_] | slice = slice(None)
) -> NDArray[np.bool_]:
    """Where (trial, channel) the range exceeds `factor` times the median of the trials `among`."""
    # Channel by channel, since NumPy is slow to reduce across a short last axis.
    extent = np.stack([np.ptp(channel, axis=1) for channel in np.moveaxis(trials, 2, 0)], 1)[among]
    return np.asarray(extent > factor * np.median(extent, axis=0))


def _sample_indices(events: ArrayLike, name: str) -> Samples:
    samples = np.atleast_1d(events)
    if samples.size == 0:
        raise InputError(f"{name}: there are no events to cut trials around.")
    numeric = samples.ndim == 1 and samples.dtype.kind in "iuf" and np.isfinite(samples).all()
    if not numeric or np.abs(samples - np.rint(samples)).max() > 1e-6:
        raise InputError(
            f"{name}: `events` must be a list of whole sample indices. Multiply times in seconds "
            "by the sampling rate and round them; of an MNE event array, take the first column."
        )
    return np.asarray(np.rint(samples), np.intp)
