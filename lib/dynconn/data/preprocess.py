"""From a raw recording to one that a network can be fitted to.

There is no band-pass on purpose: it would leave the regressions' residuals far from white.
"""

import re
from fractions import Fraction
from typing import Any, Literal

import numpy as np
import xarray as xr

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError, suggest
from dynconn.core.notes import note, noted, warn
from dynconn.data import quality
from dynconn.data.containers import as_recording

Line = float | Literal["auto"] | None
Reference = Literal["average", "bipolar", "none"] | None

MAINS_WINDOW = 2.0
"""Seconds over which the amplitude and phase of the mains are taken to be steady."""
MARGIN = MAINS_WINDOW / 2 + 0.25
"""Seconds beyond which no filter reaches: read this much more than the span to be analysed."""
HIGHEST_HARMONIC = 1000.0
LONG_GAP = 10
"""Samples of the result beyond which a bridged gap makes false edges in a fit across it."""
FEW_CHANNELS = 8
"""Below this many channels, subtracting their average makes them depend on each other markedly."""
_CONTACT = re.compile(
    r"(?i)(?:EEG |POL )?(?P<contact>(?P<electrode>.*?)(?P<number>\d+)(?P<suffix>\D*?))"
    r"(?:-ref|(?P<against>-[AM][12]))?"
)


@noted
def preprocess(
    recording: Any,
    *,
    sfreq: float | None = 200,
    line: Line = "auto",
    reference: Reference = "average",
) -> xr.DataArray:
    """Drop flat channels, remove the mains, resample and re-reference. None switches a step off.

    The result (time, channel) is finite and spans the same time. Missing samples are bridged by
    straight lines. Long gaps are also marked in the coordinate `bridged` (time), so that no network
    is fitted across one. Saturated, noisy and copied channels are kept, with a warning.

    Args:
        recording: Anything that `as_recording` accepts.
        sfreq: The new sampling rate in Hz. A slower recording keeps its own rate.
        line: The mains frequency in Hz; "auto" looks for 50 or 60 Hz.
        reference: "average" subtracts the mean over channels; "bipolar" subtracts from each contact
            the next one of its electrode, so G1 and G2 give G1-G2.
    """
    result = reopen_gaps(as_recording(recording)).copy()
    _check_settings(result, sfreq, line, reference)
    result = _screen_channels(result)
    missing = result.isnull().any("channel")
    result = result.copy(data=_bridge_gaps(result.to_numpy()))
    rate = float(result.attrs["sfreq"])
    if sfreq is not None and sfreq > rate:
        if sfreq > 1.01 * rate:
            note(f"{_source(result)}: left at {rate:g} Hz, not raised to {sfreq:g} Hz.")
        sfreq = None
    mains = quality.detect_mains(result) if line == "auto" else line
    if mains is not None:
        # Harmonics above the new sampling rate lie deep in the resampler's stop band.
        highest = min(rate / 2 - 1, sfreq or HIGHEST_HARMONIC)
        result = result.copy(data=remove_mains(result.to_numpy(), rate, mains, highest))
        result.attrs["mains"] = float(mains)
        if line == "auto":
            note(f"{_source(result)}: found mains at {mains:g} Hz and removed it.")
    if sfreq is not None:
        result = resample(result, sfreq)
    return _mark_long_gaps(rereference(result, reference), missing)


def reopen_gaps(recording: xr.DataArray) -> xr.DataArray:
    """`recording` with NaN again in the long gaps that `preprocess` bridged."""
    if "bridged" not in recording.coords:
        return recording
    samples = np.where(recording["bridged"].to_numpy()[:, None], np.nan, recording)
    return recording.copy(data=samples).drop_vars("bridged")


def remove_mains(samples: Array, sfreq: float, mains: float, highest: float) -> Array:
    """Subtract from `samples` (time, channel) a slowly varying sinusoid at each harmonic.

    This is a notch about 1 Hz wide. Unlike a recursive filter it does not ring at the ends, where
    the fit just uses the samples that exist. The fit is made to the signal's steps, which hold the
    line but little of the far larger slow activity.
    """
    from scipy.signal import oaconvolve

    reach = round(MAINS_WINDOW * sfreq / 2)
    taper, lags = np.hanning(2 * reach + 1), np.arange(-reach, reach + 1)
    steps = np.diff(samples, axis=0, prepend=samples[:1])
    harmonics = np.arange(1, int(highest / mains) + 1) * _exact_mains(steps, sfreq, mains)
    angles = 2 * np.pi * harmonics / sfreq
    # Fitting all the sinusoids round a sample, and undoing the differencing, is one convolution.
    waves = np.exp(1j * np.outer(lags, angles)) / (1 - np.exp(-1j * angles))
    kernel = 2 * taper * waves.real.sum(axis=1)
    weight = oaconvolve(np.r_[0, np.ones(len(samples) - 1)], taper, mode="same")
    cleaned = samples.copy()
    for channel, series in enumerate(steps.T):
        cleaned[:, channel] -= oaconvolve(series, kernel, mode="same") / weight
    return cleaned


def _exact_mains(steps: Array, sfreq: float, mains: float) -> float:
    """The spectral peak within 0.5 Hz of `mains`: neither the grid nor the clock is exact."""
    from scipy.signal import zoom_fft

    steps = steps[: round(20 * sfreq)]
    tapered = steps * np.hanning(len(steps))[:, None]
    frequencies = np.linspace(mains - 0.5, mains + 0.5, 201)
    spectrum = zoom_fft(tapered, frequencies[[0, -1]], m=201, fs=sfreq, endpoint=True, axis=0)
    return float(frequencies[np.sum(np.abs(spectrum) ** 2, axis=1).argmax()])


