"""Directed links in event-locked trials that a shared reference or source cannot explain.

`residuals` removes what repeats in every trial, `reversal` tests each pair for a lagged relation,
and `direction` says which way it runs and after what delay.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from dynconn.core.arrays import PAIR, Array
from dynconn.core.errors import InputError
from dynconn.core.notes import note, noted, warn
from dynconn.data.channels import listing
from dynconn.data.containers import Channels, as_panel, pick_channels
from dynconn.data.processed import warn_of_lost_rank
from dynconn.events.direction import Lead, explained_by
from dynconn.events.moments import SINGULAR
from dynconn.events.panel import SAME_EVENT, event_numbers
from dynconn.events.resampling import ALPHA
from dynconn.events.residuals import Trials, residuals
from dynconn.events.reversal import FLIPS, Pairs, Products, asymmetry, random_signs, windows
from dynconn.events.screen import MAX_ORDER, check_size, complete_trials, distinct_trials

Names = NDArray[np.str_]

MAX_DELAY = 0.03
MIN_LAGS = 4
"""By default, delays of up to `MAX_DELAY` seconds are sought, and at least this many samples."""
MIN_SAMPLES = 12
FEW_TRIALS = 20
"""With fewer, only a strong link can be found."""
MAX_RIVALS = 3
"""How many of a target's best sources may account for another."""


@noted
def event_links(
    panel: Any,
    *,
    max_delay: float | None = None,
    seed: int = 0,
    between: tuple[Channels, Channels] | None = None,
) -> xr.Dataset:
    """Which channel of a panel leads which, by how long, and when in the window.

    `max_delay` is the longest delay sought, in seconds: by default 0.03, within a quarter of the
    window. With `between`, two lists of channels, only the pairs across them are tested.

    Returns along (target, source), with NaN for what was not tested:

    - `p_value`, family-wise over all pairs, delays and windows. It is 1 for the direction that
      follows, and for both if neither clearly leads;
    - `lagged_p_value`, the same for a lagged relation of the pair in whichever direction;
    - `score`, a t statistic that is negative for the direction that follows;
    - `delay`, and the `start` and `stop` of the window that shows the link best, in seconds;
    - `indirect`, if the channels named in `via` account for a link with p < 0.05.
    """
    if between and len(between) != 2:
        raise InputError(f"`between` must be two lists of channels, not {between}.")
    return find_leads(as_panel(panel), max_delay, seed, between or ())


def find_leads(
    panel: xr.DataArray, max_delay: float | None, seed: int, between: Sequence[Channels]
) -> xr.Dataset:
    """`event_links` of a standard panel, which may be in single precision."""
    name, sfreq = str(panel.attrs.get("source") or "The panel"), panel.attrs["sfreq"]
    max_lag = longest_lag(max_delay, sfreq, panel.sizes["time"], name)
    sides = [pick_channels(list(panel.indexes["channel"]), side) for side in between]
    across = [panel["channel"].to_numpy()[side] for side in sides]
    panel = _usable(panel, name)
    warn_of_lost_rank(panel)
    channels = panel["channel"].to_numpy()
    check_size(name, 2 * panel.size + 200 * max_lag * len(channels) ** 2, len(channels))
    trials, taps = residuals(panel.to_numpy(), sfreq)
    test = _Test.of(trials, taps, _pairs(trials, channels, across, name), max_lag, seed)
    result = test.label(channels, panel["time"].to_numpy()[len(taps) - 1 :], sfreq)
    return result.assign_attrs(
        max_delay=max_lag / sfreq, flips=FLIPS, n_trials=len(panel), sfreq=sfreq, seed=seed
    )


