"""Whether the chains agree, judged on quantities that do not depend on the modules' labels."""

import numpy as np
import xarray as xr

from dynconn.core.arrays import Array
from dynconn.networks.sampler.chain import QUANTITIES

MAX_R_HAT = 1.1
MIN_ESS = 40.0
MIN_AGREEMENT = 0.95
"""Edges have settled when under a twentieth of their probabilities' variance is sampling error."""


def diagnose(trace: Array, edges: Array | None = None, together: Array | None = None) -> xr.Dataset:
    """Rank-normalised split R-hat and bulk effective sample size (Vehtari et al. 2021).

    `trace` is (chain, sweep, quantity). A quantity that never changes has converged, and one chain
    is compared with itself, half against half. Given each of several chains' probabilities (chain,
    target, source) of `edges` and of being `together` in a module, `edge_agreement` and
    `module_agreement` are the correlations to expect with another seed's fit.
    """
    from arviz_stats.base import array_stats

    if len(trace) == 1:
        half = trace.shape[1] // 2
        trace = np.stack([trace[0, :half], trace[0, -half:]])
    series = trace.transpose(2, 0, 1)
    varying = np.ptp(series, axis=(1, 2)) > 0
    r_hat, ess = np.ones(len(series)), np.full(len(series), float(series[0].size))
    if varying.any():
        with np.errstate(divide="ignore", invalid="ignore"):  # chains stuck at different values
            r_hat[varying] = array_stats.rhat(series[varying])
            ess[varying] = array_stats.ess(series[varying])
    diagnostics = xr.Dataset(
        {
            "posterior_mean": ("quantity", series.mean(axis=(1, 2))),
            "r_hat": ("quantity", r_hat),
            "ess": ("quantity", ess),
        },
        coords={"quantity": list(QUANTITIES)},
    )
    for name, each in ("edge_agreement", edges), ("module_agreement", together):
        if each is not None and len(each) > 1:
            diagnostics[name] = _agreement(each)
    return diagnostics


def has_converged(diagnostics: xr.Dataset) -> bool:
    """Whether every quantity passes, those of the partition included."""
    return bool((diagnostics.r_hat <= MAX_R_HAT).all() and (diagnostics.ess >= MIN_ESS).all())


def doubt(diagnostics: xr.Dataset) -> str | None:
    """Why the fit's edge probabilities should not be relied on, or None if they can be.

    On real recordings the chains pass between partitions only every few thousand sweeps, which
    R-hat shows, while the edges hardly depend on the partition. So those are judged by themselves.
    Fifteen times the split-merge moves, moves of whole blocks and fixed densities do not cure it.
    """
    if has_converged(diagnostics) or diagnostics.get("edge_agreement", 0) >= MIN_AGREEMENT:
        return None
    r_hat, ess = diagnostics.r_hat.to_series(), diagnostics.ess.to_series()
    text = (
        f"The chains have not converged: R-hat reaches {r_hat.max():.2f} ({r_hat.idxmax()}; at "
        f"most {MAX_R_HAT} is wanted) and the effective sample size falls to {ess.min():.0f} "
        f"({ess.idxmin()}; at least {MIN_ESS:.0f})."
    )
    if "edge_agreement" in diagnostics:
        agreement = diagnostics.edge_agreement.item()
        text += f" Another seed's edge probabilities would correlate at only {agreement:.3f}."
    return f"{text} Raise `sweeps` before relying on the modules or on weak edges."


def rough_modules(agreement: float) -> str:
    """A clause on fits whose edges have settled before their modules."""
    return (
        "the edge probabilities have settled, but the modules and isolation scores are rough: "
        f"another seed's `cluster_probability` would correlate at about {agreement:.2f}."
    )


def _agreement(chain_probability: Array) -> float:
    """The share of the pooled probabilities' variance that is not Monte Carlo error."""
    pairs = chain_probability[:, ~np.eye(chain_probability.shape[1], dtype=bool)]
    error, spread = pairs.var(axis=0, ddof=1).mean() / len(pairs), pairs.mean(axis=0).var()
    return float(max(1 - error / spread, 0.0)) if spread > 0 else 1.0