def resample(recording: xr.DataArray, sfreq: float) -> xr.DataArray:
    """`recording` at `sfreq` Hz, without aliasing or delay. Gaps stay gaps and do not spread."""
    from scipy.signal import resample_poly

    if not 0 < sfreq < np.inf:
        raise InputError(f"{_source(recording)}: `sfreq` must be a positive rate, not {sfreq}.")
    ratio = Fraction(sfreq / recording.attrs["sfreq"]).limit_denominator(20_000)
    if ratio == 1:
        return recording
    samples = recording.to_numpy()
    bridged = _bridge_gaps(samples)
    # The filter's phases differ slightly in gain, which would turn a large offset into a ripple.
    offset = bridged.mean(axis=0)
    resampled = offset + resample_poly(
        bridged - offset, ratio.numerator, ratio.denominator, padtype="antireflect"
    )
    ticks = np.arange(len(resampled))
    nearest = np.minimum(np.rint(ticks / float(ratio)).astype(int), len(samples) - 1)
    resampled[~np.isfinite(samples[nearest])] = np.nan
    return xr.DataArray(
        resampled,
        dims=("time", "channel"),
        coords={
            "time": float(recording["time"][0]) + ticks / sfreq,
            "channel": recording["channel"],
        },
        attrs={**recording.attrs, "sfreq": float(sfreq)},
        name=recording.name,
    )


def rereference(recording: xr.DataArray, reference: Reference) -> xr.DataArray:
    """`recording` against the average of its channels, in bipolar pairs, or as it is."""
    if reference == "bipolar":
        return _bipolar(recording)
    if reference != "average":
        return recording
    n_channels = recording.sizes["channel"]
    if n_channels == 1:
        note(f"{_source(recording)}: a single channel has no average reference.")
        return recording
    samples = recording.to_numpy()
    result = recording.copy(data=samples - samples.mean(axis=1, keepdims=True))
    if n_channels < FEW_CHANNELS:
        warn(
            f"{_source(recording)}: the average of only {n_channels} channels mixes each of them "
            "into the others, which can look like edges. Consider `reference: none`."
        )
    return result


def bipolar_pairs(names: list[str]) -> dict[str, tuple[str, str]]:
    """Contacts whose names differ only in consecutive numbers, by the pair's name, such as G1-G2.

    What a clinical system adds to a name, as in "EEG G1-Ref", "POL G2" or "G3-A2", is overlooked.
    """
    contacts = {
        (match["electrode"], int(match["number"]), match["suffix"], match["against"]): match
        for match in map(_CONTACT.fullmatch, names)
        if match
    }
    return {
        f"{match['contact']}-{following['contact']}": (match[0], following[0])
        for (electrode, number, suffix, against), match in contacts.items()
        if (following := contacts.get((electrode, number + 1, suffix, against)))
    }


def _bipolar(recording: xr.DataArray) -> xr.DataArray:
    names = [str(name) for name in recording["channel"].to_numpy()]
    pairs = bipolar_pairs(names)
    if not pairs:
        raise InputError(
            f"{_source(recording)}: a bipolar reference needs numbered contacts such as G1 and G2, "
            f"but the channels are {', '.join(names[:6])}. Use `reference: average`."
        )
    anodes, cathodes = (
        recording.sel(channel=list(side)) for side in zip(*pairs.values(), strict=True)
    )
    result = anodes.copy(data=anodes.to_numpy() - cathodes.to_numpy())
    result = result.assign_coords(channel=list(pairs))
    paired = {name for pair in pairs.values() for name in pair}
    if alone := [name for name in names if name not in paired]:
        note(f"{_source(result)}: dropped for lack of a neighbour: {', '.join(alone)}.")
    if "fp1-fp2" in map(str.casefold, pairs):
        warn(f"{_source(result)}: on the scalp, consecutive numbers are no neighbours.")
    return result


def _screen_channels(recording: xr.DataArray) -> xr.DataArray:
    """Drop the flat channels and report everything else that is wrong with the rest."""
    source = _source(recording)
    recording = recording.where(np.isfinite(recording))
    flat = quality.flat_channels(recording)
    if len(flat) == recording.sizes["channel"]:
        raise InputError(f"{source}: every channel is flat. Check the file and the span read.")
    if flat:
        recording = recording.drop_sel(channel=flat)
        note(f"{source}: dropped {len(flat)} flat channel(s): {', '.join(flat)}.")
    if missing := int(recording.isnull().sum()):
        warn(f"{source}: bridged {missing} missing sample(s) by straight lines.")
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
    return recording


def _bridge_gaps(samples: Array) -> Array:
    known = np.isfinite(samples)
    if known.all():
        return samples
    bridged = np.where(known, samples, 0.0)
    ticks = np.arange(len(samples))
    for channel in np.flatnonzero(known.any(axis=0) & ~known.all(axis=0)):
        present = known[:, channel]
        bridged[:, channel] = np.interp(ticks, ticks[present], samples[present, channel])
    return bridged


def _mark_long_gaps(recording: xr.DataArray, missing: xr.DataArray) -> xr.DataArray:
    """`missing` (time) is on the time axis from before resampling."""
    from scipy.ndimage import binary_opening

    gaps = np.interp(recording["time"], missing["time"], missing) > 0.5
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
