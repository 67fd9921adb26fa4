"""The paper's own analysis of one data set: k = 9, order 2, and every matrix that it draws."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from dynconn.core.arrays import Array
from dynconn.fields.autoregression import NeighbourModel
from dynconn.fields.histogram import histogram_information
from dynconn.fields.information import better_direction, instantaneous_coupling
from dynconn.fields.laplacian import Laplacian
from dynconn.fields.lattice import grid_graph
from dynconn.fields.simulate import PAIR

K, ORDER = 9, 2
N_NODES, N_TIMES, NOISE = 64, 512, 0.1
#: `parametric` is Eq. 54 less Eq. 55, as Eq. 56 defines it. Its two terms follow: Eq. 35 prints
#: only the first, and the second is the change in log variance.
ESTIMATORS = (
    "raw_correlation",
    "raw_histogram",
    "correlation",
    "histogram",
    "parametric",
    "equation_35",
    "likelihood_ratio",
)
PAPERS_OWN = ESTIMATORS[:5]
RING = Laplacian(grid_graph([N_NODES], periodic=[0]))
OTHER_PAIRS = np.transpose([pair for pair in combinations(range(N_NODES), 2) if pair != PAIR])


class Analysis(NamedTuple):
    """Innovations (node, time), and one matrix for each of `ESTIMATORS` (estimator, node, node)."""

    innovations: Array
    matrices: Array

    @property
    def pair(self) -> Array:
        """Each estimator's value for the two nodes that share their noise."""
        return self.matrices[:, *PAIR]

    @property
    def runner_up(self) -> Array:
        """Each estimator's largest value among all other pairs."""
        return self.matrices[:, *OTHER_PAIRS].max(1)


def paper_model(data: Array) -> NeighbourModel:
    """Eq. 26 on the ring, for `data` (time, node)."""
    return NeighbourModel(np.ascontiguousarray((data - data.mean(0)).T), RING, ORDER)


def analyse(data: Array) -> Analysis:
    """Whiten `data` (time, node) and apply every estimator to every pair."""
    columns = np.concatenate([block for _, block in paper_model(data).columns(1 / K)])
    innovations, coupling = instantaneous_coupling(columns)
    matrices = np.array(
        [
            np.corrcoef(data.T),
            histogram_information(data.T),
            np.corrcoef(innovations),
            histogram_information(innovations),
            better_direction(coupling.printed + coupling.likelihood_ratio),
            better_direction(coupling.printed),
            better_direction(coupling.likelihood_ratio),
        ]
    )
    matrices[:, np.eye(N_NODES, dtype=bool)] = np.nan
    return Analysis(innovations, matrices)
