"""Where to draw each channel, and drawing a network there."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from numpy.typing import ArrayLike, NDArray

from dynconn.core.arrays import Array
from dynconn.core.notes import note
from dynconn.data.channels import listing
from dynconn.plots.style import COLORS
from dynconn.studies.seizures.onset import in_zone

ZONE_COLOR, EDGE_COLOR, RIM_COLOR = COLORS[1], "#333333", "#777777"
NODE_RADIUS = 0.33  # in distances between neighbouring electrodes


def channel_layout(
    aligned: xr.Dataset, positions: pd.DataFrame | None = None, grid: Sequence[int] | None = None
) -> pd.DataFrame:
    """Columns x and y by channel, in units of the usual distance between neighbours.

    They come from `positions`, from a `grid` of the files' first channels, from the positions that
    came with the recordings, or else lie on a circle. A bipolar channel is midway between its
    contacts. Channels without a position are lined up below the others.
    """
    names = aligned["channel"].to_numpy()
    known = pd.DataFrame(aligned["position"].to_numpy(), aligned["contact"].to_numpy())
    if positions is not None:
        known = positions
    elif grid is not None:
        row, column = np.divmod(np.arange(min(grid[0] * grid[1], len(known))), grid[1])
        known = pd.DataFrame({"x": column, "y": -row}, index=known.index[: len(row)])
    known = known.dropna(axis="columns", how="all")
    poles = [known.reindex(pole).to_numpy(float) for pole in aligned["contacts"].to_numpy().T]
    points = np.mean(poles, axis=0)
    placed = np.isfinite(points).all(axis=1) & (points.shape[1] >= 2)
    if len(np.unique(points[placed], axis=0)) < 2:
        angle = 2 * np.pi * np.arange(len(names)) / len(names)
        flat = _in_spacings(np.column_stack([np.sin(angle), np.cos(angle)]))
    else:
        flat = np.empty((len(names), 2))
        flat[placed] = _in_spacings(_flattened(points[placed]))
        low, per_row = flat[placed].min(axis=0), max(8, round(np.ptp(flat[placed, 0])) + 1)
        row, column = np.divmod(np.arange((~placed).sum()), per_row)
        flat[~placed] = low + np.column_stack([column, -1.6 - row])
        if not placed.all():
            note(f"Drawn in rows below the rest, having no position: {listing(names[~placed])}.")
    return pd.DataFrame(flat, index=pd.Index(names, name="channel"), columns=["x", "y"])


@dataclass
class ElectrodeFigures:
    """Draws a patient's `networks` on a `channel_layout`, with the onset zone marked."""

    networks: xr.Dataset
    layout: pd.DataFrame
    onset_zone: Sequence[str] = ()

    @cached_property
    def zone(self) -> NDArray[np.bool_]:
        return in_zone(self.networks, self.onset_zone)

    def network_height(self, width: float) -> float:
        """The inches that a network of this width needs, with its title and legend."""
        wide, high = np.ptp(self.layout.to_numpy(), axis=0) + 1.4
        return float(np.clip(high / wide, 0.45, 1.25) * width + 0.9)

    def draw_electrodes(self, ax: Axes, faces: Any, absent: ArrayLike, width: float) -> float:
        """Named discs on axes `width` inches wide. Returns the size that suits an arrow's head."""
        points, names = self.layout.to_numpy(), self.layout.index
        margin = max(0.7, 0.06 * np.ptp(points, axis=0).max())
        low, high = points.min(axis=0) - margin, points.max(axis=0) + margin
        room = np.array([width - 0.3, self.network_height(width) - 1.0])
        unit = min(72 * (room / (high - low)).min(), 60)  # points between neighbours
        middle, half = (low + high) / 2, 36 * room / unit
        low, high = middle - half, middle + half
        ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
        ax.set_axis_off()
        rims = np.where(self.zone, ZONE_COLOR, np.where(absent, "none", RIM_COLOR)).tolist()
        discs = ax.scatter(points[:, 0], points[:, 1], (2 * NODE_RADIUS * unit) ** 2, faces)
        discs.set(edgecolor=rims, linewidth=np.where(self.zone, 2.2, 0.6), zorder=2)
        font = min(8, 0.95 * unit / max(3, *map(len, names)))
        for name, point, face in zip(names, points, faces, strict=True):
            if font >= 4:
                label = ax.text(point[0], point[1], name, ha="center", va="center", fontsize=font)
                label.set(zorder=4, path_effects=[withStroke(linewidth=1.6, foreground=face)])
            else:  # too crowded for names inside the discs, as on a circle: set them outside
                outward = (point - middle) / max(np.linalg.norm(point - middle), 1e-9)
                angle, flipped = np.degrees(np.arctan2(*outward[::-1])), outward[0] < 0
                turned = {"rotation": angle + 180 * flipped, "ha": "right" if flipped else "left"}
                x, y = point + 0.6 * outward
                ax.text(x, y, name, fontsize=5.5, va="center", rotation_mode="anchor", **turned)
        return float(min(0.2, 7 / unit) if font >= 4 else 5 / unit)

    def draw_arrows(
        self, ax: Axes, pairs: NDArray[np.intp], head: float, widths: Array, rgba: Array, z: int = 3
    ) -> None:
        """An arrow for each row (target, source) of `pairs`, the first on top, at zorder `z`."""
        if not len(pairs):
            return
        places = self.layout.to_numpy() @ [1, 1j]
        shafts, heads = [], []
        for (target, source), width in zip(pairs, widths, strict=True):
            curve = _curve(places[source], places[target])
            tip = curve[-1]
            back = head * (0.6 + 0.3 * width) * np.exp(1j * np.angle(curve[-2] - tip))
            heads.append(tip + back * np.array([np.exp(0.4j), 0, np.exp(-0.4j)]))
            shafts.append(np.append(curve[abs(curve - tip) > abs(back)], tip + 0.8 * back))
        lines, tips = ([np.c_[c.real, c.imag] for c in part[::-1]] for part in (shafts, heads))
        ax.add_collection(LineCollection(lines, colors=rgba[::-1], lw=widths[::-1], zorder=z))
        ax.add_collection(PolyCollection(tips, facecolors=rgba[::-1], linewidths=0, zorder=z))

    def label_channels(self, axis: Axis, rotation: float = 0) -> None:
        """The channels' names at 0, 1, ... along an axis."""
        axis.set_ticks(range(len(self.zone)), self.layout.index, fontsize=6.5, rotation=rotation)
        for label in np.array(axis.get_ticklabels())[self.zone]:
            label.set(color=ZONE_COLOR, fontweight="bold")
        axis.set_label_text("Channel (onset zone in orange)" if self.zone.any() else "Channel")

    def add_legend(
        self, figure: Figure, arrows: dict[str, str], discs: dict[str, str], **style: Any
    ) -> None:
        """Explain the colours of arrows and discs, each given by its meaning, above the axes."""
        keys = [Line2D([], [], color=c, marker=">", label=text) for text, c in arrows.items()]
        keys += [_disc_key(text, face, RIM_COLOR, 0.6) for text, face in discs.items()]
        if self.zone.any():
            keys.append(_disc_key("onset zone", "white", ZONE_COLOR, 2.2))
        figure.legend(handles=keys, loc="outside upper center", ncols=len(keys), **style)


