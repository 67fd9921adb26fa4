"""Causal strength around an event, with its uncertainty and the level that chance reaches."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from dynconn.data.notes import warn
from dynconn.data.progress import track
from dynconn.errors import InputError
from dynconn.events.moments import SINGULAR, Floats, Moments, lagged_products
from dynconn.events.panel import event_numbers, warn_of_copies
from dynconn.events.screen import check_size, screen
from dynconn.events.strength import (
    MEASURES,
    baseline_mask,
    fit_strengths,
    source_moments,
    strengths,
)
from dynconn.events.var import Fit, checked_fit

ALPHA = 0.05
"""Bands miss, and chance passes a level, this often."""
MIN_DRAWS = 20
SIZE_SPAN = 21
"""Samples over which the local size of a trial's innovations is measured."""
SHARED_NOISE = 0.5
"""A same-sample correlation of two channels' innovations that calls direction into doubt."""


def causal_strength(
    panel: Any,
    order: int,
    *,
    baseline: tuple[float, float] | None = None,
    bootstraps: int = 200,
    shuffles: int = 200,
    seed: int = 0,
    progress: bool = False,
) -> xr.Dataset:
    """How strongly each channel of a panel drives each other one, given the rest, at each time.

    `baseline` is the span (start, stop), in seconds, that rDCS takes as rest; by default the first
    tenth of the window. The first `order` samples serve only as history.

    Returns `te`, `dcs` and `rdcs` (time, target, source) in nats, NaN on the diagonal. For each,
    as in `rdcs_lower`, it adds:

    - `_lower` and `_upper`, a pointwise 95 % band from `bootstraps` reweightings of the events;
    - `_level`, from `shuffles` shuffles of the trials: without coupling, the chance that any pair
      exceeds it anywhere in the window is 5 %;
    - `_p_value` (target, source), corrected in the same way for all times and pairs.

    A count of 0 skips that part.
    """
    for argument, count in (("bootstraps", bootstraps), ("shuffles", shuffles)):
        if count != 0 and not (isinstance(count, int | np.integer) and count >= MIN_DRAWS):
            raise InputError(f"`{argument}` must be 0 or at least {MIN_DRAWS}, not {count}.")
    screened = screen(panel, order, "order")
    name, channels = screened.name, screened.channels
    if len(channels) < 2:
        raise InputError(f"{name}: causal strength needs two distinct channels. Add one.")
    time = screened.panel["time"].variable[order:]
    rest = baseline_mask(time.to_numpy(), baseline, name)
    shape = (len(MEASURES), len(time), len(channels), len(channels))
    drawn = max(bootstraps, shuffles) * float(np.prod(shape))
    check_size(name, len(channels), drawn + 7 * screened.panel.size)
    fit = checked_fit(name, screened.moments, order)
    estimate = fit_strengths(fit, rest)
    trials = np.ascontiguousarray(screened.panel.to_numpy())
    innovations = fit.innovations(trials)
    for_bands, for_level = np.random.default_rng(seed).spawn(2)

    def collect(draws: Iterator[Floats], count: int, label: str) -> NDArray[np.float32]:
        shown = track(islice(draws, count), label, show=progress, total=count)
        return np.fromiter(shown, np.dtype((np.float32, shape)), count)

    parts = {"": estimate}
    if bootstraps:
        draws = reweighted(trials, event_numbers(screened.panel), order, rest, for_bands)
        parts["_lower"], parts["_upper"] = band(estimate, collect(draws, bootstraps, "bootstrap"))
    if shuffles:
        draws = shuffled(trials - screened.moments.mean, innovations, fit, rest, for_level)
        parts["_level"], parts["_p_value"] = level(estimate, collect(draws, shuffles, "shuffles"))

    result = xr.Dataset(
        {
            measure + suffix: (("time", "target", "source")[-values.ndim :], values)
            for suffix, part in parts.items()
            for measure, values in zip(MEASURES, part, strict=True)
        },
        coords={"time": time, "target": channels, "source": channels},
    )
    screened.label(result, order=order, bootstraps=bootstraps, shuffles=shuffles, seed=seed)
    result.attrs["baseline"] = time.to_numpy()[rest][[0, -1]]
    warn_of_copies(screened.panel, name, result)
    shared = np.abs(np.triu(np.corrcoef(innovations.reshape(-1, len(channels)).T), k=1))
    result["shared_noise"] = shared.max()
    if shared.max() > SHARED_NOISE:
        first, second = (channels[i] for i in divmod(int(shared.argmax()), len(channels)))
        warn(
            f"{name}: the innovations of {first} and {second} correlate by {shared.max():.2f} "
            "within a sample. A shared reference or volume conduction can pass for coupling.",
            result,
        )
    return result


def reweighted(
    trials: Floats,
    events: NDArray[np.intp],
    order: int,
    baseline: NDArray[np.bool_],
    rng: np.random.Generator,
) -> Iterator[Floats]:
    """Strengths under the Bayesian bootstrap; trials of one event share a weight.

    Unlike drawing with replacement it leaves no trial out, so a small panel never turns singular.
    """
    while True:
        weights = rng.exponential(size=events.max() + 1)[events]
        moments = Moments.of(trials, order, weights / weights.mean())
        yield fit_strengths(Fit.of(moments, order), baseline)


def shuffled(
    centred: Floats,
    innovations: Floats,
    fit: Fit,
    baseline: NDArray[np.bool_],
    rng: np.random.Generator,
) -> Iterator[Floats]:
    """Strengths without coupling: each trial's past is fitted to another trial's innovations.

    Shuffling a whole source instead would also undo the correlation between the channels' pasts,
    which is what makes weights uncertain, and give DCS and rDCS too low a level. Innovations take
    the size of those they replace, because trials that are loud in all channels raise chance too.
    """
    from scipy.ndimage import uniform_filter1d

    power = uniform_filter1d(innovations**2, SIZE_SPAN, axis=1)
    size = np.sqrt(np.maximum(power, SINGULAR * fit.variance))
    standard = innovations / size
    sources, order = source_moments(fit, baseline), fit.order
    padded = np.zeros_like(centred)
    noise = padded[:, order:]
    while True:
        np.multiply(standard[rng.permutation(len(standard))], size, out=noise)
        with_past = lagged_products(padded, centred, order)[order:, 1:]
        with_past = with_past.swapaxes(1, 2).reshape(fit.weights.shape)
        weights = with_past @ fit.past_precision
        total = np.einsum("nti,nti->ti", noise, noise) / len(noise) - noise.mean(axis=0) ** 2
        variance = np.maximum(total - (weights * with_past).sum(axis=2), SINGULAR * fit.variance)
        yield strengths(weights, variance, sources)


def band(estimate: Floats, draws: NDArray[np.float32]) -> tuple[Floats, Floats]:
    """Percentiles of `draws`, centred on the estimate: resampling would add its bias again."""
    lower, median, upper = np.quantile(draws, [ALPHA / 2, 0.5, 1 - ALPHA / 2], axis=0)
    return (estimate + (lower - median)).clip(0), estimate + (upper - median)


def level(estimate: Floats, draws: NDArray[np.float32]) -> tuple[Floats, Floats]:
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
