"""Simple scores that a network model has to beat.

Each takes data (time, channel) and returns scores (target, source) with a zero diagonal, higher
for a likelier edge. None depends on the channels' units or offsets.
"""

import numpy as np

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError


def correlation(data: Array) -> Array:
    """Absolute Pearson correlation."""
    return _off_diagonal(np.abs(np.corrcoef(data.T)))


def partial_correlation(data: Array) -> Array:
    """Absolute correlation of each pair given all the other channels."""
    precision = np.linalg.pinv(np.corrcoef(data.T), hermitian=True)
    scale = np.sqrt(np.diag(precision))
    return _off_diagonal(np.abs(precision) / np.outer(scale, scale))


def pairwise_granger(data: Array, order: int = 2) -> Array:
    """Log ratio of a target's residual variance without and with one source's past."""
    n_channels = data.shape[1]
    present, past = _lagged(data, order, n_regressors=2 * order)
    scores = np.zeros((n_channels, n_channels))
    for target in range(n_channels):
        own = np.linalg.qr(past[target])[0]
        residual = present[target] - own @ (own.T @ present[target])
        sources = np.arange(n_channels) != target
        added = np.linalg.qr(past[sources] - own @ (own.T @ past[sources]))[0]
        explained = np.square(residual @ added).sum(axis=-1) / (residual @ residual)
        scores[target, sources] = -np.log1p(-explained)
    return scores


def conditional_granger(data: Array, order: int = 2) -> Array:
    """The same ratio with every other channel's past in both models."""
    n_channels = data.shape[1]
    present, past = _lagged(data, order, n_regressors=n_channels * order)
    design = np.hstack(list(past))
    inverse_gram = np.linalg.pinv(design.T @ design, hermitian=True)
    weights = inverse_gram @ design.T @ present.T
    residual_sum = np.square(present.T - design @ weights).sum(axis=0)
    # Dropping a block of weights w raises the residual sum by w' (its inverse Gram block)⁻¹ w.
    blocks = np.einsum("jajb->jab", inverse_gram.reshape(n_channels, order, n_channels, order))
    weights = weights.reshape(n_channels, order, n_channels)
    rise = np.einsum("jai,jai->ij", weights, np.linalg.solve(blocks, weights))
    return _off_diagonal(np.log1p(rise / residual_sum[:, None]))


def _lagged(data: Array, order: int, n_regressors: int) -> tuple[Array, Array]:
    """The centred present (channel, sample) and past (channel, sample, lag)."""
    if len(data) - order <= n_regressors + 1:
        raise InputError(
            f"Granger causality of order {order} needs more than {n_regressors + order + 1} "
            f"samples here, and there are {len(data)}. Lower `order` or use a longer recording."
        )
    windows = np.lib.stride_tricks.sliding_window_view((data / data.std(axis=0)).T, order + 1, 1)
    windows = windows - windows.mean(axis=1, keepdims=True)
    return windows[:, :, -1], windows[:, :, :-1]


def _off_diagonal(scores: Array) -> Array:
    np.fill_diagonal(scores, 0.0)
    return scores
