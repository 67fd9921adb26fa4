"""Figures 1 to 6 of Galka et al. (2006), from the example data set."""

from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from dynconn.fields.simulate import PAIR
from dynconn.plots.style import COLORS, DIVERGING, SEQUENTIAL, new_figure

NODES = [site + 1 for site in PAIR]  # the paper counts from 1
LABELS = {
    "correlation": "correlation",
    "histogram": "information (nats a sample)",
    "parametric": "Eq. 54 less Eq. 55 (nats)",
    "equation_35": "Eq. 35 as printed (nats)",
}


def _shapes(example: xr.Dataset) -> Figure:
    """Skewness and kurtosis before and after whitening."""
    figure = new_figure(9, 3.6)
    names = {"skewness": "skewness", "kurtosis": "excess kurtosis"}
    for axes, (statistic, label) in zip(figure.subplots(1, 2), names.items(), strict=True):
        before, after = example["shape"].sel(statistic=statistic)
        axes.axhline(0, color="0.7", linewidth=0.8)
        axes.plot(example["node"], before, "o", color=COLORS[1], fillstyle="none", label="data")
        axes.plot(example["node"], after, ".", color="black", label="innovations")
        axes.set(xlabel="node", ylabel=label)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure


def _traces(title: str, variable: str, kind: str, shown: list[int], example: xr.Dataset) -> Figure:
    """All series of a variable as an image, and as lines those whose numbers are `shown`."""
    figure, series = new_figure(9, 5.5), example[variable]
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[2, 1])
    n_times, n_series = series.shape
    limit, extent = np.quantile(np.abs(series), 0.999), (-0.5, n_times - 0.5, 0.5, n_series + 0.5)
    colours = {"cmap": DIVERGING, "vmin": -limit, "vmax": limit, "interpolation": "none"}
    image = top.imshow(series.T, origin="lower", extent=extent, aspect="auto", **colours)
    figure.colorbar(image, label="amplitude", extend="both")
    top.set(ylabel=kind, title=title)
    for number in shown:
        bottom.plot(series[:, number - 1], linewidth=0.8, label=f"{kind} {number}")
    bottom.set(xlabel="time (samples)", ylabel="amplitude")
    bottom.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2)
    return figure


def _matrices(title: str, estimators: list[str], example: xr.Dataset) -> Figure:
    """Two estimators over all pairs, with a ring around the nodes that share their noise."""
    figure = new_figure(10.5, 4.3)
    for axes, estimator in zip(figure.subplots(1, 2), estimators, strict=True):
        matrix = example["dependence"].sel(estimator=estimator).values
        limit, signed = np.nanmax(np.abs(matrix)), estimator.endswith("correlation")
        image = axes.imshow(
            matrix,
            cmap=DIVERGING if signed else SEQUENTIAL,
            vmin=-limit if signed else 0,
            vmax=limit,
            origin="lower",
            extent=(0.5, len(matrix) + 0.5) * 2,
            interpolation="none",
        )
        figure.colorbar(image, label=LABELS[estimator.removeprefix("raw_")], shrink=0.9)
        ring = "black" if signed else "white"
        axes.plot(NODES, NODES[::-1], "o", markersize=13, fillstyle="none", color=ring)
        others = np.triu(matrix, 1)
        others[PAIR] = 0
        value = f"the ringed pair gives {matrix[PAIR]:.3g}, others up to {np.nanmax(others):.3g}"
        axes.set(xlabel="node", ylabel="node", title=f"{title}: {value}")
    return figure


FIGURES: dict[str, Callable[[xr.Dataset], Figure]] = {
    "figure1": partial(_traces, "A ring of 64 coupled oscillators", "data", "node", NODES),
    "figure2": partial(_matrices, "Raw data", ["raw_correlation", "raw_histogram"]),
    "figure3": _shapes,
    "figure4": partial(_matrices, "Innovations", ["correlation", "histogram"]),
    "figure5": partial(_matrices, "Parametric", ["parametric", "equation_35"]),
    "figure6": partial(_traces, "FastICA of the same data", "component", "component", [1, 2]),
}
