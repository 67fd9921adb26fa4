"""Figures 1 to 4 of Shao 2022, with peak alignment beside the paper's."""

from collections.abc import Mapping
from itertools import product

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from dynconn.plots.events import (
    draw_channels,
    draw_histogram,
    draw_links,
    draw_scores,
    over_pairs,
    pair_name,
)
from dynconn.plots.style import COLORS, mark_stand_in, new_figure

ENSEMBLE = ["ensemble", "ensemble_full"]
_ALIGN = {"all": "every sample (paper)", "peak": "peaks"}
_LINKS = [{"source": "cause", "target": "effect"}, {"source": "effect", "target": "cause"}]


def figure1(study: xr.Dataset, amplitudes: list[int], true_order: int) -> Figure:
    """The first replicate's trial statistics and criteria, for each amplitude and alignment."""
    figure = new_figure(13, 10)
    parts = figure.subfigures(2, 1, squeeze=False).flat
    for letter, part, amplitude in zip("AB", parts, amplitudes, strict=True):
        part.suptitle(f"{letter}  Amplitude {amplitude}", x=0.01, ha="left", fontweight="bold")
        axes = part.subplots(3, study.sizes["alignment"], sharey="row")
        for column, alignment in zip(axes.T, study["alignment"].to_numpy(), strict=True):
            panel = study.isel(replicate=0).sel(amplitude=amplitude, alignment=alignment)
            _draw_column(column, panel, panel)
            column[0].set_title(_alignment_name(alignment))
            column[2].axvline(true_order, color="black", linestyle=":", label="true order")
        _label_rows(axes)
    return figure


def ripple_figure(
    orders: Mapping[str, xr.Dataset], regions: tuple[str, str], source: str | None
) -> Figure:
    """Figure 2 or 3, from the orders under each alignment. No `source` means a stand-in."""
    figure = new_figure(12, 8)
    axes = figure.subplots(4, 4, sharey="row")
    for column, (align, region) in zip(axes.T, product(orders, regions), strict=True):
        column[0].set_title(f"{region}: {_ALIGN[align]}")
        if region not in orders[align]["aligned_on"]:
            continue
        pairs = orders[align].sel(aligned_on=region).dropna("pair", subset=["n_trials"])
        example = pairs.isel(pair=-1)
        _draw_column(column, over_pairs(pairs[["trial_mean", "trial_variance"]]), example)
        column[2].set_title(f"Channels {pair_name(example)}\n{column[2].get_title('left')}")
        draw_histogram(column[3], pairs["best"], int(pairs["order"].max()))
    _label_rows(axes)
    if source is None:
        mark_stand_in(figure)
    else:
        figure.supxlabel(f"From the dataset {source}", fontsize=9)
    return figure


def figure4(selection: xr.Dataset) -> Figure:
    """The paper's causal diagrams, each above the bias that its selection is measured to cause."""
    figure = new_figure(9, 5.6)
    axes = figure.subplots(2, 2, sharey="row")
    names = selection["source"].to_numpy()
    for (diagram, ax), letter, channel in zip(axes.T, "AB", ("cause", "effect"), strict=True):
        _draw_diagram(diagram, channel)
        diagram.set_title(f"{letter}  Selection on the {channel}")
        for source, target in product(names[::-1], names):
            bias = selection["bias"].sel(selected_on=channel, source=source, target=target)
            ax.plot(bias["time"], bias, "o-", markersize=3, label=f"{source} → {target}")
        ax.set_xlabel("Samples from the selection at t")
    axes[1, 0].set_ylabel("Fitted minus true coefficient")
    axes[1, 0].legend()
    return figure


