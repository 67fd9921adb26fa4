"""Removing the mains and its harmonics. `quality.detect_mains` finds out whether there are any."""

import numpy as np

from dynconn.core.arrays import Array

WINDOW = 2.0
"""Seconds over which the amplitude and phase of the mains are taken to be steady."""
_CHANNELS_AT_ONCE = 8


def remove_mains(samples: Array, sfreq: float, mains: float, highest: float) -> Array:
    """Subtract from `samples` (time, channel) a slowly varying sinusoid at each harmonic.

    This is a notch about 1 Hz wide. Unlike a recursive filter it does not ring at the ends, where
    the fit just uses the samples that exist. The fit is made to the signal's steps, which hold the
    line but little of the far larger slow activity.
    """
    from scipy import fft

    n_times, reach = len(samples), round(WINDOW * sfreq / 2)
    taper, lags = np.hanning(2 * reach + 1), np.arange(-reach, reach + 1)
    harmonics = np.arange(1, int(highest / mains) + 1) * _exact_mains(samples, sfreq, mains)
    angles = 2 * np.pi * harmonics / sfreq
    # Fitting all the sinusoids round a sample, and undoing the differencing, is one convolution.
    waves = np.exp(1j * np.outer(lags, angles)) / (1 - np.exp(-1j * angles))
    size = fft.next_fast_len(min(n_times, 10 * reach) + 2 * reach, real=True)
    response = fft.rfft(2 * taper * waves.real.sum(axis=1), size)
    ticks, summed = np.arange(n_times), np.r_[0, np.cumsum(taper)]
    weight = summed[np.minimum(ticks + reach, 2 * reach + 1)]  # of the steps that exist
    weight -= summed[np.maximum(ticks + reach + 1 - n_times, 0)]
    cleaned, length = np.empty(samples.shape), size - 2 * reach
    for first in range(0, n_times, length):
        times, low = slice(first, first + length), max(first - reach - 1, 0)
        steps, hum = np.diff(samples[low : first + length + reach], axis=0), cleaned[times]
        for channel in range(0, samples.shape[1], _CHANNELS_AT_ONCE):
            columns = slice(channel, channel + _CHANNELS_AT_ONCE)
            spectra = fft.rfft(steps[:, columns].T, size)
            spectra *= response
            hum[:, columns] = fft.irfft(spectra, size).T[first - low - 1 + reach :][: len(hum)]
        hum /= weight[times, None]
        np.subtract(samples[times], hum, out=hum)
    return cleaned


def _exact_mains(samples: Array, sfreq: float, mains: float) -> float:
    """The spectral peak within 0.5 Hz of `mains`: neither the grid nor the clock is exact.

    The first 20 s are shifted down by `mains` and summed 40 times a second, which keeps that band.
    """
    steps = np.diff(samples[: round(20 * sfreq)], axis=0)
    length = max(min(int(sfreq / 40), len(steps)), 1)
    ticks = np.arange(len(steps) // length * length).reshape(-1, 1, length)
    carrier = np.hanning(len(steps) + 1)[ticks + 1] * np.exp(-2j * np.pi * mains * ticks / sfreq)
    blocks = steps[: ticks.size].reshape(len(ticks), length, samples.shape[1])
    slow = (carrier.real @ blocks + 1j * (carrier.imag @ blocks))[:, 0]
    offsets = np.linspace(-0.5, 0.5, 201)
    spectrum = np.exp(-2j * np.pi * np.outer(offsets, ticks[:, 0, 0] / sfreq)) @ slow
    return mains + float(offsets[np.sum(np.abs(spectrum) ** 2, axis=1).argmax()])
