"""The single data sets behind Figures 2 and 3, and the paper's remarks on its settings."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from dynconn.core.arrays import PAIR, Array
from dynconn.core.seeds import derive_seed
from dynconn.networks import simulate
from dynconn.networks.dynamics import closest_solution
from dynconn.networks.edges.surrogates import connected_modules, select_by_probability
from dynconn.networks.posterior import fit_arrays, standardised
from dynconn.networks.sampler.chain import Prior
from dynconn.networks.simulate import PAPER_MODULES, PAPER_N_TIMES
from dynconn.networks.splines import smooth
from dynconn.papers.zhang2020.method import PAPER_PRIOR, PaperFit, fit_paper
from dynconn.papers.zhang2020.printed import fit_as_printed
from dynconn.papers.zhang2020.replicates import BASELINES, edge_auc

BASIS_SIZES = {"T/3": PAPER_N_TIMES // 3, "T/2": PAPER_N_TIMES // 2, "T": PAPER_N_TIMES}
#: The paper's method with one thing changed, as the paper tried it or as it might be read.
VARIANTS: dict[str, dict[str, Any]] = {
    "paper, L = T/3": {},
    "paper, L = T/2": {"n_basis": BASIS_SIZES["T/2"]},
    "paper, L = T": {"n_basis": BASIS_SIZES["T"]},
    "paper, full": {"method": "full"},
    "paper, full, L = T": {"method": "full", "n_basis": BASIS_SIZES["T"]},
    "paper, first order": {"method": "first_order"},
    "paper, wide prior on A": {"prior": replace(PAPER_PRIOR, min_slab=1e4)},
    "paper, prior on labels": {"prior": Prior(**vars(PAPER_PRIOR))},
}
DENSITIES = (0.1, 0.5, 0.9)
OSCILLATORS = ((-0.01, -0.005), (-0.04, -0.01), (-0.16, -0.02))  # A and G; the paper gives none
SNR = 20
N_SURROGATES = 2
FDR = 0.05


def oscillations(system: xr.Dataset, seed: int, n_draws: int = 200) -> xr.Dataset:
    """Figure 2: three lone oscillators, and the noiseless states of the paper's `system`.

    `growth` and `cycles` (draw, drawn_module) are those of the leading mode over the record, in
    systems drawn exactly as Sec. 4 prints them.
    """
    own, gain = np.transpose(OSCILLATORS)
    lone = simulate.ring_down(np.diag(own), gain, PAPER_N_TIMES)
    rng, modules = np.random.default_rng(seed), range(len(PAPER_MODULES))
    exponents = PAPER_N_TIMES * np.array(
        [
            [simulate.leading_eigenvalue(*simulate.draw_paper_module(rng, k)) for k in modules]
            for _ in range(n_draws)
        ]
    )
    return system[["state", "module"]].assign(
        lone=(("time", "oscillator"), lone),
        own=("oscillator", own),
        gain=("oscillator", gain),
        growth=(("draw", "drawn_module"), exponents.real),
        cycles=(("draw", "drawn_module"), np.abs(exponents.imag) / (2 * np.pi)),
    )


def analyse(
    system: xr.Dataset,
    seed: int,
    sweeps: int,
    paper_sweeps: int,
    variant_sweeps: int,
    printed_sweeps: int,
) -> xr.Dataset:
    """Figure 3: every method's `score` (estimator, target, source) on the paper's system.

    The result also holds the system, each method's `auc`, and what the claims of Secs. 3 and 4
    are checked on. `variant_sweeps` is for `VARIANTS` and the nulls, and `sweeps` for the methods
    with learnt priors.
    """
    data, edge = system.recording.values, system.edge.values
    fit = fit_paper(data, paper_sweeps, seed)
    scores = {"paper": fit.score}
    for name, change in VARIANTS.items():
        scores[name] = fit_paper(data, variant_sweeps, seed, **change).score
    edges, together, printed_tau = fit_as_printed(data, printed_sweeps, seed)
    scores["as printed"] = edges * together
    for method in ("smoothing", "innovation", "first_order"):
        scores[method] = fit_arrays(data, method=method, sweeps=sweeps, seed=seed).edge_probability
    scores |= {name: baseline(data) for name, baseline in BASELINES.items()}

    surrogates = _surrogates(system, seed)
    nulls = {
        name: [fit_paper(null, variant_sweeps, derive_seed(seed, name)) for null in draws]
        for name, draws in surrogates.items()
    }
    clusters, selected = zip(*(_select(fit, fits) for fits in nulls.values()), strict=True)
    fooled = (
        nulls["same system"][0].score,
        fit_arrays(surrogates["same system"][0], sweeps=sweeps, seed=seed).edge_probability,
    )
    return (
        system.assign(_compare_bases(system, seed))
        .assign(
            score=(("estimator", *PAIR), np.array(list(scores.values()))),
            auc=("estimator", [edge_auc(score, edge) for score in scores.values()]),
            cluster_probability=(PAIR, fit.cluster_probability),
            cluster=("channel", clusters[0]),
            selected=(PAIR, selected[0]),
            cluster_by_null=(("null", "channel"), np.array(clusters)),
            uncoupled_auc=("fooled", [edge_auc(score, edge) for score in fooled]),
            density_auc=compare_densities(system, variant_sweeps, seed),
            unscaled_error=np.square(fit.coupling - system.coupling.values).mean(),
            unexplained=_unexplained(fit, system),
            printed_tau=("sweep", printed_tau),
        )
        .assign_coords(estimator=list(scores), null=list(nulls), fooled=["paper", "innovation"])
    )


def compare_densities(system: xr.Dataset, sweeps: int, seed: int, chains: int = 4) -> xr.DataArray:
    """The AUC (p0, chain) of the paper's method. One chain varies too much to rank them by."""
    data, edge = system.recording.values, system.edge.values
    seeds = [derive_seed(seed, "density", chain) for chain in range(chains)]
    aucs = [
        [edge_auc(fit_paper(data, sweeps, each, prior=prior).score, edge) for each in seeds]
        for prior in (replace(PAPER_PRIOR, p0=p0) for p0 in DENSITIES)
    ]
    return xr.DataArray(aucs, {"p0": list(DENSITIES)}, ("p0", "chain"))


