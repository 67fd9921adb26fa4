"""Who is whose neighbour: the sparse matrix N of Galka et al. (2006), Eq. 28.

A *graph* here is a symmetric 0/1 matrix over all cells, masked or not. The model uses its
restriction to the cells that have data; distance is measured on the whole of it, so that two
cells on either side of a masked one are still close.
"""

import math
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError
from dynconn.core.notes import note, warn
from dynconn.fields.sites import (
    geographic_name,
    globe_positions,
    site_levels,
    space_dims,
    station_positions,
)

#: `{site: its neighbours}`, pairs of sites, or a sparse matrix.
Adjacency: TypeAlias = Mapping[Any, Iterable[Any]] | Iterable[Sequence[Any]] | sparse.sparray

MAX_NEIGHBOURS = 40


def graph_from_pairs(first: ArrayLike, second: ArrayLike, n_sites: int) -> sparse.csr_array:
    """The graph in which `first[i]` and `second[i]` are neighbours. No site neighbours itself."""
    a, b = np.asarray(first, dtype=int), np.asarray(second, dtype=int)
    a, b = a[a != b], b[a != b]
    counts = sparse.csr_array((np.ones(2 * len(a)), (np.r_[a, b], np.r_[b, a])), (n_sites,) * 2)
    return counts.sign()


def grid_graph(
    shape: Sequence[int], periodic: Collection[int] = (), cuts: Collection[tuple[int, int]] = ()
) -> sparse.csr_array:
    """Nearest neighbours on a grid of any dimension.

    `periodic` lists the axes that wrap. A cut (axis, i) parts index i from the next one.
    """
    site = np.arange(math.prod(shape)).reshape(shape)
    first, second = [], []
    for axis, size in enumerate(shape):
        joined = [i for i in range(size - (axis not in periodic)) if (axis, i) not in cuts]
        index = np.array(joined, dtype=int)
        first.append(site.take(index, axis).ravel())
        second.append(site.take((index + 1) % size, axis).ravel())
    return graph_from_pairs(np.concatenate(first), np.concatenate(second), site.size)


def station_graph(positions: Array) -> sparse.csr_array:
    """Neighbours among scattered sites (site, coordinate): the pairs with no site between them.

    A site lies between two others if it sees them more than 80° apart. This is Gabriel's graph
    with a margin, so that the diagonals of a slightly uneven electrode grid stay out.
    """
    from scipy.spatial import KDTree

    n_sites = len(positions)
    nearest = KDTree(positions).query(positions, k=min(17, n_sites))[1]
    offset = positions[nearest] - positions[:, None]  # (site, candidate, coordinate)
    rounding = 1e-9 * np.ptp(positions)
    blocked = np.zeros(nearest.shape, dtype=bool)
    for third in offset.transpose(1, 0, 2)[:, :, None]:
        to_candidate = offset - third
        lengths = np.linalg.norm(third, axis=2), np.linalg.norm(to_candidate, axis=2)
        wide = -(third * to_candidate).sum(2) < math.cos(math.radians(80)) * lengths[0] * lengths[1]
        blocked |= wide & (lengths[0] > rounding) & (lengths[1] > rounding)
    site, candidate = np.nonzero(~blocked)
    return graph_from_pairs(site, nearest[site, candidate], n_sites)


def listed_graph(neighbours: Adjacency, labels: Sequence[Hashable]) -> sparse.csr_array:
    """The graph of an adjacency list. A site is given by its label, or else by its number."""
    n_sites = len(labels)
    if sparse.issparse(neighbours) or getattr(neighbours, "shape", None) == (n_sites, n_sites):
        matrix = sparse.coo_array(neighbours)
        if matrix.shape != (n_sites, n_sites):
            raise InputError(f"`neighbours` has shape {matrix.shape} for {n_sites} sites.")
        first, second = matrix.nonzero()
        return graph_from_pairs(first, second, n_sites)
    number = {str(name): i for names in (range(n_sites), labels) for i, name in enumerate(names)}
    ends = _listed_ends(neighbours)
    if unknown := sorted(set(ends) - number.keys()):
        raise InputError(
            f"`neighbours` names sites that the field lacks: {', '.join(unknown[:5])}. Use its "
            f"labels ({', '.join(map(str, labels[:3]))}, ...) or numbers from 0 to {n_sites - 1}."
        )
    sites = [number[end] for end in ends]
    return graph_from_pairs(sites[::2], sites[1::2], n_sites)


def _listed_ends(neighbours: Adjacency) -> list[str]:
    """The two sites of the first pair, then those of the second, and so on."""
    if isinstance(neighbours, Mapping):
        pairs = [(site, other) for site, others in neighbours.items() for other in others]
    else:
        rows = neighbours.to_numpy() if isinstance(neighbours, pd.DataFrame) else neighbours
        pairs = [tuple(np.ravel(np.array(pair, dtype=object))) for pair in rows]
    if set(map(len, pairs)) != {2}:
        raise InputError("`neighbours` must be pairs of sites, or map each site to its neighbours.")
    return [str(site) for pair in pairs for site in pair]


