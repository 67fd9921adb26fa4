"""Which sites and samples of a field the model can use."""

import hashlib
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError
from dynconn.core.notes import note
from dynconn.core.wording import counted
from dynconn.data.grids import time_steps
from dynconn.fields.frozen import without_frozen
from dynconn.fields.sites import describe_site, site_series, site_table

MAX_SITES = 300_000
MAX_VALUES = 500_000_000
BYTES_PER_VALUE = 64
MIN_SAMPLES = 12


@dataclass(frozen=True)
class Screened:
    """The sites that take part, centred and on one common scale, with their gaps bridged."""

    active: NDArray[np.intp]  # (site,), their numbers among all cells
    series: Array  # (site, time)
    observed: NDArray[np.bool_]  # (site, time)
    follows: NDArray[np.bool_]  # (time,), False where the time axis jumps
    scale: float

    def usable(self, history: int) -> NDArray[np.bool_]:
        """The samples (site, time) that were observed, as were the `history` just before them."""
        usable = self.observed.copy()
        usable[:, :history] = False
        for lag in range(1, history + 1):
            usable[:, lag:] &= self.observed[:, :-lag] & self.follows[1 : 1 - lag or None]
        return usable


def check_size(n_times: int, n_sites: int, where: str) -> None:
    """Refuse a field whose pairs or values would be too many."""
    if n_sites > MAX_SITES or n_sites * n_times > MAX_VALUES:
        raise InputError(
            f"{where}: {n_sites:,} sites at {n_times:,} times make "
            f"{math.comb(n_sites, 2):.2g} pairs and need about "
            f"{n_sites * n_times * BYTES_PER_VALUE / 1e9:.1f} GB. The limits are {MAX_SITES:,} "
            f"sites and {MAX_VALUES:,} values: coarsen the grid, or take a region or a period."
        )


def screen(field: xr.DataArray, history: int) -> Screened:
    """Mask sites that are mostly missing, constant or copies, and note each kind."""
    where = field.attrs.get("source", "The field")
    values = site_series(field)
    active = np.flatnonzero(np.isfinite(values).any(1))
    check_size(len(field), len(active), where)
    follows = _regular_steps(field)
    values = without_frozen(values[active])
    observed = np.isfinite(values)

    n_usable = Screened(active, values, observed, follows, 1).usable(history).sum(1)
    scarce = n_usable < max(MIN_SAMPLES, n_usable.max(initial=0) / 4)
    low, high = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
    constant = ~scarce & (high - low <= 1e-13 * np.abs(high))
    copied = ~scarce & ~constant & _copies(values, site_table(field).iloc[active])
    kept = ~(scarce | constant | copied)
    if kept.sum() < 2:
        raise InputError(
            f"{where}: {kept.sum()} of {math.prod(field.shape[1:])} sites can be used "
            f"({constant.sum()} are constant, {copied.sum()} are copies, and the rest have under "
            f"{MIN_SAMPLES} samples with {history} before them). Check the variable and its mask."
        )
    for masked, reason in (
        (scarce, "too many gaps"),
        (constant, "a constant value"),
        (copied, "a copy of another site's series, which is kept once"),
    ):
        if masked.any():
            first = describe_site(field, active[masked][0])
            note(f"Masked {counted(masked.sum(), 'site')} with {reason} (first: {first}).")

    series, observed = np.ascontiguousarray(values[kept]), observed[kept]
    del values
    series -= np.nanmean(series, 1, keepdims=True)
    if not observed.all():
        note(
            f"{(~observed).sum():,} values ({(~observed).mean():.2%}) are missing. A site has no "
            "innovation where it or its own lags are missing; to its neighbours, it is "
            "interpolated in time."
        )
        times = np.arange(len(field))
        for site in np.flatnonzero(~observed.all(1)):
            series[site] = np.interp(times, times[observed[site]], series[site, observed[site]])
    scale = float(series.std())
    series /= scale
    return Screened(active[kept], series, observed, follows, scale)


def _regular_steps(field: xr.DataArray) -> NDArray[np.bool_]:
    """Whether each time is one step after the one before."""
    steps = time_steps(field)
    jumps = steps > 1.5 * np.median(steps)
    if jumps.any():
        note(f"The time axis jumps in {jumps.sum()} places; no lag is fitted across one.")
    return np.r_[True, ~jumps]


def _copies(values: Array, coordinates: pd.DataFrame) -> NDArray[np.bool_]:
    """All but one of each set of identical series. Coordinates, not storage, decide which stays."""
    table = coordinates.reset_index(drop=True)
    order = table.sort_values(sorted(table.columns)).index.to_numpy()
    digests = pd.Series([hashlib.sha1(values[site].tobytes()).digest() for site in order], order)
    return digests.duplicated().sort_index().to_numpy()
