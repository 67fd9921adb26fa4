"""The spatial filter L = I - N/k and its Jacobian (Galka et al. 2006, Eqs. 28 and 31).

The code works with the weight 1/k, for which zero (no spatial filter) is an ordinary value.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from dynconn.core.arrays import Array

DENSE_SITES = 400  # up to here all eigenvalues cost less than a few factorisations
FACTORISED_SITES = 4_000  # of a volume; the factors of a surface are sparser, and allow ten times


class Laplacian:
    """The family of filters on the neighbour matrix `neighbours` (site, site)."""

    def __init__(self, neighbours: sparse.csr_array) -> None:
        self.neighbours = neighbours
        self.n_sites = neighbours.shape[0]
        surface = neighbours.nnz <= 4.5 * self.n_sites
        self._factorised = DENSE_SITES < self.n_sites <= FACTORISED_SITES * (10 if surface else 1)

    @cached_property
    def smallest_k(self) -> float:
        """N's largest eigenvalue, at which L becomes singular. k must be greater."""
        if not self.neighbours.nnz:
            return 0.0
        if self.n_sites <= DENSE_SITES:
            return float(self._spectrum[0].max())
        return float(_lanczos(self.neighbours, np.ones(self.n_sites), 300)[0].max())

    def log_determinant(self, weight: float) -> float:
        """log|L| at 1/k = `weight`: exact, but for a quadrature on the largest lattices."""
        if weight == 0 or not self.neighbours.nnz:
            return 0.0
        if self._factorised:
            from scipy.sparse.linalg import splu

            matrix = (sparse.eye_array(self.n_sites) - weight * self.neighbours).tocsc()
            factors = splu(matrix, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
            return float(np.log(np.abs(factors.U.diagonal())).sum())
        eigenvalues, counts = self._spectrum
        scaled = weight * eigenvalues
        # The first two terms of the series are known exactly: tr N = 0, and tr N² counts the pairs.
        remainder = np.log1p(-scaled) + scaled + scaled**2 / 2
        return float(counts @ remainder - weight**2 * self.neighbours.nnz / 2)

    @cached_property
    def _spectrum(self) -> tuple[Array, Array]:
        """Eigenvalues of N and how often each counts; for large N, by stochastic Lanczos."""
        if self.n_sites <= DENSE_SITES:
            return np.linalg.eigvalsh(self.neighbours.toarray()), np.ones(self.n_sites)
        probes = np.random.default_rng(0).choice([-1.0, 1.0], (32, self.n_sites))
        nodes, shares = np.hstack([_lanczos(self.neighbours, probe, 60) for probe in probes])
        return nodes, shares * self.n_sites / len(probes)


def _lanczos(matrix: sparse.csr_array, start: Array, n_steps: int) -> Array:
    """Nodes and weights (2, step) of the Gauss rule for the spectrum as `start` sees it."""
    vector, previous = start / np.linalg.norm(start), np.zeros_like(start)
    diagonal, beside = [], [0.0]
    for _ in range(n_steps):
        following = matrix @ vector - beside[-1] * previous
        diagonal.append(following @ vector)
        following -= diagonal[-1] * vector
        beside.append(float(np.linalg.norm(following)))
        if beside[-1] < 1e-9:
            break
        vector, previous = following / beside[-1], vector
    nodes, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(beside[1:-1], -1))
    return np.array([nodes, vectors[0] ** 2])
