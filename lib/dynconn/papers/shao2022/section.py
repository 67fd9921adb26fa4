"""What the report says about Shao 2022."""

from collections.abc import Mapping
from pathlib import Path

import xarray as xr

from dynconn.papers.shao2022.claims import Animal
from dynconn.papers.shao2022.perturbation import MAX_ORDER, PAPER_AMPLITUDES, TRUE_ORDER
from dynconn.report.citations import CITATIONS
from dynconn.report.events import CAUSAL_STRENGTH
from dynconn.report.section import Picture, Section

_RIPPLES = "mean and variance over all pairs, one pair's criteria, and all pairs' best orders."
_CAPTIONS = {
    "figure1": "Figure 1. Pulses in a VAR(4): the trials' mean and variance, and the criteria.",
    "inflation": "Why the order is inflated (A, B; the dotted line is the truth), and rDCS (C).",
    "figure2": f"Figure 2. Ripples in rat CA3 and CA1: {_RIPPLES}",
    "figure3": f"Figure 3. Ripples in two layers of macaque CA1: {_RIPPLES}",
    "figure4": "Figure 4. Selection in a VAR(1), and the bias that it causes.",
}


def describe(
    study: xr.Dataset, animals: list[Animal], pictures: Mapping[str, str | Path]
) -> Section:
    """The findings, the methods and the figures of the reproduction."""
    best = study["best"].sel(criterion="ensemble")
    published = best.sel(amplitude=PAPER_AMPLITUDES)
    peaks = published.sel(alignment=["effect, peak", "cause, peak"])
    pooled = ["effect, all", "cause, all"]
    jittered = study["jittered_best"].sel(amplitude=10).isel(jitter=-1)
    rdcs = study["rdcs"].sel(amplitude=5, alignment="effect, peak").mean("replicate")
    forward, back = (
        rdcs.sel(source="cause", target="effect"),
        rdcs.sel(source="effect", target="cause"),
    )
    no_pulse = best.sel(amplitude=0, alignment=pooled)
    findings = [
        f"Aligning each event on its peak recovers the true order of {TRUE_ORDER} in "
        f"{int((peaks == TRUE_ORDER).sum())} of {peaks.size} panels. The paper's alignment, on "
        f"every sample over the threshold, gives {published.sel(alignment=pooled).median():g}.",
        f"With no pulse, thresholding gives order {no_pulse.median():g}. With no threshold, moving "
        f"the true times by up to {jittered['jitter'].item()} ms gives {jittered.median():g}.",
        f"At amplitude 5, rDCS from cause to effect goes from {forward[0]:.2g} to "
        f"{forward.max():.3g} nats during the event. The other way it reaches {back.max():.2g}.",
    ]
    for animal in animals:
        what = f"Simulated {animal.name}" if animal.dataset is None else animal.dataset
        every, peak = (
            " and ".join(f"{animal.mean_order(align, r):.1f} on {r}" for r in animal.regions)
            for align in ("all", "peak")
        )
        findings.append(f"{what}: the mean order is {every}; aligned on peaks, {peak}.")
    return Section(
        title="Shao 2022: the ensemble BIC",
        findings=findings,
        methods=(
            f"The paper's VAR(4) was simulated {study.sizes['replicate']} time(s) at 1 kHz with "
            f"{study.attrs['n_events']:,} pulses, each a 60 Hz wavelet of 25 ms width added to the "
            "innovations of the cause. Events were detected at 3 SD after an order-49 filter of "
            f"50-70 Hz, and orders 1 to {MAX_ORDER} were scored on 200 ms windows. Figures 2 and 3 "
            "come from simulated ripple sessions unless the figure names a dataset."
        ),
        citations=[CITATIONS["shao2022"], CAUSAL_STRENGTH],
        pictures=[Picture.read(pictures[key], caption) for key, caption in _CAPTIONS.items()],
    )
