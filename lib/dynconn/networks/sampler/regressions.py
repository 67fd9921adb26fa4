"""Each channel as one linear regression on its own terms and on the other channels.

Given the states, Eq. 4 of Zhang et al. (2020) is a regression with variable selection. The four
methods differ only in its response and its terms. This module holds the form that they share, and
the default, `innovation`; the spline regressions are in `splines`.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dynconn.core.arrays import Array

MIN_ORDER = 2  # two own lags are the oscillator
MAX_ORDER = 16
SAMPLES_PER_LAG = 10
MEMORIES = (0.2, 0.3, 0.4, 0.5, 0.6, 0.7)  # the noise's memory is one of these, or 0
MEMORY_SAMPLES = 2000  # it is chosen on at most this many
LEAST_VOLATILITY = 0.5  # so that a stretch in which every channel stalls does not dominate
ROUNDING = 1e-18  # the share of a response's sum of squares that is never explained


@dataclass(frozen=True)
class Regression:
    """One regression per target channel, all on the same samples.

    `response` is (sample, channel). `own` (sample, channel, term) is always in its channel's
    regression and includes the constant. `sources` (sample, channel, kind) is what a channel
    offers the others: its level and, optionally, its velocity. `n_effective` (channel) is the
    number of independent samples less the own terms. `rhythm` (channel) is the log of a mean
    frequency, in which the channels of a module may be alike. The slab is scaled to what the own
    terms leave of each source or, with `whole_slab`, to all of it.
    """

    response: Array
    own: Array
    sources: Array
    n_effective: Array
    terms: tuple[str, ...]
    kinds: tuple[str, ...] = ("level",)
    rhythm: Array | None = None
    whole_slab: bool = False


class Coefficients(NamedTuple):
    """`own` (channel, term), `source` (target, source, kind) and the variance τ (channel)."""

    own: Array
    source: Array
    variance: Array


@dataclass(frozen=True)
class Products:
    """All that the sampler needs of a regression, whatever its number of samples.

    A *column* is one kind of one source, numbered kind * channels + source. With target i's own
    terms projected out, the columns' Gram matrix is `gram - overlap[i].T @ overlap[i]`. It is
    never formed, so memory grows with the square of the channels and not with their cube.
    """

    gram: Array  # (column, column)
    overlap: Array  # (target, term, column), with an orthonormal basis of the own terms
    response: Array  # (target, column + 1): the projected response times each column, and itself
    own_fit: Array  # (target, term): the response in that basis
    to_terms: Array  # (target, term, term): from that basis to coefficients of the own terms
    n_effective: Array  # (target)

    @classmethod
    def of(cls, regression: Regression) -> "Products":
        """Reduce a regression to its sums of products."""
        n_samples, n_channels, n_terms = regression.own.shape
        columns = regression.sources.transpose(0, 2, 1).reshape(n_samples, -1)
        overlap = np.empty((n_channels, n_terms, columns.shape[1]))
        own_fit = np.empty((n_channels, n_terms))
        triangle = np.empty((n_channels, n_terms, n_terms))
        residual = np.empty((n_channels, n_samples))
        for target, response in enumerate(regression.response.T):
            basis, triangle[target] = np.linalg.qr(regression.own[:, target])
            overlap[target], own_fit[target] = basis.T @ columns, basis.T @ response
            residual[target] = response - basis @ own_fit[target]
        unexplained = np.square(residual).sum(axis=1)
        unexplained += ROUNDING * np.square(regression.response).sum(axis=0)
        return cls(
            gram=columns.T @ columns,
            overlap=overlap,
            response=np.column_stack([residual @ columns, unexplained]),
            own_fit=own_fit,
            to_terms=np.asarray(np.linalg.pinv(triangle, rcond=1e-12), np.float64),
            n_effective=np.array(regression.n_effective, dtype=np.float64),
        )

    def squared_norms(self, whole_slab: bool = False) -> Array:
        """Of each column, projected or whole, shape (target, column); they set the slab's scale.

        A column that the own terms explain, such as a copy of the target, is left with rounding
        errors only. It keeps its whole norm, so that those are not scaled up into a signal.
        """
        whole = np.maximum(np.diag(self.gram), ROUNDING)
        projected = whole - np.square(self.overlap).sum(axis=1)
        return np.where(whole_slab | (projected <= 1e-10 * whole), whole, projected)

    def own_coefficients(self, source: Array, noise: Array | float = 0.0) -> Array:
        """Least squares for the own terms, given the `source` coefficients (target, column).

        With `noise` (target, term) of variance τ, this is a draw from their conditional.
        """
        remainder = self.own_fit - np.einsum("itc,ic->it", self.overlap, source)
        return np.asarray(np.einsum("ist,it->is", self.to_terms, remainder + noise))


def innovation_regression(data: Array, order: int, memory: float = 0.0) -> Regression:
    """Eq. 4 in discrete time, for `data` (time, channel).

    y(t) is explained by a constant, `order` own lags, and the other channels' level y(t-1) and
    velocity y(t-1) - y(t-2), which quiet ECoG favours. Two own lags are the oscillator. Measurement
    noise adds the moving average (1 - `memory` B)² e(t), which is undone on both sides, and further
    lags absorb the rest. Each sample is divided by the `shared_volatility` of its moment.
    """
    history = lagged(_integrated(data, memory), order)
    own = history.copy()
    own[..., 0] = (1 - memory) ** -2
    response, level = history[..., 0], history[..., 1]
    innovations = [
        series - terms @ np.linalg.lstsq(terms, series)[0]
        for series, terms in zip(response.T, own.transpose(1, 0, 2), strict=True)
    ]
    weight = 1 / shared_volatility(np.transpose(innovations))[:, None]
    own *= weight[..., None]
    return Regression(
        response=response * weight,
        own=own,
        sources=np.stack([level * weight, (level - history[..., 2]) * weight], axis=-1),
        n_effective=np.full(data.shape[1], len(response) - order - 1.0),
        terms=("constant", *(f"lag {lag}" for lag in range(1, order + 1))),
        kinds=("level", "velocity"),
        rhythm=np.log(np.diff(data, axis=0).std(axis=0) / data.std(axis=0) + ROUNDING),
        whole_slab=True,
    )


def shared_volatility(innovations: Array) -> Array:
    """The factor by which all channels' `innovations` (sample, channel) swell at each sample.

    A burst that reaches every channel lets a few samples rule each regression, and then almost any
    source seems to explain them. The factor is the mean relative size of the innovations, shrunk
    towards 1 by its reliability (Cronbach's alpha). So it stays near 1 if the channels' sizes are
    unrelated, however heavy their tails.
    """
    size = np.abs(innovations)
    size /= np.maximum(size.mean(axis=0), ROUNDING)
    shared = size.mean(axis=1)
    by_chance = size.var(axis=0).mean() / size.shape[1]
    excess = (shared.var() - by_chance) * size.shape[1] / (size.shape[1] - 1)
    reliability = excess / shared.var() if excess > 0 else 0.0
    return np.asarray(np.maximum(1 + reliability * (shared - 1), LEAST_VOLATILITY))


def select_own_order(data: Array) -> int:
    """The number of own lags, shared by the channels of `data` (time, channel), with least BIC."""
    highest = int(np.clip(len(data) // SAMPLES_PER_LAG, MIN_ORDER, MAX_ORDER))
    n_samples, n_channels = len(data) - highest, data.shape[1]
    bic = n_channels * np.arange(highest + 1) * np.log(n_samples) + _own_misfit(data, highest)
    return MIN_ORDER + int(np.argmin(bic[MIN_ORDER:]))


def select_memory(data: Array, order: int) -> float:
    """The noise's memory, shared by the channels of `data` (time, channel), while BIC falls."""
    data = data[:MEMORY_SAMPLES]
    best, least = 0.0, _own_misfit(data, order)[-1] - np.log(data.size)
    for memory in MEMORIES:
        if (misfit := _own_misfit(_integrated(data, memory), order)[-1]) >= least:
            break
        best, least = memory, misfit
    return best


def _own_misfit(data: Array, highest: int) -> Array:
    """-2 log likelihood, less a constant, of all channels given 0 ... `highest` own lags."""
    misfit = np.zeros(highest + 1)
    for series in lagged(data, highest).transpose(1, 0, 2):
        # With the response last, the triangle's last column holds what each further lag explains.
        design = np.column_stack([np.ones(len(series)), series[:, 1:], series[:, 0]])
        explained = np.square(np.asarray(np.linalg.qr(design, mode="r"))[1:, -1])
        unexplained = np.cumsum(explained[::-1])[::-1]
        misfit += len(series) * np.log(unexplained + ROUNDING * np.square(series).sum())
    return misfit


def _integrated(data: Array, memory: float) -> Array:
    """`data` (time, channel) divided by (1 - `memory` B)², as if at rest before it starts."""
    from scipy.signal import lfilter

    moving = lfilter([1.0], np.poly([memory, memory]), data - data[0], axis=0)
    return np.asarray(moving + data[0] / (1 - memory) ** 2)


def lagged(data: Array, order: int) -> Array:
    """A view of y(t), y(t-1), ... y(t-order), shape (sample, channel, lag)."""
    return sliding_window_view(data, order + 1, axis=0)[..., ::-1]
