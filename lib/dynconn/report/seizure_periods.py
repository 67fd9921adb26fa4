"""What the report says about the networks of a patient's whole periods."""

from collections.abc import Mapping

import pandas as pd
import xarray as xr

from dynconn.core.wording import counted
from dynconn.plots.seizure_periods import GAINS, LOSSES, PeriodFigures, period_label
from dynconn.report.section import Edge, Graph, Picture, Section, Table
from dynconn.studies.seizures.period_tables import (
    change_table,
    period_channel_table,
    period_edge_table,
    period_zone_table,
    undirected_table,
)

CAPTIONS = {
    "edge_figure": "The directed edges of each period, pooled over seizures. An arrow means that "
    "the source's past predicts the target, beyond the target's own past and its other sources.",
    "change_figure": "The edges whose strength differs from the first period's. An edge that "
    "passes the test in one period only has not changed unless it is shown here.",
    "role_figure": "Which channels send and which receive, and the edges' delays.",
}
AGREEING, OVERLAPPING = 0.75, 0.3
"""The agreement and the overlap from which a network is said to repeat."""
FEW_EDGES = 10
"""The agreement of fewer edges says little."""


def periods_section(figures: PeriodFigures, pngs: Mapping[str, str]) -> Section:
    """The opening of a patient's section. `pngs` are the figures, by their key in `CAPTIONS`."""
    periods, left_out = figures.networks, figures.networks.attrs["left_out"].splitlines()
    if not figures.each:
        return Section("", left_out, "")
    edges, changes = period_edge_table(periods), change_table(periods)
    links, channels = undirected_table(periods), period_channel_table(periods, figures.onset_zone)
    aucs = period_zone_table(channels).dropna()
    shown = zip(Picture.each(pngs, CAPTIONS), (edges, changes, edges), strict=True)
    return Section(
        title="",
        findings=[
            _headline(figures, changes),
            *left_out,
            *(_roles(name, own, channels) for name, own in edges.groupby("period", sort=False)),
            *_undirected(links),
            *(_zone_finding(row) for _, row in aucs.iterrows()),
        ],
        methods=_methods(figures),
        trust=_trust(figures),
        pictures=[picture for picture, rows in shown if len(rows)],
        graphs=[_graph(figures, edges, links, changes)] if len(edges) + len(links) else [],
        tables=_tables(periods, edges, changes, aucs),
    )


def _headline(figures: PeriodFigures, changes: pd.DataFrame) -> str:
    counts = [
        f"{counted(int(period['directed'].sum()), 'directed edge')} in {_quoted(period)}"
        for period in figures.each.values()
    ]
    text = (
        f"{' and '.join(filter(None, [', '.join(counts[:-1]), counts[-1]]))}, at a false "
        f"discovery rate of {100 * figures.networks.attrs['fdr']:g} %."
    )
    for name, period in figures.each.items():
        if period["compared"]:
            kinds = changes["change"][changes["period"] == name].value_counts()
            found = [f"{kinds[kind]} {kind}" for kind in (*GAINS, *LOSSES) if kind in kinds]
            said = ", ".join(found) or "no edge was shown to change"
            text += f" From '{next(iter(figures.each))}' to '{name}', {said}."
    return text


def _quoted(period: xr.Dataset) -> str:
    name = period["period"].item()
    return f"'{name}'{period_label(period).removeprefix(name)}"


def _trust(figures: PeriodFigures) -> str:
    if not figures.networks["directed"].any():
        return "That does not show that there are none: more or longer seizures find weaker edges."
    verdicts = "; ".join(f"'{name}' {_repeats(period)}" for name, period in figures.each.items())
    if (figures.networks["n_recordings"] > 1).all():
        return f"Between two halves of the seizures, {verdicts}."
    return f"Between halves of the data, {verdicts}. One seizure's edges may not hold in the next."


def _repeats(period: xr.Dataset) -> str:
    agreement, overlap = float(period["agreement"]), float(period["overlap"])
    if period["directed"].sum() < FEW_EDGES or pd.isna(agreement):
        return "has too few edges to tell if it repeats"
    if not overlap:  # the agreement then rests on a handful of edges
        return "does not repeat (the halves share no edge)"
    verdict = "repeats" if agreement >= AGREEING and overlap >= OVERLAPPING else "repeats poorly"
    return (
        f"{verdict} (the edges overlap by {overlap:.2f}, and {100 * agreement:.0f} % of directions "
        "agree, where chance is 50 %)"
    )


