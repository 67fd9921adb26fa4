"""A user's field: its links, one site's correlations, and the checks of the whitening."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.bezier import BezierSegment
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D
from numpy.typing import NDArray

from dynconn.core.arrays import Array
from dynconn.core.wording import counted
from dynconn.fields.links import correlation_map
from dynconn.fields.sites import describe_site, geographic_name, site_table, space_dims
from dynconn.plots.style import COLORS, DIVERGING, new_figure

MAX_DRAWN, MAX_NUMBERED = 20, 10
MASKED = "0.8"
DASHED: Any = (0, (3, 1.5))


class Layout:
    """Where a field's sites lie on the page: on a map, or along a line if it has one axis."""

    def __init__(self, field: xr.DataArray) -> None:
        self.field, table, dims = field, site_table(field), space_dims(field)
        lon, lat = (geographic_name(field, axis) for axis in ("longitude", "latitude"))
        self.names = [lon, lat] if lon and lat else _page_axes(table, dims)
        self.on_globe = self.names == [lon, lat]
        self.gridded = len(self.names) == 2 and set(self.names) <= set(dims)
        hidden = set(dims) - set(self.names) if self.gridded else set()
        self.view = "".join(f", seen through {dim}" for dim in hidden)
        self.ticks: dict[str, NDArray[Any]] = {}
        self.places = np.zeros((len(table), 2))
        index = dict(zip(dims, np.indices(field.shape[1:]).reshape(len(dims), -1), strict=True))
        for column, name in enumerate(self.names):
            values = field[name].values if name in dims else table[name].to_numpy()
            values = values if values.dtype.kind in "iuf" else np.arange(len(values))
            self.ticks[name] = values = _one_piece(values) if name == lon else values
            self.places[:, column] = values[index[name]] if name in dims else values
        self.labels = [{lon: "longitude (°E)", lat: "latitude (°N)"}.get(n, n) for n in self.names]
        width, height = extent = np.nanmax(self.places, 0) - np.nanmin(self.places, 0)
        self.shape = float(np.clip(height / width, 0.25, 0.9)) if extent.all() else 0.3
        self.extent, self._labelled = np.where(extent > 0, extent, 1), np.empty((0, 2))

    def keep_together(self, groups: list[NDArray[np.intp]]) -> None:
        """Turn a map of the whole globe so that these groups of sites lie far from its edge."""
        if not (self.on_globe and groups and np.ptp(self.places[:, 0]) > 340):
            return
        edges = np.arange(-180, 180, 10)
        spans = [np.abs((self.places[g, :1] - edges) % 360 - 180).max(0) for g in groups]
        west = edges[np.sum(np.square(spans), axis=0).argmin()]
        self.places[:, 0] = (self.places[:, 0] - west) % 360 + west
        self.ticks[self.names[0]] = (self.ticks[self.names[0]] - west) % 360 + west

    def bend(self, start: Array, end: Array) -> float:
        """How a link curves: away from the middle of the map, as far as there is room."""
        if len(self.names) == 1:
            return -0.35 * np.sign(end[0] - start[0])
        low, high = np.nanmin(self.places, 0), np.nanmax(self.places, 0)
        right = (end - start)[::-1] * [1, -1]
        offset = (start + end - low - high) / 2
        room = ((high - low) / 2 - np.abs(offset)) / np.maximum(np.abs(right), 1e-9)
        return float(np.copysign(np.clip(room.min(), 0.02, 0.15), right @ offset))

    def label_place(self, start: Array, end: Array) -> float:
        """How far along a link its label stands: near the end, and clear of the earlier ones."""
        length = np.linalg.norm((end - start) / self.extent * [1, self.shape])
        along = 1 - min(0.5, 0.1 / (length or 1)) * np.array([1, 1.3, 0.7, 1.6])
        control = (start + end) / 2 + self.bend(start, end) * (end - start)[::-1] * [1, -1]
        spots = BezierSegment([start, control, end])(along) / self.extent * [1, 2 * self.shape]
        clear = np.linalg.norm(spots[:, None] - self._labelled, axis=2).min(1, initial=0.09)
        self._labelled = np.r_[self._labelled, spots[[clear.argmax()]]]
        return float(along[clear.argmax()])

    def blank(self, axes: Axes, values: Array) -> None:
        """The sites without colour, grey where `values` are NaN, for links to be drawn over."""
        self.paint(axes, 0 * values, cmap="Greys", vmin=0, vmax=1)
        if len(self.names) == 1:
            axes.set(yticks=[], ylim=(-0.1, 1))
            axes.spines["left"].set_visible(False)

    def paint(self, axes: Axes, values: Array, **colours: Any) -> ScalarMappable:
        """Colour the sites by `values` (*space). A volume shows its largest value in depth."""
        axes.set(**dict(zip(("xlabel", "ylabel"), self.labels, strict=False)))
        if not self.gridded:
            flat = values.ravel()
            x, y = self.places[:, 0], self.places[:, 1] if len(self.names) == 2 else flat
            size = float(np.clip(12_000 / len(flat), 2, 60))
            axes.scatter(x[np.isnan(flat)], y[np.isnan(flat)], size / 2, color=MASKED)
            rim = 0.4 * (size > 10)
            return axes.scatter(x, y, size, flat, edgecolors="0.4", linewidths=rim, **colours)
        x, y = (self.ticks[name] for name in self.names)
        plane = xr.DataArray(values, dims=space_dims(self.field)).transpose(..., *self.names[::-1])
        stack = plane.values.reshape(-1, len(y), len(x))
        largest = np.nan_to_num(np.abs(stack), nan=-1).argmax(0)[None]
        flat = np.take_along_axis(stack, largest, 0)[0][np.ix_(y.argsort(), x.argsort())]
        axes.set_facecolor(MASKED)
        return axes.pcolormesh(np.sort(x), np.sort(y), flat, rasterized=True, **colours)


