"""What Secs. 2 to 4 of Zhang et al. 2020 state, beside what the paper's method gives here."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import stdtrit

from dynconn.papers.scorecard import ALPHA, Claim, among, by_item, measured, stated
from dynconn.papers.zhang2020.example import SNR
from dynconn.papers.zhang2020.replicates import PUBLISHED_AUC, draws, edge_auc, summarise

AUC_TOLERANCE = 2 * PUBLISHED_AUC["sd"]
SIMILAR_AUC = PUBLISHED_AUC["max"] - PUBLISHED_AUC["min"]
MIDDM = "paper, first order"
REFERENCE = "paper, L = T/3"  # the paper's method, with a chain as long as its variants'
#: Each rival's name, and its AUC in Figure 3f.
RIVALS = {
    MIDDM: ("the first-order model (MIDDM)", 0.57),
    "correlation": ("correlation", 0.82),
    "partial correlation": ("partial correlation", 0.69),
}
MIDDM_NOTE = (
    "It has the same sampler and priors here; the paper gives none of its settings. Coupled "
    "first-order equations can oscillate, and with G from -4 to -20 this system is close to one."
)
STATISTICS = {
    "min": "least",
    "q1": "first quartile of",
    "median": "median",
    "q3": "third quartile of",
    "max": "greatest",
}


def study_claims(waves: xr.Dataset, example: xr.Dataset, scores: xr.Dataset) -> list[Claim]:
    """From the results of `oscillations`, `analyse` and `join_batches`, in the paper's order."""
    return by_item(
        {
            "Figure 2: the model oscillates": _oscillations(waves),
            "Sec. 3: the number of splines": _splines(example),
            "Sec. 3: p0 = 0.9 is best": [_density(example)],
            "Table 1: edge AUC": _table(scores),
            "Figure 3: one replicate": [
                *_edges(example),
                _clusters(example),
                *_rivals(example, scores),
            ],
            "Sec. 4: the method beats its rivals": _contests(scores),
            "Sec. 4: the error of A": _errors(example, scores),
            "Sec. 6: the fit does not regenerate the states": [_regeneration(example)],
            "Appendix A: the sampler as printed": [_as_printed(example)],
        }
    )


def _listed(values: xr.DataArray) -> str:
    return "; ".join(f"{name}: {value:.3f}" for name, value in values.to_series().items())


def _alike(claim: str, ours: str, example: xr.Dataset, labels: dict[str, str], **why: Any) -> Claim:
    """That the estimators in `labels` select edges equally well. `ours` precedes their AUCs."""
    aucs = example.auc.sel(estimator=list(labels)).assign_coords(estimator=list(labels.values()))
    rule = f"the AUCs lie within {SIMILAR_AUC:.3f}, the range of Table 1"
    holds = np.ptp(aucs.values) <= SIMILAR_AUC
    return stated(claim, "similar", f"{ours} {_listed(aucs)}", holds=holds, rule=rule, **why)


def _oscillations(waves: xr.Dataset) -> Iterator[Claim]:
    counted = np.count_nonzero(np.diff(waves.lone.values > 0, axis=0), axis=0) / 2
    angular = np.sqrt(-waves.own.values - waves.gain.values**2 / 4)
    expected = angular * np.ptp(waves.time.values) / (2 * np.pi)
    yield stated(
        "Fig. 2a: A and G set an oscillator's frequency",
        "three frequencies",
        f"{', '.join(f'{count:g}' for count in counted)} cycles",
        holds=(abs(counted - expected) <= 0.5).all(),
        rule="each count is within half a cycle of what the frequency √(-A - G²/4) gives",
    )
    ringing = (waves.cycles >= 2).mean().item()
    yield stated(
        "Fig. 2b, c: the modular equation produces oscillating states",
        "oscillatory",
        f"in {ringing:.0%} of {waves.cycles.size} modules",
        holds=ringing > ALPHA,
        rule=f"over {ALPHA:.0%} of modules drawn as in Sec. 4, none redrawn, make two cycles",
    )


