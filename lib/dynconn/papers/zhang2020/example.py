"""The single data sets behind Figures 2 and 3, and the paper's remarks on its settings."""

import time
from typing import Any

import numpy as np
import xarray as xr

from dynconn.core.arrays import PAIR, Array
from dynconn.core.notes import quietly
from dynconn.core.seeds import derive_seed
from dynconn.networks import simulate
from dynconn.networks.dynamics import regenerate_states
from dynconn.networks.edges.surrogates import connected_modules, select_by_probability
from dynconn.networks.fit import fit_network
from dynconn.networks.posterior import fit_arrays
from dynconn.networks.sampler.diagnostics import diagnose, doubt
from dynconn.networks.simulate import PAPER_MODULES, PAPER_N_TIMES
from dynconn.networks.splines import smooth
from dynconn.papers.zhang2020.printed import fit_as_printed
from dynconn.papers.zhang2020.replicates import BASELINES, PAPER_PRIOR, edge_auc

BASIS_SIZES = {"T/3": PAPER_N_TIMES // 3, "T/2": PAPER_N_TIMES // 2, "T": PAPER_N_TIMES}
DENSITIES = (0.1, 0.5, 0.9)
VARIANTS: dict[str, dict[str, Any]] = {
    "smoothing, L = T/2": {"method": "smoothing", "n_basis": BASIS_SIZES["T/2"]},
    "smoothing, L = T": {"method": "smoothing", "n_basis": BASIS_SIZES["T"]},
    "full": {"method": "full"},
    "innovation": {"method": "innovation"},
    **{f"p0 = {p0}": {"method": "smoothing", **PAPER_PRIOR, "p0": p0} for p0 in DENSITIES},
}
OSCILLATORS = ((-0.01, -0.005), (-0.04, -0.01), (-0.16, -0.02))  # A and G; the paper gives none
N_SURROGATES = 2
FDR = 0.05


def oscillations(system: xr.Dataset) -> xr.Dataset:
    """Figure 2: three lone oscillators, and the noiseless states of the paper's `system`."""
    own, gain = np.transpose(OSCILLATORS)
    lone = simulate.ring_down(np.diag(own), gain, PAPER_N_TIMES)
    return system[["state", "module"]].assign(
        lone=(("time", "oscillator"), lone), own=("oscillator", own), gain=("oscillator", gain)
    )


def analyse(system: xr.Dataset, seed: int, sweeps: int, printed_sweeps: int) -> xr.Dataset:
    """Figure 3: every method's `score` (estimator, target, source) on the paper's system.

    The result also holds the system, each method's `auc`, and what the claims of Secs. 3 and 4
    are checked on.
    """
    data = system.recording.values
    with quietly():  # the result has `converged` for every fit
        smoothing, first_order = (
            fit_network(system.recording, method=method, sweeps=sweeps, seed=seed)
            for method in ("smoothing", "first_order")
        )
    scores = {fit.method: fit.edge_probability.values for fit in (smoothing, first_order)}
    unconverged = [fit.method for fit in (smoothing, first_order) if not fit.converged]
    for name, settings in VARIANTS.items():
        posterior = fit_arrays(data, sweeps=sweeps, seed=seed, **settings)
        scores[name] = posterior.edge_probability
        unconverged += [name] if doubt(diagnose(posterior.trace)) else []
    scores["as printed"], _, printed_tau = fit_as_printed(data, printed_sweeps, seed)
    scores |= {name: baseline(data) for name, baseline in BASELINES.items()}

    missed = regenerate_states(system.recording, smoothing) - system.state
    result = system.assign(
        score=(("estimator", *PAIR), np.array(list(scores.values()))),
        auc=("estimator", [edge_auc(score, system.edge.values) for score in scores.values()]),
        converged=("estimator", [name not in unconverged for name in scores]),
        cluster_probability=smoothing.cluster_probability,
        smoothing_error=np.square(smoothing.coupling - system.coupling).mean(),
        first_order_error=np.square(first_order.coupling - system.coupling).mean(),
        unexplained=(np.square(missed).mean("time") / system.state.var("time")).mean(),
        printed_tau=("sweep", printed_tau),
        diverging_share=diverging_share(seed),
        fast=_is_fast(data),
    ).assign_coords(estimator=list(scores))
    return result.assign(_select(smoothing, seed, sweeps)).assign(_compare_bases(data))


def diverging_share(seed: int, n_draws: int = 200) -> float:
    """The share of systems drawn as Sec. 4 prints them in which some module blows up."""
    rng = np.random.default_rng(seed)
    growth = [
        simulate.leading_eigenvalue(*simulate.draw_paper_module(rng, index)).real
        for index in list(range(len(PAPER_MODULES))) * n_draws
    ]
    fastest = np.reshape(growth, (n_draws, -1)).max(axis=1)
    return float(np.mean(fastest * PAPER_N_TIMES > simulate.MAX_GROWTH))


def _select(network: xr.Dataset, seed: int, sweeps: int) -> xr.Dataset:
    """Clusters, and edges within them, by the thresholds on probabilities of Sec. 3.2.

    Distant stretches of a ring-down share its frequency, so they would be no null. Each channel
    of a surrogate comes from a system of its own instead.
    """
    channels = np.arange(network.sizes["channel"])
    donors = np.array(
        [simulate.paper_system(derive_seed(seed, "donor", i)).recording.values for i in channels]
    )
    nulls = [
        fit_arrays(
            donors[np.roll(channels, shift), :, channels].T,
            method="smoothing",
            sweeps=sweeps,
            seed=derive_seed(seed, "surrogate", shift),
        )
        for shift in range(N_SURROGATES)
    ]
    together, edges = (
        select_by_probability(
            network[name].values, np.array([getattr(null, name) for null in nulls]), FDR
        )[0]
        for name in ("cluster_probability", "edge_probability")
    )
    cluster = connected_modules(together)
    selected = edges & (cluster[:, None] == cluster)
    return xr.Dataset({"cluster": ("channel", cluster), "selected": (PAIR, selected)})


def _compare_bases(data: Array) -> xr.Dataset:
    """For each L, the mean GCV score and the median correlation of its states with L = T/3's."""
    standard = (data - data.mean(axis=0)) / data.std(axis=0)
    fits = [smooth(standard, size) for size in BASIS_SIZES.values()]
    states = np.array([fit.evaluate() for fit in fits])
    misfit = np.square(standard - states).mean(axis=1)
    gcv = misfit / np.square(1 - np.array([fit.dof for fit in fits]) / len(data))
    unit = states / np.linalg.norm(states, axis=1, keepdims=True)
    agreement = np.median((unit * unit[0]).sum(axis=1), axis=1)
    return xr.Dataset(
        {"gcv": ("basis", gcv.mean(axis=1)), "state_agreement": ("basis", agreement)},
        coords={"basis": list(BASIS_SIZES)},
    )


def _is_fast(data: Array, sweeps: int = 100) -> bool:
    """Whether 5,000 sweeps would take under 5 CPU-minutes. A time would differ from run to run."""
    start = time.process_time()
    fit_arrays(data, method="smoothing", sweeps=sweeps, chains=1)
    return (time.process_time() - start) * 5000 / sweeps < 5 * 60
