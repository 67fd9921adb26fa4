"""Fields whose links between areas are known: planted ones, and those of the textbooks."""

import os
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy import ndimage, signal

import dynconn as dc
from dynconn.fields.seasons import Cycle
from dynconn.fields.sites import site_table

Rng = np.random.Generator
Box = tuple[int, int, int, int]  # south, north, west, east
ROWS, COLUMNS, PATCH = 20, 40, 2.5
ENSO = (-10, 10, 170, 280)


class Known(NamedTuple):
    name: str
    source: Box
    target: Box
    sign: int
    leads: bool = False


#: File, cycle, longest lag and textbook links of each public field.
CLIMATE: dict[str, tuple[str, Cycle, int, list[Known]]] = {
    "HadISST": ("HadISST_sst_5x5.nc", "monthly", 6, [
        Known("ENSO → Indian Ocean", ENSO, (-20, 20, 40, 100), 1, leads=True),
        Known("ENSO → Caribbean", ENSO, (10, 25, 275, 300), 1, leads=True),
        Known("ENSO, west Pacific", ENSO, (-20, 20, 120, 165), -1),
        Known("ENSO, South Pacific", ENSO, (-35, -15, 165, 240), -1),
    ]),
    "winter SST": ("sst_ndjfm_anom.nc", None, 0, [
        Known("ENSO, North Pacific", ENSO, (25, 50, 150, 215), -1),
    ]),
    "winter height": ("hgt_djf.nc", None, 0, [
        Known("Iceland, Azores", (55, 80, -70, 0), (25, 50, -60, 10), -1),
    ]),
}  # fmt: skip


def climate(name: str, years: slice = slice(None)) -> xr.DataArray:
    """A public field as anomalies without trend, on the axes `lat` and `lon`."""
    file, cycle, *_ = CLIMATE[name]
    field = dc.read_field(Path(os.environ["DYNCONN_DATA"], "climate", file)).sel(time=years)
    field = field.rename(dict(zip(field.dims[1:], ("lat", "lon"), strict=True)))
    return dc.anomalies(field, cycle, detrend=True)


def inside(box: Box, field: xr.DataArray) -> np.ndarray:
    """Which sites lie in a box."""
    (south, north, west, east), (lat, lon) = box, site_table(field)[["lat", "lon"]].to_numpy().T
    return (south <= lat) & (lat <= north) & ((lon - west) % 360 <= east - west)


def rank_of(known: Known, links: pd.DataFrame, field: xr.DataArray) -> int | None:
    """Where a textbook link first stands among `links`, counted from 1."""
    first, second = inside(known.source, field), inside(known.target, field)
    forward = first[links["source"]] & second[links["target"]]
    back = second[links["source"]] & first[links["target"]]
    hits = forward & (links["lag"] > 0) if known.leads else forward | back
    ranks = np.flatnonzero(hits & (known.sign * links["correlation"] > 0))
    return int(ranks[0]) + 1 if len(ranks) else None


def red(rng: Rng, shape: tuple[int, ...], memory: float) -> np.ndarray:
    """Stationary red noise of unit variance along the first axis."""
    shocks = rng.standard_normal(shape, dtype=np.float32)
    shocks[1:] *= np.sqrt(1 - memory**2)
    return signal.lfilter(np.ones(1, "f"), np.array([1, -memory], "f"), shocks, axis=0)


def smooth(
    rng: Rng, shape: tuple[int, ...], width: float, memory: float, wraps: bool
) -> np.ndarray:
    """Red noise blurred over `width` cells, with a tenth as much variance of white noise."""
    margins = [int(2 * width)] * (len(shape) - 2) + [0 if wraps else int(2 * width)]
    padded = np.add(shape, [0, *(2 * m for m in margins)])
    widths = [0] + [width] * len(margins)
    blurred = ndimage.gaussian_filter(red(rng, tuple(padded), memory), widths, mode="wrap")
    values = blurred[:, *(slice(m, -m or None) for m in margins)]
    return values / values.std() + 0.1**0.5 * rng.standard_normal(shape, dtype=np.float32)


def on_map(values: np.ndarray, wraps: bool) -> xr.DataArray:
    """On latitudes and longitudes, with a wall and a block of land."""
    values[:, :, 13] = values[:, 3:9, 24:30] = np.nan
    step = 360 / COLUMNS if wraps else 3
    coords = {"lat": 3.0 * np.arange(ROWS) - 28.5, "lon": step * np.arange(COLUMNS)}
    return xr.DataArray(values, coords, ("time", "lat", "lon"))