def _splines(example: xr.Dataset) -> Iterator[Claim]:
    gap = example.state_gap.max().item()
    yield stated(
        "Sec. 3: L = T, T/2 and T/3 give similar states",
        "similar",
        f"they differ by {gap:.1%} of the variance",
        holds=gap < 1 / (SNR + 1),
        rule="they differ by less than the measurement noise",
    )
    labels = {REFERENCE: "T/3", "paper, L = T/2": "T/2", "paper, L = T": "T"}
    yield _alike("Sec. 3: L = T, T/2 and T/3 give similar edge accuracy", "AUC at", example, labels)
    best = example.gcv.idxmin().item()
    yield stated(
        "Sec. 3: generalised cross-validation chooses L = T/3",
        "T/3",
        best,
        holds=best == "T/3",
        rule="T/3 has the least mean score",
        note="The paper does not say on which data it chose. "
        f"With white noise the choice is {example.gcv_white.idxmin().item()}.",
        cause="omitted detail",
    )


def _density(example: xr.Dataset) -> Claim:
    mean = example.density_auc.mean("chain")
    return stated(
        "Sec. 3: p0 = 0.9 selects edges better than a smaller p0",
        "0.9 is best",
        f"AUC at p0 = {_listed(mean)}",
        holds=mean.idxmax().item() == 0.9,
        rule=f"0.9 has the highest mean AUC over {example.sizes['chain']} chains",
        note=f"Chains on these same data vary with an SD of "
        f"{example.density_auc.var('chain', ddof=1).mean().item() ** 0.5:.3f}.",
    )


def _table(scores: xr.Dataset) -> Iterator[Claim]:
    ours, others = (summarise(scores).loc[key, "paper"] for key in ("one_system", "new_systems"))
    size = f"{ours['replicates']:.0f} draws of the noise on one system."
    note = (
        f"That is twice the published SD. {size} The paper's system is another random draw; "
        f"{others['replicates']:.0f} new ones score {others['min']:.3f} to {others['max']:.3f}."
    )
    for name, words in STATISTICS.items():
        yield measured(
            f"Table 1: {words} AUC",
            PUBLISHED_AUC[name],
            ours[name],
            tolerance=AUC_TOLERANCE,
            spread=ours["sd"],
            better="higher",
            note=note,
        )
    yield measured(
        "Table 1: standard deviation of the AUC",
        PUBLISHED_AUC["sd"],
        ours["sd"],
        tolerance=0.005 + 2 * PUBLISHED_AUC["sd"] / np.sqrt(2 * (ours["replicates"] - 1)),
        note=f"That is the paper's rounding and two standard errors. {size}",
    )


def _edges(example: xr.Dataset) -> Iterator[Claim]:
    yield measured(
        "Fig. 3: AUC of a replicate near the median",
        0.9508,
        example.auc.sel(estimator="paper").item(),
        tolerance=AUC_TOLERANCE,
        better="higher",
        note="That is twice the SD in Table 1.",
    )
    separation = edge_auc(example.cluster_probability.values, example.edge.values)
    yield stated(
        "Fig. 3b: clustering probabilities are higher within modules than between",
        "consistently",
        f"AUC {separation:.3f}",
        holds=separation >= PUBLISHED_AUC["min"],
        rule="they separate the two kinds of pair as well as the worst replicate of Table 1",
    )
    labels = {REFERENCE: "smoothing, T/3", "paper, L = T": "smoothing, T"}
    yield _alike(
        "Fig. 3c: the full and smoothing methods select edges alike",
        "AUC of",
        example,
        labels | {"paper, full": "full, T/3", "paper, full, L = T": "full, T"},
        note="The paper prints no sampler for the full method, and its posterior is improper.",
        cause="omitted detail",
    )


