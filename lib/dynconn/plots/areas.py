"""A field's areas and their links on a map, and the two series of each link."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from dynconn.core.arrays import Array
from dynconn.fields.sites import describe_lag, describe_site
from dynconn.plots.coasts import draw_coasts
from dynconn.plots.fields import MASKED, Layout, draw_link, sign_legend
from dynconn.plots.style import COLORS, new_figure

LEADING = 12
PALE = LinearSegmentedColormap.from_list("pale", ["#8DBFE0", "#F7F5EE", "#F2B083"])
PIXELS = 400  # across a map of scattered sites


def area_map(areas: xr.Dataset, links: pd.DataFrame) -> Figure:
    """The result of `find_areas`, with the first rows of `link_areas` numbered."""
    leading, layout = links.head(LEADING), Layout(areas["member_of"].expand_dims(time=1))
    member_of = areas["member_of"].values.ravel()
    linked = pd.unique(leading[["source_area", "target_area"]].to_numpy().ravel())
    pairs = leading[["source", "target"]].to_numpy()
    layout.keep_together([*pairs, *(np.flatnonzero(member_of == area) for area in linked)])
    figure = new_figure(min(9, 1.8 + 4.2 / layout.shape), min(0.8 + 7.4 * layout.shape, 5.6))
    axes = figure.subplots()
    if len(layout.names) == 1:
        layout.blank(axes, member_of)
        axes.plot(*layout.places[np.isin(member_of, linked)].T, "s", color=COLORS[3], zorder=1.5)
    else:
        _draw_areas(axes, layout, areas, linked)
    for rank, link in enumerate(leading.to_dict("records"), 1):
        lag = f": {describe_lag(areas, link['lag'], short=True)}" if link["lag"] else ""
        width = 0.6 + 2.4 * abs(link["correlation"])
        draw_link(axes, layout, link, f"{rank}{lag}", width, dashed=link["indirect"])
    axes.set_title(_title(len(links), areas.sizes["area"]) + layout.view)
    lead = Line2D([], [], color="0.3", marker=">", markevery=[1], label="leads")
    if len(links):
        sign_legend(axes, "indirect", *[lead] * bool(leading["lag"].any()))
    return figure


def link_series(areas: xr.Dataset, links: pd.DataFrame) -> Figure:
    """The standardised series of the two areas of each link that the map numbers."""
    leading, grid = links.head(LEADING), areas["member_of"].expand_dims(time=1)
    n_columns = 1 + (len(leading) > 3)
    n_rows = max(-(-len(leading) // n_columns), 1)
    figure = new_figure(9, 0.5 + 1.35 * n_rows)
    panels = figure.subplots(n_rows, n_columns, sharey=True, squeeze=False).ravel()
    (time, unit), series = _time_axis(areas["time"]), areas["series"] / areas["series"].std("time")
    for rank, (axes, link) in enumerate(zip(panels, leading.to_dict("records"), strict=False), 1):
        sign = 1 if link["correlation"] > 0 else -1
        first, second = (describe_site(grid, link[end]) for end in ("source", "target"))
        later = series.sel(area=link["target_area"]).shift(time=-link["lag"])
        axes.plot(time, series.sel(area=link["source_area"]), color="0.15", linewidth=0.7)
        axes.plot(time, sign * later, color=COLORS[sign > 0], linewidth=0.7)
        second += f", {describe_lag(areas, link['lag'])} later" * bool(link["lag"])
        axes.set_title(f"{rank}. {first} and {second}{', inverted' * (sign < 0)}", fontsize=8)
        axes.margins(x=0)
    for axes in panels[len(leading) :]:
        axes.set_axis_off()
    figure.supxlabel(unit if len(links) else "No significant link", fontsize=9)
    figure.supylabel("standard deviations" * bool(len(links)), fontsize=9)
    return figure


def _title(n_links: int, n_areas: int) -> str:
    if not n_areas:
        return "No coherent areas"
    if n_links > LEADING:
        return f"The {LEADING} leading of {n_links:,} links"
    return f"{n_links or 'No significant'} link{'s' * (n_links > 1)} among {n_areas:,} areas"


def _draw_areas(axes: Axes, layout: Layout, areas: xr.Dataset, linked: NDArray[np.intp]) -> None:
    """Outline every area, and colour the `linked` by their correlation with the largest."""
    member_of = areas["member_of"].values.ravel()
    order = pd.unique(np.r_[linked, areas["area"].values, -1].astype(float))
    rank = np.where(np.isnan(member_of), np.inf, pd.Index(order).get_indexer(pd.Index(member_of)))
    x, y, image = _image(layout, rank)
    chosen = np.where(image < len(linked), image, -1).astype(int)
    if not layout.on_globe:
        masked = np.where(np.isinf(image), 0, np.nan)
        axes.pcolormesh(x, y, masked, cmap=ListedColormap([MASKED]), rasterized=True)
    if len(linked):
        series, first = areas["series"], linked.min()
        r = np.r_[xr.corr(series.sel(area=linked), series.sel(area=first), "time"), np.nan]
        fill = axes.pcolormesh(x, y, r[chosen], cmap=PALE, vmin=-1, vmax=1, rasterized=True)
        label = f"correlation with {describe_site(layout.field, int(areas['centre'][first]))}"
        bar = axes.inset_axes((1.015, 0, 0.015, 1))
        axes.figure.colorbar(fill, bar, ticks=[-1, 0, 1]).set_label(label, fontsize=8)
    axes.add_collection(_borders(x, y, image, colors="0.8", linewidths=0.4, zorder=1))
    axes.add_collection(_borders(x, y, chosen, colors="0.2", linewidths=0.8, zorder=2.5))
    axes.set(xlim=x[[0, -1]], ylim=y[[0, -1]], xlabel=layout.labels[0], ylabel=layout.labels[1])
    axes.spines[:].set_visible(True)
    if layout.on_globe:
        axes.set_ylim(*y[[0, -1]].clip(-90, 90))
        draw_coasts(axes)


def _image(layout: Layout, values: Array) -> tuple[Array, Array, Array]:
    """Edges in x and y, and the least of `values` (site,) at each place; infinity for no site."""
    from scipy.spatial import KDTree

    places, site = np.unique(layout.places, axis=0, return_inverse=True)
    least = np.full(len(places) + 1, np.inf)
    np.fmin.at(least, site, values)
    placed = np.flatnonzero(np.isfinite(places).all(1))
    tree = KDTree(places[placed])
    reach = np.quantile(tree.query(tree.data, k=[min(4, tree.n)])[0], 0.9) or 1
    x, y = (
        np.unique(ticks)
        if layout.gridded
        else np.linspace(ticks.min() - reach / 2, ticks.max() + reach / 2, PIXELS)
        for ticks in tree.data.T
    )
    nearest = tree.query(np.stack(np.meshgrid(x, y), -1), distance_upper_bound=reach)[1]
    return _edges(x), _edges(y), least[np.r_[placed, -1][nearest]]


def _edges(centres: Array) -> Array:
    padded = np.pad(centres, 1, "reflect", reflect_type="odd")
    return (padded[1:] + padded[:-1]) / 2


def _borders(x: Array, y: Array, image: Array, **style: Any) -> LineCollection:
    """The segments between the cells of `image` (y, x) that differ."""
    row, column = np.nonzero(image[:, 1:] != image[:, :-1])
    upright = np.c_[x[column + 1], y[row], x[column + 1], y[row + 1]]
    row, column = np.nonzero(image[1:] != image[:-1])
    level = np.c_[x[column], y[row + 1], x[column + 1], y[row + 1]]
    return LineCollection(list(np.r_[upright, level].reshape(-1, 2, 2)), **style)


def _time_axis(time: xr.DataArray) -> tuple[NDArray[np.generic], str]:
    """Values that can be plotted in any calendar, and their unit."""
    if hasattr(time.values[0], "year"):
        days = time.dt.dayofyear - 0.5 + time.dt.hour / 24
        return (time.dt.year + days / time.dt.days_in_year).values, "year"
    if time.dtype.kind in "iufM":
        return time.values, "time"
    return np.arange(len(time)), "sample"
