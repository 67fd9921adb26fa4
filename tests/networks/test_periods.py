import numpy as np
from scipy.signal import lfilter

import dynconn as dc
from dynconn.networks.edges.periods import pool_edges


def test_an_edge_is_found_with_its_delay():
    forces = np.random.default_rng(0).normal(size=(3000, 4))
    forces[6:, 1] += 0.3 * forces[:-6, 0]
    network = pool_edges(dc.as_recording(lfilter([1], [1, -0.5], forces, axis=0), 200))
    assert np.argwhere(network["directed"].values).tolist() == [[1, 0]]
    assert network["delay"][1, 0] == 0.03
