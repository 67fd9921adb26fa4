"""The report's section on Zhang et al. 2020: the simulation study, then the patient."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import xarray as xr

from dynconn.papers.zhang2020.replicates import BASELINES, DESIGNS, PUBLISHED_AUC
from dynconn.report.citations import CITATIONS
from dynconn.report.section import Picture, Section, Table

CAPTIONS = {
    "figure2": "Figure 2. Lone damped oscillators, and noiseless states of two modules.",
    "figure3": "Figure 3. The replicate of the paper's system with the median AUC. The true "
    "modules are channels 1-15, 16-30 and 31-50, and every pair within one is an edge.",
    "replicates": "Edge recovery in every replicate. The two left panels are the paper's system. "
    "The driven oscillators are sparse and directed, which makes them the harder test.",
}


def tabulate(summary: pd.DataFrame) -> pd.DataFrame:
    """Table 1: the published row, and ours for every design and method."""
    published = {
        "design": "one_system",
        "estimator": "published",
        "replicates": 100,
        **PUBLISHED_AUC,
    }
    table = pd.concat([pd.DataFrame([published]), summary.reset_index()], ignore_index=True)
    return table.assign(design=table["design"].map(DESIGNS))


def paper_section(
    example: xr.Dataset,
    summary: pd.DataFrame,
    figures: Sequence[str],
    sweeps: int,
    patient: Section,
) -> Section:
    """The study's findings and `figures` (PNG files), followed by the `patient`'s section."""
    table = tabulate(summary)
    unconverged = example.estimator.values[~example.converged.values]
    doubt = (
        f"{len(unconverged)} of the fits of Figure 3's data set did not pass the convergence "
        f"check ({'; '.join(unconverged)}). Their AUCs are those of the chains as run."
    )
    return Section(
        title="Zhang et al. 2020: directed networks of oscillators",
        findings=_findings(example, summary) + patient.findings,
        methods=f"{_methods(summary, sweeps)} {patient.methods}",
        citations=list(dict.fromkeys([CITATIONS["zhang2020"], *patient.citations])),
        pictures=[Picture.read(f, CAPTIONS[Path(f).stem]) for f in figures] + patient.pictures,
        steps=patient.steps,
        first_step=patient.first_step,
        tables=[Table.of(table, "Table 1. Edge AUC over replicates.", len(table)), *patient.tables],
        warnings=([doubt] if len(unconverged) else []) + patient.warnings,
        notes=patient.notes,
    )


def _findings(example: xr.Dataset, summary: pd.DataFrame) -> list[str]:
    median = summary["median"]

    def best_baseline(design: str) -> str:
        name = median[design][list(BASELINES)].idxmax()
        return f"{median[design, name]:.3f} for {name}"

    return [
        "On the paper's simulated system, the smoothing method finds edges with a median AUC of "
        f"{median['one_system', 'smoothing']:.3f} (published: {PUBLISHED_AUC['median']:.3f}), "
        f"and the sampler as printed with {example.auc.sel(estimator='as printed'):.2f}.",
        "With a new system for each replicate, the median is "
        f"{median['new_systems', 'smoothing']:.3f} for smoothing, "
        f"{median['new_systems', 'innovation']:.3f} for the default method (innovation), "
        f"{median['new_systems', 'first_order']:.3f} for the first-order model, and "
        f"{best_baseline('new_systems')}, the best simple baseline. Every pair in a module is an "
        "edge there, so that system tests modules and not direction.",
        *(
            f"On {DESIGNS[design]}, the default method scores {median[design, 'innovation']:.3f} "
            f"against {best_baseline(design)}, and points "
            f"{summary['direction'][design, 'innovation']:.0%} of one-way edges the right way."
            for design in ("driven_200", "driven_1000")
        ),
    ]


def _methods(summary: pd.DataFrame, sweeps: int) -> str:
    count = summary["replicates"].xs("smoothing", level="estimator")
    return (
        "The 50-channel system of Zhang et al. (2020) was run for 250 unit steps, each module "
        "being redrawn until its leading mode neither died nor diverged, and AR(1) noise was added "
        f"at a signal-to-noise ratio of 20. There were {count['one_system']} draws of the noise on "
        f"one system, {count['new_systems']} new systems, and {count['driven_200']} sparse systems "
        "of noise-driven oscillators at each of two lengths. Each was fitted with four chains of "
        f"{sweeps} sweeps of a collapsed Gibbs sampler that learns the edge densities and the "
        "slab's scale. These chains are shorter than the default and were not checked for "
        "convergence. AUCs rank the ordered pairs of channels by edge probability."
    )
