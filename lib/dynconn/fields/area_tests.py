"""Tests of dependence between the series of areas, beyond what smoothness explains."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from dynconn.core.arrays import Array
from dynconn.fields.areas import Areas
from dynconn.fields.flood import Series, correlation, flood
from dynconn.fields.memory import Past
from dynconn.fields.significance import (
    AUTOCORRELATION_LAGS,
    autocorrelation,
    correlation_p_value,
    effective_samples,
)

SLACK = 1.5  # standard errors by which a ridge overstates smoothness, being the highest way
VALLEY = 0.2  # the least share of a link by which the way between its ends must dip
DRIFT = 4  # fitted to the tail of the slow lagged test between independent red noises
MIN_FREEDOM = 15  # with fewer, the degrees of freedom are themselves too uncertain
LARGEST = 1 - 1e-6  # correlation


class Tests(NamedTuple):
    """One test of every pair of areas. Arrays are (source, target)."""

    lag: int
    slow: bool
    correlation: Array
    freedom: Array
    ridge: Array

    def floor(self) -> Array:
        """The Fisher z that smoothness may give: the ridge's, less what that overstates.

        Chance seldom raises a second peak on a slope, but it does on a plain, such as a signal
        common to the field makes. So at the same time, the height that most pairs have counts in
        full, and what stands above it is lowered by one more standard error.
        """
        height, error = np.arctanh(self.ridge), np.maximum(self.freedom, 1) ** -0.5
        if self.lag or not height.size:
            return np.maximum(height - SLACK * error, 0)
        plain = np.quantile(height, 0.75, axis=1)
        plain = np.minimum(height, np.maximum.outer(plain, plain))
        return np.maximum(height - (SLACK + (not self.slow)) * error, plain)


def ridges(areas: Areas, cells: Series, patterns: Series) -> Array:
    """The correlation (area, area) that a smooth way between two areas accounts for.

    Smoothness gives a correlation map that falls all the way from one area to the other. So the
    map of an area's row of `patterns` over `cells` is cut down to the levels of `flood`, and
    averaged over the other area. That leaves a slope as it is, and lowers a second peak to the
    pass before it.
    """
    ridge, members = np.zeros((len(patterns),) * 2), areas.members.tocsc()
    for area, (centre, pattern) in enumerate(zip(areas.centres, patterns, strict=True)):
        noise = max(int(np.count_nonzero(pattern)), 1) ** -0.5
        reached, levels = flood(areas.cells.graph, cells, pattern, centre, noise)
        levels[0] = correlation(cells[centre], pattern)
        ridge[area] = members[:, reached] @ levels
    ridge /= np.maximum(ridge.diagonal(), 1e-12)  # cells are noisier than their area's mean
    return np.clip((ridge + ridge.T) / 2, 0, LARGEST)


class AreaTests:
    """Every area against every other, at the same time and earlier.

    A fast test takes the source's innovations, for a pulse. A slow one takes its level, for a
    driver that the target adds up. Earlier sources are tested given the target's own past.
    """

    def __init__(self, areas: Areas) -> None:
        self.areas, cells, self.past = areas, areas.cells, areas.cells.past
        # The ridges lose the trend too. An uneven one would dig valleys that the test cannot see.
        detrended = Past(self.past.follows, 0).innovations
        self.levels = _standard(detrended(areas.series))
        self.innovations = _standard(self.past.innovations(self.levels))
        self.basis = self.past.basis(self.levels)
        self.ridge = ridges(areas, cells.innovations, self.innovations)
        self.slow_ridge = ridges(areas, detrended(cells.series), self.levels)
        self.spent = 3 + int(cells.field.attrs.get("removed_terms", 0))

    def below(self, ceiling: float, max_lag: int) -> pd.DataFrame:
        """The tests with a `p_value` under `ceiling`, which allows for all tests of the pair."""
        found = []
        for tests in self._all(max_lag):
            lag, slow, r, freedom, ridge = tests
            excess = np.tanh(np.maximum(np.arctanh(np.abs(r)) - tests.floor(), 0))
            z_squared = -freedom * np.log1p(-(excess**2))
            testable = (freedom >= MIN_FREEDOM) & (ridge < (1 - VALLEY) * np.abs(r))
            promising = testable & (z_squared > special.chdtri(1, ceiling))
            pairs = np.nonzero(promising if lag else np.triu(promising))
            p = correlation_p_value(excess[pairs], freedom[pairs])
            p *= self._chances(lag, slow, max_lag, pairs[0], z_squared[pairs])
            table = {"source": pairs[0], "target": pairs[1], "lag": lag, "slow": slow}
            table |= {"correlation": r[pairs], "freedom": freedom[pairs], "p_value": p}
            found.append(pd.DataFrame(table)[p < ceiling])
        return pd.concat(found, ignore_index=True)

    def _all(self, max_lag: int) -> Iterator[Tests]:
        n_times = self.levels.shape[1]
        left = autocorrelation(self.innovations, min(AUTOCORRELATION_LAGS, n_times // 4))
        left *= left**2 > 9 / n_times  # what the model has missed, and not what chance gives
        memory = autocorrelation(self.levels, n_times // 4)
        r, freedom = self._compare(self.levels, self.levels, memory)
        yield Tests(0, True, r, freedom, self.slow_ridge)
        r, freedom = self._compare(self.innovations, self.innovations, left)
        yield Tests(0, False, r, freedom - self.past.order, self.ridge)
        # Two slow series seem to predict each other in a short record, as unit roots do.
        joint = np.outer(memory[:, 0], memory[:, 0])
        drift = 1 + DRIFT * (1 + joint) / (1 - joint) / n_times
        for lag in range(1, max_lag + 1):
            for slow in (False, True):
                series, inflation = (self.levels, drift) if slow else (self.innovations, 1)
                sources = self.past.delayed(series, lag)
                r, freedom = self._compare(sources, self.innovations, left, given_past=True)
                yield Tests(lag, slow, r, (freedom - self.past.order) / inflation, self.ridge)

    def _compare(
        self, sources: Series, targets: Series, memory: Array, given_past: bool = False
    ) -> tuple[Array, Array]:
        """Correlations and degrees of freedom. `memory` is the targets' autocorrelation."""
        has_source, has_target = ((each != 0).astype(np.float32) for each in (sources, targets))
        n_samples = has_source @ has_target.T
        source_power = sources**2 @ has_target.T + 1e-12
        target_power = has_source @ targets.T**2 + 1e-12
        products = (sources @ targets.T).astype(float)
        coincidence = sources**2 @ targets.T**2 * n_samples
        coincidence /= source_power * target_power + 2 * products**2
        source_memory = autocorrelation(sources, memory.shape[1])
        freedom = effective_samples(n_samples - self.spent, coincidence, source_memory, memory)
        if given_past:
            known = sum((sources @ term.T) ** 2 for term in self.basis.swapaxes(0, 1))
            source_power = np.maximum(source_power - known, 1e-4 * source_power)
        r = products / np.sqrt(source_power * target_power)
        return np.clip(r, -LARGEST, LARGEST), freedom.astype(float)

    def _chances(
        self, lag: int, slow: bool, max_lag: int, sources: np.ndarray, z_squared: Array
    ) -> Array | float:
        """The factor on a p-value for the other tests of its pair.

        Three families share the error rate equally: same-time, fast lagged and slow lagged. The
        slow tests of successive lags are nearly one test, so each further lag counts only by the
        chance that the statistic crosses its value there (Hunter 1976).
        """
        if not lag:
            return 2 * (3 if max_lag else 1)
        if not slow:
            return 2 * 3 * max_lag
        turn = np.arccos(np.clip(autocorrelation(self.levels, 1)[sources, 0], -1, 1))
        fresh = np.minimum(turn * np.sqrt(z_squared / (2 * math.pi)), 1)
        return 2 * 3 * (1 + (max_lag - 1) * fresh)


def _standard(series: Series) -> Series:
    """With a mean square of 1 outside the gaps."""
    power = (series**2).sum(1) / np.maximum(np.count_nonzero(series, 1), 1)
    return (series / np.sqrt(np.maximum(power, 1e-12))[:, None]).astype(np.float32)