def inflation_figure(study: xr.Dataset, true_order: int) -> Figure:
    """What inflates the order, and the causal strength that the true order gives."""
    figure = new_figure(12, 3.6)
    detected, jittered, strength = figure.subplots(1, 3)
    best = study["best"].sel(criterion="ensemble").mean("replicate")
    for alignment, marker in zip(best["alignment"].to_numpy()[1:], "oxs+", strict=True):
        curve, name = best.sel(alignment=alignment), _alignment_name(alignment)
        detected.plot(best["amplitude"], curve, marker=marker, fillstyle="none", label=name)
    detected.set(title="A  Detected events", xlabel="Pulse amplitude")
    for amplitude in study["amplitude"].to_numpy():
        curve = study["jittered_best"].sel(amplitude=amplitude).mean("replicate")
        jittered.plot(curve["jitter"], curve, "o-", markersize=3, label=f"amplitude {amplitude}")
    jittered.set(title="B  Jittered true times, no threshold", xlabel="Largest shift (ms)")
    for ax in (detected, jittered):
        ax.axhline(true_order, color="black", linestyle=":", zorder=0)
        ax.set(ylabel="Order chosen", ylim=(0, int(study["order"].max()) + 1))
        ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    draw_links(
        strength, study.isel(replicate=0).sel(amplitude=5, alignment="effect, peak"), "rdcs", _LINKS
    )
    strength.set_title("C  Amplitude 5, aligned on the effect's peaks")
    detected.legend(loc="center right")
    jittered.legend(loc="upper left", ncols=2)
    strength.legend(loc="upper left")
    return figure


def _alignment_name(alignment: str) -> str:
    channel, _, align = alignment.partition(", ")
    return f"{channel.capitalize()}: {_ALIGN[align]}" if align else "True times"


def _draw_column(column: list[Axes], trials: xr.Dataset, scored: xr.Dataset) -> None:
    """One alignment's mean, variance and criteria."""
    draw_channels(column[0], trials["trial_mean"])
    draw_channels(column[1], trials["trial_variance"])
    column[0].set(xlabel="", ylabel="Mean")
    column[1].set_ylabel("Variance")
    draw_scores(column[2], scored["score"].sel(criterion=ENSEMBLE))
    best = scored["best"].sel(criterion=ENSEMBLE).to_numpy()
    for order, color in zip(best, COLORS, strict=False):
        column[2].axvline(order, color=color, linestyle="--", linewidth=0.8)
    column[2].set_title("Order {:.0f} (full: {:.0f})".format(*best))


def _label_rows(axes: np.ndarray) -> None:
    for ax in axes[:, 1:].flat:
        ax.set_ylabel("")
    axes[2, 0].set_ylabel("Above minimum")
    for row in (0, 2):
        if axes[row, -1].lines:
            axes[row, -1].legend(loc="upper left", bbox_to_anchor=(1, 1))


def _draw_diagram(ax: Axes, selected_on: str) -> None:
    """A VAR(1) unrolled in time, with the selection node S hanging from one variable at t."""
    height = {"cause": 1.0, "effect": 0.0}
    steps = {-2: "t − 2", -1: "t − 1", 0: "t", 1: "t + 1"}
    selector = (0, 2.0 if selected_on == "cause" else -1.0)
    arrows = [((0, height[selected_on]), selector)] + [
        ((step, height[source]), (step + 1, height[target]))
        for step in list(steps)[:-1]
        for source, target in (("cause", "cause"), ("effect", "effect"), ("cause", "effect"))
    ]
    for tail, head in arrows:
        style = {"arrowstyle": "-|>", "color": "0.2", "shrinkA": 15, "shrinkB": 15}
        ax.annotate("", head, tail, arrowprops=style)
    nodes = [((step, y), text, "white") for step, text in steps.items() for y in height.values()]
    for place, text, color in [*nodes, (selector, "S", COLORS[6])]:
        ax.plot(*place, "o", markersize=29, color=color, markeredgecolor="0.2")
        ax.text(*place, text, ha="center", va="center", fontsize=8)
    for name, y in height.items():
        ax.text(-2.4, y, name, ha="right", va="center")
    ax.set(xlim=(-3, 1.5), ylim=(-1.4, 2.4))
    ax.set_axis_off()
