"""Did whitening work? Checks of the innovations, and the reasons they give to doubt a link."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from dynconn.core.arrays import Array
from dynconn.core.notes import collecting, note, warn
from dynconn.fields.scan import FAR, Scan
from dynconn.fields.significance import CorrelationTest, standardise

NEAREST_STEPS = 3  # the filter and the neighbour terms together reach two steps
STRONGEST = 20
MAX_AUTOCORRELATION = 0.15
MAX_SKEWNESS, MAX_KURTOSIS, RARE_EVENT_KURTOSIS = 1.0, 2.0, 25.0


def shape_statistics(series: Array) -> Array:
    """Skewness and excess kurtosis (2, site) of `series` (site, time), leaving out NaN."""
    scaled, n_samples = standardise(series), np.isfinite(series).sum(1)
    squares = scaled**2
    third, fourth = np.vecdot(squares, scaled) / n_samples, np.vecdot(squares, squares) / n_samples
    return np.array([third, fourth - 3])


def neighbourhood_reach(scan: Scan) -> int:
    """The fewest steps at which, at every lag, sites are no more alike than those farther apart.

    One k cannot remove a smooth spatial correlation entirely. What is left over a few steps is
    neighbourhood, not a link.
    """
    for steps in range(NEAREST_STEPS, FAR):
        n_pairs, n_beyond = scan.n_pairs[:, steps], scan.n_pairs[:, steps + 1 :].sum(1)
        if not (n_pairs.all() and n_beyond.all()):
            return steps
        beyond = np.nansum((scan.inflation * scan.n_pairs)[:, steps + 1 :], axis=1) / n_beyond
        excess = scan.inflation[:, steps] / np.maximum(beyond, 1) - 1
        if (excess < np.maximum(0.1, 3 * np.sqrt(2 / n_pairs))).all():
            return steps
    return FAR


def diagnose(innovations: Array, test: CorrelationTest, scan: Scan, min_steps: int) -> xr.Dataset:
    """The checks of `innovations` (site, time). The attr `trusted` is 0 if any gave a warning."""
    skewness, kurtosis = shape_statistics(innovations)
    n_pairs = scan.n_pairs[:, min_steps:]
    tested = np.nansum(n_pairs * scan.inflation[:, min_steps:], axis=1)
    background = tested / np.maximum(n_pairs.sum(1), 1)
    rings = ("lag", "steps")
    checks = xr.Dataset(
        {
            "autocorrelation": (("site", "own_lag"), test.autocorrelation),
            "skewness": ("site", skewness),
            "kurtosis": ("site", kurtosis),
            "n_pairs": (rings, scan.n_pairs[:, 1:]),
            "correlation": (rings, scan.correlation[:, 1:]),
            "inflation": (rings, scan.inflation[:, 1:]),
            "background_inflation": ("lag", background),
        },
        {
            "own_lag": np.arange(1, test.autocorrelation.shape[1] + 1),
            "lag": np.arange(len(background)),
            "steps": np.arange(1, FAR + 1),
        },
        {"min_steps": min_steps, "n_tests": int(n_pairs.sum())},
    )
    with collecting() as said:
        _check_autocorrelation(checks, innovations.shape[1])
        _check_background(checks, n_pairs.sum(1))
        _check_reach(checks, neighbourhood_reach(scan))
        _check_shape(checks)
    return checks.assign_attrs(trusted=int("warnings" not in said.attrs))


def check_edges(links: pd.DataFrame, edge_share: float, checks: xr.Dataset) -> None:
    """Warn if the strongest groups of links end on edges more often than sites lie there.

    The filter removes less at a site with fewer neighbours. On a smooth field such sites keep the
    large-scale signal, and through it they correlate with each other.
    """
    ends = links.loc[~links["echo"], "edge_ends"].head(STRONGEST)
    if len(ends) >= 3 and special.bdtrc(ends.sum() - 1, 2 * len(ends), edge_share) < 0.01:
        checks.attrs["trusted"] = 0
        warn(
            f"The strongest links gather on edges: {ends.sum() / (2 * len(ends)):.0%} of their "
            f"ends lie on a border or beside a masked cell, against {edge_share:.0%} of sites. "
            "Such sites are whitened less, so links with `edge_ends` above 0 cannot be trusted."
        )


def _check_autocorrelation(checks: xr.Dataset, n_times: int) -> None:
    power = (checks["autocorrelation"] ** 2).mean("site")
    chance = (1 + 5 * np.sqrt(2 / checks.sizes["site"])) / n_times
    if power.max() > chance + MAX_AUTOCORRELATION**2:
        warn(
            f"Whitening failed in time: the innovations keep an autocorrelation of about "
            f"{np.sqrt(power.max()):.2f} at lag {power.idxmax():.0f}, so the p-values cannot be "
            "trusted. Remove the seasonal cycle and the trend, or raise `order`."
        )


def _check_background(checks: xr.Dataset, n_pairs: Array) -> None:
    background = checks["background_inflation"].values
    # This much inflation doubles the chance of passing the threshold for a first link at 5 %.
    tolerated = 1 + 2 * np.log(2) / special.chdtri(1, 0.05 / max(n_pairs.sum(), 1))
    if (background > np.maximum(tolerated, 1 + 4 * np.sqrt(2 / np.maximum(n_pairs, 1)))).any():
        warn(
            f"Whitening failed in space: between distant sites in general, squared correlations "
            f"are {background.max():.2f} times what chance gives. A signal common to much of the "
            "field (a cycle, a trend, a large-scale mode) is left, so the p-values cannot be "
            "trusted to mark a link between two places. Read the links between single sites as a "
            "ranking."
        )


def _check_reach(checks: xr.Dataset, reach: int) -> None:
    min_steps = checks.attrs["min_steps"]
    if reach > min_steps or reach == FAR:
        warn(
            f"Whitening failed nearby: sites {reach - 1} steps apart are still more alike than "
            "distant ones, so the p-values of short links cannot be trusted. Coarsen the grid, or "
            "ignore links with few `steps`."
        )
    elif NEAREST_STEPS < reach == min_steps:
        note(
            f"Sites up to {reach - 1} steps apart stay correlated after whitening, so only pairs "
            f"at least {reach} steps apart were tested. `min_steps` overrides this."
        )


def _check_shape(checks: xr.Dataset) -> None:
    skewness, kurtosis = float(abs(checks["skewness"]).median()), float(checks["kurtosis"].median())
    if skewness > MAX_SKEWNESS or kurtosis > MAX_KURTOSIS:
        ranks = "use ranks, which allows for this"
        if kurtosis > RARE_EVENT_KURTOSIS:
            ranks = "rest on a few extreme samples and cannot be trusted either"
        warn(
            f"The innovations are not Gaussian (median |skewness| {skewness:.1f}, excess kurtosis "
            f"{kurtosis:.1f}), so `correlation`, `information` and the AIC cannot be trusted. The "
            f"p-values {ranks}. A root or logarithm of the field, or longer time steps, may help."
        )