def longest_lag(max_delay: float | None, sfreq: float, n_times: int, name: str) -> int:
    """`max_delay` in samples, or its default, if trials of this length can show it."""
    if n_times < MIN_SAMPLES:
        raise InputError(
            f"{name}: directed links need {MIN_SAMPLES} samples a trial, and there are {n_times}. "
            "Widen the window."
        )
    limit = min(n_times // 4, MAX_ORDER)
    if max_delay is None:
        return min(max(math.ceil(MAX_DELAY * sfreq - 1e-6), MIN_LAGS), limit)
    if not 0 < max_delay * sfreq <= limit + 1e-6:
        raise InputError(
            f"{name}: `max_delay` is in seconds, and must be above 0 and at most "
            f"{limit / sfreq:.3g} (a quarter of the window, and {MAX_ORDER} samples), not "
            f"{max_delay}. Lower it, widen the window or resample."
        )
    return max(math.ceil(max_delay * sfreq - 1e-6), 1)


def trials_needed(n_tests: int = 1) -> int:
    """The fewest trials with which p can be under 0.05, after correction for `n_tests` panels.

    Of all signs of n trials, two reproduce the data: p is at least 2 / 2^n.
    """
    return math.floor(math.log2(2 * n_tests / ALPHA)) + 1


@dataclass(frozen=True)
class _Test:
    """The test of every pair in every window."""

    pairs: Pairs
    windows: list[slice]
    products: list[Array]
    """Each window's (lag, i, j)."""
    score: Array
    p_value: Array
    """(pair, window), as `score` is."""
    taps: Array
    max_lag: int

    @classmethod
    def of(cls, trials: Trials, taps: Array, pairs: Pairs, max_lag: int, seed: int) -> "_Test":
        n_lags = min(max(3 * max_lag // 2, 3 * MIN_LAGS // 2), trials.shape[2] // 2)
        spans = windows(trials.shape[2], n_lags)
        signs = random_signs(len(trials), np.random.default_rng(seed))
        totals, seen, null = [], [], np.zeros(signs.shape[1])
        for span in spans:
            products = Products.of(trials[..., span], pairs, n_lags)
            z, highest = asymmetry(products, pairs, taps, max_lag, signs)
            totals.append(products.total)
            seen.append(z)
            null = np.maximum(null, highest)
        z = np.transpose(seen)
        p_value = 1 - np.searchsorted(np.sort(null), z * (1 - 1e-5)) / len(null)
        score = z * np.sqrt((len(signs) - 1) / np.maximum(len(signs) - z**2, 1e-4))
        return cls(pairs, spans, totals, score, p_value, taps, max_lag)

    def label(self, channels: Names, time: Array, sfreq: float) -> xr.Dataset:
        """The variables of `event_links`."""
        p_value, lagged, score, delay = np.full((4, len(channels), len(channels)), np.nan)
        window = np.full(score.shape, -1)  # the number of each link's; the last is none
        for pair, (i, j) in enumerate(zip(*self.pairs, strict=True)):
            both = [i, j], [j, i]
            p_value[both], lagged[both] = 1, self.p_value[pair].min()
            score[both] = -self.score[pair].max()
            for number, lead in reversed(self._leads(pair)):
                link = (j, i) if lead.forward else (i, j)
                p_value[link] = self.p_value[pair, number] if lead.clear else 1
                score[link], delay[link] = self.score[pair, number], lead.lag / sfreq
                window[link] = number
        edges = [(time[span.start], time[span.stop - 1] + 1 / sfreq) for span in self.windows]
        start, stop = np.moveaxis(np.array([*edges, (np.nan, np.nan)])[window], 2, 0)
        via = self._via(p_value < ALPHA, score, window, channels)
        parts = {"p_value": p_value, "lagged_p_value": lagged, "score": score}
        parts |= {"delay": delay, "start": start, "stop": stop, "indirect": via != "", "via": via}
        coords = dict.fromkeys(PAIR, channels)
        return xr.Dataset({key: (PAIR, part) for key, part in parts.items()}, coords)

    def _leads(self, pair: int) -> list[tuple[int, Lead]]:
        """In the pair's best window, and in the best that passes beside it: a lead can turn."""
        best, *others = np.argsort(-self.score[pair])
        first, ends = self.windows[best], [self.pairs[0][pair], self.pairs[1][pair]]
        beside = [
            n
            for n in others
            if self.p_value[pair, n] < ALPHA
            and (self.windows[n].stop <= first.start or first.stop <= self.windows[n].start)
        ]
        order = max(self.max_lag, min(MIN_LAGS, len(self.products[0]) - 1))
        return [
            (n, Lead.of(self.products[n][:, ends][:, :, ends], self.taps, order, self.max_lag))
            for n in [best, *beside[:1]]
        ]

    def _via(
        self, found: NDArray[np.bool_], score: Array, window: np.ndarray, names: Names
    ) -> Names:
        """For each link that is `found`, its target's other sources that account for it, or ""."""
        via = np.full(found.shape, "", object)
        for target, source in np.argwhere(found):
            rivals = [n for n in np.argsort(-score[target]) if found[target, n] and n != source]
            if rivals:
                products = self.products[window[target, source]][: self.max_lag + 1]
                others = explained_by(products, source, target, rivals[:MAX_RIVALS])
                via[target, source] = ", ".join(names[others])
        return via.astype(str)


def _usable(panel: xr.DataArray, name: str) -> xr.DataArray:
    """The trials that are whole and independent of each other, and the channels that vary."""
    if not np.isfinite(panel.to_numpy().sum()):
        panel = complete_trials(panel, name)
    panel = distinct_trials(_separate_trials(panel, name), name)
    if len(panel) < trials_needed():
        raise InputError(
            f"{name}: with {len(panel)} trials no p can be below {ALPHA}. That takes at least "
            f"{trials_needed()}, and all but strong links take over {FEW_TRIALS}. Add events."
        )
    if len(panel) < FEW_TRIALS:
        warn(
            f"{name}: {len(panel)} trials can show only a strong link, so finding none says "
            f"little. Weaker ones take over {FEW_TRIALS}."
        )
    values = panel.to_numpy()
    varies = np.any([np.ptp(trial - values[0], axis=0) > 0 for trial in values[1:]], axis=0)
    if varies.sum() < 2:
        raise InputError(f"{name}: directed links need two channels that vary. Add one.")
    if varies.all():
        return panel
    constant = panel["channel"].to_numpy()[~varies]
    note(f"{name}: dropped {listing(constant)}, which are the same in every trial.")
    return panel.isel(channel=varies)


def _separate_trials(panel: xr.DataArray, name: str) -> xr.DataArray:
    """Without trials that overlap an earlier one: shared samples would be counted twice."""
    kept = np.unique(event_numbers(panel), return_index=True)[1].tolist()
    if "sample" in panel.coords and panel["sample"].dims == ("trial",):
        sample = panel["sample"].to_numpy()
        session = panel["session"].to_numpy() if "session" in panel.coords else 0 * sample
        place = sample + np.unique(session, return_inverse=True)[1] * 1e12
        kept, free = [], -np.inf
        for trial in np.argsort(place, kind="stable"):
            if place[trial] >= free:
                kept.append(trial)
                free = place[trial] + (1 - SAME_EVENT) * panel.sizes["time"]
    if len(kept) == len(panel):
        return panel
    note(
        f"{name}: the test of direction leaves out {len(panel) - len(kept):,} of {len(panel):,} "
        "trials, which overlap an earlier one. A shorter window keeps more."
    )
    return panel.isel(trial=kept)


def _pairs(trials: Trials, channels: Names, across: list[Names], name: str) -> Pairs:
    """Every pair, or those `across` two lists of names, unless one channel copies the other."""
    wanted = np.ones((len(channels), len(channels)), bool)
    if across:
        wanted = np.outer(*(np.isin(channels, side) for side in across))
    wanted = np.triu(wanted | wanted.T, 1)
    covariance = sum(trial @ trial.T for trial in trials[:50].astype(float))
    variance = np.diag(covariance)
    copies = wanted & (np.square(covariance) >= (1 - 100 * SINGULAR) * np.outer(variance, variance))
    if copies.any():
        listed = listing(f"{channels[i]} and {channels[j]}" for i, j in np.argwhere(copies))
        warn(f"{name}: no direction is sought between copies of one signal: {listed}.")
    first, second = np.nonzero(wanted & ~copies)
    if not len(first):
        raise InputError(f"{name}: no pair of distinct channels is left to test. Choose others.")
    return first, second
