"""Every number and statement of Sec. 7, and the failure that Sec. 8 reports.

The paper's system is one random draw, so a tolerance is twice the spread among ours.
"""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from dynconn.papers.galka2006.lengths import MISS_RATES, length_needed
from dynconn.papers.scorecard import Claim, measured, stated

EQUATION_35 = (
    "Eq. 35 is computed as printed. It omits the change in log variance between Eqs. 54 and 55, "
    "which is the likelihood ratio itself."
)

#: Name, then the pair's value in the paper's data set, and its mean and SD over realisations.
PAIR_VALUES = {
    "raw_correlation": ("Raw correlation", 0.5006, 0.2536, 0.1741),
    "raw_histogram": ("Raw histogram information", 0.1286, 0.0841, 0.0344),
    "correlation": ("Whitened correlation", 0.6959, 0.6735, 0.0262),
    "histogram": ("Whitened histogram information", 0.2485, 0.2404, 0.0290),
    "parametric": ("Parametric information (Eq. 35)", 98.1332, 88.7080, 21.3805),
}
OTHER_VALUES = {
    "next_correlation": ("Second largest whitened correlation", 0.1560),
    "next_histogram": ("Second largest whitened histogram information", 0.0310),
    "next_parametric": ("Second largest parametric information (Eq. 35)", 5.7633),
    "skewness": ("Mean skewness of the innovations", 0.0105),
    "kurtosis": ("Mean excess kurtosis of the innovations", 0.0175),
    "signal_sd": ("SD of the signal before observation noise", 0.6),
}
AIC = {"parsimonious": 10044.47, "MAR(1)": 15158.61, "MAR(2)": 17255.94, "ICA": 24986.08}
SHARE = {"parsimonious": 0.98, "MAR(1)": 18.85, "MAR(2)": 31.35}

LONGEST = 700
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
LENGTH_TOLERANCE = 0.25
RARELY = 0.03


def all_claims(
    realisations: xr.Dataset, comparisons: xr.Dataset, logistic: xr.Dataset, misses: xr.Dataset
) -> list[Claim]:
    """The paper's rows of the scorecard."""
    runs = realisations.to_dataframe()
    return [
        *_values(runs),
        *_statements(runs),
        *_table(misses["missed"].mean("system")),
        *_rivals(comparisons.to_dataframe()),
        _logistic(logistic),
    ]


def _among(claim: str, published: float, values: pd.Series, note: str) -> Claim:
    spread = float(values.std())
    return measured(claim, published, values.mean(), tolerance=2 * spread, spread=spread, note=note)


def _values(runs: pd.DataFrame) -> Iterator[Claim]:
    systems = runs.groupby("system")
    even = systems.head(systems.size().min())  # so that every system weighs the same
    first = systems.get_group(0)
    of_sets = f"Over {len(even)} data sets from {len(systems)} systems."
    for key, (name, single, mean, sd) in PAIR_VALUES.items():
        remark = EQUATION_35 if key == "parametric" else ""
        yield _among(f"{name} of the pair, one data set", single, even[key], f"{of_sets} {remark}")
        for statistic, published in (("mean", mean), ("std", sd)):
            yield _among(
                f"{name} of the pair, {statistic.replace('std', 'SD')} over realisations",
                published,
                systems[key].agg(statistic),
                f"Over {len(systems)} systems; {len(first)} realisations of the one in the figures "
                f"give {first[key].agg(statistic):.4g}. {remark}",
            )
    yield _among(
        "Parametric information of the pair, read as the exact likelihood ratio of Eq. 34",
        PAIR_VALUES["parametric"][2],
        systems["likelihood_ratio"].mean(),
        f"Over {len(systems)} systems. Eq. 20 gives {even['equation_20'].mean():.0f}.",
    )
    for key, (name, published) in OTHER_VALUES.items():
        remark = EQUATION_35 if key == "next_parametric" else ""
        yield _among(name, published, even[key], f"{of_sets} {remark}")


def _mostly(claim: str, holds: pd.Series, rule: str) -> Claim:
    """A statement that the paper makes of one data set."""
    ours = f"in {holds.sum()} of {len(holds)} data sets"
    return stated(claim, "yes", ours, holds=holds.mean() > 0.5, rule=f"in most data sets, {rule}")


def _statements(runs: pd.DataFrame) -> Iterator[Claim]:
    def first(*estimators: str) -> pd.DataFrame:
        return pd.DataFrame({key: runs[key] > runs[f"next_{key}"] for key in estimators})

    yield _mostly(
        "The pair does not stand out in the raw data",
        ~first("raw_correlation", "raw_histogram").any(axis=1),
        "neither raw measure ranks it first",
    )
    yield _mostly(
        "The pair stands out after whitening",
        first(*TABLE_1).all(axis=1),
        "all three estimators rank it first",
    )
    yield _mostly(
        "The raw data are skewed at some nodes and thin-tailed at many",
        (runs["raw_largest_skewness"] > 0.5) & (runs["raw_thin_tailed"] > 1 / 3),
        "some |skewness| exceeds 0.5 and a third of the nodes have negative kurtosis",
    )
    yield _mostly(
        "Whitening brings skewness and kurtosis closer to zero",
        runs["nearer_gaussian"] > 0.5,
        "each is closer at most nodes",
    )


