"""The figure of an event study's directed links."""

from itertools import islice

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dynconn.plots.events import draw_links, label_matrix, time_axis
from dynconn.plots.style import new_figure, notice
from dynconn.studies.events.directed import DEPENDENT, DIRECTED, INDIRECT, best_rows

MAX_COURSES = 4


def plot_directed(table: pd.DataFrame, channels: list[str], causality: xr.Dataset) -> Figure:
    """The delay of every link of `directed_table`, beside the rDCS of the clearest ones."""
    if best_rows(table, DIRECTED, INDIRECT, DEPENDENT).empty:
        return notice("No directed link was found.")
    links = (link for _, link in best_rows(table, DIRECTED).iterrows())
    shown = list(islice(filter(None, (_course(causality, link) for link in links)), MAX_COURSES))
    figure = new_figure(5 + 5 * bool(shown), max(4, 1.5 * len(shown)))
    grid = figure.add_gridspec(max(len(shown), 1), 1 + bool(shown))
    _draw_delays(figure.add_subplot(grid[:, 0]), table, channels)
    for row, (link, curves, ends) in enumerate(shown):
        ax = figure.add_subplot(grid[row, 1])
        draw_links(ax, curves, "rdcs", [ends])
        time, seconds = time_axis(curves["time"])[0], curves["time"].to_numpy()
        ax.axvspan(*np.interp([link["start"], link["stop"]], seconds, time), color="0.92", zorder=0)
        ax.set_title(f"{link['source']} → {link['target']}, {1000 * link['delay']:.3g} ms")
        ax.set_xlabel(ax.get_xlabel() if row == len(shown) - 1 else "")
    return figure


def _course(
    causality: xr.Dataset, link: pd.Series
) -> tuple[pd.Series, xr.Dataset, dict[str, str]] | None:
    """A link's curves and its place in them, unless its channels could not be fitted."""
    ends = {end: link.get(f"{end}_region", link[end]) for end in ("source", "target")}
    curves = causality.reindex(aligned_on=[link["aligned_on"]]).isel(aligned_on=0)
    curves = curves.drop_vars("rdcs_level", errors="ignore")  # it is not this test's
    if "pair" in curves.dims:
        pair = [link["source"], link["target"]]
        its = curves["first_channel"].isin(pair) & curves["second_channel"].isin(pair)
        curves = curves[["rdcs"]].isel(pair=its).mean("pair")
    fitted = curves["rdcs"].reindex({end: [name] for end, name in ends.items()}).notnull().any()
    return (link, curves, ends) if fitted else None


def _draw_delays(ax: Axes, table: pd.DataFrame, channels: list[str]) -> None:
    def places(*verdicts: str) -> list[np.ndarray]:
        rows = best_rows(table, *verdicts)
        return [pd.Index(channels).get_indexer(pd.Index(rows[end])) for end in ("source", "target")]

    delays = np.full((len(channels), len(channels)), np.nan)
    source, target = places(DIRECTED, INDIRECT)
    delays[target, source] = 1000 * best_rows(table, DIRECTED, INDIRECT)["delay"]
    image = ax.imshow(delays, vmin=0, vmax=None if len(source) else 1)
    if len(source):
        ax.figure.colorbar(image, ax=ax, label="Delay (ms)", shrink=0.7)
    size = min(6, 90 / len(channels))
    for verdict, marker in ((INDIRECT, "o"), (DEPENDENT, "x")):
        if len((where := places(verdict))[0]):
            ax.plot(*where, marker, color="0.3", mfc="white", ms=size, mew=0.7, label=verdict)
    if ax.lines:
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0.2)
    label_matrix(ax, channels, most=16)