def field_grid_graph(
    field: xr.DataArray, periodic: Collection[str]
) -> tuple[sparse.csr_array, list[str]]:
    """The grid of a labelled field, and the dimensions that wrap.

    Longitudes are joined wherever they are one step apart on the circle, and nowhere else. So a
    global grid wraps, and a regional one stored as 0..40, 280..355 is cut at the jump.
    """
    dims = space_dims(field)
    if unknown := [dim for dim in periodic if dim not in dims]:
        raise InputError(
            f"`periodic` names {unknown[0]!r}, but the space dimensions are {', '.join(dims)}."
        )
    wrapped, cuts = set(periodic), []
    longitude = geographic_name(field, "longitude")
    if longitude in dims and longitude not in wrapped and field.sizes[longitude] > 2:
        degrees = field[longitude].values.astype(float)
        step = np.abs((np.roll(degrees, -1) - degrees + 180) % 360 - 180)
        jumps = step > 1.5 * np.maximum(np.roll(step, 1), np.roll(step, -1))
        cuts = [(dims.index(longitude), int(i)) for i in np.flatnonzero(jumps)]
        if not jumps[-1]:
            wrapped.add(longitude)
    graph = grid_graph(field.shape[1:], [dims.index(dim) for dim in wrapped], cuts)
    return graph, [dim for dim in dims if dim in wrapped]


def neighbour_graph(
    field: xr.DataArray, periodic: Collection[str] | str, neighbours: Adjacency | None
) -> tuple[sparse.csr_array, list[str] | None]:
    """The graph over all cells, and the dimensions that wrap; None if it is not a grid's."""
    periodic = [periodic] if isinstance(periodic, str) else list(periodic)
    points = station_positions(field) if neighbours is None else None
    if periodic and (points is not None or neighbours is not None):
        raise InputError(
            "`periodic` is for grids. Leave it out when sites have positions or a list."
        )
    if neighbours is not None:
        return listed_graph(neighbours, site_labels(field)), None
    if points is not None:
        graph = station_graph(points)
        note(f"Positions give each site {graph.sum(1).mean():.1f} neighbours on average.")
        return graph, None
    graph, wrapped = field_grid_graph(field, periodic)
    for dim in set(wrapped) - set(periodic):
        note(f"The two ends of `{dim}` meet on the globe, so they are neighbours.")
    if field.ndim == 2 and not periodic and isinstance(site_labels(field)[0], str):
        warn(
            "The sites have names but no positions, so they are taken as a chain in their "
            "stored order. If they are not one, give `positions` or `neighbours`."
        )
    return graph, wrapped


def site_labels(field: xr.DataArray) -> list[Hashable]:
    """What an adjacency list calls the sites: a station's label, or a grid cell's number."""
    dims = space_dims(field)
    return list(field[dims[0]].values if len(dims) == 1 else range(math.prod(field.shape[1:])))


class Distances:
    """Steps between the sites `active` of a graph.

    If `grid` has latitudes and longitudes, cells also count as close when they are close on the
    sphere and in depth, as they are near a pole or across the seam of a curvilinear grid.
    """

    def __init__(
        self, graph: sparse.csr_array, active: NDArray[np.intp], grid: xr.DataArray | None = None
    ) -> None:
        self.step = (graph + sparse.eye_array(graph.shape[0], format="csr")).astype(bool)
        self.active, self.globe = active, None
        if grid is not None and (globe := globe_positions(grid)) is not None:
            levels, (first, second) = site_levels(grid), graph.nonzero()
            sideways = (levels[first] == levels[second]).all(1)
            chords = np.linalg.norm(globe[first] - globe[second], axis=1)[sideways]
            self.spacing = 2 * math.asin(np.nanquantile(chords, 0.75) / 2)
            self.globe, self.levels = globe[active], levels[active]

    def on_edge(self) -> NDArray[np.bool_]:
        """The sites with fewer neighbours than most, as on a coast or the border of the grid."""
        n_neighbours = self.step[self.active][:, self.active].sum(1)
        return n_neighbours < np.median(n_neighbours)

    def steps(self, rows: NDArray[np.intp], limit: int) -> NDArray[np.int8]:
        """Steps (row, site) from the sites `rows` to every site; `limit` if that far or more."""
        steps = np.full((len(rows), len(self.active)), limit, dtype=np.int8)
        steps[np.arange(len(rows)), rows] -= 1
        reach = self.step[self.active[rows]]
        for _ in range(limit - 1):
            steps[reach[:, self.active].nonzero()] -= 1
            reach = reach @ self.step
        if self.globe is not None:
            cosine = self.globe[rows] @ self.globe.T
            near = np.nonzero(cosine > math.cos(min(limit * self.spacing, math.pi)))
            arcs = np.arccos(np.minimum(cosine[near], 1)) / self.spacing
            down = np.abs(self.levels[rows[near[0]]] - self.levels[near[1]]).sum(1)
            steps[near] = np.minimum(steps[near], np.maximum(np.ceil(arcs - 0.05), 1) + down)
        return steps
