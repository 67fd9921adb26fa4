"""Anomalies: a field less its seasonal cycle and its trend."""

from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError
from dynconn.core.notes import note, noted
from dynconn.data.containers import as_field
from dynconn.data.grids import time_steps
from dynconn.fields.frozen import without_frozen
from dynconn.fields.sites import site_series

Cycle = Literal["monthly", "daily"] | int | None

HARMONICS = 4
MIN_CYCLES = 3


@noted
def anomalies(field: Any, cycle: Cycle = "monthly", *, detrend: bool = False) -> xr.DataArray:
    """Each site less its least-squares cycle and, with `detrend`, its linear trend.

    `cycle` is "monthly" (a mean for each calendar month), "daily" (four harmonics of the year),
    a period in samples (a mean for each phase) or None. The result has the coordinate `season`
    and counts the terms removed, so that `find_links` can allow for both. Values that are frozen
    for part of each cycle, as under sea ice, become NaN.
    """
    field = as_field(field)
    season, basis = seasonal_basis(field, cycle)
    if detrend:
        elapsed = np.r_[0, time_steps(field).cumsum()]
        basis = np.column_stack([basis, elapsed / elapsed[-1] - 0.5])
    values = without_frozen(site_series(field)).T
    observed = np.isfinite(values)
    residuals = values - basis @ (np.linalg.pinv(basis) @ np.where(observed, values, 0))
    for site in np.flatnonzero(observed.any(0) & ~observed.all(0)):
        rows = observed[:, site]
        fitted = np.linalg.lstsq(basis[rows], values[rows, site])[0]
        residuals[:, site] = values[:, site] - basis @ fitted
    rounding = 1e-12 * np.abs(values).max(0, where=observed, initial=0)
    residuals[np.abs(residuals) <= rounding] = 0  # a constant or purely seasonal cell stays so

    result = field.copy(data=residuals.reshape(field.shape))
    result.attrs["removed_terms"] = int(field.attrs.get("removed_terms", 0)) + basis.shape[1] - 1
    if cycle:
        result = result.assign_coords(season=("time", season))
    named = f"the {cycle} cycle" if isinstance(cycle, str) else f"a cycle of {cycle} samples"
    removed = [named] * bool(cycle) + ["a linear trend"] * detrend
    note(f"Removed {' and '.join(removed) or 'the mean'} from each site.")
    return result


def seasonal_basis(field: xr.DataArray, cycle: Cycle) -> tuple[NDArray[np.intp], Array]:
    """The season of each time, and columns (time, term) that span the cycle and a constant."""
    where, time = field.attrs.get("source", "The field"), field["time"]
    if cycle is None:
        season = np.zeros(len(field), dtype=np.intp)
    elif cycle in ("monthly", "daily"):
        if time.dtype.kind != "M" and not hasattr(time.values[0], "year"):
            raise InputError(
                f"{where}: {cycle} anomalies need dates, but the time axis has none. Give the "
                "period in samples instead, such as 12."
            )
        season = time.dt.month.values
    elif isinstance(cycle, int | np.integer) and cycle > 1:
        steps = time_steps(field)
        usual = steps[steps <= 1.5 * np.median(steps)].mean()  # a jump skips its samples' phases
        season = np.r_[0, np.maximum(np.rint(steps / usual), 1).cumsum()].astype(np.intp) % cycle
    else:
        raise InputError(f"The cycle must be 'monthly', 'daily' or 2 or more samples: {cycle!r}.")
    seasons, counts = np.unique(season, return_counts=True)
    if cycle == "daily":
        phase = 2 * np.pi * (time.dt.dayofyear / time.dt.days_in_year).values
        angles = np.outer(phase, np.arange(1, HARMONICS + 1))
        return season, np.column_stack([np.ones(len(field)), np.cos(angles), np.sin(angles)])
    if cycle and np.median(counts) < MIN_CYCLES:
        raise InputError(
            f"{where}: a season's mean needs at least {MIN_CYCLES} samples, and {len(field)} times "
            f"give {np.median(counts):g}. Use a longer record, or leave the cycle in."
        )
    return season, (season[:, None] == seasons).astype(float)
