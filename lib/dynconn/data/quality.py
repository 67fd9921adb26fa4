"""What is wrong with a recording: mains, jumps, and flat, saturated, noisy or copied channels.

Every function takes samples (time, channel), allows missing ones, and gives the same answer in any
unit. None of them changes the data or reports anything; their callers do.
"""

import math

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from dynconn.core.arrays import Array

MAINS_FREQUENCIES = (50.0, 60.0)
SATURATED_RUN = 3
"""Equal samples in a row, at a channel's extreme, that count as saturation."""
NOISY_FACTOR = 10.0
"""How many times the typical channel's amplitude makes a channel noisy."""
COPY_TOLERANCE = 1e-8
"""Two channels are copies when their correlation is within this of +1 or -1."""
JUMP = 15.0
"""A jump, in median second differences of its channel. The public seizures share none over 10."""


def flat_channels(recording: xr.DataArray) -> list[str]:
    """Names of the channels that are constant, up to rounding, or missing throughout."""
    return _names(recording, is_flat(recording.to_numpy()))


def is_flat(samples: Array) -> NDArray[np.bool_]:
    """For each column of `samples` (time, channel), whether it never varies."""
    if len(samples) > 1000 and not is_flat(samples[:: len(samples) // 500]).any():
        return np.zeros(samples.shape[1:], bool)
    low, high = np.fmin.reduce(samples), np.fmax.reduce(samples)
    rounding = 16 * np.finfo(float).eps * np.maximum(np.abs(low), np.abs(high))
    return np.asarray(~(high - low > rounding))


def saturated_channels(recording: xr.DataArray) -> dict[str, int]:
    """The number of samples that each channel spends stuck at its extremes, where there are any.

    A slow peak of a coarsely digitised signal also repeats a value, so an extreme counts only when
    it is met more often than the four next values together.
    """
    samples, names, counts = recording.to_numpy(), _names(recording), {}
    extreme = (samples == np.fmin.reduce(samples)) | (samples == np.fmax.reduce(samples))
    for channel in np.flatnonzero((extreme[1:] & extreme[:-1]).any(axis=0)):
        finite = samples[np.isfinite(samples[:, channel]), channel]
        if stuck := _stuck_at_maximum(finite) + _stuck_at_maximum(-finite):
            counts[names[channel]] = stuck
    return counts


def _stuck_at_maximum(trace: Array) -> int:
    if len(trace) < SATURATED_RUN:
        return 0
    top, reach = np.flatnonzero(trace == trace.max()), SATURATED_RUN - 1
    if len(top) == len(trace) or not (top[reach:] - top[:-reach] == reach).any():
        return 0
    _, counts = np.unique(trace, return_counts=True)
    return int(counts[-1]) if counts[-1] > counts[-5:-1].sum() else 0


def noisy_channels(recording: xr.DataArray) -> dict[str, float]:
    """Channels far larger than the typical one, each with its amplitude as a multiple of that."""
    names, samples = _varying(recording)
    if len(names) < 3:
        return {}
    finite = np.isfinite(samples.sum())
    total, count = (np.sum, len(samples)) if finite else (np.nansum, np.isfinite(samples).sum(0))
    mean = total(samples, axis=0) / count
    amplitude = sum(total(np.abs(block - mean), axis=0) for block in _blocks(samples)) / count
    factors = zip(names, np.divide(amplitude, np.median(amplitude)), strict=True)
    return {name: float(factor) for name, factor in factors if factor > NOISY_FACTOR}


def copied_channels(recording: xr.DataArray) -> dict[str, str]:
    """Maps each copy to the first channel that has the same samples, up to gain and offset."""
    names, samples = _varying(recording)
    # Steps rather than levels, so that a large shared drift does not make channels look alike.
    products = np.zeros((len(names), len(names)))
    for block in _blocks(samples, overlap=1):
        steps = np.diff(block, axis=0)
        steps = steps if np.isfinite(steps.sum()) else np.nan_to_num(steps)
        products += steps.T @ steps
    size = np.sqrt(np.diag(products))
    same = np.tril(np.abs(products) > (1 - COPY_TOLERANCE) * np.outer(size, size), k=-1)
    return {names[i]: names[int(row.argmax())] for i, row in enumerate(same) if row.any()}


def _blocks(samples: Array, overlap: int = 0) -> list[Array]:
    """A thousand rows at a time, which stay in the processor's cache."""
    return [samples[first : first + 1000 + overlap] for first in range(0, len(samples), 1000)]


def _varying(recording: xr.DataArray) -> tuple[list[str], Array]:
    samples = recording.to_numpy()
    varying = ~is_flat(samples)
    return _names(recording, varying), samples if varying.all() else samples[:, varying]


def innovations(trials: Array, order: int = 4) -> Array:
    """What each channel's own last `order` samples leave of `trials` (trial, time, channel)."""
    windows = sliding_window_view(trials - trials.mean(axis=(0, 1)), order + 1, axis=1)
    left = np.empty(windows.shape[:3])
    for channel in range(trials.shape[2]):
        rows = windows[:, :, channel].reshape(-1, order + 1)
        products = rows.T @ rows
        weights = np.linalg.lstsq(products[:-1, :-1], products[:-1, -1], rcond=1e-12)[0]
        left[..., channel] = (rows @ np.r_[-weights, 1]).reshape(left.shape[:2])
    return left


def has_shared_jump(samples: Array) -> bool:
    """Whether a quarter of the columns of `samples` (time, channel), and two, jump at once."""
    bends = np.diff(samples[:, ~is_flat(samples)], n=2, axis=0)
    return bool((shared_size(bends, stalled=np.inf) > JUMP).any())


def shared_size(changes: Array, stalled: float = 0.0) -> Array:
    """The size that a quarter of the channels, and two, reach in each row, in their medians.

    A channel whose median is 0 has no scale, so each of its `changes` counts as `stalled`.
    """
    if changes.shape[1] < 2:
        return np.zeros(len(changes))
    sizes = np.abs(changes)
    usual = np.median(sizes, axis=0)
    sizes = np.divide(sizes, usual, out=np.where(sizes > usual, stalled, 0.0), where=usual > 0)
    return np.sort(sizes, axis=1)[:, -max(2, math.ceil(len(usual) / 4))]


def detect_mains(recording: xr.DataArray) -> float | None:
    """50.0 or 60.0 if a narrow line stands out of the spectrum there, else None.

    The first minute is enough. Each channel's power at the line is divided by its power 2-6 Hz to
    either side, and the mean of these ratios must exceed what noise gives in that much data. This
    is also tried after an average reference, since a loud shared signal can hide the line.
    """
    sfreq = float(recording.attrs["sfreq"])
    steps = np.diff(_varying(recording[: round(60 * sfreq)])[1], axis=0)
    steps = steps if np.isfinite(steps.sum()) else np.nan_to_num(steps)
    candidates = [line for line in MAINS_FREQUENCIES if line + 1 < sfreq / 2]
    if not candidates or len(steps) < sfreq / 2 or not (moving := steps.any(axis=0)).any():
        return None
    per_window, frequencies = min(len(steps), round(sfreq)), np.fft.rfftfreq(2 * round(sfreq))
    frequencies = sfreq * frequencies[np.abs(sfreq * frequencies - 55) < 12]
    spectra = _spectra(steps, per_window, frequencies / sfreq)[..., moving]
    views = np.stack([spectra, spectra - spectra.mean(axis=-1, keepdims=True)], axis=-1)
    power = np.mean(views.real**2 + views.imag**2, axis=0)

    def prominence(line: float) -> float:
        distance = np.abs(frequencies - line)
        flanks = power[(distance >= 2) & (distance <= 6)].mean(axis=0)
        ratios = power[distance.argmin()] / np.where(flanks > 0, flanks, np.inf)
        return float(ratios.mean(axis=0).max())

    line = max(candidates, key=prominence)
    n_windows = len(steps) / per_window
    return line if prominence(line) > 1.5 + 3 / np.sqrt(n_windows) + 4 / n_windows else None


def _spectra(samples: Array, length: int, cycles: Array) -> NDArray[np.complex128]:
    """Welch's transforms (window, frequency, channel), at only some cycles a sample."""
    ticks = np.arange(length)
    waves = np.sin(np.pi * ticks / length) ** 2 * np.exp(-2j * np.pi * np.outer(cycles, ticks))
    waves -= waves.mean(axis=1, keepdims=True)  # which takes each window's mean away
    windows = sliding_window_view(samples, length, axis=0)[:: length - length // 2].swapaxes(1, 2)
    return np.asarray(waves.real.copy() @ windows + 1j * (waves.imag.copy() @ windows))


def _names(recording: xr.DataArray, chosen: NDArray[np.bool_] | slice = slice(None)) -> list[str]:
    return [str(name) for name in recording["channel"].to_numpy()[chosen]]
