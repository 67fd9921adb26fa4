"""Fit the modular oscillatory network of Zhang et al. (2020) to a recording."""

from typing import Any

import numpy as np
import xarray as xr

from dynconn.core.arrays import PAIR
from dynconn.core.errors import InputError
from dynconn.core.notes import note, noted, warn
from dynconn.data.containers import as_recording
from dynconn.data.quality import copied_channels, flat_channels
from dynconn.networks.dynamics import describe
from dynconn.networks.posterior import CHAINS, SWEEPS, Posterior, check_size, fit_arrays
from dynconn.networks.sampler.diagnostics import diagnose, doubt, has_converged, rough_modules


@noted
def fit_network(
    recording: Any,
    *,
    method: str = "innovation",
    sweeps: int = SWEEPS,
    chains: int = CHAINS,
    seed: int = 0,
    order: int | None = None,
    n_basis: int | None = None,
    p0: float | None = None,
    mu: float | None = None,
    between: float | None = None,
    min_slab: float | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """The posterior over directed edges and modules. Channels are standardised, and no more.

    `recording` is anything that `as_recording` takes; a bare array has one sample a second.
    `method` is "innovation" (with `order` own lags, by default chosen by BIC), or "smoothing",
    "full" or "first_order" (with `n_basis` splines, by default a third of the samples). `sweeps`
    counts per chain, and its first quarter is burn-in. The density of edges within modules (`p0`)
    and `between` them is learnt unless it is given, and `mu` chooses the paper's Potts prior on
    the partition. `min_slab` is about the squared z-score expected of an edge, at least: by default
    2 √samples; 4 suits many weak edges. `p0=0.9, mu=0, between=0, min_slab=4` is Eq. 9 read as a
    prior on labels. The paper's own method is `papers.zhang2020.method`.

    For each (target, source) the result has `edge_probability`, `edge_evidence` (the mean log Bayes
    factor given the target's other parents), `cluster_probability`, `within_module` and
    `coefficient`. It also has the fitted equation (`dynamics.describe`), and `r_hat` and `ess`.
    The attribute `converged` is 0 unless those pass. The fit then warns if another seed would give
    other edge probabilities (`edge_agreement`), and otherwise notes that its modules are rough.

    On real recordings the probabilities are not calibrated: select edges with `find_edges`.
    """
    usable = _usable(recording)
    settings: dict[str, Any] = {"method": method, "sweeps": sweeps, "chains": chains, "seed": seed}
    settings |= {"order": order, "n_basis": n_basis}
    settings |= {"p0": p0, "mu": mu, "between": between, "min_slab": min_slab}
    posterior = fit_arrays(usable.to_numpy(), progress=progress, **settings)
    diagnostics = diagnose(posterior.trace, posterior.chain_probability, posterior.chain_together)
    converged, reason = has_converged(diagnostics), doubt(diagnostics)
    network = _labelled(posterior, usable).assign(diagnostics)
    network.attrs = {name: value for name, value in settings.items() if value is not None}
    network.attrs.update(order=posterior.order, sfreq=usable.sfreq, converged=int(converged))
    network.attrs["noise_memory"] = posterior.memory
    network = network.assign(describe(network, posterior.draws))
    _unlink_copies(network, usable)
    for text in filter(None, (posterior.doubt, reason)):
        warn(text)
    if not (converged or reason):
        note(f"In this fit {rough_modules(diagnostics['module_agreement'].item())}")
    return network


def as_samples(data: Any) -> xr.DataArray:
    """A recording with its long gaps open. A bare array has one sample a second."""
    return as_recording(data, 1.0 if isinstance(data, np.ndarray | list) else None)


def _usable(data: Any) -> xr.DataArray:
    """The recording without its flat channels, once it is known to be finite and of a fit size."""
    recording = as_samples(data).copy(deep=False)
    source = str(recording.attrs.get("source", "The recording"))
    check_size(len(recording), recording.sizes["channel"], source)
    if flat := flat_channels(recording):
        recording = recording.drop_sel(channel=flat)
        note(f"{source}: left out {len(flat)} flat channel(s): {', '.join(flat)}.")
        check_size(len(recording), recording.sizes["channel"], source)
    missing = np.argwhere(~np.isfinite(recording.to_numpy()))
    if len(missing):
        first = recording[tuple(missing[0])]
        raise InputError(
            f"{source}: {len(missing):,} value(s) are missing, the first in channel "
            f"{first.channel.item()} at {first.time.item():g} s. Fit a span without gaps, or leave "
            "out the channels that have them."
        )
    return recording


def _labelled(posterior: Posterior, recording: xr.DataArray) -> xr.Dataset:
    names, samples = recording.channel.to_numpy(), recording.to_numpy()
    network = xr.Dataset(
        {
            "edge_probability": (PAIR, posterior.edge_probability),
            "edge_evidence": (PAIR, posterior.edge_evidence),
            "cluster_probability": (PAIR, posterior.cluster_probability),
            "within_probability": (PAIR, posterior.within_probability),
            "within_module": (PAIR, posterior.cluster_probability > 0.5),
            "coefficient": (PAIR, posterior.coefficient),
            "own_coefficient": (("channel", "term"), posterior.mean.own),
            "residual_variance": ("channel", posterior.mean.variance),
            "channel_mean": ("channel", samples.mean(axis=0)),
            "channel_scale": ("channel", samples.std(axis=0)),
        },
        coords={"target": names, "source": names, "channel": names, "term": list(posterior.terms)},
    )
    if "velocity" in posterior.kinds:
        network["velocity_coefficient"] = (PAIR, posterior.mean.source[:, :, 1])
    return network


def _unlink_copies(network: xr.Dataset, recording: xr.DataArray) -> None:
    """The data say nothing about an edge between copies, so it would be left at its prior."""
    copies = copied_channels(recording)
    if not copies:
        return
    original = np.array([copies.get(name, name) for name in network.channel.values])
    alike = original[:, None] == original
    for name in ("edge_probability", "within_probability", "edge_evidence"):
        network[name].values[alike] = 0.0
    listed = ", ".join(f"{copy} of {first}" for copy, first in copies.items())
    warn(
        f"Some channels are copies of others ({listed}). No edge joins them, and they share the "
        "evidence for their edges to other channels. Keep one of each."
    )
