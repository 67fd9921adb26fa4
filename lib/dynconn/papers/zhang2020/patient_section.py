"""What the report says about the simulated patient of Zhang et al. (2020)."""

from collections.abc import Sequence
from dataclasses import replace

import xarray as xr

from dynconn.papers.zhang2020.patient import isolation_rank, recovery
from dynconn.papers.zhang2020.simulated_patient import ONSET_CHANNEL
from dynconn.report.section import Picture, Section
from dynconn.report.seizures import NOT_A_DEVICE

CAPTIONS = (
    "Figure 1. The simulated patient's electrodes and signals.",
    "Figure 4. Networks before onset, on the electrodes of Figure 1. They come from the default "
    "method (`innovation`) and test. The paper's are the settings `method: smoothing` and "
    "`test: probability`.",
    "Figure 5. States regenerated from the second-order (MODDM) and first-order (MIDDM) spline "
    "fits, with learnt priors. Nothing forces them, so they cannot follow a rhythm that is driven "
    "by noise.",
)


def stand_in_section(
    analysis: Section, networks: xr.Dataset, edge: xr.DataArray, figures: Sequence[str]
) -> Section:
    """The patient's ordinary section, with the paper's figures and a comparison with the truth."""
    found, false = recovery(networks, edge)
    size = f"{networks.sizes['channel']} channels, {networks.sizes['seizure']} seizures"
    finding = (
        f"In a simulated patient ({size}, read from EDF+) the average networks hold "
        f"{100 * found:.0f} % of the true edges, and {100 * false:.1f} % of their edges are false. "
        f"At onset {ONSET_CHANNEL}, which was made to detach, has rank "
        f"{isolation_rank(networks)[0]} in isolation."
    )
    pictures = [Picture.read(*pair) for pair in zip(figures, CAPTIONS, strict=True)]
    title, findings = "A stand-in for the patient", [finding, NOT_A_DEVICE]
    return replace(analysis, title=title, findings=findings, pictures=pictures, tables=[])
