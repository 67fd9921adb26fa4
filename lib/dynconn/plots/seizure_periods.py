"""Figures of the networks of a patient's whole periods."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from dynconn.plots.electrodes import EDGE_COLOR, ElectrodeFigures
from dynconn.plots.seizures import span_label
from dynconn.plots.style import COLORS, DIVERGING, SEQUENTIAL, new_figure, notice
from dynconn.studies.seizures.period_tables import change_table, period_edge_table

PANEL = 6  # inches
PROMINENT = 50
"""So many edges of a panel are drawn in full. Further ones lie pale behind the electrodes."""
# Neither the pale end of the delays nor the dark ends under the electrodes' names could be read.
DELAYS = ListedColormap(colormaps[SEQUENTIAL](np.linspace(0, 0.88, 64)))
BALANCE = ListedColormap(colormaps[DIVERGING](np.linspace(0.2, 0.8, 63)))
GAINS = {"appeared": COLORS[1], "grew": COLORS[3]}
LOSSES = {"vanished": COLORS[0], "shrank": COLORS[5], "changed sign": COLORS[2]}


def period_label(period: xr.Dataset) -> str:
    """Such as "before (−10 to 0 s)"."""
    start, stop = float(period["start"]), float(period["stop"])
    return f"{period['period'].item()} ({span_label(start, stop - start)})"


class PeriodFigures(ElectrodeFigures):
    """Draws the result of `period_networks`."""

    @cached_property
    def each(self) -> dict[str, xr.Dataset]:
        """The periods by name, in order."""
        return {name: self.networks.sel(period=name) for name in self.networks["period"].values}

    def edges(self) -> Figure:
        """Each period's directed edges, coloured by delay, on electrodes that send or receive."""
        if not self.each:
            return notice("No period has a network.")
        figure, axes = self._panels(len(self.each), extra=0.6)
        edges, directed = period_edge_table(self.networks), self.networks["directed"].to_numpy()
        balances = directed.sum(axis=1) - directed.sum(axis=2)
        reach = max(1, np.abs(balances).max())
        delay = ScalarMappable(Normalize(0, 1e3 * self.networks.attrs["max_delay"]), DELAYS)
        balance = ScalarMappable(Normalize(-reach, reach), BALANCE)
        for ax, (name, period), net in zip(axes, self.each.items(), balances, strict=True):
            own = edges[edges["period"] == name]
            colors = delay.to_rgba(1e3 * own["delay"].to_numpy(float))
            self._draw(ax, period, own, colors, balance.to_rgba(net))
            ax.set_title(f"{period_label(period)}: {len(own)} directed edge(s)")
        bar: dict[str, Any] = {"location": "bottom", "shrink": 0.6, "aspect": 30, "pad": 0.01}
        figure.colorbar(delay, ax=axes[-2:][0], label="Arrow: delay (ms)", **bar)
        label, whole = "Electrode: edges sent less edges received", MaxNLocator(6, integer=True)
        figure.colorbar(balance, ax=axes[-1], label=label, ticks=whole, **bar)
        arrows = {f"edge; bolder if surer, and pale after {PROMINENT}": EDGE_COLOR}
        self.add_legend(figure, arrows, discs={})
        return figure

    def changes(self) -> Figure:
        """For each later period, what it has gained over the first, beside what it has lost."""
        compared = [period for period in self.each.values() if period["compared"]]
        if not compared:
            return notice("There are no two periods to compare.")
        figure, axes = self._panels(2 * len(compared))
        changes, panels = change_table(self.networks), iter(axes)
        for period in compared:
            for kinds in GAINS, LOSSES:
                name, ax = period["period"].item(), next(panels)
                own = changes[(changes["period"] == name) & changes["change"].isin(list(kinds))]
                colors = own["change"].map(kinds).tolist()
                self._draw(ax, period, own, colors, ["white"] * len(self.zone))
                counts = ", ".join(f"{sum(own['change'] == kind)} {kind}" for kind in kinds)
                ax.set_title(f"From {next(iter(self.each))} to {name}: {counts}")
        self.add_legend(figure, GAINS | LOSSES, discs={})
        return figure

    def roles(self) -> Figure:
        """For each period, the edges that every channel sends and receives, and their delays."""
        if not self.each:
            return notice("No period has a network.")
        names, sfreq = self.layout.index, self.networks.attrs["sfreq"]
        figure = new_figure(np.clip(3 + 0.11 * len(names), 9, 40), 0.9 + 2 * len(self.each))
        axes = figure.subplots(len(self.each), 2, squeeze=False, sharex="col", width_ratios=[4, 1])
        most = max(int(self.networks["directed"].sum(dim).max()) for dim in ("target", "source"))
        for (bars, delays), period in zip(axes, self.each.values(), strict=True):
            directed, places = period["directed"].to_numpy(), np.arange(len(names))
            bars.bar(places, directed.sum(axis=0), color=BALANCE(1.0), label="sent")
            bars.bar(places, -directed.sum(axis=1), color=BALANCE(0.0), label="received")
            bars.set(title=period_label(period), ylabel="Edges", xlim=(-1, len(names)))
            bars.set_ylim(-most - 0.5, most + 0.5)
            bars.yaxis.set_major_formatter(lambda value, _: f"{abs(value):g}")
            lags, counts = np.unique(period["delay"].to_numpy()[directed], return_counts=True)
            delays.bar(1e3 * lags, counts, width=800 / sfreq, color="#777777")
            delays.set(ylabel="Edges", xlim=(0, 1e3 * (self.networks.max_delay + 1 / sfreq)))
            for ax in bars, delays:
                ax.yaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
        self.label_channels(bars.xaxis, rotation=90)
        delays.set_xlabel("Delay (ms)")
        axes[0, 0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
        return figure

    def _panels(self, number: int, extra: float = 0.0) -> tuple[Figure, list[Axes]]:
        columns, rows = min(number, 2), -(-number // 2)
        height = rows * self.network_height(PANEL) + extra * (3 - columns)
        figure = new_figure(PANEL * columns, height)
        return figure, [figure.add_subplot(rows, columns, 1 + k) for k in range(number)]

    def _draw(
        self, ax: Axes, period: xr.Dataset, edges: pd.DataFrame, colors: Any, faces: Any
    ) -> None:
        """`edges` come most important first, and are drawn so that those stand out of hundreds."""
        head = self.draw_electrodes(ax, faces, period["variance"].isnull(), PANEL)
        ends = [self.layout.index.get_indexer(pd.Index(edges[end])) for end in ("target", "source")]
        pairs, colors, rank = np.transpose(ends), np.asarray(colors), np.arange(len(edges))
        widths = np.interp(rank, [0, PROMINENT - 1, PROMINENT], [1.8, 0.9, 0.5])
        pale = np.interp(len(edges), [100, 300, 1000], [0.45, 0.25, 0.1])
        for some, alpha, zorder in (rank < PROMINENT, 0.95, 3), (rank >= PROMINENT, pale, 1):
            rgba = to_rgba_array(colors[some], alpha)
            self.draw_arrows(ax, pairs[some], head, widths[some], rgba, zorder)
