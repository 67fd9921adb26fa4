"""Each target's regression on its own lags and on terms chosen one by one, in both arrows of time.

Both arrows get the same terms. The comparison between them is then fair: had each chosen its own,
chance differences between the two choices would pass for a direction.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dynconn.core.arrays import Array
from dynconn.networks.edges.scores import ENTER, SAMPLES_PER_PARENT
from dynconn.networks.edges.terms import Design, Singles, Terms

MOST_TERMS = 12
TARGETS_AT_ONCE = 20
"""Enough for fast matrix products. Memory grows with it."""
SPANNED = 1e-5
"""The share of a term's sum of squares below which what is left of it is rounding."""


@dataclass(frozen=True)
class Evidence:
    """What each source's best term adds to each target's fit, as (target, source, ...)."""

    z: Singles  # (term): every term's t statistic
    term: NDArray[np.intp]  # the best
    robust: Array  # its score, with a variance that shared bursts and rhythms cannot shrink
    weight: Array  # its coefficient times its standard deviation
    product: Singles  # (block): the term times the residual
    gain: Singles  # (block): how far it lowers the sum of squares, in residual variances

    @cached_property
    def size(self) -> Array:
        """The size of the best term's t statistic."""
        return np.asarray(np.abs(self.z).max(axis=-1), float)


@dataclass(frozen=True)
class Fitted:
    """Evidence in (forward, reversed) time, for each source `alone` and `given` the others.

    `chosen` lists the (source, term) of each target's regression.
    """

    alone: tuple[Evidence, Evidence]
    given: tuple[Evidence, Evidence]
    chosen: list[list[tuple[int, int]]]


