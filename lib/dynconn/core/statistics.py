"""The two summaries that every method needs: false discovery rates and ROC curves."""

import numpy as np
from numpy.typing import ArrayLike

from dynconn.core.arrays import Array


def q_values(p_values: ArrayLike, n_tests: int | None = None) -> Array:
    """Benjamini-Hochberg q-values, in the shape of `p_values`. NaN is no test and stays NaN.

    Give `n_tests` when `p_values` holds only the smallest of a larger family. The q-values are
    then exact wherever they are below every p-value that was left out.
    """
    p = np.asarray(p_values, dtype=float).ravel()
    order = np.argsort(p)[: np.count_nonzero(~np.isnan(p))]
    scaled = p[order] * (n_tests or len(order)) / np.arange(1, len(order) + 1)
    q = np.full_like(p, np.nan)
    q[order] = np.minimum(np.minimum.accumulate(scaled[::-1])[::-1], 1)
    return q.reshape(np.shape(p_values))


def roc(scores: ArrayLike, truth: ArrayLike) -> tuple[Array, Array]:
    """False and true positive rates as the threshold falls through the distinct scores.

    Both are NaN if a score is NaN or if `truth` has only one class.
    """
    score, positive = np.ravel(scores).astype(float), np.ravel(truth).astype(bool)
    if positive.all() or not positive.any() or np.isnan(score).any():
        return np.full(2, np.nan), np.full(2, np.nan)
    _, level = np.unique(-score, return_inverse=True)
    false, true = (np.r_[0, np.bincount(level, kind).cumsum()] for kind in (~positive, positive))
    return false / false[-1], true / true[-1]


def auc(scores: ArrayLike, truth: ArrayLike) -> float:
    """Area under the ROC curve: the chance that a true case outscores a false one, ties halved."""
    false_rate, true_rate = roc(scores, truth)
    return float(np.trapezoid(true_rate, false_rate))
