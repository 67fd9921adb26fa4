"""Figures of an event study: the events, the choice of order, and causal strength."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from dynconn.events.resampling import ALPHA
from dynconn.plots.style import COLORS, new_figure, notice

CRITERION_NAMES = {
    "ensemble": "ensemble BIC",
    "ensemble_full": "ensemble BIC (full)",
    "naive": "naive count",
    "time_invariant": "time-invariant",
}
MEASURE_NAMES = {"te": "TE", "dcs": "DCS", "rdcs": "rDCS"}
MAX_CURVES = 6
MAX_ROWS = 4
"""Alignments drawn in a figure."""


def plot_events(events: xr.Dataset, orders: xr.Dataset, threshold: float) -> Figure:
    """An example of the detection, above the trials' mean and spread under each alignment."""
    shown = _alignments(orders)
    example = "example_score" in events
    figure = new_figure(9, 4.2 + 2.8 * example)
    parts = figure.subfigures(
        1 + example, 1, height_ratios=[2.8, 4.2][not example :], squeeze=False
    )
    unit = orders["trial_mean"].attrs.get("units") or "data units"
    if example:
        signal, score = parts[0, 0].subplots(2, 1, sharex=True)
        time, found = events["example_time"], events["example_event"].to_numpy().astype(bool)
        signal.plot(time, events["example_signal"], color="0.2", linewidth=0.5)
        signal.set(
            title=f"Detection on channel {events['event_set'][0].item()}",
            ylabel=f"Signal ({unit})",
            xmargin=0,
        )
        score.plot(time, events["example_score"], color="0.2", linewidth=0.5)
        score.axhline(threshold, color=COLORS[1], linestyle="--", label="threshold")
        score.plot(time[found], events["example_score"][found], ".", color=COLORS[0], label="event")
        score.set(xlabel="Time (s)", ylabel="Filtered (SD)", xmargin=0)
        score.legend(loc="lower right", ncols=2, bbox_to_anchor=(1, 0.95))
    axes = parts[-1, 0].subplots(2, len(shown), sharex=True, sharey="row", squeeze=False)
    for (mean, spread), label in zip(axes.T, shown, strict=True):
        trials = orders[["trial_mean", "trial_variance"]].sel(aligned_on=label)
        trials = trials.mean("pair") if "pair" in trials.dims else trials
        draw_channels(mean, trials["trial_mean"])
        draw_channels(spread, trials["trial_variance"] ** 0.5)
        mean.set(title=f"Aligned on {label}", xlabel="")
    axes[0, 0].set_ylabel(f"Mean ({unit})")
    axes[1, 0].set_ylabel(f"SD across trials ({unit})")
    more = orders.sizes["channel"] > MAX_CURVES
    axes[0, -1].legend(
        title=f"first {MAX_CURVES}" if more else None, loc="upper left", bbox_to_anchor=(1, 1)
    )
    return figure


def plot_orders(orders: xr.Dataset) -> Figure:
    """For each alignment: the criteria, the best order at each time, and its spread over pairs."""
    shown, many = _alignments(orders), orders.sizes.get("pair", 1) > 1
    figure = new_figure(8 + 3 * many, 0.6 + 2.4 * len(shown))
    axes = figure.subplots(len(shown), 2 + many, squeeze=False)
    for row, label in zip(axes, shown, strict=True):
        aligned = example = orders.sel(aligned_on=label)
        title = f"Aligned on {label}"
        if "pair" in aligned.dims:
            example = aligned.isel(pair=int(aligned["n_trials"].notnull().argmax("pair")))
            title += f" (channels {pair_name(example)})"
        draw_scores(row[0], example["score"])
        row[0].set_title(title)
        time, axis_label = time_axis(orders["time"])
        row[1].plot(time, example["best_at_time"], ".", markersize=2)
        row[1].set(title="Each time point alone", xlabel=axis_label, ylabel="Best order")
        row[1].set_ylim(0.5, int(orders["order"].max()) + 0.5)
        row[1].yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        if many:
            draw_histogram(row[2], aligned["best"], orders.sizes["order"], COLORS)
            row[2].set_title("All pairs")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure


def plot_causality(causality: xr.Dataset) -> Figure:
    """For each alignment: the strongest links under each measure, and an overview of the rest."""
    if causality.sizes["source"] < 2:
        return notice("Causal strength needs two channels.")
    shown = _alignments(causality)
    overview = causality.sizes.get("pair", 1) > 1 or causality.sizes["source"] > 2
    figure = new_figure(9 + 3 * overview, 0.8 + 2.4 * len(shown))
    axes = figure.subplots(len(shown), 3 + overview, squeeze=False)
    example, which = causality, ""
    if "pair" in causality.dims:
        number = causality["tested_pair" if "tested_pair" in causality.dims else "pair"][0].item()
        example = causality.sel(
            {axis: number for axis in ("pair", "tested_pair") if axis in causality.dims}
        )
        which = f" ({pair_name(example)})"
    peaks = example["rdcs"].fillna(-1).max(["time", "aligned_on"]).to_series()
    strongest = peaks[peaks >= 0].nlargest(MAX_CURVES).index
    links = [dict(zip(strongest.names, link, strict=True)) for link in strongest]
    for row, label in zip(axes, shown, strict=True):
        for ax, measure in zip(row, MEASURE_NAMES, strict=False):
            draw_links(ax, example.sel(aligned_on=label), measure, links)
        row[0].set_title(f"Aligned on {label}{which}")
        if overview and "pair" in causality.dims:
            _draw_all_pairs(row[3], causality["rdcs"].sel(aligned_on=label), links)
        elif overview:
            _draw_peaks(row[3], causality.sel(aligned_on=label))
    if "rdcs_level" in causality:
        axes[0, 0].plot([], [], color="0.3", linestyle=":", label="chance level")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure


