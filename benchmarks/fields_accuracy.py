"""Error rates of `whiten` and `find_links`: `python benchmarks/fields_accuracy.py [part] [runs]`.

The parts are `null`, `mess`, `power` and `hadisst`; the last needs DYNCONN_DATA.
"""

import logging
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from harness import show
from scipy import ndimage, signal, special

import dynconn as dc
from dynconn.core.statistics import q_values
from dynconn.fields.seasons import anomalies
from dynconn.fields.simulate import PAIR, draw_system, logistic_lattice, run_systems

Rows = Iterator[dict[str, Any]]
Rng = np.random.Generator
FIRST_SEED = int(os.environ.get("FIRST_SEED", 900))


def lattices(
    shape: tuple[int, ...],
    n_times: int,
    runs: int,
    pair: tuple[int, int] | None,
    noise: float = 0.1,
) -> Iterator[np.ndarray]:
    """The paper's system, drawn anew for each run."""
    for first in range(FIRST_SEED, FIRST_SEED + runs, 25):
        seeds = range(first, min(first + 25, FIRST_SEED + runs))
        states, unit = run_systems([draw_system(shape, s) for s in seeds], seeds, n_times, pair)
        yield from states + noise * unit


def null(runs: int) -> Rows:
    """Share of link-free lattices with any link"""
    for shape, wraps in (((64,), ("x",)), ((12, 12), ("y", "x"))):
        lengths, found = (128, 512, 4096), []
        for field in lattices(shape, max(lengths), runs, None):
            whitened = [dc.whiten(field[:length], periodic=wraps) for length in lengths]
            found.append([[len(dc.find_links(w, max_lag=m)) for m in (0, 3)] for w in whitened])
        for length, (still, lagged) in zip(lengths, np.mean(np.array(found) > 0, 0), strict=True):
            yield {"lattice": shape, "length": length, "lag 0": still, "max_lag=3": lagged}


def mess(runs: int) -> Rows:
    """Share of link-free 10 x 10 x 360 fields with any link"""
    shape = (360, 10, 10)
    phase = 2 * np.pi * np.arange(shape[0])[:, None, None] / 12
    hemispheres = np.linspace(0, np.pi, 10)[:, None]

    def red(noise: np.ndarray, memory: float = 0.6) -> np.ndarray:
        return signal.lfilter([1], [1, -memory], noise, axis=0)

    def white(rng: Rng) -> np.ndarray:
        return rng.standard_normal(shape)

    def without(missing: np.ndarray, rng: Rng) -> np.ndarray:
        return np.where(missing, np.nan, red(white(rng)))

    def rain(rng: Rng, season: Any = 0) -> np.ndarray:
        return np.maximum(0.8 * red(white(rng)) + season - 0.524, 0) ** 1.5

    def smooth(rng: Rng) -> np.ndarray:
        return red(ndimage.gaussian_filter(white(rng), (0, 1, 1)) + 0.02 * white(rng))

    kinds: dict[str, Callable[[Rng], Any]] = {
        "Gaussian": lambda rng: red(white(rng)),
        "Student's t, 3 degrees": lambda rng: red(rng.standard_t(3, shape)),
        "Cauchy": lambda rng: red(rng.standard_cauchy(shape)),
        "70 % zeros, like rain": rain,
        "70 % zeros at random": lambda rng: red(white(rng)) * (rng.random(shape) > 0.7),
        "97 % zeros": lambda rng: rng.exponential(size=shape) * (rng.random(shape) > 0.97),
        "seasonal rain, as anomalies": lambda rng: anomalies(rain(rng, np.sin(phase)), 12),
        "2 % missing": lambda rng: without(rng.random(shape) < 0.02, rng),
        "20 % missing": lambda rng: without(rng.random(shape) < 0.2, rng),
        "10 % of times missing": lambda rng: without(rng.random((360, 1, 1)) < 0.1, rng),
        "records start late": lambda rng: without(phase < rng.uniform(0, 120, (10, 10)), rng),
        "seasonal SD, 1 to 4": lambda rng: red(white(rng) * 2 ** np.sin(phase)),
        "the same, opposite hemispheres": lambda rng: red(
            white(rng) * 2 ** np.sin(phase + hemispheres)
        ),
        "shared bursts of variance": lambda rng: red(
            white(rng) * np.exp(white(rng)[:, :1, :1] / 2)
        ),
        "one spike at all sites": lambda rng: red(white(rng)) + 30 * (phase == phase[100]),
        "frozen every winter, as anomalies": lambda rng: anomalies(
            np.maximum(red(white(rng)) + 4 * np.sin(phase), -1), 12
        ),
        "random walks": lambda rng: red(white(rng), 1),
        "smooth in space": smooth,
        "cycle removed": lambda rng: anomalies(red(white(rng)) + 5 * np.sin(phase), 12),
        "cycle left in": lambda rng: red(white(rng)) + 5 * np.sin(phase),
    }
    for kind, draw in kinds.items():
        results = []
        for seed in range(FIRST_SEED, FIRST_SEED + runs):
            whitened = dc.whiten(draw(np.random.default_rng(seed)))
            links = dc.find_links(whitened)
            found, trusted = len(links) > 0, links.attrs["trusted"]
            results.append([plain_test_finds(whitened), found, not trusted, found and trusted])
        names = "plain t-test", "find_links", "warned", "link without warning"
        yield {"field": kind} | dict(zip(names, np.mean(results, 0), strict=True))


