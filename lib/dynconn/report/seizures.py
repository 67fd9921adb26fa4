"""What the report says about one patient."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from dynconn.core.wording import counted
from dynconn.networks.edges.selection import PROBABLE, PROBABLE_ON_AVERAGE
from dynconn.plots.seizures import PatientFigures, span_label
from dynconn.report.citations import CITATIONS
from dynconn.report.section import Picture, Section, Table
from dynconn.studies.seizures.onset import SCORES, channel_table, edge_table, zone_table

NOT_A_DEVICE = (
    "dynconn is a research tool and not a medical device. Do not base a diagnosis or a treatment "
    "on this report."
)
TRUST = {
    "score": "One segment shows only the strongest edges, with delays of one or two samples, and "
    "the false discovery rate holds for each segment and not for their union.",
    "probability": "On real recordings `test: probability` does not hold its false discovery rate, "
    "so many of these edges may be false.",
}
CAPTIONS = {
    "network": "Every edge selected in at least one segment of the average over seizures. The "
    "false discovery rate is set for each segment, so an edge seen only once is less certain than "
    "one that recurs.",
    "heat_maps": "Each channel's role in each segment, beside its plain variance.",
    "traces": "The signals after preprocessing.",
}
SURROGATES = {
    "distant": "taken more than ten segment lengths away",
    "rotation": "rotated in time",
    "distant and rotation": "taken more than ten segment lengths away where the recording allowed, "
    "and otherwise rotated in time",
}


def patient_section(
    name: str, figures: PatientFigures, pngs: Mapping[str, str], settings: dict[str, Any]
) -> Section:
    """`pngs` are the figures, by their key in `CAPTIONS`."""
    networks = figures.networks
    pairs, channels = _recurring(edge_table(networks)), channel_table(networks, figures.onset_zone)
    aucs, onset = zone_table(channels).dropna(), _nearest_onset(channels["start"])
    steps = {
        start: Picture.draw(figure, _describe_segment(networks, start), dpi=90)
        for start, figure in figures.steps()
    }
    tables = Table.each({"The edges selected most often.": pairs})
    tables += Table.each({"How well each score marks the onset zone (AUC).": aucs}, limit=40)
    return Section(
        title=f"Seizures: {name}",
        findings=[
            *_edge_findings(networks, pairs),
            _channel_finding(channels, onset, networks.attrs["segment"]),
            *_zone_findings(aucs, onset, networks.attrs["segment"]),
            NOT_A_DEVICE,
        ],
        methods=_methods(networks, settings),
        trust=TRUST[networks.attrs["test"]],
        citations=[CITATIONS["zhang2020"]],
        pictures=Picture.each(pngs, CAPTIONS),
        steps=list(steps.values()),
        first_step=int(np.abs(list(steps)).argmin()),
        tables=tables,
    )


def after_periods(opening: Section, course: Section, warnings: list[str]) -> Section:
    """A `patient_section` as the time course that follows the `opening`, with its own `warnings`.

    If no period has a network, the time course leads, and the opening's findings say why.
    """
    *findings, disclaimer = course.findings
    if not opening.methods:
        findings = [*findings, *opening.findings, disclaimer]
        return replace(course, findings=findings, notes=opening.notes, warnings=opening.warnings)
    part = course.as_part(
        title="The time course, segment by segment",
        findings=[*findings, course.trust],
        warnings=[text for text in warnings if text not in opening.warnings],
    )
    return replace(
        opening,
        title=course.title,
        findings=[*opening.findings, disclaimer],
        methods=f"{course.methods} {opening.methods}",
        citations=course.citations,
        parts=[part],
    )


def _describe_segment(networks: xr.Dataset, start: float) -> str:
    network = networks.sel(start=start)
    labels = network["cluster"].to_numpy()
    n_modules = int((np.bincount(labels[labels >= 0]) > 1).sum())
    return (
        f"{span_label(start, networks.attrs['segment'])}: "
        f"{counted(int(network['selected'].sum()), 'edge')} and {counted(n_modules, 'module')}, "
        f"from {counted(int(network['n_seizures']), 'seizure')}."
    )


def _recurring(edges: pd.DataFrame) -> pd.DataFrame:
    pairs = edges.groupby(["source", "target"]).agg(
        segments=("start", "size"), first_start=("start", "min"), smallest_q=("q_value", "min")
    )
    return pairs.sort_values(["segments", "smallest_q"], ascending=[False, True]).reset_index()


def _edge_findings(networks: xr.Dataset, pairs: pd.DataFrame) -> list[str]:
    length, fdr = networks.attrs["segment"], networks.attrs["fdr"]
    counts = networks["selected"].sum(["target", "source"]).to_series()
    data = (
        f"{counted(len(counts), 'segment')} of {length:g} s ({networks.sizes['channel']} channels, "
        f"{counted(int(networks['n_seizures'].max()), 'seizure')})"
    )
    advice = "A longer `segment` or more seizures would find weaker edges."
    if pairs.empty:
        return [
            f"No edge passed a false discovery rate of {100 * fdr:g} % in {data}.",
            f"That does not show that there are none. {advice}",
        ]
    top = pairs.iloc[0]
    best = f"The most persistent is {top.source} → {top.target}, in {top.segments} segments."
    if top.segments == 1:
        best = f"The surest is {top.source} → {top.target}; none is seen in a second segment."
    findings = [
        f"{counted(len(pairs), 'directed edge')} passed a false discovery rate of {100 * fdr:g} % "
        f"in at least one of {data}. {best}"
    ]
    before = counts.index + length <= 1e-9
    if before.any() and not before.all():
        findings.append(
            f"A segment has on average {counts[before].mean():.1f} edges before onset and "
            f"{counts[~before].mean():.1f} during the seizure."
        )
    if counts.median() < 2 and len(counts) > 1:
        findings.append(
            f"{(counts > 0).sum()} of {len(counts)} segments have any edge, where chance alone "
            f"would give up to {fdr * len(counts):.2g}. Trust most the edges that recur. {advice}"
        )
    return findings


def _nearest_onset(starts: pd.Series) -> float:
    """The first segment that starts at or after onset, or else the last one."""
    return float(starts[starts >= 0].min() if (starts >= 0).any() else starts.max())


def _channel_finding(channels: pd.DataFrame, start: float, length: float) -> str:
    top = channels[channels["start"] == start].set_index("channel")[list(SCORES)].idxmax()
    return (
        f"From {span_label(start, length)}, {top['isolation']} is the most isolated channel, "
        f"{top['out_strength']} has the highest out-strength and {top['in_strength']} the highest "
        f"in-strength; {top['variance']} has the largest variance. These ranks are not tested."
    )


def _zone_findings(aucs: pd.DataFrame, named: float, length: float) -> list[str]:
    """The AUCs nearest to onset: those of the segment just `named`, unless it lacks the zone."""
    if aucs.empty:
        return []
    start = _nearest_onset(aucs["start"])
    isolation, inward, outward, variance = aucs.set_index("start").loc[start]
    when = "In that segment" if start == named else f"From {span_label(start, length)}"
    better = max(isolation, inward, outward) > variance
    return [
        f"{when} the onset zone is marked with an AUC of {isolation:.2f} by isolation, "
        f"{inward:.2f} by in-strength and {outward:.2f} by out-strength (0.5 is chance). Plain "
        f"variance gives {variance:.2f}" + ("." if better else ", which no network score beats.")
    ]


def _methods(networks: xr.Dataset, settings: dict[str, Any]) -> str:
    attrs = networks.attrs
    mains = "Mains interference, where present, was removed. " if settings["line"] else ""
    reference = {
        "average": "referenced to their common average",
        "bipolar": "referenced to the next contact",
        None: "left with their recorded reference",
    }[settings["reference"]]
    test = {
        "score": "After zero-lag mixing was undone, each edge was tested by a heteroscedasticity-"
        "robust score of its source's level and velocity, given the target's own past and its "
        "other parents; scores were combined over seizures by Stouffer's method. An edge also "
        f"needed a posterior probability above {PROBABLE:g}, or {PROBABLE_ON_AVERAGE:g} as a mean "
        "over several seizures.",
        "probability": "Posterior probabilities, averaged over seizures, were compared with those "
        "of surrogate fits, as published; on real recordings this does not control errors.",
    }[attrs["test"]]
    return (
        f"{mains}Signals were analysed at {attrs['sfreq']:g} Hz, {reference}. The modular "
        f"oscillatory network model of Zhang et al. (2020), with the {settings['method']} "
        f"regression, was fitted by Markov chain Monte Carlo to segments of {attrs['segment']:g} s "
        f"between {settings['window'][0]:g} and {settings['window'][1]:g} s from onset. {test} The "
        f"null came from {attrs['n_surrogates']} surrogates, with channels "
        f"{SURROGATES[attrs['surrogates']]}, on the same side of the onset. Edges were selected by "
        f"the Benjamini-Hochberg procedure at a false discovery rate of {100 * attrs['fdr']:g} %."
    )