def draw_channels(ax: Axes, curves: xr.DataArray) -> None:
    """Curves (time, channel) around the event."""
    time, axis_label = time_axis(curves["time"])
    for channel in curves["channel"].to_numpy()[:MAX_CURVES]:
        ax.plot(time, curves.sel(channel=channel), label=_legend_text(channel), linewidth=0.9)
    ax.set(xlabel=axis_label, xmargin=0)


def draw_scores(ax: Axes, score: xr.DataArray) -> None:
    """Each criterion's score (criterion, order) above its minimum, with a line at its choice."""
    for criterion, style in zip(
        score["criterion"].to_numpy(), ("o-", ".--", "x-.", "+:"), strict=False
    ):
        curve = score.sel(criterion=criterion).dropna("order")
        name = CRITERION_NAMES[criterion]
        ax.plot(
            curve["order"], curve - curve.min(), style, fillstyle="none", markersize=5, label=name
        )
    ax.set_yscale("symlog", linthresh=100)
    ax.set(xlabel="Order", ylabel="Score above its minimum")
    ax.set_ylim(-20, max(ax.get_ylim()[1], 3 * (score - score.min("order")).max().item()))
    ax.yaxis.set_major_formatter(EngFormatter(sep=""))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def draw_histogram(ax: Axes, best: xr.DataArray, max_order: int, colors: Sequence[str]) -> None:
    """How many pairs choose each order, under the two ensemble criteria."""
    orders = np.arange(1, max_order + 1)
    for criterion, offset, color in zip(CRITERION_NAMES, (-0.2, 0.2), colors, strict=False):
        counts = (best.sel(criterion=criterion).to_numpy()[:, None] == orders).sum(axis=0)
        ax.bar(orders + offset, counts, width=0.4, color=color)
    ax.set(xlabel="Best order", ylabel="Channel pairs")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def draw_links(ax: Axes, result: xr.Dataset, measure: str, links: Sequence[dict[str, str]]) -> None:
    """One measure of some links (each a source and a target), with any band and chance level."""
    time, axis_label = time_axis(result["time"])
    for link, color in zip(links, cycle(COLORS)):
        one, name = result.sel(link), _legend_text(f"{link['source']} → {link['target']}")
        ax.plot(time, one[measure], color=color, label=name, linewidth=0.9)
        if f"{measure}_lower" in one:
            lower, upper = one[f"{measure}_lower"], one[f"{measure}_upper"]
            ax.fill_between(time, lower, upper, color=color, alpha=0.25, linewidth=0)
        if f"{measure}_level" in one:
            ax.plot(time, one[f"{measure}_level"], color=color, linestyle=":", linewidth=0.7)
    ax.set(xlabel=axis_label, ylabel=f"{MEASURE_NAMES[measure]} (nats)", xmargin=0)
    ax.set_ylim(bottom=0)


def label_matrix(ax: Axes, names: list[str], most: int) -> None:
    """Name the axes of an image (target, source), and at `most` so many of its channels."""
    step = -(-len(names) // most)
    ax.set_xticks(range(0, len(names), step), names[::step], rotation=90)
    ax.set_yticks(range(0, len(names), step), names[::step])
    ax.set(xlabel="Source", ylabel="Target")


def time_axis(time: xr.DataArray) -> tuple[np.ndarray, str]:
    """Times around the event, in milliseconds if they are short, and their axis label."""
    short = float(abs(time).max()) < 2
    return time.to_numpy() * (1000 if short else 1), f"Time from event ({'ms' if short else 's'})"


def pair_name(one_pair: xr.Dataset) -> str:
    return f"{one_pair['first_channel'].item()} and {one_pair['second_channel'].item()}"


def _alignments(result: xr.Dataset) -> list[str]:
    return result["aligned_on"].to_numpy()[:MAX_ROWS].tolist()


def _legend_text(name: str) -> str:
    return f" {name}" if name.startswith("_") else name  # matplotlib would hide it


def _draw_all_pairs(ax: Axes, rdcs: xr.DataArray, links: Sequence[dict[str, str]]) -> None:
    time, axis_label = time_axis(rdcs["time"])
    for link, color in zip(links, COLORS, strict=False):
        curves = rdcs.sel(link).dropna("pair").transpose("pair", "time")
        lower, median, upper = np.quantile(curves, [0.25, 0.5, 0.75], axis=0)
        ax.plot(time, median, color=color, linewidth=0.9)
        ax.fill_between(time, lower, upper, color=color, alpha=0.25, linewidth=0)
    ax.set(title="All pairs: median, quartiles", xlabel=axis_label, ylabel="rDCS (nats)", xmargin=0)


def _draw_peaks(ax: Axes, result: xr.Dataset) -> None:
    image = ax.imshow(result["rdcs"].max("time").transpose("target", "source"), vmin=0)
    ax.figure.colorbar(image, ax=ax, label="Peak rDCS (nats)")
    if "rdcs_p_value" in result:
        target, source = np.nonzero(
            result["rdcs_p_value"].transpose("target", "source").values <= ALPHA
        )
        ax.plot(source, target, "o", color="white", markeredgecolor="black", markersize=4)
        ax.set_title("Dots: above chance")
    label_matrix(ax, result["source"].to_numpy().tolist(), most=12)
