"""The models that the paper compares with: full MAR, its POP modes, and ICA (Secs. 7.3, 7.4).

Data are (time, site).
"""

import math
import warnings
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import special

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError
from dynconn.fields.autoregression import Likelihood


@dataclass(frozen=True)
class FullModel(Likelihood):
    """Eq. 24, with the parameter count of Eq. 25."""

    transition: Array  # (lag, target, source)
    innovations: Array  # (time, site)


def fit_full_mar(data: Array, order: int) -> FullModel:
    """Least squares of every site on the past of every site."""
    n_times, n_sites = data.shape
    if n_times - order <= (order + 1) * n_sites:
        raise InputError(
            f"A full MAR({order}) of {n_sites} sites needs more than "
            f"{(order + 1) * n_sites + order} times, not {n_times}. Use `whiten`."
        )
    past = np.hstack([data[order - lag : -lag] for lag in range(1, order + 1)])
    past, present = past - past.mean(0), data[order:] - data[order:].mean(0)
    coefficients = np.linalg.lstsq(past, present)[0]
    innovations = present - past @ coefficients
    log_determinant = np.linalg.slogdet(np.cov(innovations.T, bias=True))[1]
    return FullModel(
        -len(present) / 2 * (log_determinant + n_sites * (1 + math.log(2 * math.pi))),
        n_sites + order * n_sites**2 + math.comb(n_sites, 2),
        coefficients.reshape(order, n_sites, n_sites).mT,
        innovations,
    )


def oscillation_patterns(transition: Array) -> xr.Dataset:
    """The POP modes of a MAR(1) matrix, least damped first, with each conjugate pair once.

    `period` and `damping_time` are in samples. A relaxator's period is infinite.
    """
    eigenvalues, patterns = np.linalg.eig(transition)
    modes = [mode for mode in np.argsort(-np.abs(eigenvalues)) if eigenvalues[mode].imag >= 0]
    with np.errstate(divide="ignore"):
        period = 2 * np.pi / np.abs(np.angle(eigenvalues[modes]))
        damping_time = -1 / np.log(np.abs(eigenvalues[modes]))
    return xr.Dataset(
        {
            "period": ("mode", period),
            "damping_time": ("mode", damping_time),
            "pattern_real": (("site", "mode"), patterns[:, modes].real),
            "pattern_imaginary": (("site", "mode"), patterns[:, modes].imag),
        }
    )


def fast_ica(data: Array, seed: int = 0) -> Array:
    """As many independent components (time, component) as sites, by symmetric FastICA.

    The contrast is the cube, which gives the single spikes that the paper describes.
    """
    from sklearn.decomposition import FastICA
    from sklearn.exceptions import ConvergenceWarning

    with warnings.catch_warnings():
        # Data that are no mixture of independent sources give the iteration nothing to settle on.
        warnings.simplefilter("ignore", ConvergenceWarning)
        return FastICA(fun="cube", max_iter=500, random_state=seed).fit_transform(data)


def fit_generalised_gaussian_ica(data: Array, start: Array, n_steps: int = 200) -> Likelihood:
    """Maximum-likelihood ICA from the components `start`, with a shape for each source.

    A source's density is proportional to exp(-|s|^shape), with shapes from 1 to 8. The parameters
    are the mixing matrix, the means and the shapes.
    """
    from scipy.optimize import minimize

    n_times, n_sites = data.shape
    first_unmixing = np.linalg.lstsq(data - data.mean(0), start)[0]

    def cost(parameters: Array) -> tuple[float, Array]:
        """Minus the log-likelihood of `start` a sample, and its gradient."""
        shape, unmixing = parameters[:n_sites], parameters[n_sites:].reshape(n_sites, n_sites)
        sources = start @ unmixing
        log_size = np.log(np.abs(sources) + 1e-300)
        powers = np.exp(shape * log_size)
        normalisers = math.log(2) + special.gammaln(1 + 1 / shape)
        value = powers.mean(0).sum() + normalisers.sum() - np.linalg.slogdet(unmixing)[1]
        by_shape = (powers * log_size).mean(0) - special.digamma(1 + 1 / shape) / shape**2
        slopes = shape * np.sign(sources) * np.exp((shape - 1) * log_size)
        by_unmixing = start.T @ slopes / n_times - np.linalg.inv(unmixing).T
        return value, np.r_[by_shape, by_unmixing.ravel()]

    gaussian = np.r_[np.full(n_sites, 2.0), np.diag(1 / (math.sqrt(2) * start.std(0))).ravel()]
    bounds = [(1, 8)] * n_sites + [(None, None)] * n_sites**2
    best = minimize(cost, gaussian, jac=True, bounds=bounds, options={"maxiter": n_steps})
    log_likelihood = n_times * (np.linalg.slogdet(first_unmixing)[1] - best.fun)
    return Likelihood(log_likelihood, n_sites**2 + 2 * n_sites)
