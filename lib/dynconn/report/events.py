"""What the report says about a dataset of the `events` section."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from dynconn.core.notes import recorded
from dynconn.report import event_links
from dynconn.report.citations import CITATIONS
from dynconn.report.section import Part, Picture, Section, Table
from dynconn.studies.events.analysis import ENOUGH_EVENTS, MORE_LAGS
from dynconn.studies.events.channel_groups import GIVEN
from dynconn.studies.events.directed import directed_table
from dynconn.studies.events.tables import links_table, with_verdicts

CAUSAL_STRENGTH = (
    "Shao, Logothetis & Besserve (2022). Information theoretic measures of causal influences "
    "during transient neural events. arXiv:2209.07508."
)

_CAPTIONS = {
    "links": "Each link's delay, and rDCS as the time course of the clearest ones. Grey marks the "
    "part of the window that shows the link best.",
    "causality": "Causal strength around the event, with pointwise 95 % bands. Between "
    "independent channels, the chance that any curve passes its dotted level anywhere is 5 %. A "
    "shared reference or source passes it too.",
    "events": "The events, and the trials' mean and spread (averaged over any channel pairs).",
    "orders": "The choice of order. Each criterion chooses where its curve reaches zero.",
}


def describe(
    name: str,
    events: xr.Dataset,
    orders: xr.Dataset,
    causality: xr.Dataset,
    directed: xr.Dataset,
    settings: Mapping[str, Any],
    pictures: Mapping[str, str | Path],
) -> Section:
    """One dataset's directed links, and then the paper's model of its trials."""
    table = directed_table(directed)
    links = with_verdicts(links_table(causality), table)
    drawn = {key: Picture.read(path, _CAPTIONS[key]) for key, path in pictures.items()}
    doubts = [*recorded(orders, "warnings"), *recorded(causality, "warnings")]
    model = Part(
        "Model order and causal strength",
        [_orders(orders, causality, settings), *_whiteness(causality)],
        pictures=[drawn[key] for key in drawn if key in ("causality", "orders")],
        tables=_peaks(links),
        warnings=[
            doubt for doubt in dict.fromkeys(doubts) if doubt not in recorded(directed, "warnings")
        ],
    )
    return Section(
        title=f"Events: {name}",
        findings=[*event_links.findings(directed, table, links), _counts(events, orders)],
        trust=event_links.trust(directed, table),
        methods=_methods(events, orders, settings) + event_links.methods(directed),
        citations=[CITATIONS["shao2022"], CAUSAL_STRENGTH, *event_links.CITED],
        pictures=[drawn[key] for key in drawn if key in ("links", "events")],
        graphs=event_links.graphs(directed, table),
        tables=event_links.tables(table),
        parts=[model],
    )


def _peaks(links: pd.DataFrame) -> list[Table]:
    shown = ["source", "target", "aligned_on", "order", "peak_time", "rdcs", "rdcs_lower"]
    shown += ["rdcs_upper", "rdcs_p_value", "verdict"]
    tested = links.dropna(subset="rdcs_p_value") if links["rdcs_p_value"].count() else links
    caption = "Causal strength at its peak (seconds, nats), against shuffles. links.tsv has all."
    return Table.each({caption: tested[shown]})


def _range(values: xr.DataArray) -> str:
    low, high = values.min().item(), values.max().item()
    return f"{low:,.0f}" if low == high else f"{low:,.0f} to {high:,.0f}"


def _by_alignment(values: xr.DataArray) -> Iterable[tuple[str, xr.DataArray]]:
    return ((label, values.sel(aligned_on=label)) for label in values["aligned_on"].to_numpy())


def _counts(events: xr.Dataset, orders: xr.Dataset) -> str:
    seconds = events["duration"].sum().item()
    counts = ", ".join(
        _range(n) + ("" if label == GIVEN else f" on {label}")
        for label, n in _by_alignment(orders["n_events"])
    )
    return f"Events analysed, from {seconds:,.0f} s of recording: {counts}."


def _orders(orders: xr.Dataset, causality: xr.Dataset, settings: Mapping[str, Any]) -> str:
    choices, bic = [], orders["best"].sel(criterion="ensemble", drop=True)
    for label, best in _by_alignment(bic):
        choice = f"{best.median().item():g}"
        if best.min() < best.max():
            choice += f" (median of {best.count().item():,} pairs, which give {_range(best)})"
        elif best.size > 1:
            choice += f" for all {best.count().item():,} pairs"
        choices.append(choice + ("" if label == GIVEN else f" when aligned on {label}"))
    fixed = f" Causal strength uses order {settings['order']}, as set." if settings["order"] else ""
    raised = causality["order"].where(causality["order"].reset_coords(drop=True) > bic)
    if not fixed and raised.count():
        fixed = (
            f" In {raised.count().item():,} of {bic.count().item():,} fits that leaves memory "
            f"in the residuals, so causal strength uses order {_range(raised)} there."
        )
    return f"The ensemble BIC chooses order {', and '.join(choices)}.{fixed}"


def _whiteness(causality: xr.Dataset) -> list[str]:
    if "white" not in causality:
        return []
    white, correlation = causality["white"], causality["residual_correlation"]
    largest = abs(correlation).where(correlation["residual_lag"] > 0, 0).max()
    return [
        f"The residuals pass the whiteness check in {white.sum():.0f} of {white.count().item()} "
        f"fits; their largest lagged correlation is {largest:.2f}."
    ]


def _methods(events: xr.Dataset, orders: xr.Dataset, settings: Mapping[str, Any]) -> str:
    found = "Event times were given."
    if band := settings["band"]:
        kept = f"each peak (at least {settings['min_gap']:g} s from a higher one)"
        kept = kept if settings["align"] == "peak" else "every sample"
        found = (
            f"Each detection channel was filtered to {band[0]:g}-{band[1]:g} Hz with a "
            f"linear-phase FIR filter, and {kept} "
            f"more than {settings['threshold']:g} SD above the mean was taken as an event."
        )
    if settings["reject"]:
        found += f" Trials ranging over {settings['reject']:g} times the median were rejected."
    group = "each pair of channels across the regions" if settings["regions"] else "all channels"
    time, sfreq = orders["time"].to_numpy(), events.attrs["sfreq"]
    order = (
        f"the ensemble BIC's choice from 1 to {settings['max_order']}, raised by up to {MORE_LAGS} "
        f"where that whitened the residuals of under {ENOUGH_EVENTS:,} events"
    )
    rest = (
        "{:g} to {:g} s".format(*settings["baseline"])
        if settings["baseline"]
        else "the first tenth of the window"
    )
    text = (
        f"{found} Trials spanned {time[0]:.3g} to {time[-1] + 1 / sfreq:.3g} s at {sfreq:g} Hz. A "
        f"vector autoregression of {group} was fitted across trials at every time point; its "
        f"order was {settings['order'] or order}. Transfer entropy, dynamic causal strength (DCS) "
        f"and relative DCS (baseline: {rest}) were computed from the fit."
    )
    if settings["bootstraps"]:
        text += f" Bands come from {settings['bootstraps']} Bayesian bootstraps over events."
    if settings["shuffles"]:
        text += (
            f" The chance level comes from {settings['shuffles']} shuffles of the innovations "
            "among trials, and holds the error over all times and links of a fit to 5 %."
        )
    return text
