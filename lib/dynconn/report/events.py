"""What the report says about a dataset of the `events` section."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from dynconn.data.channels import listing
from dynconn.events.causality import SHARED_NOISE
from dynconn.events.order import TRIALS_PER_WEIGHT
from dynconn.report.citations import CITATIONS
from dynconn.report.section import Picture, Section, Table
from dynconn.studies.events.analysis import ENOUGH_EVENTS, MORE_LAGS
from dynconn.studies.events.channel_groups import GIVEN
from dynconn.studies.events.tables import MINOR, judge_links, links_table

CAUSAL_STRENGTH = (
    "Shao, Logothetis & Besserve (2022). Information theoretic measures of causal influences "
    "during transient neural events. arXiv:2209.07508."
)
MAX_LISTED = 4

_CAPTIONS = {
    "causality": "Causal strength around the event, with pointwise 95 % bands. Without coupling, "
    "the chance that any curve passes its dotted level anywhere is 5 %.",
    "events": "The events, and the trials' mean and spread (averaged over any channel pairs).",
    "orders": "The choice of order. Each criterion chooses where its curve reaches zero.",
}


def describe(
    name: str,
    events: xr.Dataset,
    orders: xr.Dataset,
    causality: xr.Dataset,
    settings: Mapping[str, Any],
    pictures: Mapping[str, str | Path],
) -> Section:
    """The findings, the methods and the figures of one dataset."""
    links = links_table(causality)
    shown = ["source", "target", "aligned_on", "order", "peak_time", "rdcs", "rdcs_lower"]
    shown += ["rdcs_upper", "rdcs_p_value"]
    tested = links.dropna(subset="rdcs_p_value") if "rdcs_p_value" in causality else links
    caption = "Each tested link at its peak (seconds, nats). links.tsv has all links."
    return Section(
        title=f"Events: {name}",
        findings=[
            *_directions(judge_links(links), orders, causality, settings),
            _counts(events, orders),
            _orders(orders, causality, settings),
            *_whiteness(causality),
        ],
        methods=_methods(events, orders, settings),
        citations=[CITATIONS["shao2022"], CAUSAL_STRENGTH],
        pictures=[Picture.read(path, _CAPTIONS[key]) for key, path in pictures.items()],
        tables=[Table.of(tested[shown], caption)] if len(tested) else [],
    )


def _directions(
    links: pd.DataFrame, orders: xr.Dataset, causality: xr.Dataset, settings: Mapping[str, Any]
) -> list[str]:
    if links.empty:
        return ["With one channel there is no direction to measure."]
    n_trials = orders["n_trials"].median().item()
    few = n_trials < TRIALS_PER_WEIGHT * causality["order"].median() * orders.sizes["channel"]
    if few:
        return [f"{n_trials:.0f} trials are too few to say which channel drives which."]
    if "rdcs_p_value" not in causality:
        return ["No link was tested against chance: `shuffles` is 0, or no tested pair was fitted."]

    held = links[links["holds"]]
    strength = held.set_index(["source", "target"])["rdcs_excess"]
    reverse = [strength.get((link.target, link.source), 0) for link in held.itertuples()]
    held = held.assign(reverse=reverse)
    doubts = _doubts(causality, settings)
    verb = "appears to drive" if doubts else "drives"
    findings = [
        f"{link.source} {verb} {link.target}: rDCS peaks at {link.rdcs:.3g} nats, "
        f"{_seconds(link.peak_time)} from the event, against {link.rdcs_at_rest:.2g} at rest."
        if link.reverse < MINOR * link.rdcs_excess
        else f"{link.source} and {link.target} predict each other, with rDCS passing chance by "
        f"{link.rdcs_excess:.2g} nats from {link.source} and {link.reverse:.2g} from "
        f"{link.target}. A common input does that, as does coupling both ways."
        for link in held[held["rdcs_excess"] >= held["reverse"]].itertuples()
    ]
    local = ~links["holds"] & (links["holds_in"].map(len) > 0)
    findings += [
        f"{link.source} → {link.target} passes the chance level under every alignment in only "
        f"{len(link.holds_in)} of {link.n_tested} tested pairs ({listing(link.holds_in, 4)}), so "
        "it may hold for those channels, but is not shown for the regions."
        for link in links[local].itertuples()
    ]
    findings = findings or ["No link passes the chance level under every alignment."]
    if len(findings) > MAX_LISTED:
        findings[MAX_LISTED:] = [f"{len(findings) - MAX_LISTED} weaker links hold; see links.tsv."]
    if len(held):
        caution = f"Take this with caution: {'; '.join(doubts)}. " if doubts else ""
        findings.append(
            f"{caution}An unrecorded input that reaches one channel sooner or more cleanly than "
            "another would look the same as a link."
        )
    if len(minor := held[held["rdcs_excess"] < MINOR * held["reverse"]]):
        findings.append(
            f"Also above chance, but by under {MINOR:.0%} of the opposite direction's margin: "
            f"{_arrows(minor)}. One-way coupling can leave such an echo."
        )
    if len(partly := links[~links["holds"] & ~local & (links["passes_on"].map(len) > 0)]):
        findings.append(
            "Above chance under only some alignments, and so possibly made by the detection: "
            f"{_arrows(partly)}."
        )
    return findings


def _doubts(causality: xr.Dataset, settings: Mapping[str, Any]) -> list[str]:
    """The ways in which these data could show a link that is not there."""
    doubts = {
        "the residuals are not white, so try a higher `order`": causality["white"].mean() <= 0.5,
        "channels share much of their noise": causality["shared_noise"].median() > SHARED_NOISE,
        "events were detected on one side only": (
            settings["band"] and causality.sizes["aligned_on"] == 1
        ),
        "the trials are shifted copies": settings["band"] and settings["align"] == "all",
    }
    return [doubt for doubt, applies in doubts.items() if applies]


def _arrows(links: pd.DataFrame) -> str:
    arrows = [f"{link.source} → {link.target}" for link in links.itertuples()]
    more = f" and {len(arrows) - MAX_LISTED} more" if len(arrows) > MAX_LISTED else ""
    return ", ".join(arrows[:MAX_LISTED]) + more


def _seconds(time: float) -> str:
    return f"{1000 * time:+.3g} ms" if abs(time) < 1 else f"{time:+.3g} s"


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
