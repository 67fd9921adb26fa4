"""Every number and statement of Sec. 7, and the failure that Sec. 8 reports.

The paper's system is one random draw, so a number must lie within the spread among ours.
"""

from collections.abc import Iterator

import pandas as pd
import xarray as xr

from dynconn.papers.galka2006.estimators import NOISE
from dynconn.papers.galka2006.table_claims import TABLE_1, raw_claim, table_claims
from dynconn.papers.scorecard import Claim, Extension, among, by_item, measured, stated

#: Name, then the pair's value in the paper's data set, and its mean and SD over realisations.
PAIR_VALUES = {
    "raw_correlation": ("Raw correlation", 0.5006, 0.2536, 0.1741),
    "raw_histogram": ("Raw histogram information", 0.1286, 0.0841, 0.0344),
    "correlation": ("Whitened correlation", 0.6959, 0.6735, 0.0262),
    "histogram": ("Whitened histogram information", 0.2485, 0.2404, 0.0290),
    "parametric": ("Parametric information", 98.1332, 88.7080, 21.3805),
}
OTHER_VALUES = {
    "next_correlation": ("Second largest whitened correlation", 0.1560),
    "next_histogram": ("Second largest whitened histogram information", 0.0310),
    "next_parametric": ("Second largest parametric information", 5.7633),
    "skewness": ("Mean skewness of the innovations", 0.0105),
    "kurtosis": ("Mean excess kurtosis of the innovations", 0.0175),
    "signal_sd": ("SD of the signal before observation noise", 0.6),
}
AIC = {"parsimonious": 10044.47, "MAR(1)": 15158.61, "MAR(2)": 17255.94, "ICA": 24986.08}
SHARE = {"parsimonious": 0.98, "MAR(1)": 18.85, "MAR(2)": 31.35}
SECTION_7_NOISE = {"driving": 0.25, "noise": NOISE}


def all_claims(
    realisations: xr.Dataset, comparisons: xr.Dataset, logistic: xr.Dataset, misses: xr.Dataset
) -> list[Claim]:
    """The paper's rows of the scorecard."""
    runs, fits = even_runs(realisations), comparisons.to_dataframe()
    return by_item(
        {
            "Figure 1: the ring": _dynamics(runs),
            "Figure 2: raw data hide the pair": [
                *_pair_values(realisations, "raw_correlation", "raw_histogram"),
                _mostly(
                    "The pair does not stand out in the raw data",
                    ~_ranks_first(runs, "raw_correlation", "raw_histogram").any(axis=1),
                    "neither raw measure ranks it first",
                ),
                raw_claim(misses["missed"]),
            ],
            "Figure 3: innovations are Gaussian": _shapes(runs),
            "Figure 4: whitening shows the pair": [
                *_pair_values(realisations, "correlation", "histogram"),
                *_other_values(runs, "next_correlation", "next_histogram"),
                _mostly(
                    "The pair stands out after whitening",
                    _ranks_first(runs, *TABLE_1).all(axis=1),
                    "all three estimators rank it first",
                ),
            ],
            "Figure 5: the parametric estimator": [
                *_pair_values(realisations, "parametric"),
                *_other_values(runs, "next_parametric"),
            ],
            "Table 1: lengths needed": table_claims(misses["missed"]),
            "Sec. 7.3: full MAR models do worse": _full_models(fits),
            "Figure 6: independent components": _components(fits),
            "Sec. 7.4: ICA does worse": _ica_likelihood(fits),
            "Sec. 8: the logistic lattice defeats the method": [_logistic(logistic)],
        }
    )


def extensions(logistic: xr.Dataset) -> list[Extension]:
    """How often the quadratic model finds the pair on the logistic lattice, at each noise level."""
    found = logistic[["found_by_paper", "found_by_default"]].sum("run")
    table, n_runs = found.to_dataframe(["driving", "noise"]), logistic.sizes["run"]
    return [
        Extension(
            f"Logistic lattice, driving noise {driving:g}, observation noise {noise:g}: pair found",
            f"{paper} of {n_runs}",
            f"{default} of {n_runs}",
            note="Ours is the correlation after default `whiten`.",
        )
        for (driving, noise), paper, default in table.itertuples()
    ]


