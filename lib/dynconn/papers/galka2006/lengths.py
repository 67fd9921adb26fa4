"""Table 1: how long a series must be before the pair ranks first."""

import numpy as np
import pandas as pd
import xarray as xr

MISS_RATES = (0.0, 0.25, 0.5, 0.75)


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
