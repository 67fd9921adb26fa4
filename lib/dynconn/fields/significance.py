"""A test of correlation between innovations that does not need them to be Gaussian.

The t-test on Pearson's r holds for white Gaussian innovations of constant variance. With
thousands of pairs it is used far out in its tail, where each departure from that gives false
links, so each is met in turn:

- heavy tails and ties, by replacing the innovations with their normal scores;
- variance that rises and falls at many sites together, by dividing it out beforehand;
- what is left of that, and autocorrelation, by lowering each pair's sample size;
- gaps, by using the samples that the two sites share.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, special

from dynconn.core.arrays import Array

VOLATILITY_PATTERNS = 12
AUTOCORRELATION_LAGS = 48
MIN_DEGREES_OF_FREEDOM = 5


@dataclass(frozen=True)
class PairTests:
    """Tests of a block of pairs. Every array is (row, column)."""

    correlation: Array  # of the normal scores
    degrees_of_freedom: Array  # zero where the pair cannot be tested

    @property
    def z_squared(self) -> Array:
        """Close to the squared normal deviate with the same p-value, and never much below it."""
        return -np.maximum(self.degrees_of_freedom - 0.5, 0) * np.log1p(-(self.correlation**2))

    def p_values(self, pairs: tuple[NDArray[np.intp], ...]) -> Array:
        return correlation_p_value(self.correlation[pairs], self.degrees_of_freedom[pairs])


class CorrelationTest:
    """Tests among `innovations` (site, time), which are NaN in gaps.

    `n_parameters` (site,) were fitted to obtain them. `season` (time,) labels the times whose
    mean was removed together.
    """

    def __init__(
        self, innovations: Array, n_parameters: Array, season: NDArray[np.intp] | None = None
    ) -> None:
        observed = np.isfinite(innovations)
        self.observed = None if observed.all() else observed.astype(float)
        self.n_parameters = n_parameters
        scores = normal_scores(innovations)
        _centre_seasons(scores, np.zeros(scores.shape[1], np.intp) if season is None else season)
        self.scores = standardise(scores / shared_volatility(scores))
        self.squares = self.scores**2
        n_lags = min(AUTOCORRELATION_LAGS, innovations.shape[1] // 4)
        self.autocorrelation = autocorrelation(self.scores, n_lags)

    def between(self, rows: slice, columns: slice, lag: int) -> PairTests:
        """Tests of the sites `rows` against the sites `columns`, `lag` samples later."""
        n_times = self.scores.shape[1] - lag

        def products(earlier: Array, later: Array) -> Array:
            return earlier[rows, :n_times] @ later[columns, lag:].T

        if self.observed is None:
            n_samples: Array | int = n_times
            power = np.outer(
                self.squares[rows, :n_times].sum(1), self.squares[columns, lag:].sum(1)
            )
        else:
            n_samples = products(self.observed, self.observed)
            power = products(self.squares, self.observed) * products(self.observed, self.squares)
        power += 1e-12
        correlation = products(self.scores, self.scores) / np.sqrt(power)
        np.clip(correlation, -1 + 1e-12, 1 - 1e-12, out=correlation)

        coincidence = products(self.squares, self.squares) * n_samples
        coincidence /= power * (1 + 2 * correlation**2)
        spent = np.maximum.outer(self.n_parameters[rows], self.n_parameters[columns])
        memories = self.autocorrelation[rows], self.autocorrelation[columns]
        freedom = effective_samples(n_samples - spent, coincidence, *memories) - 1
        freedom[freedom < MIN_DEGREES_OF_FREEDOM] = 0
        return PairTests(correlation, freedom)


def correlation_p_value(correlation: Array | float, freedom: Array | float) -> Array:
    """Two-sided, from Student's t."""
    return special.betainc(freedom / 2, 0.5, 1 - correlation**2)


def effective_samples(n_samples: Array, coincidence: Array, first: Array, second: Array) -> Array:
    """What `n_samples` (row, column) are worth between two sets of series.

    `first` and `second` are their autocorrelations, for Bartlett's formula. Large values that
    coincide, as in a loud season, also cost samples: `coincidence` is the mean of a²b² over the
    1 + 2r² that Gaussian series have, correlated or not.
    """
    bartlett = 1 + 2 * first @ second.T
    return n_samples / (np.maximum(coincidence, 1) * np.maximum(bartlett, 1))


def normal_scores(series: Array) -> Array:
    """Each row's values replaced by the normal quantiles of their ranks. Ties and NaN stay so."""
    scores = np.full(series.shape, np.nan)
    for row, values in zip(scores, series, strict=True):
        observed = np.isfinite(values)
        kept = values[observed]
        # Single precision makes ties of values that differ only by rounding, in any unit.
        rounded = (kept / (np.abs(kept).max() or 1)).astype(np.float32)
        _, level, counts = np.unique(rounded, return_inverse=True, return_counts=True)
        ranks = counts.cumsum() - (counts - 1) / 2
        row[observed] = special.ndtri((ranks - 0.375) / (len(kept) + 0.25))[level]
    return scores


def shared_volatility(scores: Array) -> Array:
    """The part of each site's changing spread (site, time) that it shares with other sites.

    It is the fit of |scores| by those of its principal components that stand above the
    Marchenko-Pastur edge, where noise ends. With none, it is 1 throughout.
    """
    size = np.abs(scores)
    size = np.nan_to_num(size / np.maximum(np.nanmean(size, 1, keepdims=True), 1e-12) - 1)
    tall = size.shape[0] > size.shape[1]
    matrix = size if tall else size.T
    last = matrix.shape[1] - 1
    leading = [max(0, last + 1 - VOLATILITY_PATTERNS), last]
    power, patterns = linalg.eigh(matrix.T @ matrix, subset_by_index=leading)
    edge = size.var() * np.sqrt(size.shape).sum() ** 2
    patterns = patterns[:, power > 1.15 * edge]
    fitted = matrix @ patterns @ patterns.T
    return np.maximum(1 + (fitted if tall else fitted.T), 0.25)


def standardise(series: Array) -> Array:
    """Rows with mean 0 and mean square 1 over their observed samples, and zero in the gaps."""
    centred = series - np.nanmean(series, 1, keepdims=True)
    spread = np.nanstd(centred, 1, keepdims=True)
    return np.nan_to_num(centred / np.where(spread > 0, spread, 1), copy=False)


def autocorrelation(standardised: NDArray[np.floating], n_lags: int) -> Array:
    """Each row's autocorrelation (site, lag) at lags 1 to `n_lags`."""
    sums = [
        np.vecdot(standardised[:, lag:], standardised[:, :-lag]) for lag in range(1, n_lags + 1)
    ]
    return np.transpose(sums / np.maximum(np.vecdot(standardised, standardised), 1e-12))


def _centre_seasons(scores: Array, season: NDArray[np.intp]) -> None:
    """Skewed innovations with no seasonal mean can still have a seasonal median; remove it."""
    for label in np.unique(season):
        part = scores[:, season == label]
        count = np.maximum(np.isfinite(part).sum(1, keepdims=True), 1)
        scores[:, season == label] = part - np.nansum(part, 1, keepdims=True) / count
