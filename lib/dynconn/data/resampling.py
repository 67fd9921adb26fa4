"""A change of sampling rate without aliasing or delay, of a whole array or block by block.

The filter is that of `scipy.signal.resample_poly`, applied as matrix products for speed. Each of
its phases is scaled to a gain of 1, so that a large offset leaves no ripple.
"""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError
from dynconn.data.clock import Clock, Fetch, Run

REACH = 10
"""Samples of the slower rate that the filter reaches to either side."""
_OUTPUTS_PER_PRODUCT, _VALUES_AT_ONCE = 8, 1 << 20


def rate_ratio(sfreq: float, stored: float, source: str) -> Fraction:
    """The new rate as a fraction of the stored one."""
    if not stored / 20_000 <= sfreq < np.inf:
        raise InputError(f"{source}: the new rate must be a positive number of Hz, not {sfreq}.")
    return Fraction(sfreq / stored).limit_denominator(20_000)


def bridge_gaps(samples: Array) -> Array:
    """`samples` (time, channel) with straight lines where they are missing."""
    if np.isfinite(samples.sum()):
        return samples
    known = np.isfinite(samples)
    bridged, ticks = np.where(known, samples, 0.0), np.arange(len(samples))
    for channel in np.flatnonzero(known.any(axis=0) & ~known.all(axis=0)):
        present = known[:, channel]
        bridged[:, channel] = np.interp(ticks, ticks[present], samples[present, channel])
    return bridged


def resampled(samples: Array, ratio: Fraction) -> Array:
    """`samples` (time, channel) at `ratio` times their rate. Gaps stay gaps and do not spread."""
    bridged = bridge_gaps(samples)
    result = _filtered(bridged, ratio)
    if bridged is not samples:
        # Halves round up: to even, a gap's edge would depend on where the block starts.
        up, down = ratio.as_integer_ratio()
        nearest = (2 * np.arange(len(result)) * down + up) // (2 * up)
        result[~np.isfinite(samples[np.minimum(nearest, len(samples) - 1)])] = np.nan
    return result


def resampled_fetch(fetch: Fetch, n_times: int, ratio: Fraction, block: int) -> Fetch:
    """Make a reader of `n_times` samples one at the new rate, that takes about `block` at once."""
    up, down = ratio.numerator, ratio.denominator
    margin = math.ceil((REACH + 1) * max(up / down, 1))
    step = max(math.ceil(block * ratio), 4 * (up + margin))

    def part(picks: list[int], first: int, last: int) -> Array:
        period = max(first - margin, 0) // up  # Where the old and the new samples coincide.
        stop = min(math.ceil((last + margin) / ratio), n_times)
        values = resampled(np.asarray(fetch(picks, period * down, stop), float), ratio)
        return values[first - period * up : last - period * up]

    return lambda picks, first, last: np.vstack(
        [part(picks, low, min(low + step, last)) for low in range(first, last, step)]
    )


def resampled_clock(clock: Clock, ratio: Fraction, sfreq: float) -> Clock:
    """The clock of what `resampled_fetch` reads, in which a sample is stored at its position."""
    edges = [[run.position - 0.5, run.position + run.length - 0.5] for run in clock.runs]
    edges[-1][1] = clock.n_times
    spans = [[max(math.ceil(Fraction(edge) * ratio), 0) for edge in run] for run in edges]
    return Clock(sfreq, [Run(low, low, high - low) for low, high in spans], clock.origin)


def _filtered(samples: Array, ratio: Fraction) -> Array:
    """Polyphase filtering, a few periods of the filter at a time."""
    period, bands = _bands(ratio.numerator, ratio.denominator)
    n_out, stride = math.ceil(len(samples) * ratio), int(period / ratio)
    result = np.empty((-(-n_out // period), period, samples.shape[1]))
    before, beyond = -bands[0][1], bands[-1][1] + bands[-1][2].shape[1]
    step = _VALUES_AT_ONCE // (stride * samples.shape[1] or 1) + 8
    for start in range(0, len(result), step):
        part = result[start : start + step]
        inputs = _continued(
            samples, start * stride - before, (start + len(part) - 1) * stride + beyond
        )
        for first, lowest, weights in bands:
            windows = sliding_window_view(inputs[before + lowest :], weights.shape[1], axis=0)
            windows = windows[::stride][: len(part)].swapaxes(1, 2)
            part[:, first : first + len(weights)] = weights @ windows
    return result.reshape(len(result) * period, samples.shape[1])[:n_out]


def _continued(samples: Array, first: int, last: int) -> Array:
    """The rows [first, last). Beyond either end, the signal goes on as its point reflection."""
    lacking = max(-first, 0), max(last - len(samples), 0)
    rows = samples[max(first, 0) : last]
    return np.pad(rows, [lacking, (0, 0)], "reflect", reflect_type="odd") if any(lacking) else rows


@lru_cache(maxsize=4)
def _bands(up: int, down: int) -> tuple[int, list[tuple[int, int, Array]]]:
    """The outputs after which the filter's phases repeat, and the matrices that give them.

    Each matrix (output, input) comes with the number of its first output and its first input.
    """
    half = REACH * max(up, down)
    taps = np.sinc(np.arange(-half, half + 1) / max(up, down)) * np.kaiser(2 * half + 1, 5.0)
    period, bands = up * -(-_OUTPUTS_PER_PRODUCT // up), []
    for first in range(0, period, _OUTPUTS_PER_PRODUCT):
        centres = down * np.arange(first, min(first + _OUTPUTS_PER_PRODUCT, period))
        inputs = np.arange(-((half - centres[0]) // up), (centres[-1] + half) // up + 1)
        lags = centres[:, None] - up * inputs
        weights = np.where(abs(lags) <= half, taps.take(half + lags, mode="clip"), 0)
        bands.append((first, int(inputs[0]), weights / weights.sum(axis=1, keepdims=True)))
    return period, bands
