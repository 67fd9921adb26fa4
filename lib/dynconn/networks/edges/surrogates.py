"""Surrogates: the same channels, taken from different times so that none drives another.

Zhang et al. (2020, Sec. 3.2) take segments more than ten segment lengths apart. Where the recording
is too short for that, channels are rotated in time instead.
"""

import math

import numpy as np
from numpy.typing import NDArray

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError
from dynconn.core.statistics import q_values

DISTANT = 10
"""The paper's distance between two channels' segments, in segment lengths."""
SMALLEST_FDR = 0.001


def surrogates_needed(fdr: float) -> int:
    """Enough surrogates for a lone edge to be selected.

    Among m pairs, each tested in two ways, it needs p ≤ fdr / 2m, and the smallest p is
    1 / (surrogates × m). Half as many again keep one wild surrogate from deciding.
    """
    if not SMALLEST_FDR <= fdr < 1:
        raise InputError(f"`fdr` must be at least {SMALLEST_FDR} and below 1, not {fdr}.")
    return max(20, math.ceil(3 / fdr))


def source_rows(
    n_times: int, segment: slice, n_surrogates: int, rng: np.random.Generator
) -> tuple[NDArray[np.intp], str]:
    """Which of `n_times` samples stand in for the `segment`, shape (surrogate, time), and the rule.

    "distant" is the paper's rule, used when the samples that far away fill ten segments. Otherwise
    the recording is rotated, by at least half a segment or an eighth of the recording. Either way
    the choices are spread evenly, which makes them as independent as they can be.
    """
    length = segment.stop - segment.start
    starts = np.arange(n_times - length + 1)
    starts, rule = starts[np.abs(starts - segment.start) > DISTANT * length], "distant"
    if len(starts) < DISTANT * length:
        least = min(length // 2, n_times // 8)
        starts, rule = segment.start + np.arange(least, n_times - least + 1), "rotation"
    picks = (np.arange(n_surrogates) + rng.random(n_surrogates)) * len(starts) / n_surrogates
    return (starts[picks.astype(int), None] + np.arange(length)) % n_times, rule


def fits_paper_rule(n_times: int, n_channels: int, length: int) -> bool:
    """Whether every two channels can have segments more than ten lengths apart."""
    return n_times >= (n_channels - 1) * (DISTANT * length + 1) + length


def draw_surrogate(samples: Array, length: int, rng: np.random.Generator) -> Array:
    """A segment (length, channel) in which each channel of `samples` comes from a different time.

    If a rotation has to wrap round, the line between a channel's ends is removed first, so that
    they meet without a jump.
    """
    n_times, n_channels = samples.shape
    rank = rng.permutation(n_channels)
    if fits_paper_rule(n_times, n_channels, length):
        spacing = DISTANT * length + 1
        slack = n_times - length - (n_channels - 1) * spacing
        starts = np.sort(rng.integers(slack + 1, size=n_channels))[rank] + rank * spacing
    elif n_times >= 2 * length:
        starts = rank * (n_times - length) // max(n_channels - 1, 1)
    else:
        samples = samples - np.linspace(0, 1, n_times)[:, None] * (samples[-1] - samples[0])
        starts = rng.integers(n_times) + rank * n_times // n_channels
    return samples[(starts + np.arange(length)[:, None]) % n_times, np.arange(n_channels)]


def tail_probability(observed: Array, null: Array) -> Array:
    """The share of the pooled `null` at or above each `observed` value. NaN stays NaN."""
    pooled = np.sort(null[np.isfinite(null)])
    at_least = len(pooled) - np.searchsorted(pooled, observed)
    return np.where(np.isnan(observed), np.nan, (at_least + 1) / (len(pooled) + 1))


def select_by_probability(
    probability: Array, null: Array, fdr: float
) -> tuple[NDArray[np.bool_], Array]:
    """The paper's rule: the pairs whose posterior probability is high among surrogates'.

    `probability` is (target, source) and `null` (surrogate, target, source). Returns the selection
    and the q-values. On real recordings this rule does not hold its rate.
    """
    own = np.eye(len(probability), dtype=bool)
    q_value = q_values(tail_probability(np.where(own, np.nan, probability), null[:, ~own]))
    return q_value <= fdr, np.nan_to_num(q_value, nan=1.0)


def connected_modules(linked: NDArray[np.bool_]) -> NDArray[np.intp]:
    """A label for each channel, shared by those that `linked` (channel, channel) joins in any way.

    Labels count from 0 in order of falling size, so lone channels come last.
    """
    from scipy.sparse.csgraph import connected_components

    _, labels = connected_components(linked, directed=False)
    return np.asarray(np.argsort(np.argsort(-np.bincount(labels), kind="stable"))[labels])
