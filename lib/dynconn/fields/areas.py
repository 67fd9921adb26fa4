"""Areas: connected cells that rise and fall together (after Fountalis et al. 2018)."""

import math
from collections.abc import Collection
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from dynconn.core.errors import InputError
from dynconn.core.notes import note, noted
from dynconn.data.containers import as_field
from dynconn.fields.flood import Series, correlation, flood
from dynconn.fields.geometry import cell_sizes, walks
from dynconn.fields.lattice import Adjacency, neighbour_graph
from dynconn.fields.memory import Past, memory_order
from dynconn.fields.screening import screen
from dynconn.fields.significance import correlation_p_value
from dynconn.fields.sites import on_grid, site_table, space_dims, with_positions, yielded_names

SHARED = 0.5  # of a cell's variance, with the cell from which its area grew
MAX_AREAS = 2000
OUR_NAMES = "area", "size", "series", "centre"  # a file's own coordinates give way to these
CHANCE = 0.05  # that a field of independent cells has an area


class Cells:
    """The cells of a field that have data. Their series have unit variance and are zero in gaps."""

    def __init__(
        self,
        field: Any,
        periodic: Collection[str] | str = (),
        positions: ArrayLike | pd.DataFrame | None = None,
        neighbours: Adjacency | None = None,
    ) -> None:
        field = as_field(field) if positions is None else with_positions(as_field(field), positions)
        field = field.rename(yielded_names(field, OUR_NAMES))
        sites = screen(field, history=1)
        series = sites.series.astype(np.float32) * sites.observed
        spread = np.sqrt(np.einsum("ct,ct->c", series, series) / sites.observed.sum(1))
        spread = spread.clip(1e-20)  # the squares of a cell far fainter than the rest underflow
        series /= spread[:, None]
        series[sites.observed & (series == 0)] = 1e-6  # zero is kept for gaps
        self.field, self.series = field, series  # (cell, time)
        self.active = sites.active  # (cell,), their site numbers
        self.spread = spread * sites.scale  # (cell,), the standard deviation in the field's unit
        size = cell_sizes(field)[sites.active]
        self.size = size / size.sum()  # (cell,), the share of the field's area
        self.graph = walks(field, neighbour_graph(field, periodic, neighbours)[0], sites.active)
        self.past = Past(sites.follows, memory_order(len(field)))

    @cached_property
    def innovations(self) -> Series:
        return self.past.innovations(self.series)


class Areas:
    """Areas that do not overlap. `grown` lists each centre's members, the most variance first.

    An area's series is the mean of the standardised members that have a value, by their size.
    """

    def __init__(self, cells: Cells, grown: dict[int, NDArray[np.intp]]) -> None:
        self.cells, self.centres = cells, np.array(list(grown), np.intp)  # among the cells
        members = sparse.lil_array((len(grown), len(cells.active)))
        for area, found in enumerate(grown.values()):
            members[area, found] = cells.size[found]
        self.members = members.tocsr()  # (area, cell), each member's size
        self.size = self.members.sum(1)
        self.spread = self.members @ cells.spread / self.size  # the mean of the members'
        self.amplitude = np.sqrt(self.size) * self.spread  # what it adds to the field's spread
        weights = self.members.astype(np.float32)
        present = weights @ (cells.series != 0)
        self.series: Series = weights @ cells.series / np.where(present > 0, present, np.float32(1))

    def labelled(self) -> xr.Dataset:
        """What `find_areas` returns."""
        field, active = self.cells.field, self.cells.active
        sites, member_of = active[self.centres], np.full(len(active), -1)
        area, cell = self.members.nonzero()
        member_of[cell] = area
        series = np.where(self.series != 0, self.series * self.spread[:, None], np.nan)
        units = {key: value for key, value in field.attrs.items() if key == "units"}
        places = site_table(field).iloc[sites].add_prefix("centre_")
        return xr.Dataset(
            {
                "member_of": (space_dims(field), on_grid(field, active, member_of)),
                "series": (("time", "area"), series.T, units),
                "centre": ("area", sites),
                "size": ("area", self.size),
                "n_cells": ("area", np.diff(self.members.indptr)),
            }
            | {name: ("area", values.to_numpy()) for name, values in places.items()},
            coords=field.coords,
        ).assign_coords(area=np.arange(len(sites)))