def _clusters(example: xr.Dataset) -> Claim:
    def modules_in_each(cluster: xr.DataArray) -> list[tuple[int, ...]]:
        groups = example.module.to_series().groupby(cluster.values)
        return sorted(tuple(np.unique(group)) for _, group in groups if len(group) > 1)

    found, edge = modules_in_each(example.cluster), example.edge.values
    nulls = ", ".join(
        f"{len(modules_in_each(row))} with {row.null.item()}" for row in example.cluster_by_null
    )
    return stated(
        "Fig. 3d: a 5 % false discovery rate identifies the three clusters",
        "3 clusters",
        f"{len(found)} cluster(s), of which {sum(len(each) > 1 for each in found)} mix modules",
        holds=found == [(0,), (1,), (2,)],
        rule="lone channels aside, each true module gives one cluster, and none mixes modules",
        note=f"{example.selected.values[edge].sum()} of {edge.sum()} true edges were selected, and "
        f"{example.selected.values[~edge].sum()} false ones. The paper does not give this "
        f"simulation's null. The number of clusters is {nulls}.",
        cause="omitted detail",
    )


def _rivals(example: xr.Dataset, scores: xr.Dataset) -> Iterator[Claim]:
    weak = np.mean(example.score.sel(estimator="correlation").values[example.edge.values] < 0.5)
    yield stated(
        "Fig. 3e: correlations within a module are not consistently large",
        "can be small",
        f"{weak:.0%} are below 0.5",
        holds=weak > ALPHA,
        rule=f"over {ALPHA:.0%} are below 0.5 in absolute value",
    )
    for rival, (name, published) in RIVALS.items():
        aucs = draws(scores.auc, "new_systems", rival)
        yield among(
            f"Fig. 3f: AUC of {name}",
            published,
            aucs,
            note=f"Over {len(aucs)} systems. {MIDDM_NOTE if rival == MIDDM else ''}",
            cause="omitted detail" if rival == MIDDM else "unknown",
        )


def _contests(scores: xr.Dataset) -> Iterator[Claim]:
    for rival, (name, published) in RIVALS.items():
        theirs = draws(scores.auc, "new_systems", rival)
        ours = draws(scores.auc, "new_systems", "paper")[theirs.index]
        gain = ours - theirs
        yield stated(
            f"Sec. 4: the second-order model outperforms {name}",
            f"{PUBLISHED_AUC['median']:.2f} against {published}",
            f"{ours.median():.3f} against {theirs.median():.3f}; "
            f"higher in {(gain > 0).sum()} of {len(ours)} systems",
            holds=gain.mean() > stdtrit(len(gain) - 1, 1 - ALPHA) * gain.sem(),
            rule=f"its AUC is higher by a paired t-test over systems, at the {ALPHA:.0%} level",
            note=MIDDM_NOTE if rival == MIDDM else "",
            cause="omitted detail" if rival == MIDDM else "unknown",
        )


def _errors(example: xr.Dataset, scores: xr.Dataset) -> Iterator[Claim]:
    note = (
        f"Estimating every A_ij as 0 scores {np.square(example.coupling).mean().item():.3f}, less "
        "than the published error. Left on standardised channels, the second-order estimate "
        f"scores {example.unscaled_error.item():.3f}."
    )
    for fit, name, published in (("paper", "smoothing", 1.46), (MIDDM, "first_order", 1.48)):
        errors = draws(scores.error, "new_systems", fit)
        yield among(f"Sec. 4: mean squared error of A, {name}", published, errors, note=note)


def _regeneration(example: xr.Dataset) -> Claim:
    return stated(
        "Sec. 6: the estimated equation does not reproduce the states, even if the model holds",
        "not exactly",
        f"{example.unexplained.item():.0%} of their variance is missed",
        holds=example.unexplained.item() > 1 / SNR,
        rule=f"it misses more than the measurement noise, which is {1 / SNR:.0%}",
    )


def _as_printed(example: xr.Dataset) -> Claim:
    tau, auc = example.printed_tau.values, example.auc.to_series()
    return measured(
        "Appendix A: edge AUC of the sampler as printed",
        PUBLISHED_AUC["median"],
        auc["as printed"],
        tolerance=AUC_TOLERANCE,
        better="higher",
        note=f"Its draw of τ carries no sample size, and τ went from {tau[0]:.1g} to {tau[-1]:.1g} "
        f"in {len(tau)} sweeps. Repairing that gives {auc['paper, wide prior on A']:.2f}, and "
        f"learning the scale of A too {auc[REFERENCE]:.2f}, as in every other row. With Eq. 9 read "
        f"as a prior on labels it is {auc['paper, prior on labels']:.2f}.",
        cause="error in print",
    )
