"""Links: dependence between the innovations of distant sites (Galka et al. 2006, Secs. 5, 8)."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError
from dynconn.core.notes import note, noted, warn
from dynconn.core.statistics import q_values
from dynconn.fields.diagnostics import NEAREST_STEPS, check_edges, diagnose, neighbourhood_reach
from dynconn.fields.information import gaussian_information, paired_correlation
from dynconn.fields.lattice import Distances
from dynconn.fields.scan import FAR, MAX_LINKS, scan_pairs
from dynconn.fields.significance import CorrelationTest
from dynconn.fields.sites import link_ends, site_series
from dynconn.fields.whiten import site_distances

AREA_STEPS = 2


class LinkSearch(NamedTuple):
    """The links of a whitened field, and the checks that say whether to believe them."""

    links: pd.DataFrame
    diagnostics: xr.Dataset


def find_links(
    whitened: xr.Dataset,
    *,
    fdr: float = 0.05,
    max_lag: int = 0,
    min_steps: int | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """The significant links of a result of `whiten`, strongest first.

    Args:
        fdr: the false discovery rate of links and of their groups, over all pairs and lags.
        max_lag: also test whether one site leads another by up to this many samples.
        min_steps: how far apart two sites must be. By default it is 3, and more if whitening
            leaves nearer pairs correlated.

    Returns:
        `source` and `target` (site numbers, in C order with masked cells counted), their
        coordinates, `lag` (samples by which the source leads; at 0 the link has no direction),
        `correlation`, `information` (nats a sample), `p_value`, `q_value`, `steps` (12 stands
        for 12 or more), `edge_ends` (how many of the two lie on a border or coast), `group`
        (shared by links between the same two areas) and `echo` (true for all but a group's
        strongest). Its attrs hold `n_tests`, `min_steps`, and `trusted`, which is 0 if a
        diagnostic gave a warning.
    """
    found = search_links(whitened, fdr=fdr, max_lag=max_lag, min_steps=min_steps, progress=progress)
    return found.links


@noted
def search_links(
    whitened: xr.Dataset,
    *,
    fdr: float = 0.05,
    max_lag: int = 0,
    min_steps: int | None = None,
    progress: bool = False,
) -> LinkSearch:
    """`find_links`, with the diagnostics behind its warnings."""
    _check_arguments(whitened, fdr, max_lag, min_steps)
    field = whitened["innovation"]
    cells = site_series(field)
    active = np.flatnonzero(np.isfinite(cells).any(1))
    if len(active) < 2:
        raise InputError("Fewer than two sites have innovations. The field needs some noise.")
    innovations = np.ascontiguousarray(cells[active], dtype=float)
    n_parameters = whitened["site_parameters"].transpose(*field.dims[1:]).values.ravel()[active]
    removed = whitened.attrs.get("removed_terms", 0)
    test = CorrelationTest(innovations, n_parameters + removed, _seasons(field, removed))
    distances = site_distances(whitened, active)

    scan = scan_pairs(test, distances, max_lag, fdr, progress)
    diagnostics = diagnose(innovations, test, scan, min_steps or neighbourhood_reach(scan))
    diagnostics = diagnostics.assign_coords(site=active)
    n_tests = diagnostics.attrs["n_tests"]
    if not n_tests:
        raise InputError(
            f"No pair can be tested: of {len(active)} sites at {len(field)} times, none are "
            f"{diagnostics.attrs['min_steps']} steps apart with enough samples in common. Use a "
            "larger or longer field."
        )
    links = scan.candidates[scan.candidates["steps"] >= diagnostics.attrs["min_steps"]]
    links = links[q_values(links["p_value"].to_numpy(), n_tests) <= fdr]
    if len(links) > MAX_LINKS or fdr * len(links) / n_tests > scan.ceiling:
        warn(f"Only the {MAX_LINKS:,} most significant links are listed.")
        links = links.nsmallest(MAX_LINKS, "p_value")

    links = _measure(links, innovations, distances)
    links = links.assign(q_value=_grouped_q_values(links, n_tests))
    table = _describe(links[links["q_value"] <= fdr], distances, field)
    if echoes := (table["echo"] & (table["lag"] > 0)).sum():
        note(
            f"Lagged links beside a stronger link, marked `echo`: {echoes}. A link also shows at "
            "neighbouring sites and lags, so take no direction from these."
        )
    check_edges(table, distances.on_edge().mean(), diagnostics)
    table.attrs |= {key: diagnostics.attrs[key] for key in ("n_tests", "min_steps", "trusted")}
    return LinkSearch(table, diagnostics)


def leading_links(links: pd.DataFrame) -> pd.DataFrame:
    """The strongest link of each group, with the number of links that it stands for."""
    counted = links.assign(n_links=links.groupby("group")["lag"].transform("size"))
    return counted[~counted["echo"]].drop(columns="echo").reset_index(drop=True)


def correlation_map(field: xr.DataArray, site: int) -> xr.DataArray:
    """The correlation (*space) of every site with one, in a field or in its innovations."""
    series = site_series(field)
    everywhere = np.arange(len(series))
    values = paired_correlation(series, np.full_like(everywhere, site), everywhere, 0 * everywhere)
    grid = field.isel(time=0, drop=True).drop_attrs(deep=False)
    return grid.copy(data=values.reshape(grid.shape))


def _check_arguments(whitened: xr.Dataset, fdr: float, max_lag: int, min_steps: int | None) -> None:
    if not isinstance(whitened, xr.Dataset) or {"innovation", "site_parameters"} - set(whitened):
        raise InputError("Links are found in a whitened field. Pass the result of `whiten(field)`.")
    check_search(len(whitened["innovation"]), fdr, max_lag)
    if min_steps is not None and min_steps not in range(NEAREST_STEPS, FAR + 1):
        raise InputError(f"`min_steps` must be from {NEAREST_STEPS} to {FAR}, not {min_steps!r}.")


def check_search(n_times: int, fdr: float, max_lag: int) -> None:
    """Refuse an error rate or a longest lag that makes no sense."""
    if not 0 < fdr < 1:
        raise InputError(f"`fdr` must lie between 0 and 1, not {fdr}.")
    longest = n_times // 4
    if not isinstance(max_lag, int | np.integer) or not 0 <= max_lag <= longest:
        raise InputError(
            f"`max_lag` must be a whole number of samples from 0 to {longest}, a quarter of the "
            f"record, not {max_lag!r}."
        )


def _seasons(field: xr.DataArray, removed_terms: int) -> NDArray[np.intp] | None:
    """The `season` that `anomalies` left. A file's own may name one season, or every winter."""
    if "season" not in field.coords or field["season"].dims != ("time",):
        return None
    season = field["season"].values
    return season if len(set(season)) <= max(12, removed_terms + 1) else None


