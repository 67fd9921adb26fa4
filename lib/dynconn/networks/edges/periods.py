"""The directed network of a whole period, pooled over its recordings."""

from typing import Any

import numpy as np
import xarray as xr

from dynconn.core.notes import noted
from dynconn.networks.edges.direction import find_network
from dynconn.networks.edges.stretches import Period, match_periods


@noted
def pool_edges(
    recordings: Any, *, max_delay: float = 0.05, fdr: float = 0.05, seed: int = 0
) -> xr.Dataset:
    """Which channels drive which, and after what delay, over all recordings of one period.

    Args:
        recordings: A preprocessed recording or a list of them, matched by channel name. No lag
            reaches across two of them, or across a gap.
        max_delay: The longest delay sought, in seconds.
        fdr: The share of dependent pairs, and of directed edges, that may be false.
        seed: Has no effect: nothing is drawn at random.

    Returns:
        Over (target, source):

        - `dependent`, `q_value`: the source's past predicts the target, given the other channels.
          Leakage and a shared reference do that too.
        - `directed`: a dependent pair whose direction no mixture explains. These are the edges.
        - `delay` in seconds, for dependent pairs.
        - `weight`: the target's response to one SD of the source, in SDs of its innovation.
        - `score`: the evidence for this direction, with the weight's sign.
        - `repeatability`: the share of the recordings, or of a lone one's quarters, in which an
          edge has the same sign and clearly the same direction.

        Two halves of the recordings are also analysed apart. The attribute `agreement` is the share
        of either half's edges that outscore their reverse in the other, where chance is 0.5, and
        `overlap` is the Dice overlap of their edges. Both are NaN if the halves have no edges.
    """
    matched = match_periods({"The period": recordings}, max_delay, fdr)
    (period,) = matched.periods
    between_halves = _agreement(period, fdr)
    network = find_network(period, fdr)
    ahead = network.fitted.given[0]
    delay = (ahead.term % period.lags + 1) / matched.sfreq
    result = matched.labelled(
        dependent=(network.dependent, False),
        directed=(network.directed, False),
        delay=(np.where(network.dependent, delay, np.nan), np.nan),
        weight=(ahead.weight.astype(float), 0),
        score=(np.copysign(network.support, ahead.weight), 0),
        q_value=(network.q_value, 1),
        repeatability=(network.repeatability, np.nan),
    )
    result["delay"].attrs["units"] = "s"
    return result.assign_attrs(
        n_recordings=len(period.recordings),
        seconds=sum(len(x) for each in period.recordings for x in each) / matched.sfreq,
        n_parts=len(network.design.parts),
        parts="recordings" if len(period.recordings) > 1 else "quarters",
        **between_halves,
    )


def _agreement(period: Period, fdr: float) -> dict[str, float]:
    """How well the networks of two halves agree, each found without the other."""
    halves, edges, wins = period.halves(), [], []
    if all(half.is_long_enough for half in halves):
        for half in halves:
            network = find_network(half, fdr)
            edges.append(network.directed)
            wins.append((network.support > network.support.T) | network.directed)
    if not (count := np.sum(edges)):
        return {"agreement": np.nan, "overlap": np.nan}
    return {
        "agreement": float(np.sum(np.logical_and(edges, wins[::-1])) / count),
        "overlap": float(2 * np.sum(edges[0] & edges[1]) / count),
    }