def fit_stepwise(design: Design) -> Fitted:
    """Regress every target, a batch at a time so that one pass over the terms serves many."""
    n_channels = len(design.weight)
    most = min(MOST_TERMS, int(np.count_nonzero(design.weight[0])) // SAMPLES_PER_PARENT)
    alone, given, chosen = [], [], []
    for targets in np.array_split(np.arange(n_channels), -(-n_channels // TARGETS_AT_ONCE)):
        ahead = _on_own_lags(design, design.forward, targets, most)
        behind = _on_own_lags(design, design.backward, targets, most)
        pairs = list(zip(ahead, behind, strict=True))
        alone += [(past.evidence(), future.evidence()) for past, future in pairs]
        _add_terms(pairs, most)
        given += [(past.evidence(), future.evidence()) for past, future in pairs]
        chosen += [fit.chosen for fit in ahead]
    return Fitted(_by_arrow(alone), _by_arrow(given), chosen)


def _by_arrow(targets: list[tuple[Evidence, Evidence]]) -> tuple[Evidence, Evidence]:
    """Join the targets' evidence, in forward and in reversed time."""
    ahead, behind = (
        Evidence(*(np.stack([getattr(x, field.name) for x in each]) for field in fields(Evidence)))
        for each in zip(*targets, strict=True)
    )
    return ahead, behind


class _Regression:
    """One target's weighted least squares, grown by Gram-Schmidt.

    For every term (source, term) it tracks `overlap` with each vector of the `basis`, the sum of
    squares `left` outside the basis, and the product `cross` with the residual.
    """

    whole: Singles
    left: Singles
    cross: Singles

    def __init__(self, design: Design, terms: Terms, target: int, most: int) -> None:
        self.terms, self.blocks = terms, design.blocks
        self.weight, self.allowed = design.weight[target], ~design.ignored[target]
        own = terms.own(target) * self.weight
        response, own[0] = own[0].copy(), self.weight
        basis = np.linalg.qr(own.T)[0].T
        self.rank = self.n_own = len(own)
        self.basis = np.empty((self.n_own + most, len(response)), np.float32)
        self.basis[: self.n_own] = basis
        self.residual = (response - (basis @ response) @ basis).astype(np.float32)
        self.fitted = np.zeros(len(self.basis), np.float32)  # the response along each chosen vector
        shape = len(self.basis), len(terms.level), len(terms.series) * terms.lags
        self.overlap = np.empty(shape, np.float32)
        self.chosen: list[tuple[int, int]] = []

    def propose(self) -> tuple[float, tuple[int, int]]:
        """The term that would lower the sum of squares most, after its robust score."""
        gain = np.square(self.cross) / np.maximum(self.left, SPANNED * self.whole)
        best = divmod(int((gain * self.allowed[:, None]).argmax()), gain.shape[1])
        products = self.outside(*best) * self.residual
        score = abs(products.sum()) / (np.linalg.norm(products) + 1e-30)
        return float(score * self.allowed[best[0]]), best

    def outside(self, source: int, term: int) -> Singles:
        """The part of a weighted term that the basis does not span."""
        inside = self.overlap[: self.rank, source, term] @ self.basis[: self.rank]
        return np.asarray(self.terms.columns(source, term) * self.weight - inside)

    def add(self, source: int, term: int) -> None:
        """Extend the basis. `_absorb` must follow."""
        vector = self.outside(source, term)
        spanned = self.left[source, term] < SPANNED * self.whole[source, term]
        vector *= 0 if spanned else 1 / np.linalg.norm(vector)
        self.basis[self.rank], self.fitted[self.rank] = vector, vector @ self.residual
        self.residual -= self.fitted[self.rank] * vector
        self.chosen.append((source, term))
        self.rank += 1

    def evidence(self) -> Evidence:
        """Score each source's best term, given the chosen terms of all other sources."""
        basis, overlap = self.basis[: self.rank], self.overlap[: self.rank].copy()
        cross, left = self.cross.copy(), self.left.copy()
        released = np.zeros((len(cross), self.rank), np.float32)
        for source, unique in self._unique_spans().items():
            returned = unique @ (unique.T @ overlap[:, source])
            released[source] = unique @ (unique.T @ self.fitted[: self.rank])
            cross[source] += released[source] @ returned
            left[source] += np.square(returned).sum(axis=0)
            overlap[:, source] -= returned
        variance = (
            self.residual @ self.residual / (np.count_nonzero(self.weight) - self.rank) + 1e-20
        )
        z = cross / np.sqrt(variance * np.maximum(left, SPANNED * self.whole))
        z[~self.allowed] = 0
        sources, term = np.arange(len(z)), np.abs(z).argmax(axis=1)
        columns = self.terms.columns(sources, term)
        spread = np.sqrt(np.einsum("sr,sr->s", columns, columns) / columns.shape[1])
        columns *= self.weight
        columns -= overlap[:, sources, term].T @ basis
        columns[~self.allowed] = 0
        products = columns * self.residual
        parents = np.flatnonzero(released.any(axis=1))
        products[parents] += columns[parents] * (released[parents] @ basis)
        product = np.add.reduceat(products, self.blocks, axis=1)
        square = np.add.reduceat(np.square(columns, out=columns), self.blocks, axis=1)
        slope = product.sum(axis=1, keepdims=True) / (square.sum(axis=1, keepdims=True) + 1e-20)
        gain = slope * (2 * product - slope * square) / variance
        return Evidence(z, term, _robust(products, product), slope[:, 0] * spread, product, gain)

    def _unique_spans(self) -> dict[int, Singles]:
        """For each chosen source, the part of the basis (vector, dimension) that it alone adds."""
        if not self.chosen:
            return {}
        sources, terms = np.transpose(self.chosen)
        triangle = np.triu(self.overlap[self.n_own : self.rank, sources, terms])
        inverse = np.linalg.inv(triangle + np.diag(np.diag(triangle) == 0))
        duals = np.pad(inverse.T, ((self.n_own, 0), (0, 0)))
        return {j: np.linalg.qr(duals[:, sources == j])[0] for j in np.unique(sources)}


def _robust(products: Singles, by_block: Singles) -> Array:
    """The products' sum over its standard error, by samples or by blocks, whichever is larger."""
    by_samples = np.einsum("sr,sr->s", products, products)
    by_blocks = by_block.var(axis=1, ddof=1) * by_block.shape[1]
    return np.asarray(
        by_block.sum(axis=1) / np.sqrt(np.maximum(by_samples, by_blocks) + 1e-30), float
    )


def _on_own_lags(
    design: Design, terms: Terms, targets: NDArray[np.intp], most: int
) -> list[_Regression]:
    """The targets' regressions in one arrow, before any source has a term in them."""
    fits = [_Regression(design, terms, target, most) for target in targets]
    weights = design.weight[targets]
    wholes = terms.sums_of_squares(weights) + np.float32(1e-20)
    crosses = terms.products(weights * [fit.residual for fit in fits])
    for fit, whole, cross in zip(fits, wholes, crosses, strict=True):
        fit.whole, fit.left, fit.cross = whole, whole.copy(), cross
    for vector in range(fits[0].n_own):
        _absorb(fits, vector)
    return fits


def _add_terms(pairs: list[tuple[_Regression, _Regression]], most: int) -> None:
    """Grow each target's pair of regressions by a term a round, for as long as one is clear."""
    for _ in range(most):
        pairs = [pair for pair in pairs if _grow(pair)]
        for fits in zip(*pairs, strict=True):
            _absorb(fits, fits[0].rank - 1)


def _grow(pair: tuple[_Regression, _Regression]) -> bool:
    """Give both arrows the best term of either, if it is clear enough."""
    score, best = max(fit.propose() for fit in pair)
    if score < ENTER or best in pair[0].chosen:
        return False
    for fit in pair:
        fit.add(*best)
    return True


def _absorb(fits: Sequence[_Regression], vector: int) -> None:
    """Take one vector of each regression's basis out of every term."""
    overlaps = fits[0].terms.products(np.array([fit.basis[vector] * fit.weight for fit in fits]))
    for fit, overlap in zip(fits, overlaps, strict=True):
        fit.overlap[vector] = overlap
        fit.left -= np.square(overlap)
        fit.cross -= fit.fitted[vector] * overlap
