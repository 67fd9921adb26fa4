"""What earlier processing leaves behind that makes false edges: lost rank, mains, pooled trials.

Blanked spans are found in `gaps`, and bipolar montages in `contacts`. All allow missing samples.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from dynconn.core.arrays import Array
from dynconn.core.notes import warn
from dynconn.data.channels import listing
from dynconn.data.quality import COPY_TOLERANCE, detect_mains, innovations, is_flat

NEGLIGIBLE, CLIFF = 1e-3, 100.0
"""A lost dimension keeps under this share of a channel's variance, which leaves room for the
rounding of a 16-bit file, and lies this many times below the dimensions that remain."""
VALLEY_P = 1e-4
"""How unlikely the valley between two kinds of trial must be, were there only one kind."""
_MOST_ROWS, _MOST_TRIALS, _FEWEST_TRIALS, _FEW_CHANNELS = 5000, 600, 20, 8


class Dependence(NamedTuple):
    """What the channels lack of full rank, once flat ones and copies are set aside."""

    missing: int
    averaged: bool
    """Whether they sum to zero."""
    involved: list[str]


def warn_of_lost_rank(data: xr.DataArray) -> int:
    """Warn if channels of a recording or a panel depend on each other, and say how many do.

    One average reference does not count: every method allows for that.
    """
    missing, averaged, involved = dependence(data)
    if lost := max(missing - averaged, 0):
        few = len(involved) <= min(_FEW_CHANNELS, data.sizes["channel"] - 1)
        which = listing(involved) if few else "the channels"
        warn(
            f"{data.attrs.get('source', 'The data')}: {which} are linearly dependent, and lost "
            f"{lost} in rank. Removing components (ICA, SSP), interpolating a channel or "
            "referencing in groups does that. It mixes the channels, so edges between them may be "
            "false. Use the data from before that step."
        )
    return lost


def warn_of_mains(recording: xr.DataArray) -> None:
    """Warn if the mains has not been removed."""
    if mains := detect_mains(recording):
        warn(f"Mains at {mains:g} Hz hides edges and invents others. Run `preprocess` first.")


def dependence(data: xr.DataArray) -> Dependence:
    """The linear dependence among the channels of a recording or a panel."""
    samples = data.to_numpy().reshape(-1, data.shape[-1])
    samples = samples[:: len(samples) // max(_MOST_ROWS, 10 * data.shape[-1]) + 1]
    varying = ~is_flat(samples)
    samples = samples[np.isfinite(samples[:, varying]).all(axis=1)][:, varying]
    if varying.sum() < 3 or len(samples) < 3 * varying.sum():
        return Dependence(0, False, [])
    covariance = np.cov(samples.T)
    spread = np.sqrt(np.maximum(np.diag(covariance), np.finfo(float).tiny))
    correlation = covariance / spread / spread[:, None]
    distinct = ~np.tril(np.abs(correlation) > 1 - COPY_TOLERANCE, k=-1).any(axis=1)
    null = _null_space(correlation[np.ix_(distinct, distinct)])
    averaged = covariance.sum() < NEGLIGIBLE * np.trace(covariance) / len(covariance)
    names = data["channel"].to_numpy()[varying][distinct]
    return Dependence(null.shape[1], bool(averaged), names[(null**2).sum(axis=1) > 1e-3].tolist())


def _null_space(correlation: Array) -> Array:
    """The directions (channel, lost) below the highest cliff in the spectrum."""
    variance, directions = np.linalg.eigh(correlation)
    variance = np.maximum(variance, 1e-12)
    cliffs = (variance[1:] > CLIFF * variance[:-1]) & (variance[:-1] < NEGLIGIBLE)
    # A loud reference or the mains also towers over the rest, in one or two dimensions.
    cliffs[-2:] &= variance[:-1][-2:] < NEGLIGIBLE**2
    return np.asarray(directions[:, : np.flatnonzero(cliffs).max(initial=-1) + 1])


def warn_of_mixed_trials(panel: xr.DataArray) -> bool:
    """Warn if a panel pools trials of several kinds, by their labels or by their look.

    The methods remove one mean from all trials. What is left of two different responses then
    passes for a link from the channel that responds first.
    """
    source = panel.attrs.get("source", "The panel")
    reason = "Pooling different responses makes false links."
    labels = Counter(np.ravel(panel["condition"]).tolist() if "condition" in panel.coords else [])
    if 1 < len(labels) < panel.sizes["trial"]:
        kinds = listing(f"{label} ({count})" for label, count in labels.items())
        warn(
            f"{source}: trials of {len(labels)} kinds are pooled: {kinds}. {reason} Choose one "
            "condition, with `condition` or, in a config, `annotation`."
        )
        return True
    if share := smaller_kind(panel.to_numpy()):
        warn(
            f"{source}: the trials are of two kinds, about {share:.0%} of one and {1 - share:.0%} "
            f"of the other. {reason} Analyse each condition or kind of event on its own."
        )
    return bool(share)


def smaller_kind(trials: Array) -> float:
    """The share of `trials` (trial, time, channel) in the smaller of two clusters; 0 for one."""
    if len(trials) > _MOST_TRIALS:  # At random, since a stride could meet one kind only.
        trials = trials[np.random.default_rng(0).choice(len(trials), _MOST_TRIALS, replace=False)]
    trials = trials[..., ~is_flat(trials.reshape(-1, trials.shape[-1]))]
    trials = trials[np.isfinite(trials).all(axis=(1, 2))]
    if len(trials) < _FEWEST_TRIALS or trials.shape[1] < 10 or not trials.size:
        return 0.0
    p_value, share = min(map(_valley, _projections(trials)))
    return share if p_value < VALLEY_P else 0.0


def _projections(trials: Array) -> Iterator[Array]:
    """Each trial's size along the mean response and along the first principal components.

    They are taken from the trials as they are, and with each channel's own dynamics removed.
    """
    for view in trials, innovations(trials):
        scaled = view / np.maximum(view.std(axis=(0, 1)), np.finfo(float).tiny)
        rows = (scaled - scaled.mean(axis=(0, 1))).reshape(len(view), -1)
        centred = rows - (mean := rows.mean(axis=0))
        yield centred @ mean
        yield from np.linalg.eigh(centred @ centred.T)[1].T[-3:]


def _valley(scores: Array) -> tuple[float, float]:
    """The p-value of the valley between the two best clusters of `scores`, and the smaller's share.

    Under one mode, the middle holds at least as many scores as the emptier cluster's centre. A
    rhythm at random phases thins the middle to three quarters of that, which is allowed for.
    """
    from scipy.special import bdtr

    ranked, n = np.sort(scores - scores.mean()), len(scores)
    below, sums = np.arange(1, n), np.cumsum(ranked)[:-1]
    cut = 1 + int(np.argmax(sums**2 / (below * (n - below))))
    low, high = np.median(ranked[:cut]), np.median(ranked[cut:])
    first, middle, last = (
        int(np.sum(np.abs(ranked - centre) < (high - low) / 6))
        for centre in (low, (low + high) / 2, high)
    )
    return float(bdtr(middle, middle + min(first, last), 0.75 / 1.75)), min(cut, n - cut) / n
