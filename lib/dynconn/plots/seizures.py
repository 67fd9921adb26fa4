"""Figures of one patient's seizures."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from numpy.typing import NDArray

from dynconn.networks.edges.surrogates import connected_modules
from dynconn.plots.electrodes import EDGE_COLOR, ZONE_COLOR, ElectrodeFigures
from dynconn.plots.style import COLORS, DIVERGING, mark_stand_in, new_figure, plain_log_ticks
from dynconn.studies.seizures.onset import SCORES, channel_scores, channel_table, zone_table

MODULE_COLORS = (COLORS[5], COLORS[3], "#5FCBA8", COLORS[4], COLORS[6], "#9C9CE8", "#C9B18F")
SMALL_MODULE, ALONE = "#B4B4B4", "white"
DISCS = {"module (grey after 7 colours)": MODULE_COLORS[0], "in no module": ALONE}
SCORE_TITLES = {
    "isolation": "Isolation\n(chance of having no partner)",
    "in_strength": "In-strength\n(expected edges in)",
    "out_strength": "Out-strength\n(expected edges out)",
    "variance": "Variance\n(× the median channel)",
}
TIME_LABEL = "Time from onset (s)"


def span_label(start: float, length: float) -> str:
    """Such as "−2 to −1 s"."""
    return f"{start:g} to {start + length:g} s".replace("-", "−")


def module_colors(cluster: NDArray[Any], usual: NDArray[np.intp]) -> list[str]:
    """Each channel's colour. A module takes that of the `usual` one that it overlaps most."""
    modules = np.flatnonzero(np.bincount(cluster[cluster >= 0]) > 1).tolist()
    free, colors = dict(enumerate(MODULE_COLORS)), {}
    for module in modules:
        if (wanted := int(np.bincount(usual[cluster == module]).argmax())) in free:
            colors[module] = free.pop(wanted)
    spare = iter(free.values())
    colors |= {module: next(spare, SMALL_MODULE) for module in modules if module not in colors}
    return [colors.get(label, ALONE) for label in cluster]


