"""The report's section on Zhang et al. 2020: the simulation study, then the patient."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import pandas as pd
import xarray as xr

from dynconn.papers.scorecard import Extension, beyond_the_paper, headline
from dynconn.papers.zhang2020.patient import isolation_rank, recovery
from dynconn.papers.zhang2020.replicates import BASELINES, DESIGNS, PUBLISHED_AUC
from dynconn.papers.zhang2020.simulated_patient import ONSET_CHANNEL
from dynconn.report.citations import CITATIONS
from dynconn.report.section import Part, Picture, Section, Table
from dynconn.report.seizures import NOT_A_DEVICE

CAPTIONS = {
    "figure2": "Figure 2. Lone damped oscillators, and noiseless states of two modules.",
    "figure3": "Figure 3. The paper's method on the replicate with the median AUC. The true "
    "modules are channels 1-15, 16-30 and 31-50, and every pair within one is an edge.",
}
REPLICATES_CAPTION = (
    "Edge recovery in every replicate. The two left panels are the paper's system. The driven "
    "oscillators are sparse and directed, which makes them the harder test."
)
PATIENT_CAPTIONS = {
    "figure1": "Figure 1. The simulated patient's electrodes and signals.",
    "figure4": "Figure 4. Networks before onset, on the electrodes of Figure 1. They come from the "
    "default method (`innovation`) and test. The paper's are the settings `method: smoothing` and "
    "`test: probability`.",
    "figure5": "Figure 5. States regenerated from the second-order (MODDM) and first-order (MIDDM) "
    "spline fits, with learnt priors. Nothing forces them, so they cannot follow a rhythm that is "
    "driven by noise.",
}
DRIVEN = ("driven_200", "driven_1000")


def tabulate(summary: pd.DataFrame) -> pd.DataFrame:
    """Table 1: the published row, and ours for every design and method."""
    published = {"design": "one_system", "estimator": "published", "replicates": 100}
    rows = [pd.DataFrame([published | PUBLISHED_AUC]), summary.reset_index()]
    table = pd.concat(rows, ignore_index=True)
    return table.assign(design=table["design"].map(DESIGNS))


def extensions(example: xr.Dataset, summary: pd.DataFrame) -> Iterator[Extension]:
    """The default method of `fit_network` beside the paper's, first where direction counts."""
    measures = {"median": "median edge AUC", "direction": "one-way edges pointed the right way"}
    cases = [(design, key) for design in DRIVEN for key in measures] + [("new_systems", "median")]
    for design, key in cases:
        values = summary[key][design]
        best = values[list(BASELINES)].idxmax()
        yield Extension(
            f"{DESIGNS[design].capitalize()}: {measures[key]}",
            f"{values['paper']:.3f}",
            f"{values['innovation']:.3f}",
            f"The best simple baseline, {best}, gives {values[best]:.3f}.",
        )
    yield Extension(
        "Uncoupled sinusoids, one frequency a module: AUC for the edges of the paper's system",
        f"{example.uncoupled_auc.sel(fooled='paper'):.3f}",
        f"{example.uncoupled_auc.sel(fooled='innovation'):.3f}",
        note="There is no edge, so anything above 0.5 is earned by a shared frequency alone.",
    )


def paper_section(
    example: xr.Dataset,
    summary: pd.DataFrame,
    claims: pd.DataFrame,
    figures: Mapping[str, str],
    effort: Mapping[str, int],
    patient: Section,
) -> Section:
    """The study's findings and `figures` (PNG files), followed by the `patient`'s section.

    `effort` holds the `sweeps` and `paper_sweeps` of the replicates' fits.
    """
    table, median = tabulate(summary), summary["median"]
    return Section(
        title="Zhang et al. (2020): directed networks of oscillators",
        findings=[
            headline(claims),
            "On the paper's system, its method finds edges with a median AUC of "
            f"{median['one_system', 'paper']:.3f} (published: {PUBLISHED_AUC['median']:.3f}). That "
            "needs two repairs, to the draw of τ and to the scale of the prior on A. The sampler "
            f"as printed scores {example.auc.sel(estimator='as printed'):.2f}.",
        ],
        trust="Every pair in a module of the paper's system is an edge, so it tests modules and "
        "not direction.",
        methods=f"{_methods(summary, effort)} {patient.methods}",
        citations=list(dict.fromkeys([CITATIONS["zhang2020"], *patient.citations])),
        pictures=Picture.each(figures, CAPTIONS),
        tables=[Table.of(table.head(2), "Table 1. Edge AUC over replicates.")],
        parts=[patient.as_part(), _default_method(example, summary, figures["replicates"])],
        notes=patient.notes,
    )


def stand_in_section(
    analysis: Section, networks: xr.Dataset, edge: xr.DataArray, figures: Mapping[str, str]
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
    pictures = Picture.each(figures, PATIENT_CAPTIONS)
    title, findings = "A stand-in for the patient", [finding, NOT_A_DEVICE]
    return replace(analysis, title=title, findings=findings, pictures=pictures, tables=[])


def _default_method(example: xr.Dataset, summary: pd.DataFrame, figure: str) -> Part:
    median, direction = summary["median"], summary["direction"]
    findings = [
        f"On {DESIGNS[design]}, the default method (innovation) has an edge AUC of "
        f"{median[design, 'innovation']:.3f} and points {direction[design, 'innovation']:.0%} of "
        f"one-way edges the right way. The paper's method gives {median[design, 'paper']:.3f} and "
        f"{direction[design, 'paper']:.0%}."
        for design in DRIVEN
    ]
    picture, table = Picture.read(figure, REPLICATES_CAPTION), tabulate(summary)
    part = beyond_the_paper(extensions(example, summary), findings, picture)
    part.tables.append(Table.of(table, "Edge AUC by design and method.", len(table)))
    return part


def _methods(summary: pd.DataFrame, effort: Mapping[str, int]) -> str:
    count = summary["replicates"].xs("paper", level="estimator")
    return (
        "The 50-channel system of Zhang et al. (2020) was run for 250 unit steps, each module "
        "being redrawn until its leading mode neither died nor diverged, and AR(1) noise was added "
        f"at a signal-to-noise ratio of 20. There were {count['one_system']} draws of the noise on "
        f"one system and {count['new_systems']} new systems; and {count['driven_200']} and "
        f"{count['driven_1000']} sparse systems of noise-driven oscillators, at 200 and 1,000 "
        f"samples. The paper's method ran one chain of {effort['paper_sweeps']:,} sweeps with "
        "p0 = 0.9, μ = 0 and no edges between modules, under a conjugate prior on A whose scale "
        "was learnt. It ranked edges by the product of module and edge probabilities. The methods "
        f"with learnt priors ran four chains of {effort['sweeps']} sweeps, fewer than the default. "
        "No chain was checked for convergence."
    )
