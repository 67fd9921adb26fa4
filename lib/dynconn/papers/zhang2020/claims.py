"""What Secs. 2 to 4 of Zhang et al. 2020 state, beside what this run measured."""

import numpy as np
import pandas as pd
import xarray as xr

from dynconn.papers.scorecard import Claim, measured, stated
from dynconn.papers.zhang2020.example import BASIS_SIZES, DENSITIES
from dynconn.papers.zhang2020.replicates import PUBLISHED_AUC, edge_auc

AUC_TOLERANCE = 0.02  # twice the standard deviation in Table 1
BASELINE_TOLERANCE = 0.05  # these are published for one data set of an unknown system
SIMILAR_AUC = 0.05
PUBLISHED_BASELINES = {"first_order": 0.57, "correlation": 0.82, "partial correlation": 0.69}
FIRST_ORDER_NOTE = (
    "It shares the sampler and priors here. Coupled first-order equations can oscillate, and with "
    "G from -4 to -20 this system is close to one."
)
STATISTICS = {
    "min": "least",
    "q1": "first quartile of",
    "median": "median",
    "q3": "third quartile of",
    "max": "greatest",
}


def study_claims(waves: xr.Dataset, example: xr.Dataset, summary: pd.DataFrame) -> list[Claim]:
    """From the results of `oscillations`, `analyse` and `summarise`, in the paper's order."""
    return [
        *_model(waves),
        *_settings(example),
        *_table(summary),
        *_example(example),
        *_comparisons(example, summary),
        *_parameters(example),
    ]


def _cycles(series: xr.DataArray) -> np.ndarray:
    """Half the sign changes of each column."""
    return np.asarray(np.count_nonzero(np.diff(series.values > 0, axis=0), axis=0) / 2)


def _listed(values: xr.DataArray) -> str:
    return "; ".join(f"{name}: {value:.3f}" for name, value in values.to_series().items())


def _model(waves: xr.Dataset) -> list[Claim]:
    lone, coupled = _cycles(waves.lone), _cycles(waves.state)
    return [
        stated(
            "Fig. 2a: A and G set an oscillator's frequency",
            "three frequencies",
            f"{', '.join(f'{count:g}' for count in lone)} cycles",
            holds=len(set(lone)) == len(lone),
            rule="the three make different numbers of cycles",
        ),
        stated(
            "Fig. 2b, c: the modular equation produces oscillating states",
            "oscillatory",
            f"{coupled.min():g} to {coupled.max():g} cycles",
            holds=coupled.min() >= 1.5,
            rule="every channel changes sign three times or more",
            note="Systems are redrawn until they ring, so this shows only that it can.",
        ),
    ]


def _settings(example: xr.Dataset) -> list[Claim]:
    by_size = example.auc.sel(estimator=["smoothing", "smoothing, L = T/2", "smoothing, L = T"])
    by_size = by_size.assign_coords(estimator=list(BASIS_SIZES))
    by_density = example.auc.sel(estimator=[f"p0 = {p0}" for p0 in DENSITIES])
    best_size = example.gcv.idxmin().item()
    agreement, tau = example.state_agreement.min().item(), example.printed_tau.values
    return [
        stated(
            "Sec. 3: L = T, T/2 and T/3 give similar states",
            "similar",
            f"correlation {agreement:.3f}",
            holds=agreement > 0.95,
            rule="the median channel correlates above 0.95 with its fit at T/3",
        ),
        stated(
            "Sec. 3: L = T, T/2 and T/3 give similar edge accuracy",
            "similar",
            f"AUC at {_listed(by_size)}",
            holds=np.ptp(by_size.values) <= SIMILAR_AUC,
            rule=f"the AUCs lie within {SIMILAR_AUC}",
        ),
        stated(
            "Sec. 3: generalised cross-validation chooses L = T/3",
            "T/3",
            best_size,
            holds=best_size == "T/3",
            rule="T/3 has the least mean score",
            note=f"Scores at {_listed(example.gcv)}. Cross-validation takes autocorrelated noise "
            "for signal. The paper does not say on which data it chose.",
        ),
        stated(
            "Sec. 3: p0 = 0.9 selects edges better than a smaller p0",
            "0.9 is best",
            f"AUC at {_listed(by_density)}",
            holds=by_density.idxmax().item() == "p0 = 0.9",
            rule="0.9 has the highest AUC",
            note="With the paper's other priors: μ = 0 and no edges between modules.",
        ),
        stated(
            "Sec. 3.3: time of 5,000 sweeps on 50 channels",
            "15 min",
            "under 5 min" if example.fast else "over 5 min",
            holds=False,
            exceeded=bool(example.fast),
            rule="exceeded if 50 times the CPU time of 100 sweeps is under 5 min",
            note="The benchmarks give the time itself.",
        ),
        measured(
            "Appendix A: edge AUC of the sampler as printed",
            PUBLISHED_AUC["median"],
            example.auc.sel(estimator="as printed").item(),
            tolerance=AUC_TOLERANCE,
            better="higher",
            note=f"Its draw of τ carries no sample size, and τ went from {tau[0]:.1g} to "
            f"{tau[-1]:.1g} in {len(tau)} sweeps. Every other row uses the corrected sampler.",
        ),
        measured(
            "Eq. 9: edge AUC of the corrected sampler with the paper's priors",
            PUBLISHED_AUC["median"],
            by_density.values[-1],
            tolerance=AUC_TOLERANCE,
            better="higher",
            note="With μ = 0 the prior favours many small modules. The other rows learn the "
            "densities and use a Chinese-restaurant prior.",
        ),
        stated(
            "Sec. 4: the printed recipe gives a system that stays bounded",
            "bounded",
            f"{example.diverging_share.item():.0%} of draws diverge",
            holds=example.diverging_share.item() < 0.5,
            rule="in most draws no mode grows by more than e^1.5 over the record",
            note="The other rows redraw each module until it rings.",
        ),
    ]


