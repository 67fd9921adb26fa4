"""What a series' own past explains. Series are (series, time), centred, and zero in gaps."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dynconn.fields.flood import Series
from dynconn.fields.sites import site_blocks


def memory_order(n_times: int) -> int:
    """Lags of a series' own past. They grow with the cube root of its length (Berk 1974)."""
    return max(1, round(n_times ** (1 / 3) / 2))


@dataclass(frozen=True)
class Past:
    """Looks back `order` samples, along a time axis that may jump."""

    follows: NDArray[np.bool_]  # (time,), False where the time axis jumps
    order: int

    def delayed(self, series: Series, lag: int) -> Series:
        """`series` as they were `lag` samples earlier, and zero where that is not known."""
        stretch, n_times = np.cumsum(~self.follows), len(self.follows)
        earlier, lag = np.zeros_like(series), min(lag, n_times)
        earlier[..., lag:] = series[..., : n_times - lag] * (
            stretch[lag:] == stretch[: n_times - lag]
        )
        return earlier

    def basis(self, series: Series) -> Series:
        """Orthonormal terms (series, term, time) that span a constant, a trend and the past.

        They are zero at the times that lack the series or its last value.
        """
        lags = [self.delayed(series, lag) for lag in range(1, self.order + 1)]
        ramp = np.broadcast_to(np.linspace(-1, 1, series.shape[1]), series.shape)
        terms = np.stack([np.ones(series.shape), ramp, *lags], axis=1)
        terms *= np.all(np.array([series, *lags[:1]]) != 0, axis=0)[:, None]
        power, axes = np.linalg.eigh(terms @ terms.mT)
        scale = np.where(power > 1e-10 * power[:, -1:], power, np.inf) ** -0.5
        return ((axes * scale[:, None]).mT @ terms).astype(np.float32)

    def innovations(self, series: Series) -> Series:
        """What the terms of `basis` leave of each series."""
        left = np.empty_like(series)
        for block in site_blocks(*series.shape):
            basis = self.basis(series[block])
            fitted = (basis @ series[block, :, None]).mT @ basis
            left[block] = (series[block] - fitted[:, 0]) * basis.any(1)
        return left
