"""Edge recovery over many simulated data sets: Table 1, and the harder driven oscillators."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from dynconn.core.arrays import Array
from dynconn.core.seeds import derive_seed
from dynconn.core.statistics import auc
from dynconn.networks import baselines
from dynconn.networks.posterior import fit_arrays
from dynconn.networks.simulate import driven_oscillators, paper_system

DESIGNS = {
    "one_system": "one system, new noise",
    "new_systems": "a new system each time",
    "driven_200": "driven oscillators, 200 samples",
    "driven_1000": "driven oscillators, 1,000 samples",
}
FITS = ("smoothing", "innovation", "first_order")
# Pairwise Granger gains from further lags on the paper's system; conditional runs out of samples.
BASELINES = {
    "correlation": baselines.correlation,
    "partial correlation": baselines.partial_correlation,
    "pairwise Granger": lambda data: baselines.pairwise_granger(data, order=4),
    "conditional Granger": lambda data: baselines.conditional_granger(data, order=2),
}
PAPER_PRIOR: dict[str, Any] = {"p0": 0.9, "mu": 0.0, "between": 0.0, "min_slab": 4.0}
PUBLISHED_AUC = {
    "min": 0.9244,
    "q1": 0.9453,
    "median": 0.9531,
    "q3": 0.9595,
    "max": 0.9658,
    "sd": 0.01,
}


def simulate(design: str, replicate: int, seed: int) -> xr.Dataset:
    """One data set of a design in `DESIGNS`. It does not depend on how replicates are batched."""
    own_seed = derive_seed(seed, "zhang2020", design, replicate)
    if design == "one_system":
        return paper_system(derive_seed(seed, "zhang2020", design), noise_seed=own_seed)
    if design == "new_systems":
        return paper_system(own_seed)
    return driven_oscillators(int(design.removeprefix("driven_")), own_seed)


def edge_auc(scores: Array, edge: Array) -> float:
    """The AUC of `scores` (target, source) for the true `edge`, over pairs of distinct channels."""
    pairs = ~np.eye(len(edge), dtype=bool)
    return auc(scores[pairs], edge[pairs])


def direction_accuracy(scores: Array, edge: Array) -> float:
    """The share of one-way edges that outscore their reverse, ties halved. NaN without any."""
    one_way = np.greater(edge, edge.T)
    if not one_way.any():
        return np.nan
    lead = np.where(np.isclose(scores, scores.T, rtol=1e-9, atol=0), 0, scores - scores.T)
    return float(np.mean(1 + np.sign(lead[one_way])) / 2)


def score_replicates(design: str, replicates: Iterable[int], seed: int, sweeps: int) -> xr.Dataset:
    """`auc` and `direction` (design, replicate, estimator) of every fit and baseline."""
    rows = []
    for replicate in replicates:
        system = simulate(design, replicate, seed)
        data, edge = system.recording.values, system.edge.values
        fit_seed = derive_seed(seed, "zhang2020", design, replicate, "fit")
        scores = {
            method: fit_arrays(data, method=method, sweeps=sweeps, seed=fit_seed).edge_probability
            for method in FITS
        }
        scores |= {name: baseline(data) for name, baseline in BASELINES.items()}
        rows += [
            (design, replicate, name, edge_auc(score, edge), direction_accuracy(score, edge))
            for name, score in scores.items()
        ]
    table = pd.DataFrame(rows, columns=["design", "replicate", "estimator", "auc", "direction"])
    return table.set_index(["design", "replicate", "estimator"]).to_xarray()


def join_batches(batches: Iterable[xr.Dataset]) -> xr.Dataset:
    """All batches in one dataset, with NaN where a design has fewer replicates."""
    joined = xr.merge(batches, join="outer", compat="no_conflicts", combine_attrs="drop")
    return joined.reindex(design=list(DESIGNS), estimator=[*FITS, *BASELINES])


def median_replicate(scores: xr.Dataset) -> int:
    """The replicate of the one system at or just below the smoothing method's median AUC."""
    values = scores.auc.sel(design="one_system", estimator="smoothing").to_series().dropna()
    return int(values.sort_values(kind="stable").index[(len(values) - 1) // 2])


def summarise(scores: xr.Dataset) -> pd.DataFrame:
    """Table 1 for every design and method, indexed by both, with the median direction accuracy."""
    table = scores.to_dataframe(["design", "estimator", "replicate"]).dropna(subset="auc")
    groups = table.groupby(["design", "estimator"], sort=False)
    names = {"count": "replicates", "25%": "q1", "50%": "median", "75%": "q3", "std": "sd"}
    summary = groups["auc"].describe().rename(columns=names).astype({"replicates": int})
    return summary[["replicates", *PUBLISHED_AUC]].assign(direction=groups["direction"].median())