def _surrogates(system: xr.Dataset, seed: int) -> dict[str, list[Array]]:
    """Three readings of Sec. 3.2's null, which needs a long recording that Sec. 4 does not have.

    Distant stretches hold only measurement noise if the states die away, and the lasting
    oscillation of the same system if they do not. Or each channel has a system of its own.
    """
    from scipy.signal import lfilter

    rng, shape = np.random.default_rng(derive_seed(seed, "null")), system.recording.shape
    donors = [
        simulate.paper_system(derive_seed(seed, "donor", i)).recording.values[:, i]
        for i in range(shape[1])
    ]
    noise = lfilter([1], [1, -0.5], rng.standard_normal((N_SURROGATES, *shape)), axis=1)
    return {
        "noise alone": list(noise),
        "same system": [_uncoupled(system, rng)],
        "other systems": [np.transpose(donors)],
    }


def _uncoupled(system: xr.Dataset, rng: np.random.Generator) -> Array:
    """Noisy sinusoids (time, channel) in random phase, at their module's lasting frequency."""
    coupling, gain, module = (system[key].values for key in ("coupling", "velocity_gain", "module"))
    angular = np.array(
        [
            simulate.leading_eigenvalue(coupling[np.ix_(inside, inside)], gain[inside]).imag
            for inside in module == np.unique(module)[:, None]
        ]
    )
    phase = np.outer(system.time, angular[module]) + rng.uniform(0, 2 * np.pi, len(module))
    return np.asarray(np.sqrt(2 * SNR) * np.cos(phase) + rng.standard_normal(phase.shape))


def _select(fit: PaperFit, nulls: list[PaperFit]) -> tuple[np.ndarray, np.ndarray]:
    """Clusters, and edges within them, by the thresholds on probabilities of Sec. 3.2."""
    together, edges = (
        select_by_probability(getattr(fit, name), np.array([getattr(n, name) for n in nulls]), FDR)
        for name in ("cluster_probability", "edge_probability")
    )
    cluster = connected_modules(together[0])
    return cluster, edges[0] & (cluster[:, None] == cluster)


def _unexplained(fit: PaperFit, system: xr.Dataset) -> float:
    """The share of the states' variance that the closest solution of the fitted equation misses."""
    data = system.recording.values
    states = (system.state.values - data.mean(axis=0)) / data.std(axis=0)
    rest = -np.linalg.lstsq(fit.coupling, fit.own[:, 0])[0]
    drift = simulate.drift_matrix(fit.coupling, fit.own[:, 2])
    missed = states - rest - closest_solution(drift, states - rest)
    return float(np.mean(np.square(missed).mean(axis=0) / states.var(axis=0)))


def _compare_bases(system: xr.Dataset, seed: int) -> dict[str, xr.DataArray]:
    """For each L, the mean GCV score, and how far its states lie from those at L = T/3.

    `gcv_white` is the score if the noise were white. `state_gap` is a share of the data's variance.
    """
    state = system.state.values
    noise = np.random.default_rng(seed).standard_normal(state.shape) * state.std(axis=0)
    gcv, states = _smooth_each(system.recording.values)
    measures = {
        "gcv": gcv,
        "gcv_white": _smooth_each(state + noise / np.sqrt(SNR))[0],
        "state_gap": np.square(states - states[0]).mean(axis=(1, 2)),
    }
    return {name: xr.DataArray(row, {"basis": list(BASIS_SIZES)}) for name, row in measures.items()}


def _smooth_each(data: Array) -> tuple[Array, Array]:
    """The mean GCV score (basis) and the states (basis, time, channel) of standardised data."""
    standard = standardised(data)
    fits = [smooth(standard, size) for size in BASIS_SIZES.values()]
    states = np.array([fit.evaluate() for fit in fits])
    misfit = np.square(standard - states).mean(axis=1)
    gcv = misfit / np.square(1 - np.array([fit.dof for fit in fits]) / len(data))
    return gcv.mean(axis=1), states
