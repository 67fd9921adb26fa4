"""Bands for causal strength from resampled events, and its chance level from shuffled trials."""

import numpy as np
from numpy.typing import NDArray

from dynconn.core.arrays import Array
from dynconn.core.progress import track
from dynconn.events.moments import SINGULAR, Moments, lagged_products
from dynconn.events.screen import check_size
from dynconn.events.strength import MEASURES, fit_strengths, source_moments, strengths
from dynconn.events.var import Fit

Draws = NDArray[np.float32]
"""(draw, measure, time, target, source)"""

ALPHA = 0.05
"""Bands miss, and chance passes a level, this often."""
MAX_GROUPS = 64
"""More events than this are dealt into this many groups, and the bootstrap weights the groups."""
SIZE_SPAN = 21
"""Samples over which the local size of a trial's innovations is measured."""


def reweighted(
    trials: Array,
    events: NDArray[np.intp],
    order: int,
    mean: Array,
    baseline: NDArray[np.bool_],
    count: int,
    rng: np.random.Generator,
    progress: bool,
) -> Draws:
    """Strengths under the Bayesian bootstrap over events. `mean` is that of the trials.

    Unlike drawing with replacement it leaves no trial out, so a small panel never turns singular.
    Each group's moments are computed once, and a draw is a weighted mean of them.
    """
    group = events % MAX_GROUPS
    sizes = np.bincount(group)
    shifts = np.empty((len(sizes), *mean.shape))
    products = np.empty((len(sizes), len(mean), order + 1, mean.shape[1], mean.shape[1]))
    for n in range(len(sizes)):
        shifts[n], products[n] = lagged_products(trials, mean, order, np.nonzero(group == n))
    draws = _empty_draws(count, len(baseline), trials.shape[2])
    for draw in track(draws, "bootstrap", show=progress):
        weights = sizes * rng.exponential(size=len(sizes))
        shift, raw = (np.tensordot(weights / weights.sum(), part, 1) for part in (shifts, products))
        moments = Moments.about(mean, shift, raw, len(trials))
        draw[:] = fit_strengths(Fit.of(moments, order), baseline)
    return draws


def shuffled(
    trials: Array,
    innovations: Array,
    fit: Fit,
    baseline: NDArray[np.bool_],
    count: int,
    rng: np.random.Generator,
    progress: bool,
) -> Draws:
    """Strengths without coupling: each trial's past is fitted to another trial's innovations.

    Shuffling a whole source instead would also undo the correlation between the channels' pasts,
    which is what makes weights uncertain, and give DCS and rDCS too low a level. Innovations take
    the size of those they replace, because trials that are loud in all channels raise chance too;
    that size is corrected for a trial's leverage, by which it pulls the fit towards itself.
    """
    n_trials, n_times, n_channels = innovations.shape
    donors = np.array([rng.permutation(n_trials) for _ in range(count)])
    sources, floor = source_moments(fit, baseline), SINGULAR * fit.variance
    draws = _empty_draws(count, n_times, n_channels)
    noise = np.empty((n_channels, count, n_trials))
    for time in track(range(n_times), "shuffles", show=progress):
        past = trials[:, time : time + fit.order][:, ::-1].reshape(n_trials, -1)
        past = past - fit.past_mean[time]
        leverage = (1 + np.vecdot(past @ fit.past_precision[time], past)) / n_trials
        nearby = innovations[:, max(0, time - SIZE_SPAN // 2) : time + SIZE_SPAN // 2 + 1]
        size = np.sqrt(np.einsum("nti,nti->ni", nearby, nearby) + floor[time]).T.copy()
        (innovations[:, time].T / size).take(donors, axis=1, out=noise, mode="clip")
        noise *= size[:, None] / (1 - leverage).clip(0.05)
        with_past = (noise @ past / n_trials).swapaxes(0, 1)
        weights = with_past @ fit.past_precision[time]
        total = np.vecdot(noise, noise) / n_trials - noise.mean(axis=2) ** 2
        variance = np.maximum(total.T - np.vecdot(weights, with_past), floor[time])
        draws[:, :, time] = strengths(weights, variance, sources[:, time, None]).swapaxes(0, 1)
    return draws


def band(estimate: Array, draws: Draws) -> tuple[Array, Array]:
    """Percentiles of `draws`, centred on the estimate: resampling would add its bias again."""
    lower, median, upper = np.quantile(
        draws, [ALPHA / 2, 0.5, 1 - ALPHA / 2], 0, overwrite_input=True
    )
    return (estimate + (lower - median)).clip(0), estimate + (upper - median)


def level(estimate: Array, draws: Draws) -> tuple[Array, Array]:
    """The chance level (measure, time, target, source) and p-values (measure, target, source).

    Chance varies along the window, so each curve is divided by the mean of the other shuffles and
    judged by its highest ratio over all times and pairs.
    """
    n_draws = len(draws)
    total = draws.sum(axis=0, dtype=float)
    ratios = (draw * (n_draws - 1.0) / (total - draw) for draw in draws)
    highest = np.sort([np.nanmax(ratio, axis=(1, 2, 3)) for ratio in ratios], axis=0)
    observed = (estimate * n_draws / total).max(axis=1)
    p_value = (1 + np.sum(highest[:, :, None, None] >= observed, axis=0)) / (1 + n_draws)
    critical = highest[-int(ALPHA * (n_draws + 1)), :, None, None, None]
    return critical * total / n_draws, np.where(np.isnan(observed), np.nan, p_value)


def check_draws(name: str, shape: tuple[int, ...], order: int, draws: tuple[int, int]) -> None:
    """Refuse (bootstraps, shuffles) too large to hold for trials (trial, time, channel)."""
    (n_trials, n_times, n_channels), (bootstraps, shuffles) = shape, draws
    groups = MAX_GROUPS * (order + 1) if bootstraps else 0
    kept = n_times * n_channels**2 * (len(MEASURES) * sum(draws) // 2 + groups)
    check_size(name, kept + n_trials * n_channels * (3 * n_times + shuffles), n_channels)


def _empty_draws(count: int, n_times: int, n_channels: int) -> Draws:
    return np.empty((count, len(MEASURES), n_times, n_channels, n_channels), np.float32)
