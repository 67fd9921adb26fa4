"""Mutual information from histograms (Galka et al. 2006, Eq. 4)."""

import math

import numba
import numpy as np
from numpy.typing import ArrayLike, NDArray

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError

MAX_SITES = 10_000


def histogram_information(series: ArrayLike, n_bins: int | None = None) -> Array:
    """Nats a sample (site, site) between the rows of `series` (site, time); NaN on the diagonal.

    Each row's range is cut into equal bins, by default the cube root of the length. The bias
    (bins - 1)² / 2n is subtracted, so values near zero can be negative. The estimate assumes
    independent samples: give it innovations, not a raw field. Square-root bins suit short series,
    but miss Galka's pair in 99 % of systems at 330 samples, where the paper misses half.
    """
    values = np.asarray(series, dtype=float)
    if values.ndim != 2 or not np.isfinite(values).all():
        raise InputError("The histogram estimate needs a (site, time) array without NaN.")
    n_sites, n_times = values.shape
    if n_sites > MAX_SITES:
        raise InputError(
            f"A matrix over {n_sites:,} sites needs {n_sites**2 * 8e-9:.1f} GB, and the limit is "
            f"{MAX_SITES:,} sites. Use `find_links`, which holds no such matrix."
        )
    n_bins = n_bins or math.ceil(n_times ** (1 / 3) - 1e-9)
    if not 2 <= n_bins <= 255:
        raise InputError(f"`n_bins` must be from 2 to 255, not {n_bins}.")
    span = np.ptp(values, axis=1, keepdims=True)
    position = (values - values.min(1, keepdims=True)) / np.where(span > 0, span, 1)
    bins = np.minimum(position * n_bins, n_bins - 1).astype(np.uint8, order="C")
    counts = np.arange(n_times + 1)
    entropy = _joint_entropy(bins, n_bins, -counts / n_times * np.log(counts.clip(1) / n_times))
    marginal, freedom = entropy.diagonal(), (n_bins - 1) * (span[:, 0] > 0)
    information = (
        marginal[:, None] + marginal - entropy - np.outer(freedom, freedom) / (2 * n_times)
    )
    np.fill_diagonal(information, np.nan)
    return information


@numba.njit(cache=True)
def _joint_entropy(bins: NDArray[np.uint8], n_bins: int, entropy_of_count: Array) -> Array:
    """Entropy (site, site) of each pair's histogram. The diagonal is a site's own entropy."""
    n_sites, n_times = bins.shape
    entropy = np.empty((n_sites, n_sites))
    counts = np.zeros((n_bins, n_bins), dtype=np.uint32)
    for first in range(n_sites):
        for second in range(first + 1):
            for time in range(n_times):
                counts[bins[first, time], bins[second, time]] += 1
            total = 0.0
            for row in range(n_bins):
                for column in range(n_bins):
                    total += entropy_of_count[counts[row, column]]
                    counts[row, column] = 0
            entropy[first, second] = entropy[second, first] = total
    return entropy
