"""Speed and memory of the fields methods, beside the bare products and scikit-learn."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import xarray as xr
from area_beds import smooth
from harness import cpu_seconds, in_fresh_process, show
from scipy import signal

import dynconn as dc
from dynconn.fields.area_links import link_areas

N_TIMES = 1000


def red_noise(shape: tuple[int, ...], memory: float) -> np.ndarray:
    """Independent AR(1) series (time, *shape)."""
    noise = np.random.default_rng(0).standard_normal((N_TIMES + 500, *shape))
    return signal.lfilter([1], [1, -memory], noise, axis=0)[500:]


def whiten_and_link(shape: tuple[int, ...]) -> None:
    dc.find_links(dc.whiten(red_noise(shape, 0.6)))


def large_grids() -> Iterator[dict[str, Any]]:
    for shape in ((25, 40), (100, 100)):
        series = red_noise(shape, 0.6).reshape(N_TIMES, -1)
        bare = cpu_seconds(partial(np.matmul, series.T, series), repeats=2)
        seconds, megabytes = in_fresh_process(whiten_and_link, shape)
        yield {
            "sites": series.shape[1],
            "whiten and find_links, with imports (s)": seconds,
            "bare products (s)": bare,
            "ratio": seconds / bare,
            "peak (MB)": megabytes,
        }


def link_stored(path: Path) -> None:
    values = np.load(path).astype(float)
    _, n_rows, n_columns = values.shape
    lat, lon = (np.arange(n_rows) + 0.5) * 180 / n_rows - 90, np.arange(n_columns) * 360 / n_columns
    link_areas(xr.DataArray(values, {"lat": lat, "lon": lon}, ("time", "lat", "lon")), max_lag=6)


def global_grids() -> Iterator[dict[str, Any]]:
    """Weather over 3°; then with a climate over 15° as well, which lengthens every flood."""
    rng = np.random.default_rng(0)
    link_areas(smooth(rng, (100, 10, 10), 2, 0.6, True))  # compilation
    for widths, n_rows in product([(3,), (3, 15)], (57, 180)):
        shape = (500, n_rows, 2 * n_rows)
        with TemporaryDirectory() as folder:
            fields = (smooth(rng, shape, width * n_rows / 180, 0.6, True) for width in widths)
            np.save(path := Path(folder, "field.npy"), sum(fields))
            seconds, megabytes = in_fresh_process(link_stored, path)
        row = {"widths (degrees)": widths, "cells": 2 * n_rows**2}
        yield row | {"link_areas, with imports (s)": seconds, "peak (MB)": megabytes}


def spurious_information() -> Iterator[dict[str, Any]]:
    from sklearn.feature_selection import mutual_info_regression

    from dynconn.fields.histogram import histogram_information
    from dynconn.fields.information import gaussian_information

    def whitened(data: np.ndarray) -> np.ndarray:
        return dc.whiten(data)["innovation"].values.T

    def nearest_neighbours(data: np.ndarray) -> np.ndarray:
        matrix = np.zeros((data.shape[1],) * 2)
        for site in range(1, len(matrix)):
            matrix[:site, site] = mutual_info_regression(
                data[:, :site], data[:, site], random_state=0
            )
        return matrix

    estimators = {
        "whitened, Eq. 20": lambda data: gaussian_information(np.corrcoef(whitened(data))),
        "whitened, histogram": lambda data: histogram_information(whitened(data)),
        "raw, histogram": lambda data: histogram_information(data.T),
        "raw, mutual_info_regression": nearest_neighbours,
    }
    for name, estimate in estimators.items():
        estimate(red_noise((4,), 0.99))  # imports and compilation
        for n_sites in (64,) if estimate is nearest_neighbours else (64, 640):
            data, found = red_noise((n_sites,), 0.99), []
            seconds = cpu_seconds(lambda: found.append(estimate(data)))  # noqa: B023
            pairs = found[0][np.triu_indices(n_sites, 1)]
            row = {"estimator": name, "series": n_sites, "seconds": seconds}
            yield row | {"mean (nats)": pairs.mean(), "largest (nats)": pairs.max()}


def table_slice(n_systems: int = 10) -> Iterator[dict[str, Any]]:
    from dynconn.papers.galka2006.misses import count_misses

    count_misses(range(1), seed=0)
    seconds = cpu_seconds(lambda: count_misses(range(n_systems), seed=0))
    yield {"systems": n_systems, "seconds": seconds, "scaled to 500 (s)": seconds * 500 / n_systems}


if __name__ == "__main__":
    show("Fields: whitening and links at 1,000 times", large_grids())
    show("Fields: areas of a global grid at 500 times, with lags to 6", global_grids())
    show("Fields: information between independent AR(0.99) series", spurious_information())
    show("Fields: Table 1 of Galka et al.", table_slice())
