"""Cells that stand still for part of every cycle, as the sea does under ice."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from dynconn.core.arrays import Array
from dynconn.core.notes import note
from dynconn.fields.sites import site_blocks

ROUNDING = 1e-3  # of a series' usual change
SHORTEST = 0.05  # of the record
FEWEST_SPELLS = 3  # since any two recur
RECURRENCE = 0.5  # of the autocorrelation


def without_frozen(values: Array) -> Array:
    """`values` (site, time) with NaN where a site is frozen. It is copied only if one is.

    Frozen samples say nothing about the weather, and two sites that freeze in the same season
    would be linked by it. A site freezes if the spells in which it stands still recur regularly.
    """
    frozen = np.zeros(values.shape, bool)
    for block in site_blocks(*values.shape):
        still = _still(values[block])
        spells = still[:, 0] + (still[:, 1:] > still[:, :-1]).sum(1)
        lasting = still.sum(1) >= SHORTEST * values.shape[1]
        sites = np.flatnonzero(lasting & (spells >= FEWEST_SPELLS))
        sites = sites[recurs(still[sites].astype(float))]
        frozen[block][sites] = still[sites]
    if not frozen.any():
        return values
    note(
        f"Sites that are frozen for part of each cycle, as under sea ice: {frozen.any(1).sum():,}. "
        f"Their {frozen.sum():,} frozen values count as missing."
    )
    return np.where(frozen, np.nan, values)


def recurs(series: NDArray[np.floating]) -> NDArray[np.bool_]:
    """Whether each row's autocorrelation falls below zero and comes back within a third of it."""
    n_times = series.shape[1]
    spectrum = np.abs(fft.rfft(series - series.mean(1, keepdims=True), 2 * n_times)) ** 2
    lags = np.arange(n_times // 3 + 1)
    covariance = fft.irfft(spectrum)[:, lags] / (n_times - lags)
    fallen = np.logical_or.accumulate(covariance < 0, axis=1)
    high = max(RECURRENCE, 4 / np.sqrt(n_times))  # beyond chance in a short record too
    return (fallen & (covariance > high * covariance[:, :1])).any(1)


def _still(values: Array) -> NDArray[np.bool_]:
    """The samples that equal a neighbour in time, or lie on a line, as they do after detrending."""
    still = np.zeros(values.shape, bool)
    for order in (1, 2):
        change = np.abs(np.diff(values, order))
        usual = np.nansum(change, 1) / np.maximum(np.isfinite(change).sum(1), 1)
        run = change < ROUNDING * usual[:, None]
        for first in range(order + 1):
            still[:, first : first + run.shape[1]] |= run
    return still
