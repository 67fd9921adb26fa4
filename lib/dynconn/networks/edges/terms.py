"""What a period offers its regressions: every channel's level, velocity and innovation, lagged.

The matrix of all lagged terms is never formed. Its columns are views of three series a channel, so
memory grows with the samples and not with the lags.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from dynconn.core.arrays import Array
from dynconn.networks.edges.mixing import (
    OWN_LAGS,
    leakage_matrix,
    own_innovations,
    zero_lag_correlation,
)
from dynconn.networks.edges.scores import inverse_loudness
from dynconn.networks.edges.stretches import FEWEST_BLOCKS, Period

Singles = NDArray[np.float32]

MIXED = 0.1
"""A zero-lag correlation this far beyond chance shows that two channels are mixed."""
MOSTLY_MIXED = 0.25
"""Once this share of the channels is mixed, none is trusted to be clean."""
LOUDNESS_SAMPLES = 101
BLOCK = 5
"""The length of a block, in a regression's reaches: 250 ms by default."""
QUARTERS = 4
ROUNDING = 1e-5
"""The least innovation, as a share of the channel's size, that single precision can hold."""


@dataclass(frozen=True)
class Terms:
    """The past of every sample (`arrow` 1), or its future (-1), which is its past in reversed time.

    A source's terms are numbered kind * lags + lag - 1. The rows are all samples but `order` at
    either end, and are the same for both arrows.
    """

    level: Array  # (channel, sample)
    series: Singles  # (kind, channel, sample)
    arrow: int
    lags: int
    order: int

    def own(self, channel: int) -> Array:
        """The channel now and at each of its own lags, shape (1 + order, row)."""
        return np.asarray(self._shifts(self.level[channel])[self._at(np.arange(self.order + 1))])

    def columns(self, sources: Any, terms: Any) -> Singles:
        """One term of each source, shape (source, row)."""
        kinds, lags = np.divmod(terms, self.lags)
        return np.asarray(self._lagged[kinds, sources, self._at(lags + 1)])

    def products(self, rows: Singles) -> Singles:
        """Each of `rows` times every term, shape (len(rows), source, term).

        A level is the one after it less the velocity between them, which saves a third of the work.
        """
        latest = self._lagged[0, :, self._at(1)] @ rows.T
        velocity, innovation = (self._times(series, rows) for series in self._lagged[1:])
        level = latest.T[..., None] - (np.cumsum(velocity, axis=-1) - velocity)
        return np.concatenate([level, velocity, innovation], axis=-1)

    def sums_of_squares(self, weights: Singles) -> Singles:
        """Of every term under each of `weights`, shape (len(weights), source, term)."""
        squares = (self._shifts(np.square(series)) for series in self.series)
        return np.concatenate([self._times(x, np.square(weights)) for x in squares], axis=-1)

    def _times(self, shifts: Singles, rows: Singles) -> Singles:
        return np.array([shifts[:, self._at(lag + 1)] @ rows.T for lag in range(self.lags)]).T

    @cached_property
    def _lagged(self) -> Singles:
        return self._shifts(self.series)

    def _shifts(self, series: NDArray[Any]) -> NDArray[Any]:
        return sliding_window_view(series, series.shape[-1] - 2 * self.order, axis=-1)

    def _at(self, lag: Any) -> Any:
        return self.order - self.arrow * lag


