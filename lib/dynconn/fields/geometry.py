"""How much room each cell of a field takes, and the ways from one cell to the next."""

import math
from functools import reduce

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import sparse

from dynconn.core.arrays import Array
from dynconn.fields.lattice import graph_from_pairs
from dynconn.fields.sites import (
    geographic_name,
    globe_positions,
    site_levels,
    station_positions,
    surface_axes,
)

NEAREST = 6  # stations; a point of a plane has as many natural neighbours on average


def cell_sizes(field: xr.DataArray) -> Array:
    """The area or volume of each cell (cell,), in no particular unit.

    On the globe it follows from the latitudes and longitudes, whatever the grid. A station stands
    for the room around it, so that a dense cluster counts no more than a lone one.
    """
    if (points := station_positions(field)) is not None:
        reach = _nearest(points)[0].mean(1)
        sizes = reach ** (2 if globe_positions(field) is not None else points.shape[1])
    else:
        surface, globe = surface_axes(field), globe_positions(field)
        widths = [
            _widths(globe.reshape(*field.shape[1:], 3), axis)
            if globe is not None and axis in surface
            else _axis_widths(field, axis)
            for axis in range(field.ndim - 1)
        ]
        sizes = reduce(np.multiply, widths, np.ones(field.shape[1:])).ravel()
    usual = np.median(sizes[sizes > 0]) if (sizes > 0).any() else 1
    return np.maximum(np.nan_to_num(sizes / usual, nan=1), 1e-3)  # a pole has no width


def walks(
    field: xr.DataArray, graph: sparse.csr_array, active: NDArray[np.intp]
) -> sparse.csr_array:
    """The steps that a path can take among the cells `active`.

    To the neighbours in `graph` it adds the diagonals and the seams of a curvilinear grid. A path
    crosses masked cells in one step, because a smooth field stays smooth behind a mask.
    """
    from scipy.sparse.csgraph import dijkstra

    if field.ndim > 2:
        graph = graph + (graph @ graph >= 2)
    graph = graph + _unlisted_neighbours(field, graph)
    _, _, nearest = dijkstra(
        graph, indices=active, unweighted=True, min_only=True, return_predecessors=True
    )
    first, second = nearest[np.array(graph.nonzero())]
    ends = np.searchsorted(active, [first[first >= 0], second[first >= 0]])
    return graph_from_pairs(ends[0], ends[1], len(active))


def _unlisted_neighbours(field: xr.DataArray, graph: sparse.csr_array) -> sparse.csr_array:
    """The nearest stations; or the cells on a grid's borders that meet on the globe."""
    n_cells, globe = graph.shape[0], globe_positions(field)
    if (points := station_positions(field)) is not None:
        others = _nearest(points)[1]
        return graph_from_pairs(np.indices(others.shape)[0].ravel(), others.ravel(), n_cells)
    plain = geographic_name(field, "longitude") in field.dims  # `graph` has its seam already
    if globe is None or plain or len(surface := surface_axes(field)) != 2:
        return graph
    shape = field.shape[1:]
    index = np.indices(shape).reshape(len(shape), -1)
    widest = np.max([_widths(globe.reshape(*shape, 3), axis) for axis in surface], axis=0).ravel()
    outermost = (index == 0) | (index == np.array(shape)[:, None] - 1)
    border = np.flatnonzero(outermost[surface].any(0) & np.isfinite(widest))
    levels = 10 * site_levels(field)  # further apart than any two on a sphere
    distance, others = _nearest(np.c_[globe, levels][border])
    cell, rank = np.nonzero(distance < 1.5 * widest[border, None])
    first, second = border[cell], border[others[cell, rank]]
    apart = np.abs(index[:, first] - index[:, second]).max(0) > NEAREST
    return graph_from_pairs(first[apart], second[apart], n_cells)


def _nearest(points: Array) -> tuple[Array, NDArray[np.intp]]:
    """Distances and numbers (point, rank) of each point's nearest others."""
    from scipy.spatial import KDTree

    return KDTree(points).query(points, k=range(2, min(NEAREST + 1, len(points)) + 1))


def _axis_widths(field: xr.DataArray, axis: int) -> Array:
    """The widths of cells along a plain axis, ready to broadcast over the grid."""
    ticks = field[field.dims[axis + 1]].values
    if ticks.dtype.kind not in "iuf" or field.ndim == 2:  # a list of sites may hold any numbers
        return np.ones(1)
    return _widths(ticks.astype(float).reshape(-1, *[1] * (field.ndim - 1 - axis)), 0)


def _widths(points: Array, axis: int) -> Array:
    """The shorter of the steps to either side of `points` (..., coordinate): a jump is no cell."""
    steps = np.linalg.norm(np.diff(points, axis=axis, prepend=math.nan, append=math.nan), axis=-1)
    return np.fmin(np.delete(steps, 0, axis), np.delete(steps, -1, axis))
