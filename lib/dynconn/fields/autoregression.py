"""The parsimonious model on plain arrays (Galka et al. 2006, Eqs. 26 to 32).

Each site of the filtered field x - (N x)/k is regressed on a constant, its own past, and its
neighbours one step earlier. Every such column is linear in 1/k, so one pass over the data gives
sums of products from which the likelihood follows for any k.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import sparse

from dynconn.core.arrays import Array
from dynconn.fields.laplacian import Laplacian
from dynconn.fields.sites import site_blocks

RIDGE = 1e-11  # on columns of unit norm: empty and repeated ones then get no weight


@dataclass(frozen=True)
class Terms:
    """Which site, at which lag, fills each column (site, column). Site -1 is an empty column."""

    site: NDArray[np.intp]
    lag: NDArray[np.intp]

    @classmethod
    def local(cls, neighbours: sparse.csr_array, own_lags: range) -> "Terms":
        """Each site at `own_lags`, then its neighbours at lag 1."""
        n_sites = neighbours.shape[0]
        own = np.repeat(np.arange(n_sites)[:, None], len(own_lags), axis=1)
        terms = cls(own, np.broadcast_to(np.array(own_lags, dtype=np.intp), own.shape))
        target, source = neighbours.nonzero()
        return terms.extended(target, source, np.ones_like(source))[0]

    def extended(
        self, target: NDArray[np.intp], source: NDArray[np.intp], lag: NDArray[np.intp]
    ) -> tuple["Terms", NDArray[np.intp]]:
        """These terms and `source` at `lag` for each `target`, with the column that each got."""
        order = np.argsort(target, kind="stable")
        slot = np.empty_like(order)
        slot[order] = np.arange(len(order)) - np.searchsorted(target[order], target[order])
        padding = ((0, 0), (0, slot.max(initial=-1) + 1))
        sites, lags = np.pad(self.site, padding, constant_values=-1), np.pad(self.lag, padding)
        column = self.site.shape[1] + slot
        sites[target, column], lags[target, column] = source, lag
        return Terms(sites, lags), column


@dataclass(frozen=True)
class Likelihood:
    """How well a model describes the data, and at what cost."""

    log_likelihood: float
    n_parameters: int

    @property
    def aic(self) -> float:
        return 2 * self.n_parameters - 2 * self.log_likelihood


@dataclass(frozen=True)
class Fit(Likelihood):
    """The model at one weight 1/k. Its parameters are those of Eq. 32, without the variances."""

    weight: float
    coefficients: Array  # (site, column), for the columns after the response
    variance: Array  # (site,), of the innovations
    n_values: int

    @property
    def bic(self) -> float:
        # Each coefficient is estimated from one site's series, so its length is the sample size.
        length = self.n_values / len(self.variance)
        return math.log(length) * self.n_parameters - 2 * self.log_likelihood


class NeighbourModel:
    """Eq. 26 for `series` (site, time), which is centred and has no NaN.

    `usable` (site, time) marks the samples to be explained; the first `history` never are.
    `quadratic` adds the squares of the site's and its neighbours' previous unfiltered values.
    `links` (3, link) gives the target, source and lag of further terms (Eq. 34).
    """

    def __init__(
        self,
        series: Array,
        laplacian: Laplacian,
        order: int,
        quadratic: bool = False,
        history: int | None = None,
        usable: NDArray[np.bool_] | None = None,
        links: NDArray[np.intp] | None = None,
    ) -> None:
        self.series, self.laplacian = series, laplacian
        self.order, self.quadratic = order, quadratic
        self.history = history or order
        self.usable = (np.ones(series.shape, bool) if usable is None else usable)[:, self.history :]
        self.neighbour_sum = laplacian.neighbours @ series
        self.terms = Terms.local(laplacian.neighbours, range(order + 1))
        if links is not None:
            self.terms, self.link_columns = self.terms.extended(*links)
        self.squared = Terms.local(laplacian.neighbours, range(1, 2)) if quadratic else None
        squares = (self.squared.site >= 0).sum(1) if self.squared else 0
        self.site_parameters = (self.terms.site >= 0).sum(1) + squares  # the constant counts
        self._blocks = site_blocks(len(series), self.usable.shape[1] * self.terms.site.shape[1])

    def columns(self, weight: float) -> Iterator[tuple[slice, Array]]:
        """Blocks of sites with their centred columns (site, column, time), the response first."""
        filtered = self.series - weight * self.neighbour_sum
        for block in self._blocks:
            yield block, self._columns(filtered, block)

    def fit(self, weight: float) -> Fit:
        """Least squares at every site, and the likelihood of the unfiltered data (Eq. 31)."""
        constant, linear, square = self._sums_of_products
        products = constant - weight * linear + weight**2 * square
        coefficients, residual = _solve(products)
        n_samples = self.usable.sum(1)
        variance = residual / n_samples
        log_likelihood = -0.5 * n_samples @ (np.log(2 * math.pi * variance) + 1)
        log_likelihood += n_samples.mean() * self.laplacian.log_determinant(weight)
        n_parameters = int(self.site_parameters.sum()) + 1
        return Fit(log_likelihood, n_parameters, weight, coefficients, variance, n_samples.sum())

    def fit_weight(self) -> Fit:
        """The fit at the most likely 1/k, from zero up to where L becomes singular."""
        from scipy.optimize import minimize_scalar

        if not self.laplacian.smallest_k:
            return self.fit(0.0)
        largest = 0.999 / self.laplacian.smallest_k
        best = minimize_scalar(
            lambda share: -self.fit(share * largest).log_likelihood,
            bounds=(0, 1),
            method="bounded",
            options={"xatol": 1e-5},
        )
        fits = self.fit(0.0), self.fit(best.x * largest)
        return max(fits, key=lambda fit: fit.log_likelihood)

    def innovations(self, fit: Fit) -> Array:
        """Residuals (site, time after the history), NaN where the sample is not usable."""
        residuals = np.empty(self.usable.shape)
        for block, columns in self.columns(fit.weight):
            prediction = fit.coefficients[block, None] @ columns[:, 1:]
            residuals[block] = columns[:, 0] - prediction[:, 0]
        residuals[~self.usable] = np.nan
        return residuals

    @cached_property
    def _sums_of_products(self) -> list[Array]:
        """The three matrices (site, column, column) of the quadratic in 1/k."""
        parts = []
        for block in self._blocks:
            plain = self._columns(self.series, block)
            around = self._centre(self._gather(self.neighbour_sum, self.terms, block), block)
            pad = (0, plain.shape[1] - around.shape[1])  # the squares do not depend on k
            cross = np.pad(plain @ around.mT, ((0, 0), (0, 0), pad))
            square = np.pad(around @ around.mT, ((0, 0), pad, pad))
            parts.append((plain @ plain.mT, cross + cross.mT, square))
        return [np.concatenate(blocks) for blocks in zip(*parts, strict=True)]

    def _columns(self, filtered: Array, block: slice) -> Array:
        columns = self._gather(filtered, self.terms, block)
        if self.squared:
            squares = self._gather(self.series, self.squared, block) ** 2
            columns = np.concatenate([columns, squares], axis=1)
        return self._centre(columns, block)

    def _gather(self, series: Array, terms: Terms, block: slice) -> Array:
        windows = sliding_window_view(series, self.usable.shape[1], axis=1)
        columns = windows[terms.site[block], self.history - terms.lag[block]]
        columns[terms.site[block] < 0] = 0
        return columns

    def _centre(self, columns: Array, block: slice) -> Array:
        usable = self.usable[block, None]
        if usable.all():
            columns -= columns.mean(2, keepdims=True)
            return columns
        mean = (columns * usable).sum(2, keepdims=True) / usable.sum(2, keepdims=True)
        return (columns - mean) * usable


def _solve(products: Array) -> tuple[Array, Array]:
    """Coefficients and residual sum of squares of the first column on the others."""
    norm = np.sqrt(np.maximum(np.diagonal(products, axis1=1, axis2=2), 0))
    norm[norm == 0] = 1
    scaled = products / (norm[:, :, None] * norm[:, None])
    among, response = scaled[:, 1:, 1:] + RIDGE * np.eye(norm.shape[1] - 1), scaled[:, 1:, :1]
    coefficients = np.linalg.solve(among, response)
    unexplained = np.maximum(1 - (coefficients * response).sum((1, 2)), RIDGE)
    return coefficients[..., 0] * norm[:, :1] / norm[:, 1:], unexplained * norm[:, 0] ** 2