def _measure(links: pd.DataFrame, innovations: Array, distances: Distances) -> pd.DataFrame:
    """The links with their correlation, information and group, strongest first."""
    correlation = paired_correlation(innovations, *links[["source", "target", "lag"]].to_numpy().T)
    links = links.assign(correlation=correlation, information=gaussian_information(correlation))
    links = links.sort_values("information", ascending=False, kind="stable", ignore_index=True)
    return links.assign(group=_groups(links, distances))


def _grouped_q_values(links: pd.DataFrame, n_tests: int) -> pd.Series:
    """Benjamini-Hochberg, with each group counted as one discovery.

    Counted one by one, the echoes of a strong link would lower the bar for every other pair.
    """
    ordered = links.sort_values("p_value", kind="stable")
    discoveries = (~ordered["group"].duplicated()).cumsum()
    return (n_tests * ordered["p_value"] / discoveries)[::-1].cummin()


def _describe(links: pd.DataFrame, distances: Distances, field: xr.DataArray) -> pd.DataFrame:
    """The table that users see, from links whose sites count only the active ones."""
    links = links.reset_index(drop=True)
    pairs = links[["source", "target"]].to_numpy()
    measures = links[["lag", "correlation", "information", "p_value", "q_value"]]
    table = link_ends(field, distances.active[pairs]).join(measures)
    return table.assign(
        steps=links["steps"].astype(int),
        edge_ends=distances.on_edge()[pairs].sum(1),
        group=pd.factorize(links["group"])[0],
        echo=links["group"].duplicated(),
    )


def _groups(links: pd.DataFrame, distances: Distances) -> NDArray[np.intp]:
    """Number the links' groups, strongest first.

    A link joins the first group whose leading link has both ends within `AREA_STEPS` of its own.
    Links that lead in opposite directions stay apart.
    """
    area: dict[int, list[int]] = {}
    ends = np.unique(links[["source", "target"]])
    for block in np.array_split(ends, len(ends) // 256 + 1):
        near = distances.steps(block, AREA_STEPS + 1) <= AREA_STEPS
        area |= {site: np.flatnonzero(row).tolist() for site, row in zip(block, near, strict=True)}
    as_source: defaultdict[int, set[int]] = defaultdict(set)
    as_target: defaultdict[int, set[int]] = defaultdict(set)
    groups: list[int] = []
    leading_lag: list[int] = []
    for source, target, lag in links[["source", "target", "lag"]].to_numpy().tolist():
        reversed_ = as_source[target] & as_target[source]
        joins = as_source[source] & as_target[target]
        joins |= {group for group in reversed_ if not (lag and leading_lag[group])}
        groups.append(min(joins, default=len(leading_lag)))
        if not joins:
            leading_lag.append(lag)
            for end, register in ((source, as_source), (target, as_target)):
                for site in area[end]:
                    register[site].add(groups[-1])
    return np.array(groups, dtype=np.intp)
