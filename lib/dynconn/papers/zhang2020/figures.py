"""Figures 2 and 3 of Zhang et al. 2020, and edge recovery over replicates."""

from itertools import cycle, product

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from dynconn.core.statistics import roc
from dynconn.papers.zhang2020.replicates import DESIGNS, draws
from dynconn.plots.style import COLORS, new_figure


def plot_oscillations(waves: xr.Dataset) -> Figure:
    """Figure 2: lone oscillators, and three channels from each of two modules."""
    figure = new_figure(11, 3.4)
    lone, *modules = figure.subplots(1, 3)
    for wave, own, gain in zip(waves.lone.values.T, waves.own, waves.gain, strict=True):
        lone.plot(waves.time, wave, label=f"A = {own:g}, G = {gain:g}")
    lone.set(title="(a) Three damped harmonic oscillators", ylabel="State z(t)")
    for module, (axes, letter) in enumerate(zip(modules, "bc", strict=True)):
        states = waves.state[:, waves.module == module][:, :3]
        axes.plot(waves.time, states, label=states.channel.values)
        axes.set(title=f"({letter}) Three channels of module {module + 1}", ylabel="State x(t)")
    for axes in figure.axes:
        axes.set_xlabel("Time (samples)")
        bottom, top = axes.get_ylim()
        axes.set_ylim(bottom, top + 0.25 * (top - bottom))  # room for the legend
        axes.legend(loc="upper right")
    return figure


def plot_example(example: xr.Dataset) -> Figure:
    """Figure 3: one replicate of the paper's system, with every panel."""
    figure = new_figure(12.5, 8)
    (series, clusters, methods), (network, correlations, rivals) = figure.subplots(2, 3)
    _plot_series(series, example)
    _plot_matrix(clusters, example.cluster_probability, "Probability of sharing a module")
    clusters.set_title("(b) Posterior clustering probabilities")
    curves = {
        "paper, L = T/3": "smoothing, L = T/3",
        "paper, L = T": "smoothing, L = T",
        "paper, full": "full, L = T/3",
        "paper, full, L = T": "full, L = T",
        "as printed": "sampler as printed",
    }
    _plot_curves(methods, example, curves)
    methods.set_title("(c) Edge selection by the Bayesian methods")
    _plot_network(network, example)
    correlation = example.score.sel(estimator="correlation") + np.eye(example.sizes["channel"])
    _plot_matrix(correlations, correlation, "Absolute correlation")
    correlations.set_title("(e) Correlations of the data")
    curves = {"paper, L = T/3": "smoothing, L = T/3", "paper, first order": "first order (MIDDM)"}
    _plot_curves(rivals, example, curves | {n: n for n in ("correlation", "partial correlation")})
    rivals.set_title("(f) Edge selection by other methods")
    return figure


def plot_replicates(scores: xr.Dataset) -> Figure:
    """Every replicate's AUC for each method, in one panel for each design."""
    figure = new_figure(12.5, 3.9)
    panels = figure.subplots(1, len(DESIGNS), sharex=True, sharey=True)
    for axes, (design, title) in zip(panels, DESIGNS.items(), strict=True):
        for row, estimator in enumerate(scores.estimator.values):
            values = draws(scores.auc, design, estimator)
            heights = row + np.linspace(-0.25, 0.25, len(values))
            axes.plot(values, heights, ".", color=COLORS[0], markersize=4, alpha=0.6)
            axes.vlines(values.median(), row - 0.4, row + 0.4, color="black")
        axes.set(title=title.capitalize(), xlabel="Edge AUC (bar: median)")
        axes.grid(axis="x", color="0.9")
    panels[0].set_yticks(range(scores.sizes["estimator"]), scores.estimator.values)
    panels[0].invert_yaxis()
    return figure


def _plot_series(axes: Axes, example: xr.Dataset) -> None:
    _, first = np.unique(example.module, return_index=True)
    series = example.recording[:, first]
    baselines = -6.0 * np.arange(len(first))
    axes.plot(example.time, (series - series.mean("time")) / series.std("time") + baselines)
    axes.set_yticks(baselines, series.channel.values)
    axes.set(
        title="(a) One channel from each module",
        xlabel="Time (samples)",
        ylabel="Standardised data, 6 SD apart",
    )


def _plot_matrix(axes: Axes, matrix: xr.DataArray, label: str) -> None:
    end = len(matrix) + 0.5
    image = axes.imshow(matrix, vmin=0, vmax=1, extent=(0.5, end, end, 0.5))
    axes.set(xlabel="Channel", ylabel="Channel")
    axes.figure.colorbar(image, label=label, shrink=0.8)


def _plot_curves(axes: Axes, example: xr.Dataset, labels: dict[str, str]) -> None:
    pairs = ~np.eye(example.sizes["channel"], dtype=bool)
    axes.plot([0, 1], [0, 1], ":", color="0.6")
    for method, label in labels.items():
        fit = example.sel(estimator=method)
        curve = roc(fit.score.values[pairs], example.edge.values[pairs])
        axes.plot(*curve, label=f"{label}: {fit.auc:.3f}")
    axes.set(xlabel="False positive rate", ylabel="True positive rate", aspect="equal")
    axes.legend(title="AUC", loc="lower right", frameon=True, edgecolor="none")


def _plot_network(axes: Axes, example: xr.Dataset) -> None:
    """A circle of channels for each true module, coloured by the cluster found."""
    module, cluster = example.module.values, example.cluster.values
    turn = (np.arange(len(module)) - np.searchsorted(module, module)) / np.bincount(module)[module]
    outward = 1j * np.exp(-2j * np.pi * turn)
    place = outward + 1.65j * np.exp(-2j * np.pi * module / 3)
    ends = place[np.argwhere(example.selected.values | example.selected.values.T)]
    lines = np.stack([ends.real, ends.imag], axis=-1)
    axes.add_collection(LineCollection(list(lines), colors="0.6", linewidths=0.2, zorder=0))
    names, sizes = np.unique(cluster, return_counts=True)
    axes.plot(place.real, place.imag, "o", color="black", markersize=4)
    for name, (marker, color) in zip(names[sizes > 1], cycle(product("osD^", COLORS))):
        members = place[cluster == name]
        axes.plot(members.real, members.imag, marker, color=color, markersize=6)
    for number, at in enumerate(place + 0.2 * outward, start=1):
        axes.text(at.real, at.imag, str(number), ha="center", va="center", fontsize=6)
    axes.set(xticks=[], yticks=[], aspect="equal", title="(d) Edges and clusters at 5 % FDR")
    axes.set_xlabel(
        "Circles: true modules. Grey lines: selected edges.\nColours: clusters found. Black: none."
    )
    axes.margins(0.07)
    axes.spines[:].set_visible(False)
