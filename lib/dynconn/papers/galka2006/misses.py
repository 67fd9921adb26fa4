"""Table 1: how long a series must be, at each noise level, before the pair ranks first."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from dynconn.core.seeds import derive_seed
from dynconn.fields.simulate import draw_system, run_systems
from dynconn.papers.galka2006.estimators import ESTIMATORS, analyse

NOISES = (0.02, 0.1, 0.2, 0.4)
LENGTHS = (15, 20, 25, 30, 40, 50, 60, 80, 100, 120, 150, 190, 240, 300, 375, 460, 570, 700, 875)
MISS_RATES = (0.0, 0.25, 0.5, 0.75)
BATCH = 25


def count_misses(systems: Sequence[int], seed: int) -> xr.Dataset:
    """`missed` (system, noise, length, estimator): whether another pair matched or beat the pair.

    A system is simulated once; each cell takes the start of that run and scales its noise.
    """
    missed = np.empty((len(systems), len(NOISES), len(LENGTHS), len(ESTIMATORS)), dtype=bool)
    for first in range(0, len(systems), BATCH):
        seeds = [derive_seed(seed, "table", system) for system in systems[first : first + BATCH]]
        states, unit_noise = run_systems([draw_system(seed=s) for s in seeds], seeds, max(LENGTHS))
        for run, level, length in np.ndindex(len(seeds), len(NOISES), len(LENGTHS)):
            start = (run, slice(LENGTHS[length]))
            analysis = analyse(states[start] + NOISES[level] * unit_noise[start])
            missed[first + run, level, length] = analysis.pair <= analysis.runner_up
    axes = {"system": systems, "noise": NOISES, "length": LENGTHS, "estimator": ESTIMATORS}
    coords = {name: list(values) for name, values in axes.items()}
    return xr.Dataset({"missed": (list(axes), missed)}, coords)


def length_needed(miss_rate: xr.DataArray, target: float) -> float:
    """Where a curve over `length` first falls to `target`, to a multiple of 5; or infinity."""
    lengths, rates = miss_rate["length"].values, miss_rate.values
    if rates.min() > target:
        return np.inf
    end = int(np.argmax(rates <= target))
    step = [end, max(end - 1, 0)]
    return 5 * round(np.exp(np.interp(target, rates[step], np.log(lengths[step]))) / 5)


def table1(misses: xr.Dataset) -> pd.DataFrame:
    """One row for each estimator and noise level, with the length needed for each miss rate."""
    rate = misses["missed"].mean("system")
    return pd.DataFrame(
        {"estimator": estimator, "noise": noise}
        | {
            f"miss_{target:g}": length_needed(rate.sel(estimator=estimator, noise=noise), target)
            for target in MISS_RATES
        }
        for estimator in sorted(rate["estimator"].values, key=lambda name: name.startswith("raw"))
        for noise in rate["noise"].values
    )
