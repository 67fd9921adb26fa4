"""Where to draw each channel."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from dynconn.core.arrays import Array
from dynconn.core.notes import note
from dynconn.data.channels import listing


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