@dataclass(frozen=True)
class Design:
    """A period, unmixed and laid end to end, with each channel in units of its innovations."""

    forward: Terms
    backward: Terms
    weight: Singles  # (target, row): less in loud moments, and 0 where a lag would cross a seam
    blocks: NDArray[np.intp]  # the first row of each block
    parts: NDArray[np.intp]  # the first block of each recording, or of each quarter of a lone one
    ignored: NDArray[np.bool_]
    mixed: NDArray[np.bool_]  # (channel): shows zero-lag mixing
    still_mixed: Array  # (channel, channel): the zero-lag correlation that unmixing left

    @classmethod
    def of(cls, period: Period) -> "Design":
        """Unmix a period, and cut it into blocks."""
        recordings, mixed = _unmixed(period)
        order, stretches = period.order, [x for each in recordings for x in each]
        level = np.ascontiguousarray(np.vstack(stretches).T)
        series = [
            np.concatenate([_series(x, arrow) for x in recordings], axis=-1) for arrow in (1, -1)
        ]
        inside = np.concatenate(
            [np.pad(np.ones(len(x) - 2 * order, bool), order) for x in stretches]
        )
        size = np.hypot(series[0][-1][:, inside], series[1][-1][:, inside]) / np.sqrt(2)
        weight = np.zeros(level.shape, np.float32)
        weight[:, inside] = [inverse_loudness(each, LOUDNESS_SAMPLES) for each in size]
        return cls(
            Terms(level, series[0], 1, period.lags, order),
            Terms(level, series[1], -1, period.lags, order),
            weight[:, order:-order],
            *_blocks(period, np.flatnonzero(inside) - order),
            period.ignored,
            mixed,
            zero_lag_correlation(level.T),
        )


def _unmixed(period: Period) -> tuple[list[list[Array]], NDArray[np.bool_]]:
    """The recordings without zero-lag mixing, and which channels showed any.

    No average is subtracted: that would tie together groups of channels which share nothing.
    """
    sizes = [np.median(_innovation_sizes(each)) for each in period.recordings]
    samples = np.vstack(
        [np.vstack(x) / size for x, size in zip(period.recordings, sizes, strict=True)]
    )
    strongest = np.abs(zero_lag_correlation(samples)).max(axis=1)
    mixed = strongest > MIXED + 3 / np.sqrt(len(samples))
    mixed |= mixed.mean() > MOSTLY_MIXED
    left_alone = period.ignored | ~np.outer(mixed, mixed)
    matrix = np.linalg.inv(leakage_matrix(samples, left_alone, threshold=0))
    recordings = [[x @ matrix.T for x in stretches] for stretches in period.recordings]
    scales = map(_innovation_sizes, recordings)
    return [
        [x / scale for x in each] for each, scale in zip(recordings, scales, strict=True)
    ], mixed


def _innovations(stretches: list[Array]) -> Array:
    """Of a recording's stretches, laid end to end; 0 until each has a whole past."""
    usable = np.concatenate([np.arange(len(x)) >= OWN_LAGS for x in stretches])
    samples = np.vstack(stretches)
    innovations = own_innovations(samples / (unit := samples.std(axis=0) + 1e-300), usable) * unit
    return np.asarray(
        np.pad(innovations, ((len(usable) - len(innovations), 0), (0, 0))) * usable[:, None]
    )


def _innovation_sizes(stretches: list[Array]) -> Array:
    least = ROUNDING * np.vstack(stretches).std(axis=0) + 1e-300
    return np.asarray(np.maximum(_innovations(stretches).std(axis=0), least))


def _series(stretches: list[Array], arrow: int) -> Singles:
    """A recording's level, velocity and innovation (kind, channel, sample), for one arrow."""
    turned = [x[::arrow] for x in stretches[::arrow]]
    velocity = np.vstack([np.diff(x, axis=0, prepend=x[:1]) for x in turned])
    kinds = np.vstack(turned), velocity, _innovations(turned)
    return np.array([kind[::arrow].T for kind in kinds], np.float32, order="C")


def _blocks(period: Period, rows: NDArray[np.intp]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Blocks of about equal length within each part, and each part's first block."""
    counts = [sum(len(x) - 2 * period.order for x in each) for each in period.recordings]
    parts = np.split(rows, np.cumsum(counts)[:-1]) if counts[1:] else np.array_split(rows, QUARTERS)
    length = min(BLOCK * period.order, len(rows) // FEWEST_BLOCKS)
    starts = [
        [x[0] for x in np.array_split(part, max(1, round(len(part) / length)))] for part in parts
    ]
    return np.concatenate(starts), np.cumsum([0, *map(len, starts[:-1])])
