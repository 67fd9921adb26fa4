"""Undo what channels share without any delay: a common reference, and leakage between neighbours.

Mixing independent channels makes each one's past useful for predicting the others, which reads as
an edge. Mixing also correlates the channels' innovations at zero lag, which a delayed edge does
not, so it can be estimated from those correlations and inverted.
"""

import numpy as np
from numpy.typing import NDArray

from dynconn.networks.regressions import lagged

Array = NDArray[np.float64]

OWN_LAGS = 8
LEAK_THRESHOLD = 3.5
"""Standard errors by which two channels' innovations must correlate to count as mixed."""
RIDGE = 0.02
"""Keeps the mixing invertible when a rank is missing, as after an average reference."""


def unmixing_matrix(samples: Array) -> Array:
    """W such that `samples @ W.T` is free of zero-lag mixing, for `samples` (time, channel).

    It is the identity when the innovations are uncorrelated. No channel may be flat or a copy.
    """
    samples = samples - samples.mean(axis=0)
    samples = samples / samples.std()
    reference = _quietest_reference(samples)
    return np.linalg.solve(_leakage(samples @ reference.T), reference)


def _quietest_reference(samples: Array) -> Array:
    """The matrix that subtracts a weighted average, or the identity if that does not decorrelate.

    A plain average carries the loud channels into the quiet ones. Weights inverse to the
    innovation variance remove the same common signal and carry the least.
    """
    identity = np.eye(samples.shape[1])
    before, spread = _innovation_correlation(samples)
    for _ in range(3):
        weights = np.minimum(spread**-2, 3 * np.median(spread**-2))
        reference = identity - weights / weights.sum()
        after, spread = _innovation_correlation(samples @ reference.T)
    return reference if np.square(after).sum() < np.square(before).sum() else identity


def _leakage(samples: Array) -> Array:
    """The symmetric M with unit diagonal for which the innovations' covariance is M D² M.

    D is diagonal, and D M D is then the square root of D·covariance·D. Correlations within noise
    are set to zero first: inverting them would itself mix the channels.
    """
    correlation, spread = _innovation_correlation(samples)
    correlation[np.abs(correlation) * np.sqrt(len(samples)) < LEAK_THRESHOLD] = 0
    np.fill_diagonal(correlation, 1 + RIDGE)
    covariance = correlation * np.outer(spread, spread)
    own_spread = spread
    for _ in range(15):
        scale = np.outer(own_spread, own_spread)
        values, vectors = np.linalg.eigh(covariance * scale)
        floor = RIDGE / 2 * np.square(spread * own_spread).min()
        mixing = (vectors * np.sqrt(np.maximum(values, floor))) @ vectors.T / scale
        own_spread = own_spread * np.sqrt(np.diag(mixing))
    return np.asarray(mixing)


def _innovation_correlation(samples: Array) -> tuple[Array, Array]:
    """The correlation matrix and the standard deviations of what own lags leave unexplained.

    Each moment is scaled by its amplitude over all channels, so that no burst decides alone.
    """
    history = lagged(samples, min(OWN_LAGS, len(samples) // 10)).transpose(1, 0, 2)
    innovations = np.empty(history.shape[1::-1])
    for channel, series in enumerate(history):
        now, past = series[:, 0], np.column_stack([np.ones(len(series)), series[:, 1:]])
        fit = np.linalg.lstsq(past.T @ past, past.T @ now, rcond=1e-12)[0]
        innovations[:, channel] = now - past @ fit
    spread = np.maximum(innovations.std(axis=0), 1e-15)
    innovations /= spread
    innovations /= np.sqrt(np.square(innovations).mean(axis=1, keepdims=True) + 0.1)
    innovations /= np.maximum(np.linalg.norm(innovations, axis=0), 1e-15)
    return innovations.T @ innovations, spread
