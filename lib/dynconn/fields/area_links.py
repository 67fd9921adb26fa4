"""Links between distant areas of a field: its teleconnections."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from dynconn.core.arrays import Array
from dynconn.core.notes import noted, warn
from dynconn.fields.area_tests import MIN_FREEDOM, AreaTests
from dynconn.fields.areas import SHARED, Areas, Cells, grow_areas
from dynconn.fields.flood import correlation
from dynconn.fields.frozen import recurs
from dynconn.fields.indirect import third_areas
from dynconn.fields.lattice import Adjacency
from dynconn.fields.links import check_search
from dynconn.fields.sites import link_ends

FAINT = 0.5  # beside a link, one of another sign or direction is its echo below this share of it
MOST_COUNTED = 1000  # further discoveries do not count, which bounds the work


class AreaSearch(NamedTuple):
    """What `find_areas` and `link_areas` return."""

    areas: xr.Dataset
    links: pd.DataFrame


def link_areas(
    field: Any,
    *,
    max_lag: int = 0,
    fdr: float = 0.05,
    shared: float = SHARED,
    periodic: Collection[str] | str = (),
    positions: ArrayLike | pd.DataFrame | None = None,
    neighbours: Adjacency | None = None,
) -> pd.DataFrame:
    """The significant links between the areas of a field of anomalies, most covariance first.

    Args:
        max_lag: also test whether one area leads another by up to this many samples.
        fdr: the false discovery rate of the links listed.
        shared, periodic, positions, neighbours: as for `find_areas`.

    Returns:
        For each end, `source` or `target` (the site number of its centre), its coordinates, and
        its `area`, `size` and `cells` as in `find_areas`. Then `lag` (samples by which the source
        leads; at 0 the link has no direction), `correlation` (the one tested),
        `series_correlation` (of the two plain series at that lag), `slow` (found in the source's
        level, not its innovations), `p_value` (over all tests of the pair), `q_value`, `indirect`
        (a third area accounts for it) and `via` (that area, or -1). The attr `trusted` is 0 if a
        check gave a warning.
    """
    placed: Any = {"periodic": periodic, "positions": positions, "neighbours": neighbours}
    return search_areas(field, max_lag=max_lag, fdr=fdr, shared=shared, **placed).links


@noted
def search_areas(
    field: Any, *, max_lag: int = 0, fdr: float = 0.05, shared: float = SHARED, **placed: Any
) -> AreaSearch:
    """`link_areas`, with the areas that it links."""
    cells = Cells(field, **placed)
    check_search(len(cells.field), fdr, max_lag)
    areas = grow_areas(cells, shared)
    tests = AreaTests(areas)
    candidates = _weighed(tests.below(fdr, max_lag), areas)
    links, significant = _discoveries(candidates, tests.ridge, fdr)
    links["via"] = np.array(third_areas(links, significant, tests), np.intp)
    labelled = areas.labelled()
    table = _describe(_ranked(links, tests), labelled, cells.field)
    table.attrs["trusted"] = labelled.attrs["trusted"] = int(_trusted(links, tests))
    return AreaSearch(labelled, table)


def _weighed(tests: pd.DataFrame, areas: Areas) -> pd.DataFrame:
    """The tests in the order in which they may stand for their echoes, with their `cost`.

    A pair's share of the error rate follows the amplitude of its areas, so that a finer grid with
    more slivers takes no power from the large ones. Its cost is its p-value over that share.
    """
    source, target = tests["source"].to_numpy(), tests["target"].to_numpy()
    weight = areas.size * areas.spread
    share = 2 * weight[source] * weight[target] / (weight.sum() ** 2 - weight @ weight)
    # Plain series correlate more than innovations and hide a lead, so their test comes last.
    plain = tests["slow"] & (tests["lag"] == 0)
    worth = np.sqrt(tests["freedom"] / areas.series.shape[1]).where(plain, 1)
    strength = tests["correlation"].abs() * worth
    order = np.lexsort([-strength * areas.amplitude[source] * areas.amplitude[target], plain])
    return tests.assign(cost=tests["p_value"] / share, strength=strength).iloc[order]


def _discoveries(
    tests: pd.DataFrame, ridge: Array, fdr: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The links with their q-values, and all significant tests, echoes included.

    This is weighted Benjamini-Hochberg in which echoes do not count as discoveries.
    """
    n_links = min(len(tests), MOST_COUNTED + 2)
    while True:
        tests = tests[tests["cost"] <= fdr * _credit(n_links)]
        links = tests[_leading(tests, ridge)].sort_values("cost", kind="stable")
        if len(links) >= n_links:
            break
        n_links = len(links)
    q = (links["cost"] / _credit(1 + np.arange(len(links))))[::-1].cummin()
    return links.assign(q_value=np.maximum(q, links["p_value"])), tests


