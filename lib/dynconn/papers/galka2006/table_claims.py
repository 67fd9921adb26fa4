"""The claims of Table 1, and those of the text around it.

A published length is checked by our miss rate at that length. The two rates may differ by the
sampling error of the paper's 500 systems and of ours, and the length by one rounding step.
"""

import math
from collections.abc import Iterator

import numpy as np
import xarray as xr

from dynconn.papers.galka2006.misses import MISS_RATES, length_needed
from dynconn.papers.scorecard import ALPHA, Claim, stated

LONGEST, ROUNDING, PUBLISHED_SYSTEMS = 700, 5, 500
OVER = math.inf  # the paper's ">700"
#: For each estimator, a row a noise level and a column a miss rate.
TABLE_1: dict[str, list[list[float]]] = {
    "correlation": [
        [50, 30, 25, 20],
        [120, 45, 40, 30],
        [300, 135, 100, 70],
        [OVER, OVER, 650, 375],
    ],
    "histogram": [[105, 60, 50, 40], [240, 130, 100, 80], [700, 430, 330, 240], [OVER] * 4],
    "parametric": [[80, 30, 25, 20], [150, 55, 45, 30], [480, 180, 120, 80], [OVER] * 3 + [690]],
}
N_CELLS = np.size(list(TABLE_1.values()))


def compatible_rates(published: float, n_systems: int, n_tests: int) -> tuple[float, float]:
    """The least and greatest rate among our systems that Fisher's exact test allows.

    `n_tests` share the chance `ALPHA` of a false alarm.
    """
    from scipy.stats import hypergeom

    ours = np.arange(n_systems + 1)
    total = ours + round(published * PUBLISHED_SYSTEMS)
    chance = hypergeom(n_systems + PUBLISHED_SYSTEMS, total, n_systems)
    allowed = ours[np.minimum(chance.cdf(ours), chance.sf(ours - 1)) >= ALPHA / n_tests / 2]
    return allowed[0] / n_systems, allowed[-1] / n_systems


def table_claims(missed: xr.DataArray) -> Iterator[Claim]:
    """A row for each cell, and one for the order of the estimators."""
    rate, n_systems = missed.mean("system"), missed.sizes["system"]
    bounds = {target: compatible_rates(target, n_systems, N_CELLS) for target in MISS_RATES}
    for estimator, rows in TABLE_1.items():
        for noise, row in zip(rate["noise"].values, rows, strict=True):
            curve = rate.sel(estimator=estimator, noise=noise)
            for target, published in zip(MISS_RATES, row, strict=True):
                name = f"Table 1, {estimator}, noise {noise}: length for a miss rate of {target:g}"
                yield _cell(name, published, curve, target, bounds[target])
    mean = {key: float(rate.sel(estimator=key).mean()) for key in TABLE_1}
    yield stated(
        "Correlation detects best, then the parametric estimate, then the histogram",
        "in this order",
        ", ".join(f"{key} {mean[key]:.2f}" for key in sorted(mean, key=mean.__getitem__)),
        holds=mean["correlation"] < mean["parametric"] < mean["histogram"],
        rule="miss rates, averaged over noise levels and lengths, are in that order",
    )


def raw_claim(missed: xr.DataArray) -> Claim:
    """That the pair is missed without whitening, whatever the measure, noise and length."""
    rate = missed.sel(estimator=["raw_correlation", "raw_histogram"]).mean("system")
    least, _ = compatible_rates(0.9, missed.sizes["system"], rate.size)
    return stated(
        "Without whitening the miss rate is always above 0.9",
        ">0.9",
        f"at least {rate.min():.3g}, with a median of {rate.median():.3g}",
        holds=rate.min() >= least,
        rule=f"none of the {rate.size} rates is under {least:.3g}: 0.9 less sampling error",
    )


def _cell(
    name: str, published: float, curve: xr.DataArray, target: float, bounds: tuple[float, float]
) -> Claim:
    length, (least, most) = min(published, LONGEST), bounds
    steps = np.log([length - ROUNDING, length, length + ROUNDING])
    before, there, after = np.interp(steps, np.log(curve["length"]), curve)
    if published == OVER:
        holds = there >= least and there > 0
        rule = f"at {LONGEST} samples " + (f"{least:.1%} or more" if least else "some")
    else:
        holds = max(before, there) >= least and min(there, after) <= most
        rule = f"within {ROUNDING} samples of that length, {least:.1%} to {most:.1%}"
    needed = length_needed(curve, target)
    ours = f">{int(curve['length'].max())}" if needed == OVER else str(needed)
    by_histogram = curve["estimator"].item() == "histogram"
    return stated(
        name,
        f">{LONGEST}" if published == OVER else str(published),
        f"{ours}; {there:.1%} missed at {length}",
        holds=holds,
        rule=f"{rule} are missed",
        note="The paper does not give the number of bins." if by_histogram else "",
        cause="omitted detail" if by_histogram else "unknown",
    )