def link_free(rng: Rng) -> xr.DataArray:
    """A smooth field of any length, width and memory."""
    shape, wraps = (rng.choice([60, 120, 360, 600]), ROWS, COLUMNS), rng.random() < 0.5
    return on_map(smooth(rng, shape, rng.uniform(1, 4), rng.uniform(0.3, 0.9), wraps), wraps)


class Planted(NamedTuple):
    """A field in which one signal reaches several patches, each after its lag."""

    field: xr.DataArray
    centres: np.ndarray  # (patch, 2), as row and column
    wraps: bool

    def patches(self, sites: pd.Series) -> np.ndarray:
        """The patch within two widths of which each site lies, or -1."""
        cells = np.column_stack(np.unravel_index(sites.to_numpy(int), (ROWS, COLUMNS)))
        distance = _distance(cells[:, None], self.centres, self.wraps)
        return np.where(distance.min(1) <= 2 * PATCH, distance.argmin(1), -1)


def planted(
    rng: Rng,
    lags: tuple[int, ...],
    *,
    apart: tuple[float, float] = (10, 99),
    memory: float = 0.6,
    strengths: tuple[float, ...] = (1, 1, 1),
) -> Planted:
    """Gaussian patches at sea, `apart` cells from each other, share a signal of unit variance."""
    wraps = rng.random() < 0.5
    field = on_map(smooth(rng, (360, ROWS, COLUMNS), 2, 0.6, wraps), wraps)
    sea = np.argwhere(field[0].notnull().values)
    while True:
        centres = rng.choice(sea, len(lags))
        between = _distance(centres[:, None], centres, wraps)[np.triu_indices(len(lags), 1)]
        if apart[0] <= between.min() and between.max() <= apart[1]:
            break
    source, cells = red(rng, (360 + max(lags),), memory), np.indices((ROWS, COLUMNS))
    for centre, lag, strength in zip(centres, lags, strengths, strict=False):
        patch = np.exp(-0.5 * (_distance(cells.transpose(1, 2, 0), centre, wraps) / PATCH) ** 2)
        field.values += strength * source[max(lags) - lag :][:360, None, None] * patch
    return Planted(field, centres, wraps)


def _distance(first: np.ndarray, second: np.ndarray, wraps: bool) -> np.ndarray:
    rows, columns = np.moveaxis(np.abs(first - second), -1, 0)
    return np.hypot(rows, np.minimum(columns, COLUMNS - columns) if wraps else columns)


def _plain(rng: Rng, n_times: int = 240, width: float = 2, memory: float = 0.6) -> xr.DataArray:
    return on_map(smooth(rng, (n_times, ROWS, COLUMNS), width, memory, False), False)


def _stations(rng: Rng) -> xr.DataArray:
    """A third of the cells, each with its own amount of noise."""
    cells = _plain(rng, width=3).stack(station=("lat", "lon")).dropna("station")
    cells = cells[:, rng.random(cells.shape[1]) < 1 / 3]
    return cells + rng.uniform(0, 0.7, cells.shape[1]) * rng.standard_normal(cells.shape)


def frozen(rng: Rng) -> xr.DataArray:
    """The five rows at either border freeze in the same winter."""
    field = _plain(rng) + 3 * np.cos(2 * np.pi * np.arange(240) / 12)[:, None, None]
    return dc.anomalies(field.where(abs(field.lat) < 15, field.clip(-1)), 12, detrend=True)


def _loud_winters(rng: Rng) -> xr.DataArray:
    return (
        _plain(rng, memory=0.3)
        * (2.5 + 1.5 * np.cos(2 * np.pi * np.arange(240) / 12))[:, None, None]
    )


AWKWARD = {
    "a signal common to all cells": lambda rng: _plain(rng) + 0.6 * red(rng, (240, 1, 1), 0.6),
    "slow and wide plus fast and narrow": lambda rng: (
        _plain(rng, 480, 4, 0.9) + _plain(rng, 480, 1.5, 0.2)
    ),
    "2,000 times": lambda rng: _plain(rng, 2000, 3),
    "20 % missing": lambda rng: _plain(rng).where(rng.random((240, ROWS, COLUMNS)) > 0.2),
    "seasonal SD, 1 to 4": _loud_winters,
    "skewed, like rain": lambda rng: _plain(rng, memory=0.3).clip(0) ** 2,
    "frozen every winter": frozen,
    "stations of uneven quality": _stations,
    "a volume": lambda rng: xr.DataArray(smooth(rng, (200, 10, 12, 12), 1.5, 0.5, False)),
}