def _table(rate: xr.DataArray) -> Iterator[Claim]:
    for estimator, rows in TABLE_1.items():
        for noise, row in zip(rate["noise"].values, rows, strict=True):
            curve = rate.sel(estimator=estimator, noise=noise)
            for target, published in zip(MISS_RATES, row, strict=True):
                name = f"Table 1, {estimator}, noise {noise}: length for a miss rate of {target:g}"
                note = EQUATION_35 if estimator == "parametric" else ""
                yield _cell(name, published, curve, target, note)
    raw = float(rate.sel(estimator=["raw_correlation", "raw_histogram"]).min())
    yield stated(
        "Without whitening the miss rate is always above 0.9",
        ">0.9",
        f"at least {raw:.3g}",
        holds=raw > 0.9,
        rule="the lowest over both raw measures, all noise levels and all lengths exceeds 0.9",
    )
    mean = {key: float(rate.sel(estimator=key).mean()) for key in TABLE_1}
    yield stated(
        "Correlation detects best, then the parametric estimate, then the histogram",
        "in this order",
        ", ".join(f"{key} {mean[key]:.2f}" for key in sorted(mean, key=mean.__getitem__)),
        holds=mean["correlation"] < mean["parametric"] < mean["histogram"],
        rule="miss rates, averaged over noise levels and lengths, are in that order",
    )


def _cell(name: str, published: float, curve: xr.DataArray, target: float, note: str) -> Claim:
    needed = length_needed(curve, target)
    theirs = f">{LONGEST}" if published == OVER else str(published)
    ours = f">{int(curve['length'].max())}" if needed == OVER else str(needed)
    shorter = needed < (1 - LENGTH_TOLERANCE) * min(published, LONGEST)
    holds = needed <= (1 + LENGTH_TOLERANCE) * published
    rule = f"the length is within {LENGTH_TOLERANCE:.0%} of the published one; shorter is better"
    if target == 0 and published != OVER:
        # The last miss comes later the more systems are run, so the rate is judged instead.
        there = float(np.interp(published, curve["length"], curve))
        holds, shorter = there <= RARELY, False
        rule = f"at most {RARELY:.0%} are missed at the published length"
        ours = f"{ours}; {there:.1%} missed at {published}"
    return stated(name, theirs, ours, holds=holds, exceeded=shorter, rule=rule, note=note)


def _rivals(fits: pd.DataFrame) -> Iterator[Claim]:
    note = f"Over {len(fits)} systems."
    for model, share in SHARE.items():
        claim = f"Parameters of the {model} model, in % of the data values"
        yield measured(claim, share, fits[f"share_{model}"].mean(), tolerance=0.005)
    for model, aic in AIC.items():
        yield _among(f"AIC of the {model} model", aic, fits[f"aic_{model}"], note)
    aic = fits[[f"aic_{model}" for model in AIC]]
    likelihood = {model: fits[f"log_likelihood_{model}"] for model in AIC}
    yield _mostly(
        "AIC ranks parsimonious, MAR(1), MAR(2), ICA",
        (aic.diff(axis=1).iloc[:, 1:] > 0).all(axis=1),
        "the four are in that order",
    )
    yield _mostly(
        "The full MAR models have a larger likelihood than the parsimonious one",
        likelihood["MAR(1)"] > likelihood["parsimonious"],
        "already that of MAR(1) is larger",
    )
    yield _mostly(
        "The parsimonious model has a larger likelihood than ICA",
        likelihood["parsimonious"] > likelihood["ICA"],
        "it is larger",
    )
    yield _mostly(
        "MAR(2) underestimates the true coefficients",
        fits["mar_shrinkage"] < 1,
        "their mean size is below the truth",
    )
    yield _mostly(
        "MAR(2) detects the pair too",
        fits["mar_finds_pair"],
        "its innovations correlate most for the pair",
    )
    yield _mostly(
        "Most independent components show a sharp spike",
        fits["ica_spiky"] > 0.5,
        "most components have a sample beyond 4 SD",
    )
    yield measured(
        "Largest correlation between FastICA components",
        5.79e-16,
        fits["ica_correlation"].mean(),
        tolerance=1e-12,
        note="Zero but for rounding.",
    )
    claim = "Largest histogram information between FastICA components"
    yield _among(claim, 0.0115, fits["ica_histogram"], note)


def _logistic(runs: xr.Dataset) -> Claim:
    paper, default = (int(runs[f"found_by_{name}"].sum()) for name in ("paper", "default"))
    n_runs = runs.sizes["run"]
    return stated(
        "On the logistic lattice no matrix detects the pair",
        "never detected",
        f"the paper's method detects it in {paper} of {n_runs} runs, default `whiten` in {default}",
        holds=paper <= 0.1 * n_runs,
        exceeded=paper <= 0.1 * n_runs and default >= 0.9 * n_runs,
        rule="the paper's matrices rank the pair first in at most 10 %; exceeded if, besides, the "
        "correlation after default whitening does in at least 90 %",
    )
