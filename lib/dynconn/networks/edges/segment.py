"""Fit a segment's network, and select its edges at a false discovery rate."""

from typing import Any, Literal

import numpy as np
import xarray as xr

from dynconn.core.arrays import PAIR
from dynconn.core.errors import InputError
from dynconn.core.notes import note, noted, warn
from dynconn.core.seeds import derive_seed
from dynconn.data.quality import detect_mains, has_shared_jump
from dynconn.networks.edges.background import Background, sample_span, unbroken
from dynconn.networks.edges.selection import (
    SHARED_JUMP,
    doubt_selection,
    select_as_published,
    select_edges,
)
from dynconn.networks.edges.surrogates import surrogates_needed
from dynconn.networks.fit import as_samples, fit_network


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
        test: "score" tests each edge's robust score (`networks.scores`). "probability" is the
            paper's threshold on posterior probabilities, which real recordings defeat.
        model: Further arguments of `fit_network`.

    Returns:
        The fit, with `selected`, `q_value` and `edge_score` (target, source) and `cluster`
        (channel), a label that counts from 0 for the largest module. The attribute `surrogates`
        is "distant" (the paper's rule) or "rotation".
    """
    n_surrogates = surrogates_needed(fdr)
    if test not in ("score", "probability"):
        raise InputError(f"`test` is 'score' or 'probability', not {test!r}.")
    whole = as_samples(recording)
    segment = sample_span(whole, start, stop)
    network = fit_network(whole.isel(time=segment), seed=seed, progress=progress, **model)
    whole = whole.sel(channel=network["channel"].to_numpy())
    finite = np.isfinite(whole.to_numpy()).all(axis=1)
    if not finite.all():
        note("Surrogates were drawn only from the stretch without gaps around the span.")
    stretch, segment = unbroken(finite, segment)
    background = Background(whole.isel(time=stretch), segment)
    seed = derive_seed(seed, "surrogates")
    posterior = np.stack([network["edge_probability"], network["cluster_probability"]])
    if test == "score":
        scores, rule = background.score(segment, posterior, fdr, seed)
        selection = select_edges(scores, posterior[0], posterior[1], fdr)
    else:
        length = segment.stop - segment.start
        null, rule = background.fit_surrogates(length, n_surrogates, seed, **model)
        selection = select_as_published(posterior, null, fdr)
    network = network.assign(
        selected=(PAIR, selection.selected),
        q_value=(PAIR, selection.q_value),
        edge_score=(PAIR, selection.score),
        cluster=("channel", selection.cluster),
    ).assign_attrs(
        fdr=fdr,
        test=test,
        surrogates=rule,
        n_surrogates=n_surrogates,
        null_inflation=selection.inflation,
    )
    if mains := detect_mains(whole.isel(time=stretch)):
        warn(f"Mains at {mains:g} Hz hides edges and invents others. Run `preprocess` first.")
    if has_shared_jump(whole.to_numpy()[stretch][segment]):
        warn(f"{SHARED_JUMP} Choose a span without it.")
    if reason := doubt_selection(selection.inflation):
        warn(reason)
    return network
