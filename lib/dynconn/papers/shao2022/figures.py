"""Figures 1 to 4 of Shao 2022, with peak alignment beside the paper's.

Blue is always the cause and orange the effect. Green and purple are the two criteria.
"""

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from dynconn.papers.shao2022.perturbation import PAPER_AMPLITUDES, TRUE_ORDER
from dynconn.plots.events import draw_histogram
from dynconn.plots.style import COLORS, mark_stand_in, new_figure

CAUSE, EFFECT, ENSEMBLE, FULL = *COLORS[:3], "#882255"
CRITERIA: dict[str, dict[str, Any]] = {
    "ensemble": {"label": "ensemble BIC", "color": ENSEMBLE, "marker": "o", "mfc": "none"},
    "ensemble_full": {"label": "full version", "color": FULL, "marker": ".", "ls": "--"},
}
FIGURE1 = ("true", "effect, thinned", "cause, thinned", "effect, peak", "cause, peak")
RIPPLE_REACH = 0.04  # seconds drawn on either side of a ripple
_KINDS = {"thinned": "thinned samples", "all": "every sample", "peak": "peaks"}


def figure1(study: xr.Dataset) -> Figure:
    """The first replicate's trial statistics and criteria, for each amplitude and alignment."""
    figure = new_figure(13, 11)
    parts = figure.subfigures(2, 1, squeeze=False).flat
    for letter, part, amplitude in zip("AB", parts, PAPER_AMPLITUDES, strict=True):
        part.suptitle(f"{letter}  Amplitude {amplitude}", x=0.01, ha="left", fontweight="bold")
        axes = part.subplots(3, len(FIGURE1), sharey="row", height_ratios=[1, 1, 1.3])
        for column, alignment in zip(axes.T, FIGURE1, strict=True):
            panel = study.isel(replicate=0).sel(amplitude=amplitude, alignment=alignment)
            _draw_trials(column, panel, ("cause", "effect"))
            _draw_criteria(column[2], panel, first=TRUE_ORDER)
            column[0].set_title(_alignment_name(alignment))
        _label_rows(axes)
    foot = f"The true order is {TRUE_ORDER}. Lower orders score far worse, and are not drawn."
    figure.supxlabel(foot, fontsize=9)
    return figure


def ripple_figure(
    orders: Mapping[str, xr.Dataset], regions: tuple[str, str], source: str | None
) -> Figure:
    """Figure 2 or 3, from the orders under each alignment. No `source` means a stand-in."""
    figure = new_figure(12, 8.5)
    axes = figure.subplots(4, 4, sharey="row")
    for column, (align, region) in zip(axes.T, product(orders, regions), strict=True):
        column[0].set_title(f"On {region}: {_KINDS[align]}")
        if region not in orders[align]["aligned_on"]:
            continue
        pairs = orders[align].sel(aligned_on=region).dropna("pair", subset=["n_trials"])
        trials = pairs[["trial_mean", "trial_variance"]].mean("pair")
        _draw_trials(column, trials.sel(time=slice(-RIPPLE_REACH, RIPPLE_REACH)), regions)
        _draw_criteria(column[2], pairs.isel(pair=-1), first=1)
        draw_histogram(column[3], pairs["best"], pairs.sizes["order"], (ENSEMBLE, FULL))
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
            color = CAUSE if source == "cause" else EFFECT
            line = "o--" if source == target else "o-"
            ax.plot(bias["time"], bias, line, color=color, ms=3, label=f"{source} → {target}")
        ax.set_xlabel("Samples from the selection at t")
    axes[1, 0].set_ylabel("Fitted minus true coefficient")
    axes[1, 0].legend(handlelength=3.5)
    return figure


def inflation_figure(study: xr.Dataset) -> Figure:
    """What inflates the order, and the causal strength that the true order gives."""
    figure = new_figure(12, 3.8)
    detected, jittered, strength = figure.subplots(1, 3)
    best = study["best"].sel(criterion="ensemble").mean("replicate")
    for kind, style in {"all": "s:", "thinned": "o-", "peak": "^--"}.items():
        for channel, color, size in (("cause", CAUSE, 8), ("effect", EFFECT, 4)):
            curve = best.sel(alignment=f"{channel}, {kind}")
            name = _alignment_name(curve["alignment"].item())
            detected.plot(best["amplitude"], curve, style, color=color, ms=size, label=name)
    detected.set(title="A  Detected events", xlabel="Pulse amplitude")
    for amplitude, grey in ((0, "0.7"), (5, "0.45"), (10, "black")):
        curve = study["jittered_best"].sel(amplitude=amplitude).mean("replicate")
        jittered.plot(curve["jitter"], curve, ".-", color=grey, label=f"amplitude {amplitude}")
    jittered.set(title="B  Jittered true times, no threshold", xlabel="Largest shift (ms)")
    for ax in (detected, jittered):
        ax.axhline(TRUE_ORDER, color="black", linewidth=0.5, zorder=0)
        ax.set(ylabel="Order chosen", ylim=(0, 1.25 * int(study["order"].max())))
        ax.set_yticks(study["order"][3::4])
    rdcs = study["rdcs"].isel(replicate=0).sel(amplitude=5, alignment="effect, peak")
    for source, target, color in (("cause", "effect", CAUSE), ("effect", "cause", EFFECT)):
        curve = rdcs.sel(source=source, target=target)
        strength.plot(1000 * rdcs["time"], curve, color=color, label=f"{source} → {target}")
    strength.set(title="C  Amplitude 5, aligned on the effect's peaks", ylabel="rDCS (nats)")
    strength.set_xlabel("Time from event (ms)")
    detected.legend(loc="upper left", ncols=2, handles=detected.lines[:6:2] + detected.lines[1:6:2])
    jittered.legend(loc="upper left")
    strength.legend(loc="upper left")
    return figure


def _alignment_name(alignment: str) -> str:
    channel, _, kind = alignment.partition(", ")
    return f"{channel.capitalize()}: {_KINDS[kind]}" if kind else "True times"


def _draw_trials(column: list[Axes], trials: xr.Dataset, channels: tuple[str, str]) -> None:
    """The mean and the variance across trials, of the cause and then the effect."""
    for ax, name in zip(column, ("mean", "variance"), strict=False):
        for channel, color in zip(channels, (CAUSE, EFFECT), strict=True):
            curve = trials[f"trial_{name}"].sel(channel=channel)
            ax.plot(1000 * curve["time"], curve, color=color, label=channel, linewidth=0.9)
        ax.set(xlabel="Time from event (ms)", ylabel=name.capitalize(), xmargin=0)


def _draw_criteria(ax: Axes, panel: xr.Dataset, first: int) -> None:
    """Both criteria on a linear axis, from the order `first`, with a line at each one's choice."""
    for criterion, style in CRITERIA.items():
        score = panel["score"].sel(criterion=criterion, order=slice(first, None))
        ax.plot(score["order"], score - score.min(), markersize=5, **style)
        best = panel["best"].sel(criterion=criterion).item()
        ax.axvline(best, color=style["color"], linestyle=style.get("ls", "-"), linewidth=0.8)
    chosen = panel["best"].sel(criterion=list(CRITERIA)).to_numpy()
    ax.set(title="Order {:.0f} (full: {:.0f})".format(*chosen), xlabel="Order")
    ax.set_ylabel("Above its minimum")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 4, 10]))
    ax.yaxis.set_major_formatter(EngFormatter(sep=""))


def _label_rows(axes: np.ndarray) -> None:
    for ax in axes[:, 1:].flat:
        ax.set_ylabel("")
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
