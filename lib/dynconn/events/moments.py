"""Means and lagged covariances across trials (Shao et al. 2022, Eq. 5-6).

They are all that a VAR refitted at every time point needs from the data. Neighbouring time points,
and all orders, share nearly all of them, so each is computed once, and from no copy of the panel.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from dynconn.core.arrays import Array

Rows = tuple[NDArray[np.intp], ...]
"""Indices along an array's leading axes, which pick trials (time, channel) out of it."""

RIDGE = 1e-13
"""Added to the diagonal of a correlation matrix, so that a singular one can still be factored."""
SINGULAR = 1e-11
"""A variable with less than this share of its variance left unexplained is a copy of others."""
_CHUNK = 64  # trials


@dataclass(frozen=True)
class Moments:
    """The first two moments of a panel, across its trials."""

    mean: Array
    """(time, channel)"""
    products: Array
    """(time, lag, channel, channel): [t, k, i, j] is the covariance of x_i(t) and x_j(t - k)."""
    n_trials: int

    @classmethod
    def of(cls, trials: NDArray[np.floating], max_lag: int, rows: Rows | None = None) -> "Moments":
        """Of `trials` (trial, time, channel), or of `trials[rows]` without forming that array."""
        few = trials[:_CHUNK] if rows is None else trials[tuple(row[:_CHUNK] for row in rows)]
        centre = few[0] + (few - few[0]).mean(axis=0, dtype=float)  # exact for a constant
        n_trials = len(trials if rows is None else rows[0])
        return cls.about(centre, *lagged_products(trials, centre, max_lag, rows), n_trials)

    @classmethod
    def about(cls, centre: Array, shift: Array, products: Array, n_trials: int) -> "Moments":
        """From what `lagged_products` gives about `centre`. It overwrites `products`."""
        for lag in range(products.shape[1]):
            products[lag:, lag] -= shift[lag:, :, None] * shift[: len(shift) - lag, None, :]
        return cls(centre + shift, products, n_trials)

    @property
    def n_channels(self) -> int:
        return self.mean.shape[1]

    @property
    def variance(self) -> Array:
        """(time, channel)"""
        return np.einsum("tii->ti", self.products[:, 0])

    def times(self, history: int) -> NDArray[np.intp]:
        """The time points that have `history` samples before them."""
        return np.arange(history, len(self.mean))

    def pick(self, channels: list[int]) -> "Moments":
        """The moments of some of the channels."""
        products = self.products[:, :, channels][:, :, :, channels]
        return Moments(self.mean[:, channels], np.ascontiguousarray(products), self.n_trials)

    def state_mean(self, order: int, times: NDArray[np.intp]) -> Array:
        """Mean (time, state) of the state [lag 1, ..., lag `order`, present], channels fastest."""
        lag, channel = self._state(order)
        return self.mean[times[:, None] - lag, channel]

    def state_covariance(self, order: int, times: NDArray[np.intp]) -> Array:
        """Covariance (time, state, state) of the same state."""
        lag, channel = self._state(order)
        per_time, per_lag, per_channel = (self.products[(0,) * n].size for n in (1, 2, 3))
        row_lag, row_channel = lag[:, None], channel[:, None]
        # Where an element lies in `products`, if its row is no older than its column.
        place = (lag - row_lag) * per_lag - row_lag * per_time + row_channel * per_channel + channel
        place = np.where(row_lag <= lag, place, place.T)
        return self.products.take(times[:, None, None] * per_time + place)

    def _state(self, order: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        lags = np.roll(np.arange(order + 1), -1)
        return lags.repeat(self.n_channels), np.tile(np.arange(self.n_channels), order + 1)


def lagged_products(
    trials: NDArray[np.floating], centre: Array | float, max_lag: int, rows: Rows | None = None
) -> tuple[Array, Array]:
    """With x = trial - `centre`, the means over trials of x(t) and of x_i(t) x_j(t - k).

    They are (time, channel) and (time, lag, i, j), with zeros where k exceeds t. Trials are taken
    a few at a time, so that they stay in cache. One small matrix product then gives all lags of a
    short run of time points.
    """
    n_trials, (n_times, n_channels) = len(trials if rows is None else rows[0]), trials.shape[-2:]
    chunk, run = max(_CHUNK, 8 * n_channels), max(1, 8 // n_channels)
    n_runs = -(-n_times // run)
    padded = np.zeros((min(chunk, n_trials), max_lag + n_runs * run, n_channels))
    centred = padded[:, max_lag : max_lag + n_times]
    spans = sliding_window_view(padded.reshape(len(padded), -1), (max_lag + run) * n_channels, 1)
    spans = spans[:, :: run * n_channels].swapaxes(0, 1)  # (run, trial, its history and itself)
    presents = spans[:, :, max_lag * n_channels :].swapaxes(1, 2)

    total = np.zeros((n_times, n_channels))
    blocks = np.zeros((n_runs, presents.shape[1], spans.shape[2]))
    for start in range(0, n_trials, chunk):
        these = slice(start, start + chunk)
        part = trials[these] if rows is None else trials[tuple(row[these] for row in rows)]
        total += np.subtract(part, centre, out=centred[: len(part)]).sum(axis=0)
        blocks += presents[:, :, : len(part)] @ spans[:, : len(part)]

    by_lag = blocks.reshape(n_runs, run, n_channels, -1, n_channels).swapaxes(2, 3)
    step = np.arange(run)[:, None]
    products = by_lag[:, step, max_lag + step - np.arange(max_lag + 1)]
    products = products.reshape(-1, max_lag + 1, n_channels, n_channels)[:n_times]
    return total / n_trials, np.ascontiguousarray(products / n_trials)


def pool(mean: Array, covariance: Array) -> tuple[Array, Array]:
    """Mean (state) and covariance (state, state) of several time points taken together."""
    deviation = mean - mean.mean(axis=0)
    return mean.mean(axis=0), covariance.mean(axis=0) + deviation.T @ deviation / len(mean)


def to_correlation(covariance: Array) -> tuple[Array, Array]:
    """Correlation matrices that can be factored, and the standard deviations taken out of them."""
    spread = np.sqrt(np.einsum("...ii->...i", covariance).clip(0))
    spread[spread == 0] = 1
    correlation = covariance / spread[..., :, None]
    correlation /= spread[..., None, :]
    np.einsum("...ii->...i", correlation)[:] += RIDGE
    return correlation, spread
