"""Parametric measures of dependence (Galka et al. 2006, Eqs. 3, 20, 34 and 35).

Series are (site, time). Matrices over all pairs are for small lattices: `find_links` holds none.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError


class PairInformation(NamedTuple):
    """The three terms of Eq. 20, in nats a sample."""

    instantaneous: float
    x_to_y: float
    y_to_x: float

    @property
    def total(self) -> float:
        return sum(self)


class Coupling(NamedTuple):
    """Two measures (target, source) of the model of Eq. 34, in nats for the whole series.

    Their sum is the paper's parametric estimate of mutual information, Eq. 54 less Eq. 55.
    """

    likelihood_ratio: Array  # the exact log ratio of Eq. 34 to Eq. 33, never negative
    printed: Array  # Eq. 35, which omits the change in log variance and can be negative


def gaussian_information(correlation: ArrayLike) -> Array:
    """Nats a sample shared by two Gaussian innovations: the first term of Eq. 20."""
    return -0.5 * np.log1p(-np.minimum(np.square(correlation), 1 - 1e-15))


def paired_correlation(
    series: Array, first: NDArray[np.intp], second: NDArray[np.intp], lag: NDArray[np.intp]
) -> Array:
    """Eq. 3 between each site `first` and its `second`, `lag` later, where both are observed."""
    correlation, n_times = np.empty(len(first)), series.shape[1]
    for shift in np.unique(lag):
        pairs = np.flatnonzero(lag == shift)
        for block in np.array_split(pairs, len(pairs) * n_times // 200_000 + 1):
            both = np.array(
                [series[first[block], : n_times - shift], series[second[block], shift:]]
            )
            shared = np.isfinite(both).all(0)
            both[:, ~shared] = 0
            both -= both.sum(2, keepdims=True) / np.maximum(shared.sum(1, keepdims=True), 1)
            both *= shared
            norms = np.sqrt(np.vecdot(both, both)).prod(0)
            correlation[block] = np.vecdot(*both) / np.where(norms > 0, norms, np.nan)
    return correlation


def pair_information(x: ArrayLike, y: ArrayLike, order: int = 2) -> PairInformation:
    """Eq. 20 for two series: their bivariate autoregression against one for each.

    Samples that are NaN, or have a NaN among their lags, are left out.
    """
    first, second = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    if first.ndim != 1 or first.shape != second.shape or not 1 <= order < len(first):
        raise InputError(
            f"Need two series of one length and an order from 1 to below it, not the shapes "
            f"{first.shape} and {second.shape} with order {order}."
        )
    windows = np.lib.stride_tricks.sliding_window_view([first, second], order + 1, axis=1)
    windows = windows[:, np.isfinite(windows).all((0, 2))]  # (series, sample, lag), present last
    if windows.shape[1] < 2 * order + 4 or not np.ptp(windows, axis=(1, 2)).all():
        raise InputError(f"Both series must vary, over at least {3 * order + 4} samples.")
    windows = (windows - windows.mean(1, keepdims=True)) / windows.std((1, 2), keepdims=True)
    present, past = windows[..., -1], windows[..., :-1]

    def residual(response: Array, regressors: Array) -> Array:
        return response - regressors @ np.linalg.lstsq(regressors, response)[0]

    alone = np.array([residual(present[i], past[i]) for i in (0, 1)])
    jointly = residual(present.T, np.hstack(list(past))).T
    y_to_x, x_to_y = 0.5 * np.log(alone.var(1) / jointly.var(1))
    instantaneous = gaussian_information(
        np.vecdot(*jointly) / np.linalg.norm(jointly, axis=1).prod()
    )
    return PairInformation(float(instantaneous), float(x_to_y), float(y_to_x))


def instantaneous_coupling(columns: Array) -> tuple[Array, Coupling]:
    """Add each source's present value to each target's regression (Eq. 34).

    `columns` (site, column, time) are a `NeighbourModel`'s: centred, the response first. Returns
    the innovations of Eq. 33 (site, time) and the gain from every added term.
    """
    n_sites, _, n_times = columns.shape
    response, regressors = columns[:, 0], columns[:, 1:]
    basis = np.linalg.qr(regressors.mT)[0].mT  # (target, column, time), orthonormal
    innovations = response - ((basis @ response[..., None]).mT @ basis)[:, 0]
    # What each target's regressors explain of each source, and of each source's innovation.
    flat = basis.reshape(-1, n_times)
    of_source = (flat @ response.T).reshape(n_sites, -1, n_sites)
    of_innovation = (flat @ innovations.T).reshape(n_sites, -1, n_sites)

    covariance = innovations @ innovations.T
    power = covariance.diagonal()
    new = np.vecdot(response, response) - (of_source**2).sum(1)
    shared = innovations @ response.T
    np.fill_diagonal(shared, np.nan)
    coupling = shared / new  # c
    remaining = power[:, None] - coupling * shared
    cross = covariance - coupling * (power - (of_innovation * of_source).sum(1))
    return innovations, Coupling(
        likelihood_ratio=n_times / 2 * np.log(power[:, None] / remaining),
        printed=n_times * (2 * coupling * cross - coupling**2 * power) / (2 * remaining),
    )


def better_direction(gain: Array) -> Array:
    """Appendix B's rule for a pair: the larger of its two directions, and zero if negative."""
    return np.maximum(np.maximum(gain, gain.T), 0)
