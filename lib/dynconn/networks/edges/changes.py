"""The edges whose weight differs between two periods."""

from typing import Any

import numpy as np
import xarray as xr

from dynconn.core.arrays import Array
from dynconn.core.notes import noted
from dynconn.core.statistics import q_values
from dynconn.networks.edges.direction import Network, find_network
from dynconn.networks.edges.stretches import match_periods
from dynconn.networks.edges.terms import Design


@noted
def compare_edges(
    first: Any, second: Any, *, max_delay: float = 0.05, fdr: float = 0.05, seed: int = 0
) -> xr.Dataset:
    """Which edges differ between two periods, each given as for `pool_edges`.

    An edge found in only one period need not have changed: it may just have missed the threshold in
    the other. So every edge of either is weighed in both, and the difference is tested.

    Returns:
        Over (target, source): `changed` and its `q_value`; `weight_first` and `weight_second`, as
        in `pool_edges`; and `difference`, the second's size less the first's, which is negative
        for an edge that weakened. Pairs that are an edge in neither period have 0 and a q of 1.
    """
    given = {"The first period": first, "The second period": second}
    matched = match_periods(given, max_delay, fdr)
    networks = [find_network(period, fdr) for period in matched.periods]
    weights, p_value = weigh_changes(networks)
    # A difference has √2 times the noise, so an edge that barely stands out cannot show one.
    clear = [network.directed & (network.prominence > np.sqrt(2)) for network in networks]
    p_value[~(clear[0] | clear[1])] = np.nan
    # The edges were picked from all pairs by these same samples, so all pairs count as tests.
    q_value = q_values(p_value, int(np.sum(~networks[0].design.ignored)))
    q_value = np.nan_to_num(q_value, nan=1.0)
    return matched.labelled(
        changed=(q_value <= fdr, False),
        difference=(np.abs(weights[1]) - np.abs(weights[0]), 0),
        q_value=(q_value, 1),
        weight_first=(weights[0], 0),
        weight_second=(weights[1], 0),
    )


def weigh_changes(networks: list[Network]) -> tuple[Array, Array]:
    """Each edge's weights (period, target, source), and the p-value of their difference.

    Both periods get one regression: the edge's term where it is clearer, and all other sources'
    terms that either period chose.
    """
    from scipy.special import stdtr

    one, other = (network.fitted.given[0] for network in networks)
    term = np.where(one.size > other.size, one.term, other.term)
    edges = networks[0].directed | networks[1].directed
    weights, p_value = np.zeros((2, *edges.shape)), np.full(edges.shape, np.nan)
    for target in np.flatnonzero(edges.any(axis=1)).tolist():
        sources = np.flatnonzero(edges[target]).tolist()
        chosen = sorted({each for network in networks for each in network.fitted.chosen[target]})
        tested = list(zip(sources, term[target, sources], strict=True))
        weight, variance, freedom = np.stack(
            [_weigh(network.design, target, tested, chosen) for network in networks], axis=1
        )
        welch = variance.sum(axis=0) ** 2 / (variance**2 / freedom).sum(axis=0)
        t = np.abs(weight[1] - weight[0]) / np.sqrt(variance.sum(axis=0))
        weights[:, target, sources], p_value[target, sources] = weight, 2 * stdtr(welch, -t)
    return weights, p_value


def _weigh(
    design: Design, target: int, tested: list[tuple[int, int]], chosen: list[tuple[int, int]]
) -> Array:
    """For each tested (source, term): its weight, the weight's variance, its degrees of freedom."""
    sources, terms = np.transpose(tested + chosen)
    columns, own = design.forward.columns(sources, terms), design.forward.own(target)
    rows = np.vstack([columns, np.ones(own.shape[1]), own[::-1]]) * design.weight[target]
    rows /= (norms := np.linalg.norm(rows, axis=1) + 1e-30)[:, None]
    gram = rows @ rows.T + 1e-12 * np.eye(len(rows))
    owner = np.pad(sources, (0, len(own)), constant_values=-1)
    results = []
    for index, (source, _) in enumerate(tested):
        given = np.flatnonzero((owner != source) & (np.arange(len(owner)) >= len(tested)))
        fit = np.linalg.solve(gram[np.ix_(given, given)], gram[given][:, [index, -1]])
        term, residual = rows[[index, -1]] - fit.T @ rows[given]
        slope = term @ residual / (term @ term)
        errors = term * (residual - slope * term) / (term @ term)
        by_block = np.add.reduceat(errors, design.blocks)
        variance = max(errors @ errors, by_block.var(ddof=1) * len(by_block))
        unit = np.sqrt(np.mean(np.square(columns[index]))) * norms[-1] / norms[index]
        results.append((slope * unit, variance * unit**2, len(by_block) - 1))
    return np.transpose(results)