def _credit(n_links: ArrayLike) -> Array:
    """How far so many discoveries ease the test: by a little less than their number.

    Otherwise a lone true link would double the chance of a false one, and the first would rest
    wholly on p-values far out in a tail.
    """
    return np.clip(np.subtract(n_links, 1.5), 0.5, MOST_COUNTED)


def _leading(tests: pd.DataFrame, ridge: Array) -> NDArray[np.bool_]:
    """The tests that are no echo of an earlier one.

    An echo is weaker than the ridges that join its ends to those of the earlier link. If it is
    stronger than that link, the ridges must be higher in proportion.
    """
    source, target, lag = tests[["source", "target", "lag"]].to_numpy(np.intp).T
    positive, strength = tests["correlation"].to_numpy() > 0, tests["strength"].to_numpy()
    leading, waiting = np.zeros(len(tests), bool), np.arange(len(tests))
    while len(waiting):
        link, rest = waiting[0], waiting[1:]
        leading[link] = True
        needed = strength[rest] * np.maximum(strength[rest] / strength[link], 1)
        forward, backward = (
            np.minimum(ridge[first, source[rest]], ridge[second, target[rest]]) >= needed
            for first, second in ((source[link], target[link]), (target[link], source[link]))
        )
        alike = (positive[rest] == positive[link]) & (forward | (lag[rest] * lag[link] == 0))
        faint = strength[rest] < FAINT * strength[link]
        waiting = rest[~((forward | backward) & (alike | faint))]
    return leading


def _ranked(links: pd.DataFrame, tests: AreaTests) -> pd.DataFrame:
    """The links by the covariance of their areas, with the correlation of their plain series."""
    source, target, lag = links[["source", "target", "lag"]].to_numpy(np.intp).T
    earlier = map(tests.past.delayed, tests.levels[source], lag)
    plain = np.fromiter(map(correlation, earlier, tests.levels[target]), float)
    tested = links["correlation"].to_numpy()
    covariance = np.maximum(np.abs(tested), np.sign(tested) * plain)
    covariance *= tests.areas.amplitude[source] * tests.areas.amplitude[target]
    ranked = links.assign(series_correlation=plain).iloc[np.argsort(-covariance, kind="stable")]
    return ranked.reset_index(drop=True)


def _describe(links: pd.DataFrame, areas: xr.Dataset, field: xr.DataArray) -> pd.DataFrame:
    """The table that users see, from links between the numbers of areas."""
    pairs = links[["source", "target"]].to_numpy(np.intp)
    table = link_ends(field, areas["centre"].values[pairs])
    for name, variable in (("area", "area"), ("size", "size"), ("cells", "n_cells")):
        table[[f"source_{name}", f"target_{name}"]] = areas[variable].values[pairs]
    measures = links[["lag", "correlation", "series_correlation", "slow", "p_value", "q_value"]]
    return table.join(measures).assign(indirect=links["via"] >= 0, via=links["via"])


def _trusted(links: pd.DataFrame, tests: AreaTests) -> bool:
    """Warn of a record too short to test, and of links between areas that repeat themselves."""
    n_times, needed = tests.levels.shape[1], MIN_FREEDOM + tests.spent + tests.past.order
    if n_times < needed:
        warn(f"{n_times} times are too few to test links between areas, which takes {needed}.")
    cyclic = recurs(tests.levels)[links[["source", "target"]].to_numpy(np.intp)].all(1)
    if cyclic.any():
        warn(
            f"In {cyclic.sum()} of {len(links)} links both areas follow a regular cycle, which "
            "would link them by itself. Remove it with `anomalies`."
        )
    return n_times >= needed and not cyclic.any()