def _table(summary: pd.DataFrame) -> list[Claim]:
    ours = summary.loc["one_system", "smoothing"]
    size = f"{ours['replicates']:.0f} draws of the noise on one system, with learnt priors."
    claims = [
        measured(
            f"Table 1: {words} AUC",
            PUBLISHED_AUC[name],
            ours[name],
            tolerance=AUC_TOLERANCE,
            spread=ours["sd"],
            better="higher",
            note=size,
        )
        for name, words in STATISTICS.items()
    ]
    claims.append(
        measured(
            "Table 1: standard deviation of the AUC",
            PUBLISHED_AUC["sd"],
            ours["sd"],
            tolerance=0.005,
            better="lower",
            note=size,
        )
    )
    for method in ("smoothing", "innovation"):
        row = summary.loc["new_systems", method]
        claims.append(
            measured(
                f"Table 1 with a new system each time: median AUC of {method}",
                PUBLISHED_AUC["median"],
                row["median"],
                tolerance=AUC_TOLERANCE,
                spread=row["sd"],
                better="higher",
                note=f"{row['replicates']:.0f} systems; the worst scored {row['min']:.3f}.",
            )
        )
    return claims


def _example(example: xr.Dataset) -> list[Claim]:
    edge, cluster, module = example.edge.values, example.cluster.values, example.module.values
    separation = edge_auc(example.cluster_probability.values, edge)
    curves = example.auc.sel(estimator=["full", "smoothing, L = T", "smoothing"])
    names, sizes = np.unique(cluster, return_counts=True)
    members = [np.unique(module[cluster == name]) for name in names[sizes > 1]]
    apart = example.cluster_probability.values[cluster[:, None] != cluster].max(initial=0)
    weak = np.mean(example.score.sel(estimator="correlation").values[edge] < 0.5)
    return [
        measured(
            "Fig. 3: AUC of a replicate near the median",
            0.9508,
            example.auc.sel(estimator="smoothing").item(),
            tolerance=AUC_TOLERANCE,
            better="higher",
        ),
        stated(
            "Fig. 3b: clustering probabilities are higher within modules than between",
            "consistently",
            f"AUC {separation:.3f}",
            holds=separation > 0.95,
            rule="a pair within a module outscores one between in 95 % of comparisons",
        ),
        stated(
            "Fig. 3c: the full and smoothing methods select edges alike",
            "similar",
            f"AUC of {_listed(curves)}",
            holds=np.ptp(curves.values) <= SIMILAR_AUC,
            rule=f"the AUCs lie within {SIMILAR_AUC}",
        ),
        stated(
            "Fig. 3d: a 5 % false discovery rate identifies the three clusters",
            "3 clusters",
            f"{len(members)} cluster(s) and {np.sum(sizes == 1)} lone channel(s)",
            holds=sorted(map(tuple, members)) == [(0,), (1,), (2,)],
            rule="each true module gives one cluster, and no cluster mixes modules",
            note=f"{example.selected.values[edge].sum()} of {edge.sum()} true edges were selected, "
            f"and {example.selected.values[~edge].sum()} false ones. Surrogates cluster too, so "
            f"probabilities up to {apart:.2f} did not pass.",
        ),
        stated(
            "Fig. 3e: correlations within a module are not consistently large",
            "can be small",
            f"{weak:.0%} are below 0.5",
            holds=weak > 0.1,
            rule="over a tenth are below 0.5 in absolute value",
        ),
    ]


def _comparisons(example: xr.Dataset, summary: pd.DataFrame) -> list[Claim]:
    claims = []
    ours = summary.loc["one_system", "smoothing"]["median"]
    for method, published in PUBLISHED_BASELINES.items():
        name = "the first-order model (MIDDM)" if method == "first_order" else method
        row = summary.loc["one_system", method]
        why = FIRST_ORDER_NOTE if method == "first_order" else ""
        claims += [
            measured(
                f"Fig. 3f: AUC of {name}",
                published,
                example.auc.sel(estimator=method).item(),
                tolerance=BASELINE_TOLERANCE,
                spread=row["sd"],
                note=why,
            ),
            stated(
                f"Sec. 4: the second-order model outperforms {name}",
                f"{PUBLISHED_AUC['median']:.2f} against {published}",
                f"{ours:.3f} against {row['median']:.3f}",
                holds=ours > row["median"] + AUC_TOLERANCE,
                rule=f"its median AUC over the replicates is higher by {AUC_TOLERANCE}",
                note=why,
            ),
        ]
    return claims


def _parameters(example: xr.Dataset) -> list[Claim]:
    of_zero = f"Estimating every A_ij as 0 scores {np.square(example.coupling).mean().item():.3f}."
    errors = {"smoothing": 1.46, "first_order": 1.48}
    unexplained = example.unexplained.item()
    return [
        *(
            measured(
                f"Sec. 4: mean squared error of A, {method}",
                published,
                example[f"{method}_error"].item(),
                tolerance=0.3,
                better="lower",
                note=of_zero,
            )
            for method, published in errors.items()
        ),
        stated(
            "Sec. 6: the estimated equation does not reproduce the states, even if the model holds",
            "not exactly",
            f"{unexplained:.0%} of their variance is missed",
            holds=unexplained > 0.05,
            rule="it misses more than the measurement noise, which is 5 %",
        ),
    ]
