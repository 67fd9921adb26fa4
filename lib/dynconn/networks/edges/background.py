"""A stretch of recording that supplies the null for the segments inside it."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError
from dynconn.core.seeds import derive_seed
from dynconn.data.contacts import untested_pairs
from dynconn.data.processed import warn_of_lost_rank
from dynconn.data.quality import copied_channels, is_flat
from dynconn.networks.edges.jumps import without_jumps
from dynconn.networks.edges.mixing import is_referenced, unmixing_matrix
from dynconn.networks.edges.scores import Scores, score_edges
from dynconn.networks.edges.selection import select_edges
from dynconn.networks.edges.surrogates import (
    draw_surrogate,
    fits_paper_rule,
    source_rows,
    surrogates_needed,
)
from dynconn.networks.posterior import fit_arrays

MIXING_SAMPLES = 12_000
"""The mixing is estimated from at most this many samples, those nearest to the analysed ones."""
REFERENCE_CHANNELS = 4
"""With fewer, a source has too few targets to tell its effect on the average from an edge."""
MOSTLY_JUMPS = 0.3
"""No edge is tested in a segment of which jumps take this share."""
NULL_SWEEPS = 150
"""One chain this long fits a surrogate: without edges there is little to converge to."""


def sample_span(recording: xr.DataArray, start: float | None, stop: float | None) -> slice:
    """The samples of [start, stop), which are seconds on the recording's own time axis."""
    sfreq, origin = float(recording.attrs["sfreq"]), float(recording["time"][0])
    n_times = recording.sizes["time"]
    first = 0.0 if start is None else (start - origin) * sfreq
    last = n_times if stop is None else (stop - origin) * sfreq
    if not -1 < first < last < n_times + 1:
        raise InputError(
            f"{recording.attrs.get('source', 'The recording')}: the span from {start} to {stop} s "
            f"must run forwards and lie within {origin:g} to {origin + n_times / sfreq:g} s."
        )
    return slice(int(np.ceil(first - 1e-6)), min(n_times, int(np.ceil(last - 1e-6))))


def unbroken(usable: NDArray[np.bool_], segment: slice) -> tuple[slice, slice]:
    """The run of `usable` samples around `segment`, and the segment's place within that run."""
    breaks = np.flatnonzero(~usable)
    first = int(breaks[breaks < segment.start].max(initial=-1)) + 1
    last = int(breaks[breaks >= segment.stop].min(initial=len(usable)))
    return slice(first, last), slice(segment.start - first, segment.stop - first)


class Background:
    """A finite recording of one regime, unmixed once for all its segments.

    Flat channels, copies after the first, and pairs that share a contact are not tested.
    """

    def __init__(self, recording: xr.DataArray, around: slice | None = None) -> None:
        self.samples, self.jumps = without_jumps(recording)
        n_times = len(self.samples)
        middle = n_times if around is None else (around.start + around.stop) // 2
        first = max(0, min(middle - MIXING_SAMPLES // 2, n_times - MIXING_SAMPLES))
        nearby = recording.isel(time=slice(first, first + MIXING_SAMPLES))
        copies = np.isin(recording["channel"], list(copied_channels(nearby)))
        self.tested = np.flatnonzero(~is_flat(nearby.to_numpy()) & ~copies)
        self.ignored = untested_pairs(nearby.isel(channel=self.tested))
        self.lost_rank = warn_of_lost_rank(nearby) > 0
        self.unmixed, self.referenced = self.samples[:, self.tested], False
        if len(self.tested) > 1:
            mixed = self.unmixed[first : first + MIXING_SAMPLES]
            matrix = unmixing_matrix(mixed, self.ignored)
            self.unmixed = self.unmixed @ matrix.T
            self.referenced = len(self.tested) >= REFERENCE_CHANNELS and is_referenced(
                mixed, matrix
            )

    def score(self, segment: slice, posterior: Array, fdr: float, seed: int) -> tuple[Scores, str]:
        """Every pair's score in `segment` with its null, and the rule that drew the surrogates.

        `posterior` (2, target, source) holds the segment's edge and cluster probabilities.
        Conditioning on its likely parents uncovers weak edges, but chance parents flatter each
        other. So it is done in a second pass, and only at channels that have an edge without it.
        """
        rng = np.random.default_rng(seed)
        rows, rule = source_rows(len(self.samples), segment, surrogates_needed(fdr), rng)
        scores = self._score(segment, rows, likely=np.zeros(posterior.shape[1:], dtype=bool))
        selected = select_edges(scores, posterior[0], posterior[1], fdr).selected
        connected = (selected | selected.T).any(axis=0)
        likely = (posterior.min(axis=0) > 0.5) & np.logical_or.outer(connected, connected)
        if (likely & ~scores.parent.any(axis=-1)).any():
            scores = self._score(segment, rows, likely)
        return scores, rule

    def _score(self, segment: slice, rows: NDArray[np.intp], likely: NDArray[np.bool_]) -> Scores:
        scores = Scores.untested(self.samples.shape[1], len(rows))
        varying = ~is_flat(self.samples[segment][:, self.tested])
        if varying.sum() > 1 and self.jumps[segment].mean() < MOSTLY_JUMPS:
            unmixed = self.unmixed if varying.all() else self.unmixed[:, varying]
            pairs = np.ix_(self.tested[varying], self.tested[varying])
            ignored = self.ignored[np.ix_(varying, varying)]
            found = score_edges(
                unmixed,
                segment,
                rows,
                ignored=ignored,
                likely=likely[pairs],
                skipped=self.jumps[segment],
                referenced=self.referenced,
                reversible=self.lost_rank,
            )
            scores.observed[pairs], scores.parent[pairs] = found.observed, found.parent
            scores.null[:, pairs[0], pairs[1]] = found.null
        return scores

    def fit_surrogates(
        self, length: int, n_surrogates: int, seed: int, **model: Any
    ) -> tuple[Array, str]:
        """The paper's null: edge and cluster probabilities (surrogate, 2, target, source)."""
        n_times, n_channels = self.samples.shape
        model |= {"sweeps": min(model.get("sweeps") or NULL_SWEEPS, NULL_SWEEPS), "chains": 1}
        rng = np.random.default_rng(seed)
        null = np.full((n_surrogates, 2, n_channels, n_channels), np.nan)
        for number, slot in enumerate(null):
            surrogate = draw_surrogate(self.samples, length, rng)
            kept = np.flatnonzero(~is_flat(surrogate))
            fit = fit_arrays(surrogate[:, kept], seed=derive_seed(seed, number), **model)
            slot[:, kept[:, None], kept] = fit.edge_probability, fit.cluster_probability
        return null, "distant" if fits_paper_rule(n_times, n_channels, length) else "rotation"
