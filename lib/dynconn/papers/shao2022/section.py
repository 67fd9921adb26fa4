"""What the report says about Shao 2022."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd
import xarray as xr

from dynconn.papers.scorecard import beyond_the_paper, headline
from dynconn.papers.shao2022.claims import Animal, detected, extensions
from dynconn.papers.shao2022.perturbation import MAX_ORDER, PAPER_AMPLITUDES, TRUE_ORDER
from dynconn.report.citations import CITATIONS
from dynconn.report.events import CAUSAL_STRENGTH
from dynconn.report.section import Part, Picture, Section

_RIPPLES = (
    "the mean and variance over all pairs, in the middle of the window; the last pair's criteria; "
    "and all pairs' best orders. The two left columns are the paper's alignment."
)
_CAPTIONS = {
    "figure1": "Figure 1. Pulses in a VAR(4): the trials' mean and variance, and the criteria. "
    "The three left columns are the paper's.",
    "figure2": f"Figure 2. Ripples in rat CA3 and CA1: {_RIPPLES}",
    "figure3": f"Figure 3. Ripples in two layers of macaque CA1: {_RIPPLES}",
    "figure4": "Figure 4. Selection in a VAR(1), and the bias that it causes.",
}
_INFLATION = "What inflates the order (A, B; the thin line is the truth), and rDCS (C)."
_SCRIPTS = (
    "Shao K. Scripts for event-based causality. github.com/KaidiShao/event_causality_frontiers"
)


def describe(
    study: xr.Dataset,
    animals: list[Animal],
    claims: pd.DataFrame,
    pictures: Mapping[str, str | Path],
) -> Section:
    """The findings, the methods and the figures of the reproduction."""
    true = study["best"].sel(criterion="ensemble", alignment="true", amplitude=PAPER_AMPLITUDES)
    weak, strong = (detected(study, "thinned").sel(amplitude=a).median() for a in PAPER_AMPLITUDES)
    findings = [
        headline(claims),
        f"On the events' true times the ensemble BIC chooses order {true.median():g}, and the "
        f"truth is {TRUE_ORDER}. On detected events it chooses {weak:g} at amplitude 5 (published: "
        f"{TRUE_ORDER}) and {strong:g} at amplitude 10 (published: above {TRUE_ORDER}).",
    ]
    for animal in animals:
        what = f"Simulated {animal.name}" if animal.dataset is None else animal.dataset
        every, peak = (
            " and ".join(f"{animal.mean_order(align, r):.1f} on {r}" for r in animal.regions)
            for align in ("all", "peak")
        )
        findings.append(f"{what}: the mean order is {every}; aligned on peaks, {peak}.")
    return Section(
        title="Shao et al. (2022): the ensemble BIC",
        findings=findings,
        trust="Only a real recording can settle Figures 2 and 3; a simulated one tests the code.",
        methods=(
            f"The paper's VAR(4) was simulated {study.sizes['replicate']} time(s) at 1 kHz with "
            f"{study.attrs['n_events']:,} pulses, each a Morlet wavelet of 101 samples added to "
            "the innovations of the cause. Samples over 3 SD after an order-49 filter of 50-70 Hz "
            "were thinned at random to at least 100 apart, as in the authors' later scripts. "
            f"Orders 1 to {MAX_ORDER} were scored on 200 ms windows. Figures 2 and 3 keep every "
            "sample over the threshold, and are simulated unless the figure names a dataset."
        ),
        citations=[CITATIONS["shao2022"], _SCRIPTS, CAUSAL_STRENGTH],
        pictures=Picture.each(pictures, _CAPTIONS),
        parts=[_peaks(study, Picture.read(pictures["inflation"], _INFLATION))],
    )


def _peaks(study: xr.Dataset, picture: Picture) -> Part:
    (recovery,) = extensions(study)
    rdcs = study["rdcs"].sel(amplitude=5, alignment="effect, peak").mean("replicate")
    forward = rdcs.sel(source="cause", target="effect")
    back = rdcs.sel(source="effect", target="cause")
    findings = [
        "Aligning each event on its peak, as the authors' later scripts do, recovers the true "
        f"order in {recovery.our_method} panels.",
        f"At amplitude 5, rDCS from cause to effect goes from {forward[0]:.2g} to "
        f"{forward.max():.3g} nats during the event. The other way it reaches {back.max():.2g}.",
    ]
    return beyond_the_paper([recovery], findings, picture)
