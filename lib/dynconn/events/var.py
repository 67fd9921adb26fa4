"""A VAR fitted across trials at every time point (Shao et al. 2022, Sec. 2.2)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from dynconn.core.arrays import Array, plain
from dynconn.core.notes import noted, warn
from dynconn.events.moments import (
    SINGULAR,
    Moments,
    lagged_products,
    pool,
    to_correlation,
)
from dynconn.events.screen import check_size, check_trials, screen, singular_fit

EXTRA_RESIDUAL_LAGS = 10
"""How far beyond the order the residuals are searched for correlation."""
WHITENESS_LEVEL = 0.01
NEGLIGIBLE_CORRELATION = 0.05
"""Detection itself leaves smaller correlations than this, even at the true order."""


@dataclass(frozen=True)
class Fit:
    """Least-squares fits at each time point. `past` runs over [lag 1, ...], channels fastest."""

    weights: Array
    """(time, target, past), Eq. 4"""
    intercept: Array
    """(time, target), Eq. 7"""
    variance: Array
    """(time, target), the diagonal of Eq. 8"""
    past_mean: Array
    past_covariance: Array
    past_precision: Array
    singular: bool

    @classmethod
    def of(cls, moments: Moments, order: int, history: int = 0, pooled: bool = False) -> "Fit":
        """At every time point after `history` (at least `order`) samples, or once for them all."""
        times = moments.times(max(order, history))
        mean, covariance = moments.state_mean(order, times), moments.state_covariance(order, times)
        if pooled:
            mean, covariance = (moment[None] for moment in pool(mean, covariance))
        correlation, spread = to_correlation(covariance)
        past, present = slice(None, -moments.n_channels), slice(-moments.n_channels, None)
        inverse = np.linalg.inv(correlation[:, past, past])
        standard = correlation[:, present, past] @ inverse
        # Written so that an error in the weights enters only in second order.
        excess = standard @ correlation[:, past, past] - 2 * correlation[:, present, past]
        unexplained = np.einsum("tii->ti", correlation)[:, present] + (excess * standard).sum(2)
        weights = standard * spread[:, present, None] / spread[:, None, past]
        return cls(
            weights=weights,
            intercept=mean[:, present] - np.einsum("tip,tp->ti", weights, mean[:, past]),
            variance=unexplained.clip(SINGULAR) * spread[:, present] ** 2,
            past_mean=mean[:, past],
            past_covariance=covariance[:, past, past],
            past_precision=inverse / spread[:, past, None] / spread[:, None, past],
            singular=bool(unexplained.min() < SINGULAR or np.abs(inverse).max() > 1 / SINGULAR),
        )

    @property
    def order(self) -> int:
        return self.weights.shape[2] // self.weights.shape[1]

    def innovations(self, trials: Array) -> Array:
        """What the fit leaves of `trials`, as (trial, time - order, channel)."""
        n_trials, n_times, n_channels = trials.shape
        oldest_first = self.weights.reshape(-1, n_channels, self.order, n_channels)[:, :, ::-1]
        weights = oldest_first.reshape(self.weights.shape).transpose(0, 2, 1)
        pasts = np.lib.stride_tricks.sliding_window_view(
            trials.reshape(n_trials, n_times * n_channels), self.order * n_channels, axis=1
        )[:, :-1:n_channels]
        innovations = np.subtract(trials[:, self.order :], self.intercept, order="C")
        innovations -= (pasts.swapaxes(0, 1) @ weights).swapaxes(0, 1)
        return innovations


@noted
def fit_var(panel: Any, order: int, *, time_invariant: bool = False) -> xr.Dataset:
    """Fit a VAR across the trials of a panel, at each time point after the first `order`.

    With `time_invariant`, all time points share one fit, and a single trial is enough.

    Returns `coefficient` (time, target, source, lag), the innovations' `mean` and `variance`
    (time, target), and a check that the innovations are white: `residual_correlation`
    (residual_lag, target, source), averaged over the window, and `whiteness_p`.
    """
    order = plain(order)
    screened = screen(panel, order, "order")
    fit = checked_fit(screened.name, screened.moments, order, pooled=time_invariant)
    time, channels = screened.time[order:], screened.channels
    coefficient = fit.weights.reshape(-1, len(channels), order, len(channels)).swapaxes(2, 3)
    correlation, p_value = whiteness(fit.innovations(screened.panel.to_numpy()), order)

    def at_all_times(values: Array) -> Array:
        return np.broadcast_to(values, (len(time), *values.shape[1:])).copy()

    result = xr.Dataset(
        {
            "coefficient": (("time", "target", "source", "lag"), at_all_times(coefficient)),
            "mean": (("time", "target"), at_all_times(fit.intercept)),
            "variance": (("time", "target"), at_all_times(fit.variance)),
            "residual_correlation": (("residual_lag", "target", "source"), correlation),
            "whiteness_p": p_value,
        },
        coords={
            "time": time,
            "target": channels,
            "source": channels,
            "lag": np.arange(1, order + 1),
            "residual_lag": np.arange(len(correlation)),
        },
    )
    screened.label(result, order=order)
    warn_of_memory(correlation, p_value, order, screened.name)
    return result


def checked_fit(
    name: str, moments: Moments, order: int, history: int = 0, pooled: bool = False
) -> Fit:
    """`Fit.of`, refused if it has too few trials, is too large to hold, or is singular."""
    n_times, n_channels = len(moments.times(order)), moments.n_channels
    check_trials(name, moments.n_trials * (n_times if pooled else 1), n_channels, order)
    check_size(name, 5 * n_times * ((order + 1) * n_channels) ** 2, n_channels)
    fit = Fit.of(moments, order, history, pooled)
    if fit.singular:
        raise singular_fit(name, order)
    return fit


def whiteness(innovations: Array, order: int) -> tuple[Array, float]:
    """The innovations' correlation (lag, target, source) from lag 0, and the p-value of no memory.

    This is the multivariate portmanteau test, with trials in place of one long series. It takes no
    degrees of freedom off for the fit, which would raise false alarms when trials are few.
    """
    from scipy.special import chdtrc

    n_trials, n_times, n_channels = innovations.shape
    lags = np.arange(min(order + EXTRA_RESIDUAL_LAGS, n_times - 1) + 1)
    several = n_trials > 1  # then each time point, like each trial, has a scale of its own
    loudness = np.sqrt(np.einsum("nti,nti->ni", innovations, innovations) / n_times)
    standard = innovations / np.where(loudness > 0, loudness, 1)[:, None]
    if several:
        standard /= np.sqrt(np.einsum("nti,nti->ti", standard, standard) / n_trials)
    correlation = lagged_products(standard, 0.0, lags[-1])[1].sum(axis=0)
    correlation /= (n_times - lags)[:, None, None]
    if n_times == 1:
        return correlation, np.nan
    inverse = np.linalg.pinv(correlation[0], hermitian=True)
    squares = np.einsum("kij,kij->k", inverse @ correlation, correlation @ inverse)
    statistic = (n_trials - several) * np.sum((n_times - lags[1:]) * squares[1:])
    return correlation, float(chdtrc(lags[-1] * n_channels**2, statistic))


def is_white(correlation: Array, p_value: float) -> bool:
    """Whether the memory that `whiteness` measured is insignificant, or too small to matter."""
    largest = np.nanmax(np.abs(correlation[1:]), initial=0)
    return not (p_value < WHITENESS_LEVEL and largest > NEGLIGIBLE_CORRELATION)


def warn_of_memory(correlation: Array, p_value: float, order: int, name: str) -> None:
    """Warn if the residuals are not white."""
    if not is_white(correlation, p_value):
        warn(
            f"{name}: order {order} leaves residuals that are not white (correlations of up to "
            f"{np.abs(correlation[1:]).max():.2f}), which can pass for coupling. Try a higher "
            "`order`."
        )
