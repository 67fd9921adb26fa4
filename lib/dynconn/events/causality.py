"""Causal strength around an event, with its uncertainty and the level that chance reaches."""

from typing import Any

import numpy as np
import xarray as xr

from dynconn.core.arrays import Array, plain
from dynconn.core.errors import InputError
from dynconn.core.notes import noted, warn
from dynconn.data.processed import warn_of_mixed_trials
from dynconn.events.panel import event_numbers, warn_of_copies, warn_of_loud_trials
from dynconn.events.resampling import band, check_draws, level, reweighted, shuffled
from dynconn.events.screen import Screened, screen
from dynconn.events.strength import MEASURES, baseline_mask, fit_strengths
from dynconn.events.var import checked_fit, warn_of_memory, whiteness

MIN_DRAWS = 20
SHARED_NOISE = 0.5
"""A same-sample correlation of two channels' innovations that calls direction into doubt."""


@noted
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

    A count of 0 skips that part. Shuffles show dependence; `event_links` tests for a direction.
    """
    for argument, count in (("bootstraps", bootstraps), ("shuffles", shuffles)):
        if count != 0 and not (isinstance(count, int | np.integer) and count >= MIN_DRAWS):
            raise InputError(f"`{argument}` must be 0 or at least {MIN_DRAWS}, not {count}.")
    order = plain(order)
    screened = screen(panel, order, "order", distinct=True)
    name, channels = screened.name, screened.channels
    if len(channels) < 2:
        raise InputError(f"{name}: causal strength needs two distinct channels. Add one.")
    time = screened.time[order:]
    rest = baseline_mask(time, baseline, name)
    shape = len(screened.panel), len(time), len(channels)
    check_draws(name, shape, order, (bootstraps, shuffles))
    fit, mean = checked_fit(name, screened.moments, order), screened.moments.mean
    estimate = fit_strengths(fit, rest)
    trials = screened.panel.to_numpy()
    innovations = fit.innovations(trials)
    for_bands, for_level = np.random.default_rng(seed).spawn(2)

    parts = {"": estimate}
    if bootstraps:
        events = event_numbers(screened.panel)
        draws = reweighted(trials, events, order, mean, rest, bootstraps, for_bands, progress)
        parts["_lower"], parts["_upper"] = band(estimate, draws)
    if shuffles:
        draws = shuffled(trials, innovations, fit, rest, shuffles, for_level, progress)
        parts["_level"], parts["_p_value"] = level(estimate, draws)

    result = xr.Dataset(
        {
            measure + suffix: (("time", "target", "source")[-values.ndim :], values)
            for suffix, part in parts.items()
            for measure, values in zip(MEASURES, part, strict=True)
        },
        coords={"time": time, "target": channels, "source": channels},
    )
    screened.label(result, order=order, bootstraps=bootstraps, shuffles=shuffles, seed=seed)
    result.attrs["baseline"] = time[rest][[0, -1]]
    result["shared_noise"] = _doubt(screened, innovations, order)
    return result


def _doubt(screened: Screened, innovations: Array, order: int) -> float:
    """Warn of all that can pass for coupling. Returns the innovations' largest correlation."""
    name, channels = screened.name, screened.channels
    warn_of_copies(screened.panel, name)
    warn_of_loud_trials(screened.panel.to_numpy(), name)
    warn_of_mixed_trials(screened.panel)
    correlation, p_value = whiteness(innovations, order)
    warn_of_memory(correlation, p_value, order, name)
    shared = np.abs(np.triu(correlation[0], k=1))
    if shared.max() > SHARED_NOISE:
        first, second = (channels[i] for i in divmod(int(shared.argmax()), len(channels)))
        warn(
            f"{name}: the innovations of {first} and {second} correlate by {shared.max():.2f} "
            "within a sample. A shared reference or volume conduction can pass for coupling."
        )
    return float(shared.max())