@noted
def find_areas(
    field: Any,
    *,
    shared: float = SHARED,
    periodic: Collection[str] | str = (),
    positions: ArrayLike | pd.DataFrame | None = None,
    neighbours: Adjacency | None = None,
) -> xr.Dataset:
    """The coherent areas of a field of anomalies (time, *space), most variance first.

    Args:
        shared: the share of its variance that a member has in common with its area's first cell.
        periodic, positions, neighbours: as for `whiten`.

    Returns:
        `member_of` (*space): each cell's area, -1 for none and NaN if it is masked. `series`
        (time, area): the mean of the standardised members, put back into the field's unit. For
        each area, `centre` (the site number of its most typical member) and its coordinates,
        `size` (a share of the field's area) and `n_cells`.
    """
    return grow_areas(Cells(field, periodic, positions, neighbours), shared).labelled()


def grow_areas(cells: Cells, shared: float) -> Areas:
    """Give each seed in turn the free cells that join it and share enough of its variance."""
    if not 0 < shared < 1:
        raise InputError(f"`shared` must lie between 0 and 1, not {shared}.")
    grown = _grown(cells, math.sqrt(shared))
    variance = cells.size * cells.spread**2
    centres = sorted(grown, key=lambda centre: -variance[grown[centre]].sum())
    if len(centres) > MAX_AREAS:
        note(f"Of {len(centres):,} areas, the {MAX_AREAS:,} with the most variance are kept.")
    if not centres:
        note(
            "The field has no coherent areas: no neighbouring cells share "
            f"{100 * shared:.0f} % of their variance. Look at the links between single sites "
            "(`find_links`), or lower `shared`."
        )
    return Areas(cells, {centre: grown[centre] for centre in centres[:MAX_AREAS]})


def _grown(cells: Cells, lowest: float) -> dict[int, NDArray[np.intp]]:
    """The members of each centre. Among areas, a cell left over that is no noise is one more."""
    taken, grown = np.zeros(len(cells.active), bool), {}
    for seed in _seeds(cells):
        if not taken[seed]:
            found = flood(cells.graph, cells.series, cells.series[seed], seed, lowest, taken)[0]
            if len(found) > 1 and _coherent(cells, seed, found[1:]):
                taken[found], grown[_most_typical(cells, found)] = True, found
    around = np.split(cells.graph.indices, cells.graph.indptr[1:-1])
    left = np.flatnonzero(~taken & bool(grown)).tolist()
    return grown | {cell: np.array([cell]) for cell in left if _coherent(cells, cell, around[cell])}


def _most_typical(cells: Cells, members: NDArray[np.intp]) -> int:
    """The member whose series is most like the mean of them all."""
    series = cells.series[members]
    return int(members[(series @ (cells.size[members].astype(np.float32) @ series)).argmax()])


def _seeds(cells: Cells) -> NDArray[np.intp]:
    """Most covariance with the neighbours first, so that a lone noisy cell starts no area."""
    around = (cells.graph * cells.spread).astype(np.float32).tocsr() @ cells.series
    covariance = np.einsum("ct,ct->c", cells.series, around) / np.count_nonzero(cells.series, 1)
    return np.argsort(-cells.spread * covariance / np.maximum(cells.graph.sum(1), 1), kind="stable")


def _coherent(cells: Cells, cell: int, others: NDArray[np.intp]) -> bool:
    """Whether a cell's innovations go with those of `others` beyond chance."""
    own, theirs = cells.innovations[cell], cells.innovations[others].sum(0)
    freedom = max(int(np.count_nonzero(own * theirs)) - cells.past.order - 3, 0.1)
    r = min(correlation(own, theirs), 1)
    return r > 0 and bool(correlation_p_value(r, freedom) < CHANCE / cells.graph.nnz)
