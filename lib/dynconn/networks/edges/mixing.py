"""Undo what channels share without any delay: a common reference, and leakage between neighbours.

Mixing independent channels makes each one's past useful for predicting the others, which reads as
an edge. Mixing also correlates the channels' innovations at zero lag, which a delayed edge does
not, so it can be estimated from those correlations and inverted. Real mixing need not be
instantaneous or symmetric, and what is not stays in. So the error rate is unverified between
neighbouring contacts.
"""

import numpy as np
from numpy.typing import NDArray

from dynconn.core.arrays import Array
from dynconn.networks.sampler.regressions import lagged, shared_volatility

OWN_LAGS = 8
LEAK_THRESHOLD = 3.5
"""Standard errors by which two channels' innovations must correlate to count as mixed."""
RIDGE = 0.02
"""Keeps the mixing invertible when a rank is missing, as after an average reference."""


def unmixing_matrix(samples: Array, ignored: NDArray[np.bool_] | bool = False) -> Array:
    """W such that `samples @ W.T` is free of zero-lag mixing, for `samples` (time, channel).

    It is the identity when the innovations are uncorrelated. No channel may be flat or a copy.
    `ignored` (channel, channel) marks bipolar channels that share a contact. That is left in, and
    such a montage has no common reference to remove.
    """
    samples = samples - samples.mean(axis=0)
    samples = samples / samples.std()
    reference = np.eye(samples.shape[1]) if np.any(ignored) else _quietest_reference(samples)
    mixing = leakage_matrix(samples @ reference.T, ignored, LEAK_THRESHOLD)
    return np.asarray(np.linalg.solve(mixing, reference))


def leakage_matrix(samples: Array, ignored: NDArray[np.bool_] | bool, threshold: float) -> Array:
    """The symmetric mixing of `samples`, from correlations of over `threshold` standard errors.

    A mixture's own lags predict it less well than its parts' would, which biases the estimate.
    So the innovations are taken from the parts as last estimated.
    """
    mixing = np.eye(samples.shape[1])
    for _ in range(3):
        innovations = own_innovations(samples @ np.linalg.inv(mixing)) @ mixing
        mixing = _leakage(innovations, ignored, threshold)
    return mixing


def zero_lag_correlation(samples: Array) -> Array:
    """The correlation (channel, channel) of the innovations, with zeros on the diagonal."""
    correlation = _correlation_and_spread(own_innovations(samples))[0]
    np.fill_diagonal(correlation, 0)
    return correlation


def is_referenced(samples: Array, unmixing: Array) -> bool:
    """Whether an average is subtracted from the channels, by `unmixing` or beforehand."""
    by_chance = np.linalg.norm(samples.std(axis=0))
    return bool(np.allclose(unmixing.sum(axis=1), 0) or samples.sum(axis=1).std() < 0.1 * by_chance)


def without_reference(scores: Array, quietness: Array) -> Array:
    """`scores` (..., target, source, kind) less what each source does to all targets alike.

    A source that drives one channel also drives the average, and so seems to drive every channel
    from which that is subtracted. Its score at a target then grows with the target's `quietness`,
    the inverse size of its innovations. A weighted median finds this common part and spares the
    real edges, as long as the source drives under half of the channels.
    """
    gain = quietness / np.median(quietness)
    effects = np.moveaxis(scores, -3, -1) / gain
    order = np.argsort(effects, axis=-1)
    ranked = np.take_along_axis(effects, order, -1)
    weight = np.where(np.isnan(ranked), 0, np.minimum(gain, 1.5)[order]).cumsum(axis=-1)
    middle = np.argmax(weight >= weight[..., -1:] / 2, axis=-1, keepdims=True)
    return np.moveaxis((effects - np.take_along_axis(ranked, middle, -1)) * gain, -1, -3)


def _quietest_reference(samples: Array) -> Array:
    """The matrix that subtracts a weighted average, or the identity if that does not decorrelate.

    A plain average carries the loud channels into the quiet ones. Weights inverse to the
    innovation variance remove the same common signal and carry the least.
    """
    identity = np.eye(samples.shape[1])
    before, spread = _correlation_and_spread(own_innovations(samples))
    for _ in range(3):
        weights = np.minimum(spread**-2, 3 * np.median(spread**-2))
        reference = identity - weights / weights.sum()
        after, spread = _correlation_and_spread(own_innovations(samples @ reference.T))
    return reference if np.square(after).sum() < np.square(before).sum() else identity


def _leakage(innovations: Array, ignored: NDArray[np.bool_] | bool, threshold: float) -> Array:
    """The symmetric M with unit diagonal for which the innovations' covariance is M D² M.

    D is diagonal, and D M D is then the square root of D·covariance·D. Correlations within noise
    are set to zero first: inverting them would itself mix the channels.
    """
    correlation, spread = _correlation_and_spread(innovations)
    correlation[ignored | (np.abs(correlation) * np.sqrt(len(innovations)) < threshold)] = 0
    np.fill_diagonal(correlation, 1)
    np.fill_diagonal(correlation, 1 + max(0, RIDGE - max(0, np.linalg.eigvalsh(correlation)[0])))
    covariance = correlation * np.outer(spread, spread)
    own_spread = spread
    for _ in range(15):
        scale = np.outer(own_spread, own_spread)
        values, vectors = np.linalg.eigh(covariance * scale)
        floor = RIDGE / 2 * np.square(spread * own_spread).min()
        mixing = (vectors * np.sqrt(np.maximum(values, floor))) @ vectors.T / scale
        own_spread = own_spread * np.sqrt(np.diag(mixing))
    return np.asarray(mixing)


def own_innovations(samples: Array, usable: NDArray[np.bool_] | None = None) -> Array:
    """What each channel's own lags leave unexplained, shape (time - lags, channel).

    The lags are fitted to the `usable` samples alone.
    """
    lags = min(OWN_LAGS, len(samples) // 10)
    rows = slice(None) if usable is None else usable[lags:]
    history = lagged(np.asfortranarray(samples), lags).transpose(1, 0, 2)
    innovations = np.empty(history.shape[:2])
    for channel, series in enumerate(history):
        now, past = series[:, 0], np.column_stack([np.ones(len(series)), series[:, 1:]])
        known = past[rows]
        fit = np.linalg.lstsq(known.T @ known, known.T @ now[rows], rcond=1e-12)[0]
        innovations[channel] = now - past @ fit
    return innovations.T


def _correlation_and_spread(innovations: Array) -> tuple[Array, Array]:
    """Their correlation matrix, in which no shared burst decides alone, and standard deviations."""
    steady = innovations / shared_volatility(innovations)[:, None]
    steady /= np.maximum(np.linalg.norm(steady, axis=0), 1e-15)
    return steady.T @ steady, np.maximum(innovations.std(axis=0), 1e-15)