def plain_test_finds(whitened: xr.Dataset) -> bool:
    """Whether a t-test on Pearson's r finds any link between cells over two steps apart."""
    values = whitened["innovation"].values.reshape(-1, 100)
    used = np.isfinite(values).any(0)
    values, cells = values[:, used], np.indices((10, 10)).reshape(2, -1)[:, used]
    scaled = np.nan_to_num(values / np.nanstd(values, 0))
    observed = np.isfinite(values).astype(float)
    far = np.triu(np.abs(cells[:, None] - cells[..., None]).sum(0) > 2)
    shared = (observed.T @ observed)[far]
    correlation = ((scaled.T @ scaled)[far] / shared).clip(-1, 1)
    return bool(
        (q_values(special.betainc((shared - 8) / 2, 0.5, 1 - correlation**2)) <= 0.05).any()
    )


def power(runs: int) -> Rows:
    """Share of runs in which a planted link comes first"""

    def first(links: pd.DataFrame) -> tuple[int, ...]:
        return tuple(links[["source", "target", "lag"]].head(1).to_numpy().ravel())

    for noise, length in ((0.02, 50), (0.1, 120), (0.2, 300)):
        whitened = [dc.whiten(f, periodic="x") for f in lattices((64,), length, runs, PAIR, noise)]
        matrices = [np.triu(np.abs(np.corrcoef(w["innovation"].T)), 1) for w in whitened]
        yield {
            "case": f"chain, noise {noise}, length {length}",
            "largest correlation": np.mean([divmod(m.argmax(), 64) == PAIR for m in matrices]),
            "first link": np.mean([first(dc.find_links(w)) == (*PAIR, 0) for w in whitened]),
        }
    hits = []
    for seed in range(FIRST_SEED, FIRST_SEED + runs // 5):
        noise = np.random.default_rng(seed).uniform(0.004, 0.05)
        links = dc.find_links(dc.whiten(logistic_lattice(512, seed, noise=noise), periodic="node"))
        hits.append(first(links) == (*PAIR, 0))
    yield {"case": "logistic lattice", "largest correlation": "", "first link": np.mean(hits)}
    hits = []
    for field in lattices((64,), 512, runs // 5, None):
        field[3:, 15] += 0.4 * field[:-3, 40]
        hits.append(first(dc.find_links(dc.whiten(field, periodic="x"), max_lag=5)) == (40, 15, 3))
    yield {"case": "0.4 of a node, 3 later", "largest correlation": "", "first link": np.mean(hits)}


def hadisst(runs: int) -> Rows:
    """Shared noise of 0.7 SD added to two random cells of HadISST, at least 12 cells apart"""
    path = Path(os.environ["DYNCONN_DATA"], "climate", "HadISST_sst_5x5.nc")
    field = anomalies(dc.read_field(path))
    ocean = np.argwhere(field.notnull().all("time").values)
    results: list[list[float]] = []
    rng = np.random.default_rng(FIRST_SEED)
    while len(results) < runs:
        cells = ocean[np.sort(rng.choice(len(ocean), 2, replace=False))]
        if np.abs(cells[0] - cells[1]).sum() < 12:
            continue
        planted = field.copy()
        series = planted.values[:, *cells.T]
        planted.values[:, *cells.T] += 0.7 * series.std(0) * rng.standard_normal((len(field), 1))
        links = dc.find_links(dc.whiten(planted))
        sites = np.ravel_multi_index(tuple(cells.T), field.shape[1:])
        hit = (links[["source", "target"]].head(10) == sites).all(axis=1).to_numpy()
        results.append([hit[0], hit.any(), len(links) / (len(ocean) * (len(ocean) - 1) / 2)])
    first, top, share = np.transpose(results)
    yield {
        "first": first.mean(),
        "in the top 10": top.mean(),
        "largest share of pairs": share.max(),
    }


if __name__ == "__main__":
    logging.disable()
    warnings.simplefilter("ignore", dc.DynconnWarning)
    for part, default in ((null, 200), (mess, 100), (power, 300), (hadisst, 30)):
        if sys.argv[1:2] in ([], [part.__name__]):
            count = int(sys.argv[2]) if sys.argv[2:] else default
            show(f"{part.__doc__} ({count} runs)", part(count))