def link_map(whitened: xr.Dataset, groups: pd.DataFrame) -> Figure:
    """The strongest link of each group, on the field's own coordinates."""
    layout = Layout(whitened["innovation"])
    figure = new_figure(9, 1.3 + 7.5 * layout.shape)
    axes = figure.subplots()
    layout.blank(axes, whitened["variance"].values)
    for rank, link in enumerate(groups.head(MAX_DRAWN).to_dict("records"), 1):
        width = 0.4 + 2.2 * link["information"] / groups["information"].max()
        label = str(rank) * (rank <= MAX_NUMBERED)
        draw_link(axes, layout, link, label, width, dashed=link["edge_ends"] > 0)
    shown = f"The {MAX_DRAWN} strongest of " if len(groups) > MAX_DRAWN else ""
    title = f"{shown}{counted(len(groups), 'linked pair')} of places{layout.view}"
    axes.set_title(title if len(groups) else "No significant link")
    sign_legend(axes, "ends on an edge")
    return figure


def draw_link(
    axes: Axes, layout: Layout, link: Mapping[Any, Any], label: str, width: float, dashed: bool
) -> None:
    """A curve in the colour of the link's sign, with an arrowhead if the source leads."""
    start, end = layout.places[[link["source"], link["target"]]]
    colour = COLORS[1 if link["correlation"] > 0 else 0]
    arrow = FancyArrowPatch(
        start,
        end,
        arrowstyle="-|>" if link["lag"] else "-",
        connectionstyle=f"arc3,rad={layout.bend(start, end)}",
        mutation_scale=14,
        linewidth=width,
        linestyle=DASHED if dashed else "-",
        color=colour,
        zorder=3,
    )
    axes.add_artist(arrow)
    axes.plot(*np.c_[start, end], "o", markersize=3, color="0.15", clip_on=False, zorder=4)
    if label:
        box = {"boxstyle": "round,pad=0.2,rounding_size=0.6", "fc": "white", "ec": colour}
        origin = _point_of(arrow, layout.label_place(start, end))
        middle = {"xycoords": origin, "ha": "center", "va": "center"}
        axes.annotate(label, (0, 0), fontsize=7, bbox=box, zorder=5, **middle)


def sign_legend(axes: Axes, dashed: str, *more: Line2D) -> None:
    """The key to `draw_link`, above the map."""
    styles = {"positive": (COLORS[1], "-"), "negative": (COLORS[0], "-"), dashed: ("0.3", DASHED)}
    keys = [Line2D([], [], color=c, linestyle=s, label=text) for text, (c, s) in styles.items()]
    axes.legend(
        handles=[*keys, *more], loc="lower right", bbox_to_anchor=(1, 1), ncols=4, borderaxespad=0.1
    )