@dataclass
class PatientFigures(ElectrodeFigures):
    """Draws the result of `select_networks`."""

    stand_in: bool = False

    @cached_property
    def usual_modules(self) -> NDArray[np.intp]:
        """The channels that share a module in most segments."""
        return connected_modules(self.networks["cluster_probability"].mean("start").values > 0.5)

    def traces(self, aligned: xr.Dataset) -> Figure:
        """The preprocessed signals of the first seizure, and of later ones where it has none."""
        starts, length = self.networks["start"].to_numpy(), self.networks.attrs["segment"]
        shown = aligned["signal"].sel(time=slice(starts[0], starts[-1] + length))
        times, samples = shown["time"].to_numpy(), shown.to_numpy()
        present = np.isfinite(samples).any(axis=-1)
        used, spacing = present.argmax(axis=0), 1.0
        figure = self._figure(11, self._rows_height())
        ax, rows = figure.subplots(), np.arange(samples.shape[-1])
        titles: list[str] = []
        for seizure in np.unique(used[present.any(axis=0)]):
            part = np.where((used == seizure)[:, None], samples[seizure], np.nan)
            part = np.ma.masked_invalid(part)
            spacing = spacing if titles else 5 * float(np.ma.median(part.std(axis=0)))
            heights = (rows - (part - part.mean(axis=0)) / spacing).filled(np.nan)
            lines = [np.column_stack([times, height]) for height in heights.T]
            colors = np.where(self.zone, ZONE_COLOR, "#222222").tolist()
            ax.add_collection(LineCollection(lines, colors=colors, linewidths=0.4, rasterized=True))
            titles.append(str(aligned["file"].to_numpy()[seizure]))
        volts = aligned.attrs["units"] == "V"
        scale = f"{spacing * 1e6:.0f} µV" if volts else f"{spacing:.3g} of the file's units"
        ax.set_title(f"{', then '.join(titles)}. Rows are {scale} apart.", wrap=True)
        ax.set(xlim=(times[0], times[-1]), ylim=(len(rows) + 0.5, -1.5), xlabel=TIME_LABEL)
        self.label_channels(ax.yaxis)
        if times[0] <= 0 <= times[-1]:
            ax.axvline(0, color=COLORS[0], linewidth=1.5)
            label = ax.text(0, -1.4, " onset", color=COLORS[0], va="top", fontweight="bold")
            label.set_path_effects([withStroke(linewidth=4, foreground="white")])
        return figure

    def overview(self) -> Figure:
        """The edges of all segments before the onset, beside those from it on."""
        starts, length = self.networks["start"].to_numpy(), self.networks.attrs["segment"]
        before = starts + length <= 1e-9
        sides = {"Before onset": before, "During the seizure": ~before}
        sides = {title: chosen for title, chosen in sides.items() if chosen.any()}
        figure = self._figure(6 * len(sides), self.network_height(6))
        axes = figure.subplots(1, len(sides), squeeze=False)[0]
        for ax, (title, chosen) in zip(axes, sides.items(), strict=True):
            part = self.networks.isel(start=chosen)
            count = part["selected"].sum("start").to_numpy()
            within = (part["selected"] & (part["cluster_probability"] > 0.5)).any("start")
            self._draw(ax, count, connected_modules(within.to_numpy()), width=6)
            first, last = starts[chosen][[0, -1]]
            span = span_label(first, last - first + length)
            ax.set_title(f"{title} ({span}): {np.count_nonzero(count)} edge(s)")
        arrows = {"edge; thicker in more segments": EDGE_COLOR}
        self.add_legend(figure, arrows, DISCS, columnspacing=1)
        return figure

    def steps(self, most: int = 60) -> Iterator[tuple[float, Figure]]:
        """Each segment's start and its average network; of very many segments, every nth."""
        figure = self._figure(7, self.network_height(7))
        ax = figure.subplots()
        self.add_legend(figure, {"edge": EDGE_COLOR}, DISCS, columnspacing=1)
        starts = self.networks["start"].to_numpy().tolist()
        for start in starts[:: math.ceil(len(starts) / most)]:
            network = self.networks.sel(start=start)
            ax.clear()
            self._draw(ax, network["selected"].values, network["cluster"].values, width=7)
            ax.set_title(span_label(start, self.networks.attrs["segment"]))
            yield start, figure
            figure.set_layout_engine("none")  # so that nothing moves between steps

    def heat_maps(self) -> Figure:
        """Each score by channel and time, above its AUC for the onset zone if there is one."""
        scores, length = channel_scores(self.networks), self.networks.attrs["segment"]
        starts = scores["start"].to_numpy()
        step = np.diff(starts).min() if len(starts) > 1 else length
        column = np.rint((starts - starts[0]) / step).astype(int)
        left = starts[0] + (length - step) / 2
        extent = (left, left + step * (column[-1] + 1), len(self.zone) - 0.5, -0.5)
        scored = self.zone.any() and not self.zone.all()
        heights = [self._rows_height(), *([1.6] if scored else [])]
        figure = self._figure(11, sum(heights))
        axes = figure.subplots(
            len(heights), 4, sharex=True, sharey="row", squeeze=False, height_ratios=heights
        )
        for ax, name in zip(axes[0], SCORES, strict=True):
            image = np.full((len(self.zone), column[-1] + 1), np.nan)
            image[:, column] = scores[name].to_numpy().T
            colors: dict[str, Any] = {"vmin": 0}
            if name == "variance":
                reach = max(2.0, np.nanmax(image), 1 / np.nanmin(image))
                colors = {"norm": LogNorm(1 / reach, reach), "cmap": DIVERGING}
            drawn = ax.imshow(image, aspect="auto", extent=extent, interpolation="none", **colors)
            bar = figure.colorbar(drawn, ax=ax, location="top", label=SCORE_TITLES[name], pad=0.01)
            if name == "variance":
                tick = 10.0 ** int(np.log10(reach)) if reach >= 10 else 2.0
                bar.set_ticks([1 / tick, 1, tick])
                plain_log_ticks(bar.ax.xaxis)
            if extent[0] < 0 < extent[1]:
                ax.axvline(0, color="black" if name == "variance" else "white", linewidth=1.2)
        self.label_channels(axes[0, 0].yaxis)
        if scored:
            table = zone_table(channel_table(self.networks, self.onset_zone))
            for ax, name in zip(axes[1], SCORES, strict=True):
                ax.axhline(0.5, color="grey", linewidth=0.6, linestyle=":")
                ax.plot(starts + length / 2, table[f"{name}_auc"], ".-", color=ZONE_COLOR)
            axes[1, 0].set(ylim=(-0.05, 1.05), ylabel="AUC for the\nonset zone")
        for ax in axes[-1]:
            ax.set_xlabel(TIME_LABEL)
        return figure

    def _draw(self, ax: Axes, edges: NDArray[Any], cluster: NDArray[Any], width: float) -> None:
        """Arrows for `edges` (target, source), thicker for counts above 1, on axes this wide."""
        faces = module_colors(cluster, self.usual_modules)
        head = self.draw_electrodes(ax, faces, cluster < 0, width)
        widths = np.minimum(2.2, 0.8 * np.sqrt(edges[edges > 0].astype(float)))
        self.draw_arrows(ax, np.argwhere(edges), head, widths, to_rgba_array(EDGE_COLOR, 0.75))

    def _figure(self, width: float, height: float) -> Figure:
        figure = new_figure(width, height)
        if self.stand_in:
            mark_stand_in(figure)
        return figure

    def _rows_height(self) -> float:
        return float(np.clip(1.8 + 0.105 * len(self.zone), 4, 40))
