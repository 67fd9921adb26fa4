"""Select edges and modules in each seizure's segments and in their average over seizures."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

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
    tester = _SegmentTester(aligned, fits.attrs["segment"], edge_test, seed)
    tested = [tester.select(fits.sel(start=at), average.sel(start=at)) for at in fits["start"].data]
    by_seizure, averaged = zip(*tested, strict=True)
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
    networks.attrs = {"segment": tester.segment, "sfreq": aligned.attrs["sfreq"], **edge_test.attrs}
    if len(uncovered):
        starts = listing(f"{start:g}" for start in uncovered)
        note(f"No recording covers the segments that start at {starts} s.")
    _judge_convergence(fits, fitted)
    _warn_of_inflation(networks)
    _warn_of_jumps(networks, aligned, fitted)
    return networks


@dataclass
class _SegmentTester:
    """Draws each segment's null from its own seizure and its own side of the onset."""

    aligned: xr.Dataset
    segment: float
    edge_test: EdgeTest
    seed: int
    backgrounds: dict[tuple[int, int, int], Background] = field(default_factory=dict)

    def select(self, fits: xr.Dataset, average: xr.Dataset) -> tuple[xr.Dataset, xr.Dataset]:
        """The selection in each seizure's fit at one start, and that in their `average`."""
        covering = np.flatnonzero(fits["variance"].notnull().any("channel")).tolist()
        nulls = {at: self._null(fits.isel(seizure=at), at) for at in covering}
        own = [self.edge_test.select(fits.isel(seizure=at), [nulls[at]]) for at in covering]
        each = xr.concat(own, fits["seizure"][covering].reset_coords(drop=True)).reindex(
            seizure=fits["seizure"].to_numpy(),
            fill_value={"selected": False, "cluster": -1, "q_value": 1.0},
        )
        return each, self.edge_test.select(average, list(nulls.values()))

    def _null(self, fit: xr.Dataset, seizure: int) -> Any:
        start = float(fit["start"])
        signal, times = self.aligned["signal"].to_numpy()[seizure], self.aligned["time"].to_numpy()
        rows = segment_rows(self.aligned, start, self.segment)
        assert rows is not None
        usable = np.isfinite(signal[:, ~np.isnan(signal).all(axis=0)]).all(axis=1)
        if times[rows.start] >= 0 or times[rows.stop - 1] < 0:
            usable &= (times >= 0) == (times[rows.start] >= 0)
        stretch, inside = unbroken(usable, rows)
        key = (seizure, stretch.start, stretch.stop)
        if key not in self.backgrounds:
            sfreq, names = self.aligned.attrs["sfreq"], self.aligned["channel"].to_numpy()
            samples = np.nan_to_num(signal[stretch])  # an absent channel is flat, so not tested
            self.backgrounds[key] = Background(as_recording(samples, sfreq, names))
        seed = derive_seed(
            self.seed, *((seizure, start) if self.edge_test.test == "score" else key)
        )
        return self.edge_test.null(fit, self.backgrounds[key], inside, seed)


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
