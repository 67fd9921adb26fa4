"""The statistic that tests an edge: does the source's last state explain the target's innovation?

It is the score test of the edge's coefficient in the `innovation` regression, made robust to what
real recordings do. Moments at which the target is loud weigh less; the variance is taken from the
products themselves, so that bursts shared by two channels cannot inflate the score; a drift shared
by the channels is regressed out; and so are the target's other clear parents.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dynconn.core.arrays import Array
from dynconn.networks.edges.mixing import without_reference
from dynconn.networks.sampler.regressions import lagged, select_own_order

_Columns = tuple[Array, Array]  # (time, column), and their squares

N_KINDS = 2
MIN_OWN_LAGS = 8  # BIC often chooses fewer, but those leave the innovations coloured
LOUDNESS_SAMPLES = 21
DRIFT_SAMPLES = 201
DRIFT_DOMINANCE = 2.0
"""A drift is a slow component with this many times the power of the next."""
DRIFT_CHANNELS = 8
"""With fewer channels, their main slow component is one channel's own signal and not a drift."""
ENTER, ENTER_IF_LIKELY = 3.5, 2.3
"""Scores, in units of their null spread, at which a source becomes a parent."""
LEAVE = 0.9
"""The share of that score below which it stops being one."""
SAMPLES_PER_PARENT = 20
PILOT_SURROGATES = 5
BATCH_VALUES = 4_000_000


@dataclass(frozen=True)
class Scores:
    """`observed` (target, source, kind) and `null` (surrogate, target, source, kind), scaled alike.

    The kinds are the source's level and its velocity. The null has unit variance for every target
    and every source. Pairs that are not tested are NaN. `parent` marks the terms that the other
    scores are conditional on.
    """

    observed: Array
    null: Array
    parent: NDArray[np.bool_]

    @classmethod
    def untested(cls, n_channels: int, n_surrogates: int) -> "Scores":
        """Scores in which no pair has been tested yet."""
        shape = (n_channels, n_channels, N_KINDS)
        null = np.full((n_surrogates, *shape), np.nan)
        return cls(np.full(shape, np.nan), null, np.zeros(shape, dtype=bool))


