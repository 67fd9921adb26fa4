"""Walk outwards on a correlation map, always by the highest way."""

import heapq
import math

import numba
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from dynconn.core.arrays import Array

Series = NDArray[np.float32]


def flood(
    graph: sparse.csr_array,
    cells: Series,
    pattern: Series,
    start: int,
    lowest: float,
    closed: NDArray[np.bool_] | None = None,
) -> tuple[NDArray[np.intp], Array]:
    """The cells that a path from `start` reaches above `lowest`, and the level of each.

    A cell's height is the correlation of its row of `cells` (cell, time) with `pattern` (time,);
    both are centred, and zero in gaps. Its level is the lowest height on the best path to it: its
    own height on a slope that falls from `start`, and that of the pass if it lies behind one.
    No path enters the cells `closed`. Only the heights that are needed are computed.
    """
    seen = np.zeros(len(cells), bool) if closed is None else closed.copy()
    pattern = np.ascontiguousarray(pattern, np.float32)
    return _flood(graph.indptr, graph.indices, cells, pattern, start, lowest, seen)


@numba.njit(cache=True)
def _flood(
    first_step: NDArray[np.integer],
    step_to: NDArray[np.integer],
    cells: Series,
    pattern: Series,
    start: int,
    lowest: float,
    seen: NDArray[np.bool_],
) -> tuple[NDArray[np.intp], Array]:
    reached, levels = [], []
    shore = [(-1.0, start)]  # a heap, so the highest level comes first
    seen[start] = True
    while shore:
        depth, cell = heapq.heappop(shore)
        reached.append(cell)
        levels.append(-depth)
        for other in step_to[first_step[cell] : first_step[cell + 1]]:
            if not seen[other]:
                seen[other] = True
                height = correlation(cells[other], pattern)
                if height > lowest:
                    heapq.heappush(shore, (max(depth, -height), np.int64(other)))  # type: ignore[misc]
    return np.array(reached), np.array(levels)


@numba.njit(cache=True, fastmath=True)
def correlation(first: Series, second: Series) -> float:
    """Over the times at which neither is zero."""
    product = first_power = second_power = np.float32(0)
    for time in range(len(first)):
        a, b = first[time], second[time]
        product += a * b
        first_power += a * a * np.float32(b != 0)
        second_power += b * b * np.float32(a != 0)
    return float(product) / math.sqrt(first_power * second_power + 1e-30)
