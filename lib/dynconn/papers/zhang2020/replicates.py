"""Edge recovery over many simulated data sets: Table 1, and the harder driven oscillators."""

from collections.abc import Iterable
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from dynconn.core.arrays import Array
from dynconn.core.seeds import derive_seed
from dynconn.core.statistics import auc
from dynconn.networks import baselines
from dynconn.networks.posterior import fit_arrays
from dynconn.networks.simulate import driven_oscillators, paper_system
from dynconn.papers.zhang2020.method import coupling_error, fit_paper

DESIGNS = {
    "one_system": "one system, new noise",
    "new_systems": "a new system each time",
    "driven_200": "driven oscillators, 200 samples",
    "driven_1000": "driven oscillators, 1,000 samples",
}
#: The paper's method, and its rival MIDDM under the same priors.
PAPER_FITS: dict[str, Literal["smoothing", "first_order"]] = {
    "paper": "smoothing",
    "paper, first order": "first_order",
}
#: The methods of `fit_network`, which learn their priors.
FITS = ("smoothing", "innovation", "first_order")
# Pairwise Granger gains from further lags on the paper's system; conditional runs out of samples.
BASELINES = {
    "correlation": baselines.correlation,
    "partial correlation": baselines.partial_correlation,
    "pairwise Granger": lambda data: baselines.pairwise_granger(data, order=4),
    "conditional Granger": lambda data: baselines.conditional_granger(data, order=2),
}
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


def fit_seed(design: str, replicate: int, seed: int) -> int:
    """The seed of a replicate's chains, with which Figure 3 repeats its fit."""
    return derive_seed(seed, "zhang2020", design, replicate, "fit")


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


def score_replicates(
    design: str, replicates: Iterable[int], seed: int, sweeps: int, paper_sweeps: int, compared: int
) -> xr.Dataset:
    """`auc`, `direction` and, for `PAPER_FITS`, the `error` of A (design, replicate, estimator).

    All replicates get the paper's method and the baselines, and the first `compared` every fit.
    """
    rows = []
    for replicate in replicates:
        system = simulate(design, replicate, seed)
        data, edge = system.recording.values, system.edge.values
        truth = system.coupling.values / system.recording.sfreq**2
        own_seed = fit_seed(design, replicate, seed)
        scores, errors = {name: baseline(data) for name, baseline in BASELINES.items()}, {}
        for name in PAPER_FITS if replicate < compared else ["paper"]:
            fit = fit_paper(data, paper_sweeps, own_seed, method=PAPER_FITS[name])
            scores[name] = fit.score
            errors[name] = coupling_error(fit, data, truth)
        for method in FITS if replicate < compared else ():
            posterior = fit_arrays(data, method=method, sweeps=sweeps, seed=own_seed)
            scores[method] = posterior.edge_probability
        rows += [
            {"design": design, "replicate": replicate, "estimator": name}
            | {"auc": edge_auc(score, edge), "direction": direction_accuracy(score, edge)}
            | {"error": errors.get(name, np.nan)}
            for name, score in scores.items()
        ]
    return pd.DataFrame(rows).set_index(["design", "replicate", "estimator"]).to_xarray()


def join_batches(batches: Iterable[xr.Dataset]) -> xr.Dataset:
    """All batches in one dataset, with NaN where a design has fewer replicates."""
    joined = xr.merge(batches, join="outer", compat="no_conflicts", combine_attrs="drop")
    return joined.reindex(design=list(DESIGNS), estimator=[*PAPER_FITS, *FITS, *BASELINES])


def draws(measure: xr.DataArray, design: str, estimator: str) -> pd.Series:
    """One estimator's values, by the replicates of a design that it was run on."""
    return measure.sel(design=design, estimator=estimator).to_series().dropna()


def median_replicate(scores: xr.Dataset) -> int:
    """The replicate of the one system at or just below the paper's method's median AUC."""
    values = draws(scores.auc, "one_system", "paper")
    return int(values.sort_values(kind="stable").index[(len(values) - 1) // 2])


def summarise(scores: xr.Dataset) -> pd.DataFrame:
    """Table 1 for every design and method, indexed by both, with the median direction accuracy."""
    table = scores.to_dataframe(["design", "estimator", "replicate"]).dropna(subset="auc")
    groups = table.groupby(["design", "estimator"], sort=False)
    names = {"count": "replicates", "25%": "q1", "50%": "median", "75%": "q3", "std": "sd"}
    summary = groups["auc"].describe().rename(columns=names).astype({"replicates": int})
    return summary[["replicates", *PUBLISHED_AUC]].assign(direction=groups["direction"].median())