def score_edges(
    samples: Array,
    segment: slice,
    rows: NDArray[np.intp],
    *,
    ignored: NDArray[np.bool_] | bool = False,
    likely: NDArray[np.bool_] | bool = False,
    skipped: NDArray[np.bool_] | bool = False,
    referenced: bool = False,
    reversible: bool = False,
) -> Scores:
    """Score every pair in `samples[segment]`, and again with sources from elsewhere in `samples`.

    `rows` (surrogate, time) lists for each surrogate the samples that stand in for the segment's.
    Only the sources are replaced. Each target keeps its own lags, weights and parents, so the null
    has that target's spectrum and bursts, and no regression is fitted across a rotation's seam.
    The `ignored` pairs (target, source) are neither scored nor conditioned on, and `likely` ones
    become parents at a lower score. No regression touches the segment's `skipped` samples.
    `referenced` says that an average was subtracted from all channels, and `reversible` that they
    are mixed beyond undoing, so that a score counts only as far as it beats reversed time.
    """
    spread = samples[segment].std(axis=0)
    data = (samples[segment] - samples[segment].mean(axis=0)) / spread
    order = max(select_own_order(data), min(MIN_OWN_LAGS, len(data) // 20))
    kept = lagged(np.broadcast_to(skipped, len(data)), order).sum(axis=-1) == 0
    history = lagged(data, order)[kept]
    n_times, n_channels, _ = history.shape
    shared = np.column_stack([np.ones(n_times), _drift(data)[order:][kept]])

    def sources(chosen: NDArray[np.intp], dtype: type = np.float32) -> _Columns:
        last = chosen[:, order - 1 : -1].T[kept]
        level = samples[last]
        terms = np.stack([level, level - samples[np.maximum(last - 1, 0)]], axis=-1)
        flat = ((terms - terms.mean(axis=0)) / spread[:, None]).reshape(n_times, -1).astype(dtype)
        return flat, np.square(flat)

    untested = np.eye(n_channels, dtype=bool) | ignored
    entry = np.where(untested, np.inf, np.where(likely, ENTER_IF_LIKELY, ENTER))
    per_batch = max(1, BATCH_VALUES // (n_times * n_channels * N_KINDS))
    real = sources(np.arange(segment.start, segment.stop)[None], np.float64)
    pilot = sources(rows[:: max(1, len(rows) // min(per_batch, PILOT_SURROGATES))])
    scores, fits = Scores.untested(n_channels, len(rows)), []
    quietness = np.empty(n_channels)
    for target in range(n_channels):
        response, own = history[:, target, 0], np.column_stack([shared, history[:, target, 1:]])
        noise = _Fit.of(response, own).score(*pilot).reshape(-1, N_KINDS).std(axis=0)
        thresholds = np.outer(entry[target], np.maximum(noise, 1)).ravel()
        parents, observed = _select_parents(response, own, real, thresholds)
        scores.observed[target].flat = observed
        scores.parent[target].flat[parents] = True
        fits.append((response, own, parents))
    for first in range(0, len(rows), per_batch):
        batch = slice(first, first + per_batch)
        stand_ins = sources(rows[batch])
        for target, (response, own, parents) in enumerate(fits):
            fit = _Fit.of(response, np.column_stack([own, real[0][:, parents]]))
            quietness[target] = 1 / (spread[target] * np.std(fit.residual / fit.weight) + 1e-300)
            scores.null[batch, target] = fit.score(*stand_ins).reshape(-1, n_channels, N_KINDS)
    if reversible:
        scores.observed[:] = _beyond_reversal(scores.observed, data, order, kept)
    scores.observed[untested] = scores.null[:, untested] = np.nan
    observed, null = _normal_tails(scores.observed, n_times), _normal_tails(scores.null, n_times)
    if referenced:
        observed, null = without_reference(observed, quietness), without_reference(null, quietness)
    scale = _null_spread(null)
    return Scores(observed / scale, null / scale, scores.parent)


def pool_scores(repeats: list[Scores]) -> Scores:
    """Stouffer's combination over independent repeats, each pair over those that tested it.

    Surrogates are combined in the same way, which gives the null of the combination.
    """
    count = np.sum([np.isfinite(scores.observed) for scores in repeats], axis=0)
    root = np.sqrt(np.where(count > 0, count, np.nan))
    observed = np.nansum([scores.observed for scores in repeats], axis=0) / root
    null = np.nansum([scores.null for scores in repeats], axis=0) / root
    return Scores(observed, null, np.any([scores.parent for scores in repeats], axis=0))


@dataclass(frozen=True)
class _Fit:
    """A weighted least-squares fit; `basis`, `response` and `residual` carry the `weight`."""

    weight: Array
    basis: Array
    triangle: Array
    response: Array
    residual: Array

    @classmethod
    def of(cls, response: Array, design: Array) -> "_Fit":
        basis = np.linalg.qr(design)[0]
        weight = inverse_loudness(response - basis @ (basis.T @ response))
        basis, triangle = np.linalg.qr(design * weight[:, None])
        response = response * weight
        return cls(weight, basis, triangle, response, response - basis @ (basis.T @ response))

    def score(self, sources: Array, squares: Array) -> Array:
        """Σ e r / √Σ e² r² for each column of `sources`, r being its part outside the design.

        The sums are expanded into matrix products so that no r is ever formed.
        """
        energy, basis, dtype = np.square(self.residual), self.basis, sources.dtype
        probes = np.column_stack([basis, basis * energy[:, None], self.residual])
        products = (probes * self.weight[:, None]).T.astype(dtype) @ sources
        inside, crossed = np.split(products[:-1], 2)
        whole = (energy * np.square(self.weight)).astype(dtype) @ squares
        outside = ((basis.T * energy) @ basis).astype(dtype) @ inside - 2 * crossed
        variance = whole + np.einsum("kc,kc->c", inside, outside)
        variance[variance <= np.finfo(dtype).eps ** (2 / 3) * whole] = np.inf  # r is only rounding
        return np.asarray(products[-1] / np.sqrt(variance))

    def score_last(self, count: int) -> Array:
        """The score that each of the design's last `count` columns would have if left out."""
        unique = self.basis[:, -count:] @ np.linalg.inv(self.triangle[-count:, -count:]).T
        unique /= np.linalg.norm(unique, axis=0)
        products = unique * (self.residual[:, None] + unique * (self.response @ unique))
        return np.asarray(products.sum(axis=0) / np.linalg.norm(products, axis=0))


def _select_parents(
    response: Array, own: Array, sources: _Columns, thresholds: Array
) -> tuple[list[int], Array]:
    """The columns that clearly act on a target, chosen stepwise, and each one's score given them.

    `thresholds` holds the score at which each column enters.
    """
    parents: list[int] = []
    tried = set()
    while True:
        tried.add(frozenset(parents))
        fit = _Fit.of(response, np.column_stack([own, sources[0][:, parents]]))
        scores = fit.score(*sources)  # zero for what is in the design, the target itself included
        best = int(np.abs(scores / thresholds).argmax())
        proposal = [*parents, best] if abs(scores[best]) > thresholds[best] else parents
        if parents:
            scores[parents] = fit.score_last(len(parents))
            weakest = parents[np.abs(scores / thresholds)[parents].argmin()]
            if abs(scores[weakest]) < LEAVE * thresholds[weakest]:
                proposal = [column for column in parents if column != weakest]
        if frozenset(proposal) in tried or len(proposal) > len(response) // SAMPLES_PER_PARENT:
            return parents, scores
        parents = proposal


def _beyond_reversal(observed: Array, data: Array, order: int, kept: NDArray[np.bool_]) -> Array:
    """`observed`, cut down to the lead of each source's past over its future, pair by pair.

    A mixture of unrelated signals has the same covariances in reversed time (Haufe et al. 2013).
    """
    sizes = np.empty((2, *observed.shape))
    for size, arrow in zip(sizes, (1, -1), strict=True):
        history = lagged(data[::arrow], order)[kept[::arrow]]
        terms = np.stack([history[..., 1], history[..., 1] - history[..., 2]], axis=-1)
        terms = terms.reshape(len(history), -1)
        for target, own in enumerate(history.transpose(1, 0, 2)):
            fit = _Fit.of(own[:, 0], np.column_stack([np.ones(len(own)), own[:, 1:]]))
            size[target].flat = np.abs(fit.score(terms, np.square(terms)))
    lead = np.maximum(sizes[0] - sizes[1], 0)
    return np.asarray(np.clip(observed, -lead, lead))


def inverse_loudness(residual: Array, span: int = LOUDNESS_SAMPLES) -> Array:
    """1 / the local size of the residual, judged at each moment from its neighbours alone."""
    kernel = np.hanning(min(span, len(residual) // 4 * 2 + 1) + 2)[1:-1]
    kernel[len(kernel) // 2] = 0
    local = np.convolve(np.square(residual), kernel, "same")
    local /= np.convolve(np.ones(len(residual)), kernel, "same")
    return np.asarray((local + np.median(local) / 2 + 1e-30) ** -0.5)


def _drift(data: Array) -> Array:
    """A slow component that dominates the channels, and its slope: (time, 2), or else (time, 0)."""
    from scipy.signal import savgol_filter

    if data.shape[1] < DRIFT_CHANNELS:
        return np.empty((len(data), 0))
    slow = savgol_filter(data, min(DRIFT_SAMPLES, (len(data) - 1) // 2 * 2 + 1), 3, axis=0)
    power, patterns = np.linalg.eigh(slow.T @ slow)
    if power[-1] < DRIFT_DOMINANCE * power[-2]:
        return np.empty((len(data), 0))
    component = slow @ patterns[:, -1]
    return np.column_stack([component, np.gradient(component)])


def _normal_tails(score: Array, n_times: int) -> Array:
    """Cornish-Fisher: dividing by the products' own size gives a kurtosis of -18 / `n_times`."""
    return score * (1 + 0.75 * (np.square(score) - 3) / n_times)


def _null_spread(null: Array) -> Array:
    """The null's standard deviation as a product of one factor a target and one a source."""
    variance = np.square(null).mean(axis=0) + 1e-12
    known = np.ma.masked_invalid(variance)
    product = known.mean(axis=1)[:, None] * known.mean(axis=0) / known.mean(axis=(0, 1))
    return np.asarray(np.sqrt(product.filled(np.nan)))
