"""Three measures of causal strength in a time-varying VAR, in nats (Shao et al., arXiv:2209.07508).

At one time point a target has innovation variance s and weights b on a source's past X. With Z the
past of every other channel, and m0, S0 the mean and covariance of X in a baseline:

    TE   = log(1 + b' Cov(X | Z) b / s) / 2
    DCS  = log(1 + b' Cov(X) b / s) / 2
    rDCS = log(1 + b' S0 b / s) / 2 - 1/2 + (s + b' E[(X - m0)(X - m0)'] b) / (2 (s + b' S0 b))

Only rDCS sees the part of the source that is the same in every trial.
"""

import numpy as np
from numpy.typing import NDArray

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError
from dynconn.events.moments import pool
from dynconn.events.var import Fit

MEASURES = ("te", "dcs", "rdcs")


def source_moments(fit: Fit, baseline: NDArray[np.bool_]) -> Array:
    """Cov(X | Z), Cov(X), S0 and E[(X - m0)(X - m0)'], as (4, time, source, lag, lag)."""
    n_times, n_channels = fit.variance.shape

    def own_lags(matrix: Array) -> Array:
        blocks = matrix.reshape(-1, fit.order, n_channels, fit.order, n_channels)
        return np.einsum("tajbj->tjab", blocks)

    mean_at_rest, at_rest = pool(fit.past_mean[baseline], fit.past_covariance[baseline])
    shift = (fit.past_mean - mean_at_rest).reshape(n_times, fit.order, n_channels).swapaxes(1, 2)
    marginal = own_lags(fit.past_covariance)
    conditional = np.linalg.inv(own_lags(fit.past_precision))
    about_rest = marginal + shift[..., :, None] * shift[..., None, :]
    return np.stack(np.broadcast_arrays(conditional, marginal, own_lags(at_rest), about_rest))


def strengths(weights: Array, variance: Array, sources: Array) -> Array:
    """TE, DCS and rDCS as (measure, time, target, source), NaN on the diagonal.

    `weights` and `variance` are those of a `Fit`, and `sources` comes from `source_moments`.
    """
    n_times, n_channels = variance.shape
    by_source = weights.reshape(n_times, n_channels, -1, n_channels).transpose(0, 3, 1, 2)
    by_source = np.ascontiguousarray(by_source)
    passed_on = np.einsum("mtjia,tjia->mtij", by_source @ sources, by_source)
    conditional, marginal, at_rest, about_rest = passed_on.clip(0) / variance[:, :, None]
    relative = np.log1p(at_rest) + (about_rest - at_rest) / (1 + at_rest)
    measures = np.stack([np.log1p(conditional), np.log1p(marginal), relative]) / 2
    measures[:, :, np.eye(n_channels, dtype=bool)] = np.nan
    return measures


def fit_strengths(fit: Fit, baseline: NDArray[np.bool_]) -> Array:
    """`strengths` of a fit, with the time points in `baseline` as rest."""
    return strengths(fit.weights, fit.variance, source_moments(fit, baseline))


def baseline_mask(
    time: Array, baseline: tuple[float, float] | None, name: str
) -> NDArray[np.bool_]:
    """Which of the fitted times lie in [start, stop); by default the first tenth."""
    if baseline is None:
        return np.arange(len(time)) < max(1, len(time) // 10)
    if np.shape(baseline) != (2,):
        raise InputError(f"`baseline` must be (start, stop) in seconds, not {baseline}.")
    slack = 1e-6 * np.ptp(time) / len(time)
    mask = (time + slack >= baseline[0]) & (time + slack < baseline[1])
    if not mask.any():
        raise InputError(
            f"{name}: the baseline {baseline[0]:g} to {baseline[1]:g} s holds none of the fitted "
            f"times, {time[0]:g} to {time[-1]:g} s. Move `baseline` inside them."
        )
    return mask
