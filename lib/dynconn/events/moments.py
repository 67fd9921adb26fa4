"""Means and lagged covariances across trials (Shao et al. 2022, Eq. 5-6).

They are all that a VAR refitted at every time point needs from the data. Neighbouring time points
share nearly all of them and channel pairs share the single-channel ones, so each is computed once.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

RIDGE = 1e-13
"""Added to the diagonal of a correlation matrix, so that a singular one can still be factored."""
SINGULAR = 1e-11
"""A variable with less than this share of its variance left unexplained is a copy of others."""


@dataclass(frozen=True)
class Moments:
    """The first two moments of a panel, across its trials."""

    mean: Floats
    """(time, channel)"""
    products: Floats
    """(time, lag, channel, channel): [t, k, i, j] is the covariance of x_i(t) and x_j(t - k)."""
    n_trials: int

    @classmethod
    def of(cls, trials: Floats, max_lag: int, weights: Floats | None = None) -> "Moments":
        """From `trials` (trial, time, channel), with optional `weights` (trial) of mean one."""
        if weights is None:
            mean = trials.mean(axis=0)
            centred = trials - mean
        else:
            mean = np.tensordot(weights, trials, 1) / len(trials)
            centred = trials - mean
            centred *= np.sqrt(weights)[:, None, None]
        return cls(mean, lagged_products(centred, centred, max_lag), len(trials))

    @property
    def n_channels(self) -> int:
        return self.mean.shape[1]

    def times(self, history: int) -> NDArray[np.intp]:
        """The time points that have `history` samples before them."""
        return np.arange(history, len(self.mean))

    def pick(self, channels: list[int]) -> "Moments":
        """The moments of some of the channels."""
        products = self.products[:, :, channels][:, :, :, channels]
        return Moments(self.mean[:, channels], np.ascontiguousarray(products), self.n_trials)

    def state_mean(self, order: int, times: NDArray[np.intp]) -> Floats:
        """Mean (time, state) of the state [lag 1, ..., lag `order`, present], channels fastest."""
        lag, channel = self._state(order)
        return self.mean[times[:, None] - lag, channel]

    def state_covariance(self, order: int, times: NDArray[np.intp]) -> Floats:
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


def lagged_products(x: Floats, y: Floats, max_lag: int) -> Floats:
    """Mean over trials of x_i(t) y_j(t - k), as (time, lag, i, j); zero where k exceeds t.

    `x` and `y` are (trial, time, channel). One matrix product gives the band of lags for a whole
    run of time points, without a lagged copy of the data.
    """
    (n_trials, n_times, n_x), n_y = x.shape, y.shape[2]
    x, y = x.reshape(n_trials, -1), y.reshape(n_trials, -1)
    run = max(1, 16 // n_x)
    products = np.empty((n_times, max_lag + 1, n_x, n_y))
    for start in range(0, n_times, run):
        first, stop = max(0, start - max_lag), min(start + run, n_times)
        block = x[:, start * n_x : stop * n_x].T @ y[:, first * n_y : stop * n_y]
        row = np.arange(stop - start)[:, None]
        column = row + start - first - np.arange(max_lag + 1)
        products[start:stop] = block.reshape(len(row), n_x, -1, n_y)[row, :, column.clip(0)]
        products[start:stop][column < 0] = 0
    return np.divide(products, n_trials, out=products)


def pair_moments(
    trials_of: Callable[[str], Floats], pairs: Iterable[tuple[str, ...]], max_lag: int
) -> Iterator[Moments]:
    """The moments of each pair of channels, with only two channels' trials in memory at a time.

    `trials_of(channel)` gives a fresh array (trial, time), which is centred in place.
    """
    own: dict[str, tuple[Floats, Floats]] = {}

    @lru_cache(maxsize=2)
    def centred(channel: str) -> Floats:
        trials = trials_of(channel)[:, :, None]
        trials -= (mean := trials.mean(axis=0))
        if channel not in own:
            own[channel] = mean, lagged_products(trials, trials, max_lag)
        return trials

    for first, second in pairs:
        x, y = centred(first), centred(second)
        (x_mean, xx), (y_mean, yy) = own[first], own[second]
        xy, yx = lagged_products(x, y, max_lag), lagged_products(y, x, max_lag)
        yield Moments(np.hstack([x_mean, y_mean]), np.block([[xx, xy], [yx, yy]]), len(x))


def pool(mean: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """Mean (state) and covariance (state, state) of several time points taken together."""
    deviation = mean - mean.mean(axis=0)
    return mean.mean(axis=0), covariance.mean(axis=0) + deviation.T @ deviation / len(mean)


def to_correlation(covariance: Floats) -> tuple[Floats, Floats]:
    """Correlation matrices that can be factored, and the standard deviations taken out of them."""
    spread = np.sqrt(np.einsum("...ii->...i", covariance))
    spread[spread == 0] = 1
    correlation = covariance / spread[..., :, None]
    correlation /= spread[..., None, :]
    np.einsum("...ii->...i", correlation)[:] += RIDGE
    return correlation, spread
