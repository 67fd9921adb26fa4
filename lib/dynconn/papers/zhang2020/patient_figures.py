"""Figures 1, 4 and 5 of Zhang et al. (2020), drawn from the simulated patient."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

from dynconn.papers.zhang2020.patient import FIGURE5_CHANNELS, FIGURE5_MODELS
from dynconn.papers.zhang2020.simulated_patient import ONSET_CHANNEL, TEMPORAL, electrode_positions
from dynconn.plots.seizures import TIME_LABEL
from dynconn.plots.style import COLORS, mark_stand_in, new_figure

LOBE, ONSET, CLUSTERED, EDGE = "#BFE5D9", COLORS[1], COLORS[0], "0.45"


def figure1(aligned: xr.Dataset) -> Figure:
    """Where the electrodes are, and a second of two of them."""
    figure = new_figure(11, 5.6)
    axes = figure.subplot_mosaic([["map", ONSET_CHANNEL], ["map", TEMPORAL[0]]])
    names = aligned["channel"].to_numpy()
    for name, (x, y) in zip(names, _draw_electrodes(axes["map"], names, size=23), strict=True):
        axes["map"].plot(x, y, "o", ms=23, mfc="none", mec="0.6", mew=0.5)
        axes["map"].text(x, y, name, ha="center", va="center", fontsize=6.5)
    axes["map"].set_title("(a) Electrodes: temporal lobe in green, onset zone ringed")
    second = aligned["signal"].isel(seizure=0).sel(time=slice(-1, 0))
    for name, color in ((ONSET_CHANNEL, ONSET), (TEMPORAL[0], COLORS[2])):
        trace = second.sel(channel=name)
        axes[name].plot(trace["time"], 1e6 * (trace - trace.mean()), color=color)
        axes[name].set_ylabel(f"{name} (µV)")
    axes[ONSET_CHANNEL].set_title("(b) The onset zone, and a temporal region")
    axes[TEMPORAL[0]].set_xlabel(TIME_LABEL)
    mark_stand_in(figure)
    return figure


def figure4(networks: xr.Dataset) -> Figure:
    """Networks of single seizures, and of the average over four, in the paper's colours."""
    single = networks[["seizure_selected", "seizure_cluster"]].rename(
        seizure_selected="selected", seizure_cluster="cluster"
    )
    early = min(9, -networks["start"].min().item())
    panels = {
        "(a) Seizure 2, 1 s before onset": single.sel(seizure=2, start=-1),
        "(b) Seizure 3, 2 s before onset": single.sel(seizure=3, start=-2),
        "(c) Average of four seizures, 1 s before onset": networks.sel(start=-1),
        f"(d) Average of four seizures, {early:g} s before onset": networks.sel(start=-early),
    }
    figure = new_figure(11, 10.5)
    for ax, (title, network) in zip(figure.subplots(2, 2).flat, panels.items(), strict=True):
        _draw_network(ax, network)
        ax.set_title(title)
    handles = [
        Line2D([], [], color=EDGE, marker=">", label=f"edge at {100 * networks.fdr:g} % FDR"),
        Line2D([], [], ls="", marker="o", color=CLUSTERED, label="in a cluster"),
        Line2D([], [], ls="", marker="o", color="black", label="isolated"),
        Line2D([], [], ls="", marker="o", ms=11, color=LOBE, label="temporal lobe"),
        Line2D([], [], ls="", marker="o", ms=11, mfc="none", mec=ONSET, mew=2, label=ONSET_CHANNEL),
    ]
    figure.legend(handles=handles, loc="outside upper center", ncols=len(handles))
    mark_stand_in(figure)
    return figure


def figure5(states: xr.DataArray) -> Figure:
    """Observed signals beside the solutions of the two fitted equations."""
    figure = new_figure(11, 3.4)
    axes = figure.subplots(1, len(FIGURE5_CHANNELS))
    for letter, ax, name in zip("abc", axes, FIGURE5_CHANNELS, strict=True):
        traces = 1e6 * states.sel(channel=name)
        traces -= traces.sel(model="observed").mean()
        for model, color in zip(("observed", *FIGURE5_MODELS), ("#999999", *COLORS), strict=False):
            ax.plot(traces["time"], traces.sel(model=model), color=color, label=model)
        ax.set(title=f"({letter}) {name}", xlabel=TIME_LABEL)
    axes[0].set_ylabel("Signal (µV)")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    mark_stand_in(figure)
    return figure


def _draw_electrodes(ax: Axes, names: np.ndarray, size: float) -> np.ndarray:
    """Mark the temporal lobe and the onset zone, and return the points (channel, xy)."""
    points = electrode_positions().loc[names].to_numpy()
    ax.plot(*points[np.isin(names, TEMPORAL)].T, "o", ms=size, color=LOBE, zorder=0)
    ax.plot(*points[names == ONSET_CHANNEL].T, "o", ms=size, mfc="none", mec=ONSET, mew=2, zorder=3)
    ax.set_aspect("equal")
    ax.margins(0.07)
    ax.set_axis_off()
    return points


def _draw_network(ax: Axes, network: xr.Dataset) -> None:
    """Small nodes and no names, so that bent arrows have room to pass."""
    points = _draw_electrodes(ax, network["channel"].to_numpy(), size=17)
    cluster = network["cluster"].to_numpy()
    in_company = (cluster[:, None] == cluster).sum(axis=1) > 1
    ax.plot(*points[in_company].T, "o", color=CLUSTERED)
    ax.plot(*points[~in_company].T, "o", color="black")
    for target, source in np.argwhere(network["selected"].to_numpy()):
        start, stop = points[source], points[target]
        bend = min(0.25, 0.8 / np.linalg.norm(stop - start))
        arrow = FancyArrowPatch(start, stop, arrowstyle="-|>", connectionstyle=f"arc3,rad={bend}")
        arrow.set(color=EDGE, linewidth=0.7, mutation_scale=8, in_layout=False)
        arrow.shrinkA = arrow.shrinkB = 4
        ax.add_artist(arrow)