def _disc_key(label: str, face: str, rim: str, width: float) -> Line2D:
    return Line2D([], [], marker="o", ls="", label=label, mfc=face, ms=9, mec=rim, mew=width)


def _curve(start: complex, stop: complex) -> NDArray[np.complex128]:
    """From rim to rim, bent so that opposite arrows and those along a row stay apart."""
    along, length = np.linspace(0, 1, 80), max(abs(stop - start), 1e-9)
    bend = np.interp(length, [1.4, 2, 8], [0.1, 0.42, 0.62])  # enough to pass round a disc
    curve = start + (stop - start) * (along + 4j * bend / length * along * (1 - along))
    clear = np.minimum(abs(curve - start), abs(curve - stop)) >= NODE_RADIUS
    return np.asarray(curve[clear] if clear.sum() > 1 else curve)


def _flattened(points: Array) -> Array:
    """Points in space, seen at right angles to the plane that fits them best."""
    points = points - points.mean(axis=0)
    if points.shape[1] == 2 or not points[:, 2].any():
        return points[:, :2]
    axes = np.linalg.eigh(points.T @ points)[1][:, :0:-1]
    return np.asarray(points @ (axes * np.sign(axes[np.abs(axes).argmax(axis=0), [0, 1]])))


def _in_spacings(points: Array) -> Array:
    distance = np.linalg.norm(points[:, None] - points, axis=-1)
    return np.asarray(points / np.median(np.where(distance > 0, distance, np.inf).min(axis=1)))
