"""From a raw recording to one that a network can be fitted to.

There is no band-pass on purpose: it would leave the regressions' residuals far from white.
"""

import math
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError, suggest
from dynconn.core.notes import note, noted, warn
from dynconn.data import quality
from dynconn.data.containers import as_recording
from dynconn.data.mains import WINDOW, remove_mains
from dynconn.data.montages import FEW_CHANNELS, Grid, Reference, bipolar_pairs, rereference
from dynconn.data.processed import warn_of_lost_rank
from dynconn.data.resampling import bridge_gaps, rate_ratio, resampled

__all__ = ["FEW_CHANNELS", "Reference", "bipolar_pairs", "preprocess", "rereference", "resample"]

Line = float | Literal["auto"] | None

MARGIN = WINDOW / 2 + 0.25
"""Seconds beyond which no filter reaches: read this much more than the span to be analysed."""
HIGHEST_HARMONIC = 1000.0
HEADROOM = 3
"""A fast recording is first brought down to no less than this many times the new rate."""
LONG_GAP = 10
"""Samples of the result beyond which a bridged gap makes false edges in a fit across it."""


@noted
def preprocess(
    recording: Any,
    *,
    sfreq: float | None = 200,
    line: Line = "auto",
    reference: Reference = "average",
    grid: Grid = None,
) -> xr.DataArray:
    """Drop flat channels, remove the mains, resample and re-reference. None switches a step off.

    The result (time, channel) is finite and spans the same time. Missing samples are bridged by
    straight lines, and marked in the coordinate `filled` (time). Long gaps are also marked in
    `bridged`, so that no network is fitted across one.
    Saturated, noisy and copied channels are kept, with a warning.

    Args:
        recording: Anything that `as_recording` accepts.
        sfreq: The new sampling rate in Hz. A slower recording keeps its own rate.
        line: The mains frequency in Hz; "auto" looks for 50 or 60 Hz.
        reference: "average" subtracts the mean over channels; "bipolar" subtracts from each contact
            the next one of its electrode, so G1 and G2 give G1-G2.
        grid: The rows and columns of a grid, on which "bipolar" pairs only within rows.
    """
    given = as_recording(recording)
    _check_settings(given, sfreq, line, reference)
    screened = _screen_channels(given)
    missing, result = np.isnan(screened.values @ np.ones(screened.sizes["channel"])), screened
    if missing.any():
        count = np.isnan(screened.values).sum()
        warn(f"{_source(given)}: bridged {count} missing sample(s) by straight lines.")
        result = screened.copy(data=bridge_gaps(screened.to_numpy()))
    rate = float(result.attrs["sfreq"])
    if sfreq is not None and sfreq > rate:
        if sfreq > 1.01 * rate:
            note(f"{_source(result)}: left at {rate:g} Hz, not raised to {sfreq:g} Hz.")
        sfreq = None
    if sfreq is None:
        result = _without_mains(result, line, HIGHEST_HARMONIC)
    else:
        n_times = math.ceil(len(result) * rate_ratio(sfreq, rate, _source(result)))
        result = resample(result, rate / max(rate // (HEADROOM * max(sfreq, 200)), 1))
        # Harmonics above the new sampling rate lie deep in the resampler's stop band.
        result = resample(_without_mains(result, line, sfreq), sfreq)[:n_times]
    result = rereference(result, reference, grid, given["channel"].values.tolist())
    if np.may_share_memory(result.values, given.values):
        result = result.copy()
    return _mark_gaps(result, screened["time"].values, missing)


def resample(recording: xr.DataArray, sfreq: float) -> xr.DataArray:
    """`recording` at `sfreq` Hz, without aliasing or delay. Gaps stay gaps and do not spread."""
    ratio = rate_ratio(sfreq, recording.attrs["sfreq"], _source(recording))
    if ratio == 1:
        return recording
    samples = resampled(recording.to_numpy(), ratio)
    time = float(recording["time"][0]) + np.arange(len(samples)) / sfreq
    coords = {"time": time, "channel": recording["channel"]}
    attrs = recording.attrs | {"sfreq": float(sfreq)}
    return xr.DataArray(samples, coords, ("time", "channel"), recording.name, attrs)


def _without_mains(recording: xr.DataArray, line: Line, highest: float) -> xr.DataArray:
    mains = quality.detect_mains(recording) if line == "auto" else line
    if mains is None:
        return recording
    if line == "auto":
        note(f"{_source(recording)}: found mains at {mains:g} Hz and removed it.")
    rate = recording.attrs["sfreq"]
    samples = remove_mains(recording.to_numpy(), rate, mains, min(highest, rate / 2 - 1))
    return recording.copy(data=samples).assign_attrs(mains=float(mains))


def _screen_channels(recording: xr.DataArray) -> xr.DataArray:
    """Drop the flat channels and report everything else that is wrong with the rest."""
    source = _source(recording)
    flat = quality.flat_channels(recording)
    if len(flat) == recording.sizes["channel"]:
        raise InputError(f"{source}: every channel is flat. Check the file and the span read.")
    if flat:
        recording = recording.drop_sel(channel=flat)
        note(f"{source}: dropped {len(flat)} flat channel(s): {', '.join(flat)}.")
    if saturated := quality.saturated_channels(recording):
        listed = ", ".join(f"{name} ({count} samples)" for name, count in saturated.items())
        warn(f"{source}: {len(saturated)} channel(s) saturate and were kept: {listed}.")
    if noisy := quality.noisy_channels(recording):
        listed = ", ".join(f"{name} ({factor:.0f} times)" for name, factor in noisy.items())
        warn(
            f"{source}: far larger than the typical channel: {listed}. "
            "If these are faulty, list them under `exclude`."
        )
    if copies := quality.copied_channels(recording):
        listed = ", ".join(f"{copy} is a copy of {first}" for copy, first in copies.items())
        warn(f"{source}: {listed}.")
    warn_of_lost_rank(recording)  # An average reference would hide one lost dimension.
    return recording


def _mark_gaps(recording: xr.DataArray, time: Array, missing: NDArray[np.bool_]) -> xr.DataArray:
    """`time` and `missing` are from before resampling."""
    if not missing.any():
        return recording
    from scipy.ndimage import binary_opening

    ticks, step = recording["time"].values, 1 / recording.attrs["sfreq"]
    before, until = np.searchsorted(time[missing], [ticks - 0.99 * step, ticks + 0.99 * step])
    recording = recording.assign_coords(filled=("time", until > before))
    gaps = np.interp(ticks, time, missing) > 0.5
    long = binary_opening(gaps, np.ones(LONG_GAP + 1))
    return recording.assign_coords(bridged=("time", long)) if long.any() else recording


def _check_settings(
    recording: xr.DataArray, sfreq: float | None, line: Line, reference: Reference
) -> None:
    source, nyquist = _source(recording), recording.attrs["sfreq"] / 2
    if sfreq is not None and not 0 < sfreq < np.inf:
        raise InputError(f"{source}: `sfreq` must be a positive rate or None, not {sfreq}.")
    if reference not in ("average", "bipolar", "none", None):
        raise InputError(
            f"{source}: `reference` is 'average', 'bipolar' or None, not {reference!r}."
            + suggest(reference, ("average", "bipolar"))
        )
    if line not in ("auto", None) and (isinstance(line, str) or not 1 < line < nyquist - 1):
        raise InputError(
            f"{source}: `line` must be 'auto', None, or a frequency below half the sampling rate "
            f"({nyquist:g} Hz), not {line!r}."
        )


def _source(recording: xr.DataArray) -> str:
    return str(recording.attrs.get("source", "the recording"))
