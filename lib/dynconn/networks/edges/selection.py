"""From scores and their null to edges and modules at a false discovery rate."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dynconn.core.arrays import Array
from dynconn.core.statistics import q_values
from dynconn.networks.edges.scores import Scores
from dynconn.networks.edges.surrogates import (
    connected_modules,
    select_by_probability,
    tail_probability,
)

MEDIAN_ERROR = 1.17
"""Relative standard error of the median of m absolute normal values, times √m."""
PROBABLE, PROBABLE_ON_AVERAGE = 0.8, 0.5
"""The posterior probability that an edge needs, in one fit and as a mean over several."""
DOUBTFUL_INFLATION = 1.5
SHARED_JUMP = "Many channels jump at once, as at a stimulus or an artefact, which misleads the fit."
PRIOR_COUNT = 5
"""Discoveries credited to each kind beforehand, so that a chance one cannot tip their shares."""


@dataclass(frozen=True)
class Selection:
    """`selected`, `q_value` and `score` are (target, source), and `cluster` labels each channel.

    `inflation` is the factor by which the null had to be widened to fit the bulk of the scores.
    """

    selected: NDArray[np.bool_]
    q_value: Array
    score: Array
    cluster: NDArray[np.intp]
    inflation: float


def select_edges(
    scores: Scores,
    edge_probability: Array,
    cluster_probability: Array,
    fdr: float,
    *,
    averaged: bool = False,
) -> Selection:
    """Benjamini-Hochberg on the pairs' scores, for pairs that the posterior also takes for edges.

    Edges are far denser inside modules, so one threshold for all pairs is too strict there and too
    lax elsewhere. A first pass over all pairs finds where the modules are; then the pairs inside
    them and the rest are tested as two families. A pair is inside when its channels probably share
    a module and each has another selected edge in it, so no pair lowers its own threshold.
    Modules are the groups that the selected edges between such probable partners connect.
    """
    inflation = null_inflation(scores)
    p_value, score = _pair_p_values(scores.observed / inflation, scores.null, fdr)
    together = cluster_probability > 0.5

    first = q_values(p_value) <= fdr
    linked = (first | first.T) & together
    anchored = linked.sum(axis=1, keepdims=True) - linked > 0
    inside = together & anchored & anchored.T

    probable = edge_probability > (PROBABLE_ON_AVERAGE if averaged else PROBABLE)
    gated, tested = np.where(probable, p_value, 1), np.isfinite(p_value)
    q_value = np.ones_like(p_value)
    for family in (inside & tested, ~inside & tested):
        q_value[family] = q_values(gated[family])
    selected = q_value <= fdr
    modules = connected_modules(selected & together)
    return Selection(selected, q_value, np.nan_to_num(score), modules, float(inflation.max()))


def _pair_p_values(observed: Array, null: Array, fdr: float) -> tuple[Array, Array]:
    """One p-value for each pair, and the score behind it, from its level's and its velocity's.

    The two tests share the error rate in proportion to how many discoveries each makes alone,
    so little is lost where edges act through only one of them.
    """
    from scipy.special import ndtr

    size, kinds = np.abs(observed), range(observed.shape[-1])
    tail = np.stack([tail_probability(size[..., k], np.abs(null[..., k])) for k in kinds], axis=-1)
    # Rotations of a short recording resemble each other, so their tail alone can be too thin.
    p_values = np.maximum(tail, 2 * ndtr(-size))
    counts = np.array([np.sum(q_values(p_values[..., k]) <= fdr) for k in kinds]) + PRIOR_COUNT
    p_values *= counts.sum() / counts
    best = np.lexsort((-size, p_values), axis=-1)[..., :1]
    p_value, score = (np.take_along_axis(part, best, -1)[..., 0] for part in (p_values, observed))
    return np.minimum(p_value, 1), score


def null_inflation(scores: Scores) -> Array:
    """For each kind, how much wider than the null the bulk of the scores is; at least 1.

    Faint dependence that is no edge, such as the remains of a reference, widens all scores a
    little, and surrogates destroy it. This is Efron's empirical null, less its standard error.
    """
    bulk = np.isfinite(scores.observed[..., 0]) & ~scores.parent.any(axis=-1)
    if not bulk.any():
        return np.ones(scores.observed.shape[-1])
    typical_null = np.maximum(np.median(np.abs(scores.null[:, bulk]), axis=(0, 1)), 1e-6)
    ratio = np.median(np.abs(scores.observed[bulk]), axis=0) / typical_null
    return np.asarray(np.maximum(1.0, ratio / (1 + MEDIAN_ERROR / np.sqrt(bulk.sum()))))


def select_as_published(observed: Array, null: Array, fdr: float) -> Selection:
    """Sec. 3.2 of Zhang et al. (2020): modules first, then the edges inside them.

    `observed` (2, target, source) holds the edge and the cluster probabilities, and `null`
    (surrogate, 2, target, source) those of the surrogates' fits.
    """
    modules = connected_modules(select_by_probability(observed[1], null[:, 1], fdr)[0])
    _, q_value = select_by_probability(observed[0], null[:, 0], fdr)
    q_value[modules[:, None] != modules] = 1
    return Selection(q_value <= fdr, q_value, np.nan_to_num(observed[0]), modules, 1.0)


def doubt_selection(inflation: float) -> str | None:
    """A reason to doubt a selection whose null was inflated this much, if there is one."""
    if inflation < DOUBTFUL_INFLATION:
        return None
    return (
        f"Nearly all pairs depend on each other: their scores are {inflation:.1f} times as wide as "
        "the surrogates'. The threshold was raised to match, so only the strongest edges show. "
        "Look for mains, a shared artefact or a faulty channel."
    )
