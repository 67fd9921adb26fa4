"""Fit a segment's network, and select its edges at a false discovery rate."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import xarray as xr

from dynconn.core.arrays import PAIR, Array
from dynconn.core.errors import InputError
from dynconn.core.notes import note, noted, warn
from dynconn.core.seeds import derive_seed
from dynconn.data.processed import warn_of_mains
from dynconn.data.quality import has_shared_jump
from dynconn.networks.edges.background import Background, sample_span, unbroken
from dynconn.networks.edges.scores import pool_scores
from dynconn.networks.edges.selection import (
    SHARED_JUMP,
    doubt_selection,
    select_as_published,
    select_edges,
)
from dynconn.networks.edges.surrogates import surrogates_needed
from dynconn.networks.fit import as_samples, fit_network


@dataclass
class EdgeTest:
    """Draws the nulls of fitted segments, and selects edges in one fit or in a mean of several."""

    fdr: float
    test: str
    model: dict[str, Any]
    rules: set[str] = field(default_factory=set)
    fitted: dict[Background, Array] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.n_surrogates = surrogates_needed(self.fdr)
        if self.test not in ("score", "probability"):
            raise InputError(f"`test` is 'score' or 'probability', not {self.test!r}.")

    @property
    def attrs(self) -> dict[str, Any]:
        """How the nulls have been drawn."""
        drawn = {"surrogates": " and ".join(sorted(self.rules)), "n_surrogates": self.n_surrogates}
        return {"fdr": self.fdr, "test": self.test, **drawn}

    def null(self, network: xr.Dataset, background: Background, segment: slice, seed: int) -> Any:
        """A segment's `Scores` or, for the paper's test, its background's surrogates' fits."""
        if self.test == "score":
            scores, rule = background.score(segment, _posterior(network), self.fdr, seed)
            self.rules.add(rule)
            return scores
        if background not in self.fitted:
            self.fitted[background], rule = background.fit_surrogates(
                segment.stop - segment.start, self.n_surrogates, seed, **self.model
            )
            self.rules.add(rule)
        return self.fitted[background]

    def select(self, network: xr.Dataset, nulls: list[Any]) -> xr.Dataset:
        """The edges and modules of the mean of some fits, given each one's `null`."""
        posterior = _posterior(network)
        if self.test == "score":
            scores, averaged = pool_scores(nulls), len(nulls) > 1
            chosen = select_edges(scores, posterior[0], posterior[1], self.fdr, averaged=averaged)
        else:
            count = np.isfinite(nulls).sum(axis=0)
            null = np.nansum(nulls, axis=0) / np.where(count, count, np.nan)
            chosen = select_as_published(posterior, null, self.fdr)
        pairs = {"selected": chosen.selected, "q_value": chosen.q_value, "edge_score": chosen.score}
        return xr.Dataset({name: (PAIR, values) for name, values in pairs.items()}).assign(
            cluster=("channel", np.where(np.isnan(np.diag(posterior[0])), -1, chosen.cluster)),
            null_inflation=chosen.inflation,
        )


def _posterior(network: xr.Dataset) -> Array:
    return np.stack([network["edge_probability"], network["cluster_probability"]])


@noted
def find_edges(
    recording: Any,
    *,
    start: float | None = None,
    stop: float | None = None,
    fdr: float = 0.05,
    seed: int = 0,
    test: Literal["score", "probability"] = "score",
    progress: bool = False,
    **model: Any,
) -> xr.Dataset:
    """`fit_network` on [start, stop), tested against surrogates drawn from the whole recording.

    Real recordings should go through `preprocess` first. The null is sharpest when the recording
    holds one regime, so pass the time before a seizure and the seizure itself separately.

    Args:
        recording: Anything that `as_recording` takes; a bare array has one sample a second.
        start, stop: Seconds on the recording's time axis; by default all of it.
        fdr: The share of selected edges that may be false.
        test: "score" tests each edge's robust score (`edges.scores`). "probability" is the
            paper's threshold on posterior probabilities, which real recordings defeat.
        model: Further arguments of `fit_network`.

    Returns:
        The fit, with `selected`, `q_value` and `edge_score` (target, source) and `cluster`
        (channel), a label that counts from 0 for the largest module. The attribute `surrogates`
        is "distant" (the paper's rule) or "rotation".
    """
    edge_test = EdgeTest(fdr, test, model)
    whole = as_samples(recording)
    segment = sample_span(whole, start, stop)
    network = fit_network(whole.isel(time=segment), seed=seed, progress=progress, **model)
    whole = whole.sel(channel=network["channel"].to_numpy())
    finite = np.isfinite(whole.to_numpy()).all(axis=1)
    if not finite.all():
        note("Surrogates were drawn only from the stretch without gaps around the span.")
    stretch, segment = unbroken(finite, segment)
    background = Background(whole.isel(time=stretch), segment)
    null = edge_test.null(network, background, segment, derive_seed(seed, "surrogates"))
    chosen = edge_test.select(network, [null])
    network = network.assign(chosen.drop_vars("null_inflation"))
    network.attrs |= edge_test.attrs | {"null_inflation": chosen["null_inflation"].item()}
    warn_of_mains(whole.isel(time=stretch))
    if has_shared_jump(whole.to_numpy()[stretch][segment]):
        warn(f"{SHARED_JUMP} Choose a span without it.")
    if reason := doubt_selection(network.attrs["null_inflation"]):
        warn(reason)
    return network
