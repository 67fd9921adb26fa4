"""From a period's regressions to its network: which pairs depend, and which have a direction.

Any mixture of unrelated signals has the same covariances in reversed time, and an edge turns round
(Haufe et al. 2013). So j drives i if j's past predicts i, and i's future predicts j, better than
with the roles exchanged.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dynconn.core.arrays import Array
from dynconn.core.statistics import q_values
from dynconn.networks.edges.stepwise import Evidence, Fitted, fit_stepwise
from dynconn.networks.edges.stretches import Period
from dynconn.networks.edges.terms import Design

Pairs = NDArray[np.bool_]

PROMINENCE = 2.2
"""How many times the median pair's score an edge between mixed channels must reach."""
CHANCE_PAIRS, CHANCE_SIZE = 30, 2.0
"""The median is taken as if this many more pairs had the size of chance, for small networks."""
DOUBTED = 10
"""Among mixed channels a few pairs stand out by luck, so this many more count as tested."""
GHOST_MARGIN = 3.0
"""How far a t statistic must exceed what stronger edges would leak into it."""
CLEAR = 1.5
"""The standard errors by which a direction must show in one recording, to count as repeated."""
BOTH_WAYS = 2.0
"""Each edge of a two-way pair must shrink by this factor in reversed time. Between mixed
channels the two must also lie within this factor, since an edge leaks into its reverse."""


@dataclass(frozen=True)
class Network:
    """The verdicts (target, source) on a period, and what they rest on."""

    design: Design
    fitted: Fitted
    q_value: Array
    dependent: Pairs
    directed: Pairs
    support: Array  # the mean t statistic for this direction, in both arrows of time
    prominence: Array  # that, over what an edge needs; infinite between clean channels
    repeatability: Array


def find_network(period: Period, fdr: float) -> Network:
    """Test every pair of a period for dependence, and the dependent ones for a direction."""
    design = Design.of(period)
    fitted = fit_stepwise(design)
    ahead, behind = fitted.given
    q_value = _dependence(ahead, ~design.ignored, fdr)
    dependent = q_value <= fdr
    views = fitted.alone, fitted.given
    # The mean of four repeats better than `ahead`, which picks among like sources partly by chance.
    support = np.mean([past.size + future.size.T for past, future in views], axis=0) / 2
    lead = _net(np.sum([past.gain - future.gain for past, future in views], axis=0))

    mixed = np.logical_or.outer(design.mixed, design.mixed)
    bar = PROMINENCE * np.median(np.r_[ahead.size[~design.ignored], [CHANCE_SIZE] * CHANCE_PAIRS])
    prominence = np.where(mixed, support / bar, np.inf)
    direct = ahead.size > _ghosts(ahead.size, dependent, design.still_mixed) + GHOST_MARGIN
    candidate = dependent & direct & (prominence > 1)

    leading = _leading(lead, candidate & mixed, fdr, DOUBTED) | _leading(
        lead, candidate & ~mixed, fdr
    )
    mutual = (
        candidate
        & _lopsided(ahead, behind, bar)
        & (~mixed | (BOTH_WAYS * ahead.size > ahead.size.T))
    )
    mutual &= mutual.T
    directed = leading & (support > support.T) | mutual

    signed = ahead.product * np.sign(ahead.weight)[..., None]
    telling = np.where(mutual[..., None], signed, lead)
    clear = _by_part(telling, design) > CLEAR * np.sqrt(_by_part(np.square(telling), design))
    holds = clear & (_by_part(signed, design) > 0)
    repeatability = np.where(directed, holds.mean(axis=-1), np.nan)
    return Network(design, fitted, q_value, dependent, directed, support, prominence, repeatability)


def _dependence(evidence: Evidence, tested: Pairs, fdr: float) -> Array:
    """q-values: Bonferroni over a pair's terms, then Benjamini-Hochberg over the pairs.

    Half of a pair's error rate is spread evenly over its terms. The other half goes to the terms
    through which the other pairs were found, so little is lost where edges have much in common.
    """
    from scipy.special import ndtr

    n_terms = evidence.z.shape[-1]
    p_value = np.where(tested, 2 * ndtr(-np.abs(evidence.robust)), np.nan)
    found = q_values(p_value * n_terms) <= fdr
    others = np.bincount(evidence.term[found], minlength=n_terms)[evidence.term] - found
    share = (1 / n_terms + (others + 1) / (found.sum() - found + n_terms)) / 2
    return np.nan_to_num(q_values(p_value / share), nan=1.0)


def _leading(lead: Array, family: Pairs, fdr: float, doubted: int = 0) -> Pairs:
    """The pairs of a family whose `lead` is positive over the blocks, by Benjamini-Hochberg.

    The number without a direction is estimated from those whose t stays under 1 (Storey et al.
    2004), so the test is as strict as the mixing requires. `doubted` more are assumed.
    """
    from scipy.special import stdtr

    blocks = lead[family]
    n_pairs, n_blocks = blocks.shape
    t = blocks.mean(axis=1) * np.sqrt(n_blocks) / (blocks.std(axis=1, ddof=1) + 1e-30)
    n_null = min(n_pairs, round((np.sum(t < 1) + 1) / stdtr(n_blocks - 1, 1))) + doubted
    leading = np.zeros_like(family)
    leading[family] = q_values(stdtr(n_blocks - 1, -t), n_null) <= fdr
    return leading & (lead.sum(axis=-1) > 0)


def _ghosts(size: Array, dependent: Pairs, correlation: Array) -> Array:
    """How much of each pair's t statistic could be far stronger edges, seen through a mixture.

    What no unmixing can undo, such as a subtracted average, gives each channel a share of the
    others' edges. That share is their zero-lag `correlation`.
    """
    ghosts, share = np.zeros(size.shape), np.abs(correlation)
    for target, source in np.argwhere(dependent):
        for others, shares in (size[:, source], share[target]), (size[target], share[source]):
            ghosts[target, source] += others * (others > 2 * size[target, source]) @ shares
    return ghosts


def _lopsided(ahead: Evidence, behind: Evidence, margin: float) -> Pairs:
    """The pairs whose best term shows in forward time, and hardly in reversed time."""
    forward, backward = (
        np.take_along_axis(x.z, ahead.term[..., None], -1)[..., 0] for x in (ahead, behind)
    )
    remaining = backward * np.sign(forward)
    return np.asarray(
        (ahead.size > BOTH_WAYS * remaining) & (ahead.size - remaining > np.sqrt(2) * margin)
    )


def _net(values: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(values - values.swapaxes(0, 1))


def _by_part(by_block: NDArray[Any], design: Design) -> NDArray[Any]:
    return np.add.reduceat(by_block, design.parts, axis=-1)