def correlation_maps(field: xr.DataArray, whitened: xr.Dataset, site: int) -> Figure:
    """One site's correlation with all others, before and after whitening."""
    innovation = whitened["innovation"]
    layout = Layout(innovation)
    wide = layout.shape < 0.5
    figure = new_figure(9, 1.2 + (15 if wide else 3.8) * layout.shape)
    panels = figure.subplots(*((2, 1) if wide else (1, 2)), sharex=True, sharey=True)
    for axes, stage, series in zip(panels, ("Before", "After"), (field, innovation), strict=True):
        values = correlation_map(series, site).values
        image = layout.paint(axes, values, cmap=DIVERGING, norm=Normalize(-1, 1))
        if len(layout.names) == 1:
            axes.set_ylabel("correlation")
        else:
            axes.plot(*layout.places[site], "*", color="white", mec="black", ms=11, clip_on=False)
        axes.set_title(f"{stage} whitening{layout.view}")
        axes.label_outer()
    label = f"correlation at lag 0 with {describe_site(innovation, site)}"
    figure.colorbar(image, ax=panels, label=label, aspect=30)
    return figure


def whitening_checks(diagnostics: xr.Dataset) -> Figure:
    """What is left in the innovations: memory, correlation with distance, and shape."""
    figure = new_figure(10, 3.3)
    memory, distance, shape = figure.subplots(1, 3)

    low, middle, high = np.quantile(diagnostics["autocorrelation"], [0.05, 0.5, 0.95], axis=0)
    lags = diagnostics["own_lag"]
    memory.axhline(0, color="0.5", linewidth=0.8)
    memory.fill_between(lags, low, high, alpha=0.25, linewidth=0, label="90 % of sites")
    memory.plot(lags, middle, label="median")
    memory.set(xlabel="lag (samples)", ylabel="autocorrelation", title="In time")
    memory.margins(y=0.3)
    memory.legend(loc="upper right", ncols=2)

    distance.axvspan(0.5, diagnostics.attrs["min_steps"] - 0.5, color="0.92", label="not tested")
    distance.axhline(1, color="0.5", linewidth=0.8)
    for lag, curve in enumerate(diagnostics["inflation"][:4]):
        distance.plot(diagnostics["steps"], curve, "o-", markersize=3, label=f"lag {lag}")
    distance.set(ylabel="squared correlation / chance", title="With distance", ylim=0)
    distance.set_xlabel(f"steps apart (last: {int(diagnostics['steps'][-1])} or more)")
    distance.legend()
    for axes in (memory, distance):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, nbins=6))

    shape.scatter(diagnostics["skewness"], diagnostics["kurtosis"], s=6, alpha=0.5, rasterized=True)
    shape.plot(0, 0, "+", color="black", markersize=12, label="Gaussian")
    shape.set(xlabel="skewness", ylabel="excess kurtosis", title="Shape at each site")
    shape.legend()
    return figure


def _page_axes(table: pd.DataFrame, dims: list[str]) -> list[str]:
    """What runs across and up the page: x and y, or else the last two dimensions."""
    placed = [name for name in table if name.lower() in ("x", "y")]
    return sorted(placed) if len(placed) == 2 else dims[:-3:-1]


def _one_piece(longitude: NDArray[Any]) -> Array:
    """Longitudes renumbered, if need be, so that a region is not split at the edge of the map."""
    ordered = np.unique(longitude)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    if gaps[-1] >= gaps.max() / 1.5:
        return longitude.astype(float)
    west = ordered[gaps.argmax() + 1]
    return np.where(longitude < west, longitude + 360.0, longitude) - 360 * (west > 180)


def _point_of(arrow: FancyArrowPatch, along: float) -> Any:
    """Coordinates whose origin lies `along` a curved link, wherever the layout puts it."""

    def transform(_: object) -> Affine2D:
        points = arrow.get_transform().transform(arrow.get_path().vertices)[:3]
        return Affine2D().translate(*BezierSegment(points)(along))

    return transform