def _roles(name: object, edges: pd.DataFrame, channels: pd.DataFrame) -> str:
    own = channels[channels["period"] == name].set_index("channel")

    def most(column: str) -> str:
        top = own[column].nlargest(3)
        listed = ", ".join(f"{channel} ({number})" for channel, number in top[top > 1].items())
        return listed or "none with more than one"

    low, middle, high = 1e3 * edges["delay"].quantile([0.25, 0.5, 0.75], interpolation="nearest")
    spread = f" (quartiles {low:.3g} and {high:.3g})" if high > low else ""
    return (
        f"In '{name}' the median delay is {middle:.3g} ms{spread}. Channels that send most edges: "
        f"{most('edges_out')}. That receive most: {most('edges_in')}."
    )


def _undirected(links: pd.DataFrame) -> list[str]:
    sizes = links.groupby("period", sort=False).size()
    counts = " and ".join(f"{number:,} in '{name}'" for name, number in sizes.items())
    text = (
        f"Further pairs depend on each other with no direction established: {counts}. Volume "
        "conduction or a shared reference can cause that, so they are not counted as edges."
    )
    return [text] if len(links) else []


def _zone_finding(aucs: pd.Series) -> str:
    best = aucs.drop(["period", "variance_auc"]).max()
    return (
        f"In '{aucs.period}' the onset zone is marked with an AUC of {aucs.edges_out_auc:.2f} by "
        f"edges sent, {aucs.edges_in_auc:.2f} by edges received, and {aucs.out_score_auc:.2f} and "
        f"{aucs.in_score_auc:.2f} by the scores of all outgoing and incoming pairs (0.5 is "
        f"chance). Plain variance gives {aucs.variance_auc:.2f}"
        + ("." if best > aucs.variance_auc else ", which no network score beats.")
    )


def _graph(
    figures: PeriodFigures, edges: pd.DataFrame, links: pd.DataFrame, changes: pd.DataFrame
) -> Graph:
    views: dict[str, list[Edge]] = {name: [] for name in figures.each}
    for name, source, target, delay, *_, repeats in edges.to_numpy():
        holds = "" if pd.isna(repeats) else f", repeatability {repeats:.2f}"
        views[name].append(Edge(source, target, label=f"{1e3 * delay:.3g} ms{holds}"))
    for name, channel, other, _ in links.to_numpy():
        views[name].append(Edge(channel, other, directed=False))
    for name, source, target, change, *_, first in changes.to_numpy():
        view = views.setdefault(f"changes from {first} to {name}", [])
        view.append(Edge(source, target, label=change))
    places = {name: (round(x, 3), round(y, 3)) for name, x, y in figures.layout.itertuples()}
    return Graph("Choose a network, and an electrode to see its edges.", places, views)


def _tables(
    periods: xr.Dataset, edges: pd.DataFrame, changes: pd.DataFrame, aucs: pd.DataFrame
) -> list[Table]:
    def top(table: pd.DataFrame) -> pd.DataFrame:
        table = table.groupby("period", sort=False).head(8)
        return table.assign(delay=1e3 * table["delay"]).rename(columns={"delay": "delay (ms)"})

    summary = periods[["n_recordings", "seconds", "agreement", "overlap"]].reset_coords(drop=True)
    summary["edges"] = periods["directed"].sum(["target", "source"])
    tables = {
        "What each period rests on. Two halves of the seizures, or of a lone one, are analysed "
        "apart: agreement is the share of either's edges that outscore their reverse in the other, "
        "and overlap is the Dice coefficient of their edges.": (
            summary.rename(n_recordings="seizures").to_dataframe().reset_index()
        ),
        "The surest edges of each period; period_edges.tsv has all.": top(edges),
        "The largest changes in the size of the weight; changes.tsv has all.": top(changes),
        "How well each period's scores mark the onset zone (AUC).": aucs,
    }
    return Table.each(tables, limit=48)


def _methods(figures: PeriodFigures) -> str:
    periods, spans = figures.networks, ", ".join(map(period_label, figures.each.values()))
    text = (
        f"For each period ({spans} from onset) the seizures were pooled, and each channel was "
        "regressed on its own past and on the other channels at delays of up to "
        f"{1e3 * periods.max_delay:g} ms. Dependence was tested with a variance robust to shared "
        "bursts and rhythms, and selected by the Benjamini-Hochberg procedure at a false discovery "
        f"rate of {100 * periods.fdr:g} %. An edge was called directed only if it also withstood "
        "controls for zero-lag mixing and time reversal."
    )
    compared = (
        " The edges of either of two periods were tested for a difference in weight at the same "
        "rate."
    )
    return text + compared if periods["compared"].any() else text
