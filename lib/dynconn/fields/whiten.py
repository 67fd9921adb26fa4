"""Turn a field into spatiotemporal innovations (Galka et al. 2006, Secs. 4.2, 4.3 and 8)."""

import math
from collections.abc import Collection, Iterator
from itertools import product
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from dynconn.core.arrays import plain
from dynconn.core.errors import InputError
from dynconn.core.notes import note, noted, warn
from dynconn.core.progress import track
from dynconn.data.containers import as_field
from dynconn.fields import lattice
from dynconn.fields.autoregression import RIDGE, Fit, NeighbourModel
from dynconn.fields.laplacian import Laplacian
from dynconn.fields.screening import MIN_SAMPLES, Screened, screen
from dynconn.fields.sites import on_grid, space_dims, with_positions, yielded_names

Model = Literal["auto", "linear", "quadratic"]
Order = int | Literal["aic", "bic"]

_SQUARES = {"auto": (False, True), "linear": (False,), "quadratic": (True,)}
MAX_ORDER = 50
SPARE_SAMPLES = 4  # beyond its parameters, at every site


@noted
def whiten(
    field: Any,
    *,
    periodic: Collection[str] | str = (),
    order: Order = 2,
    k: float | None = None,
    model: Model = "auto",
    max_order: int = 6,
    positions: ArrayLike | pd.DataFrame | None = None,
    neighbours: lattice.Adjacency | None = None,
    links: pd.DataFrame | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """Remove from each site what its own past and its neighbours explain.

    Args:
        field: (time, *space), with NaN for masked cells and gaps.
        periodic: the dimensions that wrap. A global longitude does without being named.
        order: lags of a site's own past, or "aic" or "bic" to choose up to `max_order`.
        k: of the filter I - N/k (Eq. 28). None fits it; infinity switches the filter off.
        model: "quadratic" adds the squares of the previous values, and "auto" chooses by BIC.
        positions: of stations or electrodes (site, coordinate), from which neighbours follow.
        neighbours: an adjacency list, in place of the grid or the positions.
        links: rows of `find_links`, each added as a term to its target's regression (Eq. 34).

    Returns:
        `innovation` (time, *space) without the first `order` times; `variance` and
        `site_parameters` (*space); `k`, `order`, `log_likelihood`, `n_parameters`, `aic` and
        `bic`; with `links`, `link_coefficient` (link). The attr `model` says which was fitted.
        A coordinate of the field that clashes with one of these gets a prefix, as in `cell_k`.
    """
    field = as_field(field) if positions is None else with_positions(as_field(field), positions)
    order, k = plain(order), plain(k)
    orders = _orders(order, max_order, model, len(field), field.attrs.get("source", "The field"))
    least_history = 0 if links is None else int(links["lag"].to_numpy().max(initial=0))
    sites = screen(field, max(*orders, least_history))
    graph, wrapped = lattice.neighbour_graph(field, periodic, neighbours)
    ours = ["k", "order"] + ["link"] * (links is not None) + ["pair"] * (wrapped is None)
    renamed = yielded_names(field, ours)
    field = field.rename(renamed)
    result = xr.Dataset(coords=field.coords)
    _record_lattice(result, graph, wrapped, renamed)
    laplacian = Laplacian(graph[sites.active][:, sites.active])
    _check_filter(laplacian, k)
    terms = None if links is None else _link_terms(links, sites.active)

    def fits(orders: range) -> Iterator[tuple[NeighbourModel, Fit]]:
        """Each candidate that the data can support, all on the same samples."""
        history = max(*orders, least_history)
        usable = sites.usable(history)
        candidates = list(product(orders, _SQUARES[model]))
        for number, (lags, quadratic) in enumerate(track(candidates, "Whitening", show=progress)):
            candidate = NeighbourModel(
                sites.series, laplacian, lags, quadratic, history, usable, terms
            )
            if number == 0:
                _check_samples(candidate, field)
            elif (usable.sum(1) < 3 * candidate.site_parameters).any():
                continue
            yield candidate, candidate.fit_weight() if k is None else candidate.fit(1 / k)

    if isinstance(order, str):
        chosen = min(fits(orders), key=lambda pair: getattr(pair[1], order))[0].order
        if chosen == orders[-1] > 1:
            warn(f"The best order, {chosen}, is the highest tried. Raise `max_order`.")
        orders = range(chosen, chosen + 1)
    fitted, fit = min(fits(orders), key=lambda pair: pair[1].bic)
    if terms is not None:
        coefficients = fit.coefficients[terms[0], fitted.link_columns - 1]
        result["link_coefficient"] = "link", coefficients
        result.coords["link_target"] = "link", sites.active[terms[0]]
        result.coords["link_source"] = "link", sites.active[terms[1]]
        result.coords["link_lag"] = "link", terms[2]
    return _label(result, field, sites, fitted, fit)


def site_distances(whitened: xr.Dataset, active: NDArray[np.intp]) -> lattice.Distances:
    """Steps between the sites `active`, on the lattice that `whiten` used."""
    innovation = whitened["innovation"]
    n_cells = math.prod(innovation.shape[1:])
    if "neighbour_pairs" in whitened:
        if whitened["neighbour_pairs"].attrs["n_sites"] != n_cells:
            raise InputError("Sites were dropped after whitening. Select them before `whiten`.")
        first, second = whitened["neighbour_pairs"].values
        return lattice.Distances(lattice.graph_from_pairs(first, second, n_cells), active)
    wrapped = str(whitened.attrs.get("periodic", "")).splitlines()
    graph = lattice.field_grid_graph(innovation, wrapped)[0]
    return lattice.Distances(graph, active, innovation if innovation.ndim > 2 else None)


def _orders(order: Order, max_order: int, model: str, n_times: int, where: str) -> range:
    """The orders to try."""
    if model not in tuple(_SQUARES):  # A list is no key, and would raise a TypeError.
        raise InputError(f"`model` must be 'auto', 'linear' or 'quadratic', not {model!r}.")
    searched = order in ("aic", "bic")
    highest = max_order if searched else order
    if not isinstance(highest, int | np.integer) or not 1 <= highest <= MAX_ORDER:
        raise InputError(
            f"The order must be a whole number from 1 to {MAX_ORDER}, 'aic' or 'bic': {highest!r}."
        )
    if n_times < highest + MIN_SAMPLES:
        raise InputError(
            f"{where}: {n_times} times are too few for order {highest}, which needs "
            f"{highest + MIN_SAMPLES}. Check which axis is time, or lower the order."
        )
    return range(1 if searched else highest, highest + 1)


def _record_lattice(
    result: xr.Dataset, graph: sparse.csr_array, wrapped: list[str] | None, renamed: dict[str, str]
) -> None:
    """Keep what `site_distances` needs to rebuild the graph."""
    if wrapped is None:
        pairs = np.array(sparse.triu(graph).nonzero(), dtype=np.int32)
        result["neighbour_pairs"] = ("pair_end", "pair"), pairs, {"n_sites": graph.shape[0]}
    else:
        result.attrs["periodic"] = "\n".join(renamed.get(dim, dim) for dim in wrapped)


def _check_filter(laplacian: Laplacian, k: float | None) -> None:
    degree = laplacian.neighbours.sum(1)
    if degree.max() > lattice.MAX_NEIGHBOURS:
        raise InputError(
            f"A site has {degree.max():.0f} neighbours, and the limit is "
            f"{lattice.MAX_NEIGHBOURS}. List only the nearest as `neighbours`."
        )
    if k is not None and not k > laplacian.smallest_k * (1 + 1e-9):
        raise InputError(
            f"k = {k:g} makes the spatial filter singular or indefinite: on this lattice it must "
            f"exceed {laplacian.smallest_k:.4g}. Leave `k` unset to fit it."
        )
    if alone := (degree == 0).sum():
        note(f"Sites with no neighbour, which are whitened in time only: {alone}.")


def _check_samples(model: NeighbourModel, field: xr.DataArray) -> None:
    n_samples = model.usable.sum(1)
    worst = np.argmin(n_samples - model.site_parameters)
    if n_samples[worst] < model.site_parameters[worst] + SPARE_SAMPLES:
        raise InputError(
            f"{field.attrs.get('source', 'The field')}: a site has {n_samples[worst]} usable "
            f"samples for {model.site_parameters[worst]} parameters. Use a longer record, a lower "
            "`order`, the linear model or fewer links."
        )


def _link_terms(links: pd.DataFrame, active: NDArray[np.intp]) -> NDArray[np.intp]:
    """Target, source and lag (3, link), with sites counted among the active ones."""
    target, source, lag = links[["target", "source", "lag"]].to_numpy(np.intp).T
    if not np.isin([target, source], active).all() or (lag < 0).any():
        raise InputError("`links` has a masked site or a negative lag. Use rows of `find_links`.")
    if (source >= target)[lag == 0].any():
        # One direction for all keeps the instantaneous terms triangular, with a Jacobian of 1.
        raise InputError("In `links`, a link at lag 0 must run from the lower site number.")
    return np.array([np.searchsorted(active, target), np.searchsorted(active, source), lag])


def _label(
    result: xr.Dataset, field: xr.DataArray, sites: Screened, model: NeighbourModel, fit: Fit
) -> xr.Dataset:
    """The fit on the field's own grid and in its own unit."""
    innovations = model.innovations(fit)
    exact = fit.variance < 1e3 * RIDGE * sites.series.var(1)
    if exact.any():
        note(f"Sites that the model predicts exactly, which are masked: {exact.sum()}.")
        innovations[exact] = np.nan
    unit_shift = 2 * fit.n_values * math.log(sites.scale)
    units = {key: value for key, value in field.attrs.items() if key == "units"}
    result = result.isel(time=slice(model.history, None))
    return result.assign(
        innovation=(field.dims, on_grid(field, sites.active, innovations.T * sites.scale), units),
        variance=(space_dims(field), on_grid(field, sites.active, fit.variance * sites.scale**2)),
        site_parameters=(space_dims(field), on_grid(field, sites.active, model.site_parameters)),
        k=1 / fit.weight if fit.weight else math.inf,
        order=model.order,
        log_likelihood=fit.log_likelihood - unit_shift / 2,
        n_parameters=fit.n_parameters,
        aic=fit.aic + unit_shift,
        bic=fit.bic + unit_shift,
    ).assign_attrs(
        model="quadratic" if model.quadratic else "linear",
        removed_terms=int(field.attrs.get("removed_terms", 0)),
    )