def even_runs(realisations: xr.Dataset) -> pd.DataFrame:
    """As many data sets from each system, so that all weigh the same."""
    systems = realisations.to_dataframe().groupby("system")
    return systems.head(systems.size().min())


def _pair_values(realisations: xr.Dataset, *keys: str) -> Iterator[Claim]:
    runs, systems = even_runs(realisations), realisations.to_dataframe().groupby("system")
    shown = systems.get_group(systems.size().idxmax())
    for key in keys:
        name, single, mean, sd = PAIR_VALUES[key]
        yield among(f"{name} of the pair, one data set", single, runs[key], note=_over(runs))
        for words, statistic, published in (("mean", "mean", mean), ("SD", "std", sd)):
            yield among(
                f"{name} of the pair, {words} over realisations",
                published,
                systems[key].agg(statistic),
                note=f"Over {len(systems)} systems; {len(shown)} realisations of the one in the "
                f"figures give {shown[key].agg(statistic):.4g}.",
            )


def _other_values(runs: pd.DataFrame, *keys: str) -> list[Claim]:
    return [among(*OTHER_VALUES[key], runs[key], note=_over(runs)) for key in keys]


def _over(runs: pd.DataFrame) -> str:
    return f"Over {len(runs)} data sets from {runs['system'].nunique()} systems."


def _mostly(claim: str, holds: pd.Series, rule: str) -> Claim:
    """A statement that the paper makes of one data set."""
    ours = f"in {holds.sum()} of {len(holds)} data sets"
    return stated(claim, "yes", ours, holds=holds.mean() > 0.5, rule=f"in most data sets, {rule}")


def _ranks_first(runs: pd.DataFrame, *estimators: str) -> pd.DataFrame:
    return pd.DataFrame({key: runs[key] > runs[f"next_{key}"] for key in estimators})


def _dynamics(runs: pd.DataFrame) -> Iterator[Claim]:
    yield _mostly(
        "Groups of nodes switch between positive and negative values",
        runs["switching"] > 0.5,
        "most nodes spend a tenth of the time or more on each side of zero",
    )
    yield from _other_values(runs, "signal_sd")


def _shapes(runs: pd.DataFrame) -> Iterator[Claim]:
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
    yield from _other_values(runs, "skewness", "kurtosis")


def _aic(fits: pd.DataFrame, model: str) -> Claim:
    note = f"Over {len(fits)} systems."
    return among(f"AIC of the {model} model", AIC[model], fits[f"aic_{model}"], note=note)


def _full_models(fits: pd.DataFrame) -> Iterator[Claim]:
    for model, share in SHARE.items():
        claim = f"Parameters of the {model} model, in % of the data values"
        ours = fits[f"share_{model}"].mean()
        yield measured(claim, share, ours, tolerance=0.005, note="That is the paper's rounding.")
    yield from (_aic(fits, model) for model in SHARE)
    yield _mostly(
        "The full MAR models have a larger likelihood than the parsimonious one",
        fits["log_likelihood_MAR(1)"] > fits["log_likelihood_parsimonious"],
        "already that of MAR(1) is larger",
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


def _components(fits: pd.DataFrame) -> Iterator[Claim]:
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
    yield among(claim, 0.0115, fits["ica_histogram"], note=f"Over {len(fits)} systems.")


def _ica_likelihood(fits: pd.DataFrame) -> Iterator[Claim]:
    yield _aic(fits, "ICA")
    yield _mostly(
        "AIC ranks parsimonious, MAR(1), MAR(2), ICA",
        (fits[[f"aic_{model}" for model in AIC]].diff(axis=1).iloc[:, 1:] > 0).all(axis=1),
        "the four are in that order",
    )
    yield _mostly(
        "The parsimonious model has a larger likelihood than ICA",
        fits["log_likelihood_parsimonious"] > fits["log_likelihood_ICA"],
        "it is larger",
    )


def _logistic(logistic: xr.Dataset) -> Claim:
    return _mostly(
        "On the logistic lattice no matrix detects the pair",
        ~logistic["found_by_paper"].sel(SECTION_7_NOISE).to_series(),
        "none of the five ranks it first, at the noise levels of Sec. 7",
    )
