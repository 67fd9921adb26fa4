"""Whether the chains agree, judged on quantities that do not depend on the modules' labels."""

import numpy as np
import xarray as xr

from dynconn.core.arrays import Array
from dynconn.networks.sampler.chain import QUANTITIES

MAX_R_HAT = 1.1
MIN_ESS = 40.0


def diagnose(trace: Array, chain_probability: Array | None = None) -> xr.Dataset:
    """Rank-normalised split R-hat and bulk effective sample size (Vehtari et al. 2021).

    `trace` is (chain, sweep, quantity). A quantity that never changes has converged, and one chain
    is compared with itself, half against half. Given several chains' edge probabilities (chain,
    target, source), `edge_agreement` is the correlation to expect with another seed's fit.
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
    if chain_probability is not None and len(chain_probability) > 1:
        diagnostics["edge_agreement"] = _agreement(chain_probability)
    return diagnostics


def doubt(diagnostics: xr.Dataset) -> str | None:
    """Why the fit should not be taken as converged, or None if it can be."""
    r_hat, ess = diagnostics.r_hat.to_series(), diagnostics.ess.to_series()
    if (r_hat <= MAX_R_HAT).all() and (ess >= MIN_ESS).all():
        return None
    text = (
        f"The chains have not converged: R-hat reaches {r_hat.max():.2f} ({r_hat.idxmax()}; at "
        f"most {MAX_R_HAT} is wanted) and the effective sample size falls to {ess.min():.0f} "
        f"({ess.idxmin()}; at least {MIN_ESS:.0f})."
    )
    if "edge_agreement" in diagnostics:
        agreement = diagnostics.edge_agreement.item()
        text += f" Another seed's edge probabilities would correlate at about {agreement:.2f}."
    return f"{text} Raise `sweeps` before relying on the modules or on weak edges."


def _agreement(chain_probability: Array) -> float:
    """The share of the pooled probabilities' variance that is not Monte Carlo error."""
    pairs = chain_probability[:, ~np.eye(chain_probability.shape[1], dtype=bool)]
    error, spread = pairs.var(axis=0, ddof=1).mean() / len(pairs), pairs.mean(axis=0).var()
    return float(max(1 - error / spread, 0.0)) if spread > 0 else 1.0
