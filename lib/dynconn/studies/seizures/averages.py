"""Select edges and modules in each seizure's segments and in their average over seizures."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
import xarray as xr

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError
from dynconn.core.notes import note, noted, warn
from dynconn.core.seeds import derive_seed
from dynconn.data.channels import listing
from dynconn.data.containers import as_recording
from dynconn.data.quality import has_shared_jump
from dynconn.networks.edges.background import Background, unbroken
from dynconn.networks.edges.segment import EdgeTest
from dynconn.networks.edges.selection import DOUBTFUL_INFLATION, SHARED_JUMP, doubt_selection
from dynconn.networks.sampler.diagnostics import MIN_AGREEMENT, rough_modules
from dynconn.studies.seizures.alignment import segment_rows
from dynconn.studies.seizures.segments import POSTERIOR

UNCOVERED = {"selected": False, "cluster": -1, "q_value": 1.0}


@noted
def select_networks(
    aligned: xr.Dataset,
    fits: xr.Dataset,
    *,
    fdr: float = 0.05,
    test: str = "score",
    seed: int = 0,
    **model: Any,
) -> xr.Dataset:
    """The networks of `segments.fit_segments`, averaged over seizures and tested.

    The average has the variables of `find_edges` with a leading dimension `start`. Each seizure's
    own have the prefix `seizure_`. Starts that no seizure covers are dropped, and a channel without
    samples has cluster -1. `model` is needed only to fit surrogates when `test` is "probability".
    """
    fitted = fits["variance"].notnull().any("channel")
    if not fitted.any():
        raise InputError(
            f"No recording holds a whole segment of {fits.attrs['segment']:g} s without a gap. "
            "Check `onset` and `window`, or shorten `segment`."
        )
    uncovered = fits["start"].to_numpy()[~fitted.any("seizure").to_numpy()]
    fits = fits.drop_sel(start=uncovered)
    fitted = fitted.drop_sel(start=uncovered)
    average = fits[list(POSTERIOR)].mean("seizure")
    edge_test = EdgeTest(fdr, test, model)
    by_seizure, averaged = zip(*_selections(aligned, fits, average, edge_test, seed), strict=True)
    each = fits.merge(xr.concat(by_seizure, fits["start"]).transpose("seizure", "start", ...))
    networks = xr.merge(
        [
            average,
            xr.concat(averaged, fits["start"]),
            each.rename({name: f"seizure_{name!s}" for name in each.data_vars}),
            {"n_seizures": fitted.sum("seizure"), "contacts": aligned["contacts"]},
        ],
        compat="no_conflicts",
    )
    networks.attrs = {"segment": fits.segment, "sfreq": aligned.attrs["sfreq"], **edge_test.attrs}
    if len(uncovered):
        starts = listing(f"{start:g}" for start in uncovered)
        note(f"No recording covers the segments that start at {starts} s.")
    _judge_convergence(fits, fitted)
    _warn_of_inflation(networks)
    _warn_of_jumps(networks, aligned, fitted)
    return networks


def _selections(
    aligned: xr.Dataset, fits: xr.Dataset, average: xr.Dataset, edge_test: EdgeTest, seed: int
) -> Iterator[tuple[xr.Dataset, xr.Dataset]]:
    """For each start, the selection in each seizure's fit and that in their `average`."""
    signal, times = aligned["signal"].to_numpy(), aligned["time"].to_numpy()

    @cache
    def background(seizure: int, first: int, last: int) -> Background:
        samples = np.nan_to_num(signal[seizure, first:last])  # an absent channel: flat, not tested
        return Background(as_recording(samples, aligned.sfreq, aligned["channel"].to_numpy()))

    for start in fits["start"].to_numpy().tolist():
        own, rows = fits.sel(start=start), segment_rows(aligned, start, fits.segment)
        assert rows is not None
        covering = np.flatnonzero(own["variance"].notnull().any("channel")).tolist()
        nulls, chosen = [], []
        for seizure in covering:
            stretch, inside = _stretch_around(signal[seizure], times, rows)
            fit, key = own.isel(seizure=seizure), (seizure, stretch.start, stretch.stop)
            own_seed = derive_seed(seed, *((seizure, start) if edge_test.test == "score" else key))
            nulls.append(edge_test.null(fit, background(*key), inside, own_seed))
            chosen.append(edge_test.select(fit, nulls[-1:]))
        each = xr.concat(chosen, own["seizure"][covering].reset_coords(drop=True))
        each = each.reindex(seizure=own["seizure"].to_numpy(), fill_value=UNCOVERED)
        yield each, edge_test.select(average.sel(start=start), nulls)


def _stretch_around(signal: Array, times: Array, rows: slice) -> tuple[slice, slice]:
    """Where a segment's null comes from, and its place there: no gap, and its side of the onset."""
    usable = np.all(np.isfinite(signal[:, ~np.isnan(signal).all(axis=0)]), axis=1)
    if times[rows.start] >= 0 or times[rows.stop - 1] < 0:
        usable &= (times >= 0) == (times[rows.start] >= 0)
    return unbroken(usable, rows)


def _judge_convergence(fits: xr.Dataset, fitted: xr.DataArray) -> None:
    stuck, settled = fitted & ~fits["converged"], fits["edge_agreement"] >= MIN_AGREEMENT
    if (unsettled := stuck & ~settled).any():
        starts = listing(f"{start:g}" for start in fits["start"].data[unsettled.any("seizure")])
        warn(
            f"In {int(unsettled.sum())} of {int(fitted.sum())} fits, which start at {starts} s, "
            "the chains did not converge on the edge probabilities, so another seed may give other "
            "edges there. Raise `sweeps`."
        )
    if (rough := stuck & settled).any() and "module_agreement" in fits:
        typical = float(fits["module_agreement"].where(rough).median())
        note(f"In {int(rough.sum())} of {int(fitted.sum())} fits {rough_modules(typical)}")


def _warn_of_inflation(networks: xr.Dataset) -> None:
    inflation = networks["null_inflation"].to_series()
    if reason := doubt_selection(inflation.max()):
        starts = listing(f"{start:g}" for start in inflation.index[inflation >= DOUBTFUL_INFLATION])
        warn(f"{reason} This concerns the segments that start at {starts} s.")


def _warn_of_jumps(networks: xr.Dataset, aligned: xr.Dataset, fitted: xr.DataArray) -> None:
    signal, jumpy = aligned["signal"].to_numpy(), []
    for start in fitted["start"].to_numpy():
        rows = segment_rows(aligned, float(start), networks.attrs["segment"])
        seizures = np.flatnonzero(fitted.sel(start=start))
        if any(has_shared_jump(signal[seizure, rows]) for seizure in seizures):
            jumpy.append(f"{start:g}")
    if jumpy:
        warn(f"{SHARED_JUMP} Distrust the segments that start at {listing(jumpy)} s.")
