"""One pass over all pairs of sites, a block at a time, keeping only what can become a link."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from dynconn.core.arrays import Array
from dynconn.core.progress import track
from dynconn.fields.lattice import Distances
from dynconn.fields.significance import CorrelationTest

FAR = 12  # steps; pairs this far apart or more are counted together
MAX_LINKS = 1_000_000
ROWS, COLUMNS = 256, 2048
CLIP = 9.0  # on z², so that a few real links cannot move its mean
CLIPPED_MEAN = 0.995  # of a chi-squared variable with one degree of freedom


@dataclass(frozen=True)
class Scan:
    """The pairs with the smallest p-values, and sums (lag, steps) over all pairs."""

    candidates: pd.DataFrame  # source, target, lag, steps, p_value; sites count the active ones
    ceiling: float  # every pair with a p-value up to this is a candidate
    n_pairs: Array
    correlation: Array  # the mean
    inflation: Array  # the mean of z², which is 1 between independent sites


def scan_pairs(
    test: CorrelationTest, distances: Distances, max_lag: int, fdr: float, progress: bool = False
) -> Scan:
    """Test every pair at lag 0, and in both directions at each lag up to `max_lag`."""
    n_sites = len(test.scores)
    sums = np.zeros((3, max_lag + 1, FAR + 1))
    # No list of up to MAX_LINKS discoveries can include a larger p-value than this.
    n_tests = n_sites * (n_sites - 1) * (max_lag + 0.5)
    ceiling = fdr * min(1, 2 * MAX_LINKS / n_tests)
    found: list[pd.DataFrame] = []
    for top in track(range(0, n_sites, ROWS), "Testing pairs", show=progress):
        rows = slice(top, min(top + ROWS, n_sites))
        sources = np.arange(rows.start, rows.stop)
        all_steps = distances.steps(sources, FAR)
        for lag in range(max_lag + 1):
            for left in range(0 if lag else top, n_sites, COLUMNS):
                columns = slice(left, left + COLUMNS)
                tests = test.between(rows, columns, lag)
                steps = all_steps[:, columns] * (tests.degrees_of_freedom > 0)  # 0: not a test
                if lag == 0 and left == top:
                    steps = np.triu(steps)
                z_squared, ring = tests.z_squared, steps.ravel().astype(np.intp)
                terms = None, tests.correlation.ravel(), np.minimum(z_squared, CLIP).ravel()
                sums[:, lag] += [np.bincount(ring, term, FAR + 1) for term in terms]
                pairs = np.nonzero((z_squared > 0.95 * special.chdtri(1, ceiling)) & (steps > 0))
                block = {"source": pairs[0] + top, "target": pairs[1] + left, "lag": lag}
                table = pd.DataFrame(block | {"steps": steps[pairs]})
                found.append(table.assign(p_value=tests.p_values(pairs)))
        if sum(map(len, found)) > 4 * MAX_LINKS:
            found = [pd.concat(found).nsmallest(2 * MAX_LINKS, "p_value")]
            ceiling = min(ceiling, max(found[0]["p_value"].max(), 1e-300))
    candidates = pd.concat(found, ignore_index=True)
    correlation, inflation = sums[1:] / np.where(sums[0] > 0, sums[0], np.nan)
    candidates = candidates[candidates["p_value"] <= ceiling]
    return Scan(candidates, ceiling, sums[0], correlation, inflation / CLIPPED_MEAN)
