"""States and their derivatives from penalised B-splines (Zhang et al. 2020, Eq. 5 and Sec. 3.1).

Time is counted in samples. Every matrix is banded, so time and memory grow linearly with the
recording's length.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError
from dynconn.networks.sampler.regressions import Regression

ORDER = 5
# From next to interpolation to a cut-off period of 2,000 samples, 2π λ^(1/4).
PENALTIES = np.logspace(-4, 10, 57)


@dataclass(frozen=True)
class Basis:
    """`size` B-splines of order 5 on equally spaced knots from the first sample to the last."""

    n_times: int
    size: int

    def __post_init__(self) -> None:
        if not ORDER <= self.size <= self.n_times + ORDER - 2:
            raise InputError(
                f"{self.size} spline basis functions do not suit {self.n_times} samples: there "
                f"must be at least {ORDER}, and at most one knot a sample "
                f"({self.n_times + ORDER - 2}). Change `n_basis` or use a longer recording."
            )

    @property
    def breaks(self) -> Array:
        """The q = L - 3 distinct knots."""
        return np.linspace(0.0, self.n_times - 1.0, self.size - ORDER + 2)

    def design(self, derivative: int = 0, times: Array | None = None) -> sparse.csr_array:
        """A derivative of b(t), shape (time, basis), at `times` or else at every sample."""
        from scipy.interpolate import BSpline

        if times is None:
            times = np.arange(self.n_times, dtype=np.float64)
        knots = np.pad(self.breaks, ORDER - 1 - derivative, mode="edge")
        matrix = BSpline.design_matrix(times, knots, ORDER - 1 - derivative)
        # A spline's derivative is a spline of one degree less, in its differenced coefficients.
        for degree in range(ORDER - derivative, ORDER):
            slope = degree / (knots[degree:] - knots[:-degree])
            shape = (len(slope), len(slope) + 1)
            matrix = matrix @ sparse.diags_array([-slope, slope], offsets=[0, 1], shape=shape)
            knots = np.pad(knots, 1, mode="edge")
        return sparse.csr_array(matrix)

    def quadrature(self, margin: int = 0) -> tuple[sparse.csr_array, ...]:
        """The functions b, b' and b'' at Gauss nodes, each row times the root of its weight.

        A sum of products over these rows is the exact integral over the recording, less `margin`
        knot intervals at each end.
        """
        breaks = self.breaks[margin : len(self.breaks) - margin]
        nodes, weights = np.polynomial.legendre.leggauss(ORDER)
        half_width = np.diff(breaks)[:, None] / 2
        times = (breaks[:-1, None] + half_width * (1 + nodes)).ravel()
        root_weight = sparse.diags_array(np.sqrt(half_width * weights).ravel())
        return tuple(sparse.csr_array(root_weight @ self.design(k, times)) for k in range(3))

    @property
    def margin(self) -> int:
        """The knot intervals at each end that the equation is not fitted on, an eighth at most.

        The outermost B-splines live there. Few samples hold them, so their curvature is wild, and
        a transient that channels share at the start would pass for coupling.
        """
        return min(ORDER - 1, (len(self.breaks) - 1) // 8)

    @cached_property
    def interior(self) -> tuple[sparse.csr_array, ...]:
        """The quadrature within the margins."""
        return self.quadrature(self.margin)


@dataclass(frozen=True)
class SplineFit:
    """Smoothed channels: `coefficients` is η (basis, channel), `penalty` λ and `dof` (channel)."""

    basis: Basis
    coefficients: Array
    penalty: Array
    dof: Array

    def evaluate(self, derivative: int = 0) -> Array:
        """The states, or a derivative of them, at every sample. The shape is (time, channel)."""
        return np.asarray(self.basis.design(derivative) @ self.coefficients)


def spline_regression(
    data: Array, *, n_basis: int | None = None, first_order: bool = False
) -> Regression:
    """The regression of the smoothing method (Sec. 3.1) for `data` (time, channel).

    A smooth curve holds only as many independent values as its fit has degrees of freedom, so
    these are the sample size.
    """
    fit = smooth(data, n_basis)
    return ode_regression(fit.basis, fit.coefficients, fit.dof, order=1 if first_order else 2)


def ode_regression(basis: Basis, coefficients: Array, dof: Array, order: int = 2) -> Regression:
    """Eq. 4 as a regression whose sum of squared residuals is the integral R_i of Eq. 7.

    The derivative of this `order` is explained by a constant, the lower derivatives and the other
    channels' states. `coefficients` is η (basis, channel), and `dof` (channel) the sample size
    before the margins and the own terms are taken off it. In a steady rhythm x' and x'' are
    uncorrelated, so G comes out near 0 whatever the damping.
    """
    *lower, response = (rows @ coefficients for rows in basis.interior[: order + 1])
    constant = basis.interior[0] @ np.ones_like(coefficients)  # B-splines sum to one
    return Regression(
        response=response,
        own=np.stack([constant, *lower], axis=-1),
        sources=lower[0][:, :, None],
        n_effective=np.maximum(dof * (1 - 2 * basis.margin / basis.size) - (order + 1), 1.0),
        terms=("constant", "level", "velocity")[: order + 1],
    )


def smooth(data: Array, n_basis: int | None = None, penalties: Array = PENALTIES) -> SplineFit:
    """Minimise Σ (y - x)² + λ ∫ x''² for each column of `data` (time, channel).

    `n_basis` is L, by default a third of the samples. Each channel's λ is the one of
    `penalties` with the least generalised cross-validation score, and its degrees of freedom are
    the trace of its hat matrix.
    """
    n_times, n_channels = data.shape
    basis = Basis(n_times, n_times // 3 if n_basis is None else n_basis)
    design, curvature = basis.design(), basis.quadrature()[2]
    fidelity, roughness = banded(design.T @ design), banded(curvature.T @ curvature)
    mean = data.mean(axis=0)
    centred = data - mean
    projection = design.T @ centred

    best_score, penalty, dof = np.full((3, n_channels), np.inf)
    coefficients = np.empty_like(projection)
    for candidate in penalties:
        trial = linalg.solveh_banded(fidelity + candidate * roughness, projection, lower=True)
        trace = hat_trace(fidelity, candidate * roughness)
        score = np.square(centred - design @ trial).sum(axis=0) / (n_times - trace) ** 2
        better = score < best_score
        best_score[better], penalty[better], dof[better] = score[better], candidate, trace
        coefficients[:, better] = trial[:, better]
    return SplineFit(basis, coefficients + mean, penalty, dof)


def doubt_splines(data: Array, n_basis: int | None = None) -> str | None:
    """Why a spline method should not be trusted on `data` (time, channel), if there is a reason."""
    fit = smooth(data, n_basis)
    if ((data - fit.evaluate()).var(axis=0) <= data.var(axis=0) / 2).all():
        return None
    return (
        f"The {fit.basis.size} splines follow less than half the variance of some channels, which "
        "are too fast or too noisy for them, so those channels' edges mean little. Raise "
        f'`n_basis` (up to {len(data)}) or use method "innovation".'
    )


def banded(matrix: sparse.csr_array) -> Array:
    """A symmetric (basis, basis) matrix in LAPACK's lower band form, shape (5, basis)."""
    return np.array([np.pad(matrix.diagonal(-k), (0, k)) for k in range(ORDER)])


def hat_trace(fidelity: Array, roughness: Array) -> float:
    """Degrees of freedom tr[(F + R)⁻¹ F] of a smoother, given F and R in band form.

    The trace is the slope of log det(e^s F + R) at s = 0, which needs no dense inverse.
    """
    step = 0.01
    below, above = (
        linalg.cholesky_banded(np.exp(s) * fidelity + roughness, lower=True)[0]
        for s in (-step, step)
    )
    return float(np.log(above / below).sum() / step)
