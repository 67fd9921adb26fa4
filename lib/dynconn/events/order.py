"""The order of a VAR refitted at every time point, by the ensemble BIC (Shao et al. 2022, 2.3)."""

from typing import Any

import numpy as np
import xarray as xr

from dynconn.core.arrays import Array, plain
from dynconn.core.notes import note, noted, warn
from dynconn.events.moments import SINGULAR, Moments, pool, to_correlation
from dynconn.events.panel import warn_of_copies
from dynconn.events.screen import check_trials, highest_order, screen, singular_fit

CRITERIA = ("ensemble", "ensemble_full", "naive", "time_invariant")
TRIALS_PER_WEIGHT = 5
"""With fewer trials than this for each weight of an equation, the BIC's asymptotics fail."""
_BLOCK = 2**17  # elements of covariance matrices factored at once, so that they stay in cache


@noted
def select_order(panel: Any, max_order: int = 10) -> xr.Dataset:
    """Score VAR orders from 1 to `max_order` on a panel (trial, time, channel).

    The first `max_order` samples serve only as history, so all orders are scored on the same ones.
    The search stops early at the highest order that the trials can estimate.

    Returns `score` (criterion, order), lower being better; `best` (criterion); and `best_at_time`
    (time), the ensemble BIC's choice for each time point alone. The criteria are `ensemble`
    (Eq. 22), `ensemble_full` (Eq. 23), `naive` (which counts trials times samples as the sample
    size) and `time_invariant` (one fit for the whole window, Sec. 2.3.3). With its one mean the
    last must explain the average waveform by lags, so it runs high.
    """
    max_order = plain(max_order)
    screened = screen(panel, max_order, "max_order")
    result = score_orders(screened.moments, max_order, screened.time[max_order:], screened.name)
    screened.label(result, max_order=max_order)
    _qualify(screened.name, screened.moments, result, max_order)
    warn_of_copies(screened.panel, screened.name)
    return result


def score_orders(
    moments: Moments, max_order: int, time: Array, name: str = "The panel"
) -> xr.Dataset:
    """All four criteria, from one Cholesky factor per time point. `time` labels those scored."""
    n_trials, n_channels = moments.n_trials, moments.n_channels
    check_trials(name, n_trials, n_channels, 1)
    highest = min(max_order, highest_order(n_trials, n_channels))
    times = moments.times(max_order)
    n_times, n_states = len(times), (highest + 1) * n_channels

    blocks, summed = [], np.zeros((n_states, n_states))
    for block in np.array_split(times, min(n_times, n_times * n_states**2 // _BLOCK + 1)):
        covariance = moments.state_covariance(highest, block)
        blocks.append(log_determinants(covariance, n_channels))
        summed += covariance.sum(axis=0)
    log_noise, log_past = np.concatenate(blocks, axis=1)
    _, pooled = pool(moments.state_mean(highest, times), summed[None] / n_times)
    pooled_log_noise, _ = log_determinants(pooled[None], n_channels)[:, 0]

    order = np.arange(1, highest + 1)
    n_weights = order * n_channels**2
    misfit = negative_log_likelihood(log_noise, n_channels, n_trials)
    ensemble = misfit + n_weights * np.log(n_trials) / 2  # Eq. 22
    full = ensemble + n_channels * (log_past - order * log_noise) / 2  # Eq. 23
    naive = misfit + n_weights * np.log(n_trials * n_times) / 2
    time_invariant = (  # Sec. 2.3.3
        negative_log_likelihood(pooled_log_noise, n_channels, n_trials * n_times)
        + n_weights * np.log(n_trials * n_times) / 2
    )
    total = np.stack([ensemble.sum(axis=0), full.sum(axis=0), naive.sum(axis=0), time_invariant])
    regular = np.logical_and.accumulate(np.isfinite(total).all(axis=0))
    if not regular[0]:
        raise singular_fit(name, 1)
    return xr.Dataset(
        {
            "score": (("criterion", "order"), total[:, regular]),
            "best": ("criterion", order[total[:, regular].argmin(axis=1)]),
            "best_at_time": ("time", order[ensemble[:, regular].argmin(axis=1)]),
        },
        coords={"criterion": np.array(CRITERIA), "order": order[regular], "time": time},
    )


def negative_log_likelihood(log_noise: Array, n_channels: int, n_samples: int) -> Array:
    """Of a Gaussian fit whose innovation covariance has log-determinant `log_noise` (Eq. 17)."""
    return n_samples * (n_channels * (np.log(2 * np.pi) + 1) + log_noise) / 2


def log_determinants(covariance: Array, n_channels: int) -> Array:
    """log |innovation covariance| and log |covariance of the past|, as (2, time, order).

    `covariance` is that of [lag 1, lag 2, ..., present]. In its Cholesky factor, the squares along
    a row of the present split that channel's variance among the lags in turn, so the sum beyond
    lag p is what order p leaves unexplained. Singular fits give NaN.
    """
    correlation, spread = to_correlation(covariance)
    factor = np.linalg.cholesky(correlation)
    past, present = slice(None, -n_channels), slice(-n_channels, None)
    unexplained = np.cumsum(factor[:, present, ::-1] ** 2, axis=2)[:, :, ::-1]
    unexplained = unexplained[:, :, n_channels::n_channels]
    pivots = np.einsum("tii->ti", factor)[:, past] ** 2

    def log_variance(share: Array, deviation: Array) -> Array:
        return np.where(share > SINGULAR, np.log(share) + 2 * np.log(deviation), np.nan)

    log_noise = log_variance(unexplained, spread[:, present, None]).sum(axis=1)
    log_past = log_variance(pivots, spread[:, past]).cumsum(axis=1)
    return np.stack([log_noise, log_past[:, n_channels - 1 :: n_channels]])


def _qualify(name: str, moments: Moments, scores: xr.Dataset, max_order: int) -> None:
    """Say where the search stopped, and why its best order might be wrong."""
    best, highest = scores["best"].values[0], scores.sizes["order"]
    size = f"{moments.n_trials} trials of {moments.n_channels} channels"
    if highest < max_order:
        reason = "higher orders are singular, as in oversampled or narrowly filtered data"
        if highest == highest_order(moments.n_trials, moments.n_channels):
            reason = f"it is the highest that {size} can estimate"
        note(f"{name}: the search stopped at order {highest}, not {max_order}: {reason}.")
    if best == highest:
        remedy = " Raise `max_order`." if highest == max_order else ""
        warn(f"{name}: the best order, {best}, is the highest that was tried.{remedy}")
    if moments.n_trials < TRIALS_PER_WEIGHT * best * moments.n_channels:
        warn(
            f"{name}: {size} are too few to trust order {best}. With under {TRIALS_PER_WEIGHT} "
            "trials for each weight of an equation, the BIC tends to choose too high an order."
        )
