"""Each channel as one linear regression on its own terms and on the other channels.

Given the states, Eq. 4 of Zhang et al. (2020) is a regression with variable selection. The four
methods differ only in its response and its terms. This module holds the form that they share, and
the default, `innovation`; the spline regressions are in `splines`.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dynconn.core.arrays import Array

MIN_ORDER = 2  # two own lags are the oscillator
MAX_ORDER = 16
SAMPLES_PER_LAG = 10
LEAST_VOLATILITY = 0.5  # so that a stretch in which every channel stalls does not dominate
ROUNDING = 1e-18  # the share of a response's sum of squares that is never explained


@dataclass(frozen=True)
class Regression:
    """One regression per target channel, all on the same samples.

    `response` is (sample, channel). `own` (sample, channel, term) is always in its channel's
    regression and includes the constant. `sources` (sample, channel, kind) is what a channel
    offers the others: its level and, optionally, its velocity. `n_effective` (channel) is the
    number of independent samples less the own terms.
    """

    response: Array
    own: Array
    sources: Array
    n_effective: Array
    terms: tuple[str, ...]
    kinds: tuple[str, ...] = ("level",)


@dataclass(frozen=True)
class Coefficients:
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

    def squared_norms(self) -> Array:
        """Of each projected column, shape (target, column); they set the scale of the slab.

        A column that the own terms explain, such as a copy of the target, is left with rounding
        errors only. It keeps its whole norm, so that those are not scaled up into a signal.
        """
        whole = np.maximum(np.diag(self.gram), ROUNDING)
        projected = whole - np.square(self.overlap).sum(axis=1)
        return np.where(projected > 1e-10 * whole, projected, whole)

    def own_coefficients(self, source: Array, noise: Array | float = 0.0) -> Array:
        """Least squares for the own terms, given the `source` coefficients (target, column).

        With `noise` (target, term) of variance τ, this is a draw from their conditional.
        """
        remainder = self.own_fit - np.einsum("itc,ic->it", self.overlap, source)
        return np.asarray(np.einsum("ist,it->is", self.to_terms, remainder + noise))


def innovation_regression(data: Array, order: int) -> Regression:
    """Eq. 4 in discrete time, for `data` (time, channel).

    y(t) is explained by a constant, `order` own lags, and the other channels' level y(t-1) and
    velocity y(t-1) - y(t-2). Two own lags are the oscillator; more absorb measurement noise. Each
    sample is divided by the `shared_volatility` of its moment.
    """
    history = lagged(data, order)
    own = history.copy()
    own[..., 0] = 1.0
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
    history = lagged(data, highest)
    n_samples, n_channels, _ = history.shape
    orders = np.arange(highest + 1)
    bic = n_channels * orders * np.log(n_samples)
    for series in history.transpose(1, 0, 2):
        # With the response last, the triangle's last column holds what each further lag explains.
        design = np.column_stack([np.ones(n_samples), series[:, 1:], series[:, 0]])
        explained = np.square(np.asarray(np.linalg.qr(design, mode="r"))[1:, -1])
        unexplained = np.cumsum(explained[::-1])[::-1]
        bic += n_samples * np.log(unexplained + ROUNDING * np.square(series).sum())
    return MIN_ORDER + int(np.argmin(bic[MIN_ORDER:]))


def lagged(data: Array, order: int) -> Array:
    """A view of y(t), y(t-1), ... y(t-order), shape (sample, channel, lag)."""
    return sliding_window_view(data, order + 1, axis=0)[..., ::-1]
