"""Whether two channels' cross-covariance changes when time is reversed (after Haufe et al. 2013).

A zero-lag mixture of independent sources has the same cross-covariance at lags k and -k. Their
difference, the *odd* part, is then as likely to have either sign in each trial, so random signs
give its null distribution. A link with a delay leaves a bump in it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dynconn.core.arrays import Array
from dynconn.events.residuals import Trials

Pairs = tuple[NDArray[np.intp], NDArray[np.intp]]
Singles = NDArray[np.float32]

FLIPS = 1999
MAX_GROUPS = 100
"""More trials than this take their signs in groups of neighbours."""
_PAIRS_AT_ONCE = 16
_VALUES_AT_ONCE = 2**18


@dataclass(frozen=True)
class Products:
    """Sums of lagged products within one window of the trials."""

    total: Array
    """(lag, i, j) of x_i(t) x_j(t - lag), from lag 0."""
    odd: Singles
    """(pair, lag, group): a group's share of `total` at (i, j) less that at (j, i), from lag 1."""

    @classmethod
    def of(cls, trials: Trials, pairs: Pairs, n_lags: int) -> "Products":
        """By way of the cross-spectra, whose imaginary part is the odd one."""
        from scipy.fft import next_fast_len, rfft

        (n_trials, n_channels, n_times), (first, second) = trials.shape, pairs
        n_fft, size = next_fast_len(n_times + n_lags, real=True), group_size(n_trials)
        cycles = np.fft.rfftfreq(n_fft)
        angles = 2 * np.pi * np.outer(range(n_lags + 1), cycles)
        twice = np.where(np.isin(2 * np.arange(len(cycles)), (0, n_fft)), 1, 2) / n_fft
        cosines, sines = twice * np.cos(angles), twice * np.sin(angles)
        real, imaginary = np.zeros((2, len(cycles), n_channels, n_channels))
        step = size * max(1, _VALUES_AT_ONCE // (real.size * size))
        odd = []
        for start in range(0, n_trials, step):
            some = trials[start : start + step].astype(float)
            some = np.pad(some, [(0, -len(some) % size), (0, 0), (0, 0)])
            spectra = rfft(some, n_fft).reshape(-1, size, n_channels, len(cycles))
            re, im = (part.transpose(0, 3, 2, 1).copy() for part in (spectra.real, spectra.imag))
            real += (re @ re.mT + im @ im.mT).sum(axis=0)
            crossed = re @ im.mT  # (group, frequency, i, j)
            imaginary += crossed.sum(axis=0)
            odd.append(2 * sines[1:] @ (crossed[..., first, second] - crossed[..., second, first]))
        total = np.tensordot(cosines, real, 1) + np.tensordot(sines, imaginary - imaginary.mT, 1)
        return cls(total, np.ascontiguousarray(np.concatenate(odd, dtype=np.float32).T))


def group_size(n_trials: int) -> int:
    """How many neighbouring trials share a sign."""
    return -(-n_trials // MAX_GROUPS)


def windows(n_times: int, n_lags: int) -> list[slice]:
    """The whole trial, and its halves and quarters at half overlap if they span twice the lags."""
    parts = [1] + [count for count in (2, 4) if n_times // count >= 2 * n_lags]
    return [
        slice(start, start + n_times // count)
        for count in parts
        for start in np.linspace(0, n_times - n_times // count, 2 * count - 1, dtype=int)
    ]


def random_signs(n_trials: int, rng: np.random.Generator) -> Singles:
    """(group, draw). The first draw is the data as they are."""
    n_groups = -(-n_trials // group_size(n_trials))
    signs = rng.choice(np.array([-1, 1], np.float32), (n_groups, 1 + FLIPS))
    signs[:, 0] = 1
    return np.asarray(signs)


def asymmetry(
    products: Products, pairs: Pairs, taps: Array, max_lag: int, signs: Singles
) -> tuple[Array, Array]:
    """Each pair's highest z over the templates, and the highest of any pair in each draw of signs.

    A z is a sum over groups divided by the root of its squares, which no sign changes.
    """
    seen, highest = np.empty(len(products.odd)), np.zeros(signs.shape[1])
    for start in range(0, len(seen), _PAIRS_AT_ONCE):
        some = slice(start, start + _PAIRS_AT_ONCE)
        weights = _templates(products.total, (pairs[0][some], pairs[1][some]), taps, max_lag)
        scores = weights @ products.odd[some]
        scores /= np.maximum(np.linalg.norm(scores, axis=2, keepdims=True), 1e-30)
        z = scores.reshape(-1, len(signs)) @ signs
        np.abs(z, out=z)
        seen[some] = z[:, 0].reshape(len(scores), -1).max(axis=1)
        highest = np.maximum(highest, z.max(axis=0))
    return seen, highest


def _templates(total: Array, pairs: Pairs, taps: Array, max_lag: int) -> Singles:
    """Matched filters (pair, template, lag) for the odd part of a link at each delay.

    The source may pass on its innovations, which are white, or its signal, which has its colour;
    each comes in two phases. They use only the determinant of the pair's even spectra, which is
    the odd part's noise, and which neither reversal nor mixing changes.
    """
    (first, second), n_lags = pairs, len(total) - 1
    n_fft, taper = 8 * n_lags + 2 * len(taps), np.linspace(1, 0, n_lags + 1, endpoint=False)

    def spectrum(i: NDArray[np.intp], j: NDArray[np.intp]) -> Array:
        return np.asarray(np.fft.hfft((total[:, i, j] + total[:, j, i]).T * taper, n_fft))

    apart = spectrum(first, first) * spectrum(second, second)
    noise = np.maximum(apart - spectrum(first, second) ** 2, 1e-12 * apart)[:, : n_fft // 2 + 1]
    noise /= noise.mean(axis=1, keepdims=True)
    colour = noise**0.25 / np.abs(np.fft.rfft(taps, n_fft))
    shapes = [phase * shape for shape in (np.ones_like(colour), colour) for phase in (1, 1j)]
    filters = np.fft.irfft(np.stack(shapes, axis=1) / np.sqrt(noise)[:, None], n_fft)
    lag, delay = np.arange(1, n_lags + 1), np.arange(1, max_lag + 1)[:, None]
    weights = filters[..., lag - delay] - filters[..., -lag - delay]
    weights /= np.abs(weights).max(axis=-1, keepdims=True) * total[0].trace()
    return np.asarray(weights.reshape(len(first), -1, n_lags), np.float32)
