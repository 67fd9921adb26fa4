"""Which way a link runs, after what delay, and whether another channel accounts for it.

All of it comes from lagged products (lag, i, j) of x_i(t) x_j(t - lag), by Yule-Walker's equations.
"""

from dataclasses import dataclass

import numpy as np

from dynconn.core.arrays import Array

RIVAL_MISFIT = 2.5
"""A mixture that misfits by under this many times the best one's is still in the running."""
EXPLAINED = 0.75
"""The share of a link's gain that other channels must account for to make it indirect."""
_OWN_ORDER = 12
_TURNS = np.radians(np.arange(-44, 45, 2))
_RIDGE = 1e-10


@dataclass(frozen=True)
class Lead:
    """The better of a pair's two directions."""

    forward: bool
    """Whether the pair's first channel is the source."""
    clear: bool
    """False if each drives the other, or if what they share outweighs the link."""
    lag: int

    @classmethod
    def of(cls, products: Array, taps: Array, order: int, max_lag: int) -> "Lead":
        """Undo the zero-lag mixture of two channels, and see which of them is driven.

        Of blends with uncorrelated innovations, those within 45 degrees of a channel may stand for
        it. The best leave one blend least driven: that is their misfit. Their margin is net Granger
        causality less that in reversed time (Winkler et al. 2016).

        A one-way link has no misfit, and a margin of 2 to 4 times the pair's irreversibility. The
        direction is clear if the irreversibility lies between the two, and if it is confirmed: by
        the blends nearest to the channels, or by all that fit about as well as the best.
        """
        ahead = products[: order + 1]
        errors = innovation_covariance(np.stack([ahead, ahead.mT, (ahead + ahead.mT) / 2]))
        volume = np.linalg.slogdet(errors).logabsdet
        irreversibility = volume[2] - volume[0]
        blends = _blends(errors[0])
        own = np.einsum("cti,kij,ctj->ctk", blends, ahead, blends)
        alone = innovation_covariance(own[..., None, None])[..., 0, 0]
        jointly = np.einsum("cti,dij,ctj->dct", blends, errors[:2], blends)
        driven, in_reverse = np.log(alone / jointly)  # (channel, turn)
        misfit, (margin,) = driven.min(axis=0), np.diff(driven - in_reverse, axis=0)
        best = misfit.argmin()
        source, agrees = int(margin[best] < 0), margin * margin[best] > 0
        fits = driven[source, best] < irreversibility < abs(margin[best])
        confirmed = agrees[len(_TURNS) // 2] or agrees[misfit <= RIVAL_MISFIT * misfit[best]].all()
        unmix = blends[[source, 1 - source], best]
        lag = _lag(unmix @ products @ unmix.T, taps, max_lag)
        return cls(source == 0, bool(fits and confirmed), lag)


def explained_by(products: Array, source: int, target: int, rivals: list[int]) -> list[int]:
    """Those `rivals` whose past leaves the source little to tell of the target; often none.

    A go-between or a common driver tells more of the target than the source does, so only such
    rivals count. They are tried one at a time, and then together.
    """
    gain = _net_gain(products, source, target, [])
    stronger = [rival for rival in rivals if _net_gain(products, rival, target, []) > gain > 0]
    choices = [[rival] for rival in stronger] + [stronger] * (len(stronger) > 1)
    for given in choices:
        if _net_gain(products, source, target, given) < (1 - EXPLAINED) * gain:
            return given
    return []


def _net_gain(products: Array, source: int, target: int, given: list[int]) -> float:
    """Granger causality given other channels, less that in reversed time."""

    def ratio(channels: list[int]) -> float:
        part = products[:, channels][:, :, channels]
        ahead, back = innovation_covariance(np.stack([part, part.mT]))[:, 0, 0]
        return float(np.log(ahead / back))

    return ratio([target, *given]) - ratio([target, *given, source])


def innovation_covariance(products: Array) -> Array:
    """(..., i, j) of the errors when channels are predicted from all lags of all of them."""
    return _predict(products)[1]


def _predict(products: Array) -> tuple[Array, Array]:
    """Weights (..., lag x channel, channel) of the autoregression, and its errors' covariance."""
    *batch, n_lags, n, _ = products.shape
    lag = np.arange(n_lags)
    two_sided = np.concatenate([products, products[..., :0:-1, :, :].mT], axis=-3)
    gram = two_sided[..., lag - lag[:, None], :, :].swapaxes(-2, -3).reshape(*batch, n_lags * n, -1)
    gram *= 1 + _RIDGE * np.eye(n_lags * n)
    weights = np.linalg.solve(gram[..., n:, n:], gram[..., n:, :n])
    return weights, gram[..., :n, :n] - gram[..., :n, n:] @ weights


def _blends(errors: Array) -> Array:
    """Weights (channel, turn, i) of two blends whose innovations are uncorrelated, at each turn."""
    scale = np.sqrt(np.diag(errors))
    sizes, axes = np.linalg.eigh(errors / np.outer(scale, scale))
    nearest = axes / np.sqrt(np.maximum(sizes, _RIDGE)) @ axes.T / scale
    cos, sin = np.cos(_TURNS), np.sin(_TURNS)
    return np.asarray(np.array([[cos, sin], [-sin, cos]]).swapaxes(1, 2) @ nearest)


def _lag(products: Array, taps: Array, max_lag: int) -> int:
    """The delay at which channel 0, entering channel 1, best explains their odd products.

    What enters may be the source's innovations, its signal or its slope; or a delayed copy of the
    source may be added to the target. `taps` is the filter that both have passed.
    """
    n_lags = len(products) - 1
    n_fft = 16 * n_lags + 2 * len(taps)
    weights = _predict(np.einsum("kii->ik", products)[:, : _OWN_ORDER + 1, None, None])[0][..., 0]
    source, target = 1 / np.fft.rfft(np.c_[np.ones(2), -weights], n_fft)
    signal = source / np.fft.rfft(taps, n_fft)
    slope = signal * np.fft.rfft([1, -1], n_fft)
    arrivals = np.array([target, target * signal, target * slope, source])
    cross = np.fft.irfft(arrivals * source.conj(), n_fft)
    lag, delay = np.arange(1, n_lags + 1), np.arange(1, max_lag + 1)[:, None]
    models = (cross[:, lag - delay] - cross[:, -lag - delay]).reshape(-1, n_lags)
    noise = np.fft.irfft(np.abs(source * target) ** 2, n_fft)
    matched = np.linalg.solve(noise[lag - lag[:, None]] - noise[lag + lag[:, None]], models.T).T
    odd = products[1:, 1, 0] - products[1:, 0, 1]
    return int(np.argmax((matched @ odd) ** 2 / np.vecdot(matched, models))) % max_lag + 1
