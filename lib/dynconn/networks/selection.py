"""From scores and their null to edges and modules at a false discovery rate."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dynconn.data.statistics import q_values
from dynconn.networks.scores import Scores
from dynconn.networks.surrogates import connected_modules, select_by_probability, tail_probability

Array = NDArray[np.float64]

MEDIAN_ERROR = 1.17
"""Relative standard error of the median of m absolute normal values, times √m."""
DOUBTFUL_INFLATION = 1.5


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
    scores: Scores, edge_probability: Array, cluster_probability: Array, fdr: float
) -> Selection:
    """Benjamini-Hochberg on the pairs' scores, for pairs that the posterior also takes for edges.

    Edges are far denser inside modules, so one threshold for all pairs is too strict there and too
    lax elsewhere. A first pass over all pairs finds where the modules are; then the pairs inside
    them and the rest are tested as two families. A pair is inside when its channels probably share
    a module and each has another selected edge in it, so no pair lowers its own threshold.
    Modules are the groups that the selected edges between such probable partners connect.
    """
    from scipy.special import ndtr

    inflation = null_inflation(scores)
    score = scores.observed / inflation
    size = np.abs(score)
    # Rotations of a short recording resemble each other, so their tail alone can be too thin.
    p_value = np.maximum(tail_probability(size, np.abs(scores.null)), 2 * ndtr(-size))
    together = cluster_probability > 0.5

    first = q_values(p_value) <= fdr
    linked = (first | first.T) & together
    anchored = linked.sum(axis=1, keepdims=True) - linked > 0
    inside = together & anchored & anchored.T

    p_value[np.isfinite(p_value) & ~(edge_probability > 0.5)] = 1
    q_value = np.ones_like(p_value)
    for family in (inside, ~inside):
        q_value[family] = np.nan_to_num(q_values(p_value[family]), nan=1.0)
    selected = q_value <= fdr
    modules = connected_modules(selected & together)
    return Selection(selected, q_value, np.nan_to_num(score), modules, inflation)


def null_inflation(scores: Scores) -> float:
    """How much wider the bulk of the observed scores is than the null, beyond chance; at least 1.

    Faint dependence that is no edge, such as the remains of a reference, widens all scores a
    little, and surrogates destroy it. This is Efron's empirical null.
    """
    bulk = np.isfinite(scores.observed) & ~scores.parent
    if not bulk.any():
        return 1.0
    typical_null = max(np.median(np.abs(scores.null[:, bulk])), 1e-6)
    ratio = np.median(np.abs(scores.observed[bulk])) / typical_null
    return max(1.0, float(ratio / (1 + MEDIAN_ERROR / np.sqrt(bulk.sum()))))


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
        "the surrogates'. The threshold was raised to match, so only the strongest edges are found. "
        "Look for mains, a shared artefact or a faulty channel."
    )
