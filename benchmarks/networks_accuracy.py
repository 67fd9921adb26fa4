"""Accuracy and reproducibility of `fit_network`, at default settings unless a title says otherwise.

Usage: python benchmarks/networks_accuracy.py [--systems N] [table ...]

The tables are simulated, outside, null and seeds. All but the first need DYNCONN_DATA.
"""

import argparse
import os
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from harness import show
from scipy.io import loadmat

from dynconn.core.arrays import Array
from dynconn.core.statistics import auc
from dynconn.data.preprocess import preprocess
from dynconn.io.recordings import read_recording
from dynconn.networks import baselines
from dynconn.networks.posterior import SWEEPS, fit_arrays
from dynconn.networks.sampler.diagnostics import diagnose, doubt, has_converged
from dynconn.networks.simulate import driven_oscillators, paper_system

Rows = Iterator[dict[str, object]]

FIRST_SEED = 200
UNEQUAL: list[dict[str, Any]] = [
    {"sizes": (7, 11, 13, 19), "frequencies": (7, 7, 11, 15)},
    {"sizes": (5, 10, 15, 20), "frequencies": (12, 8, 12, 8)},
    {"sizes": (18, 9, 14, 6), "frequencies": (6, 10, 10, 18)},
]
SEIZURES = (3, 4, 5, 7)
BASELINES = (
    baselines.correlation,
    baselines.partial_correlation,
    baselines.pairwise_granger,
    baselines.conditional_granger,
)
SYSTEMS: dict[str, tuple[Callable[[int], xr.Dataset], str]] = {
    "the paper's": (paper_system, "innovation"),
    "the paper's, smoothing": (paper_system, "smoothing"),
    "driven, T = 200": (lambda seed: driven_oscillators(200, seed), "innovation"),
    "four unequal modules, T = 200": (
        lambda seed: driven_oscillators(200, seed, **UNEQUAL[seed % len(UNEQUAL)]),
        "innovation",
    ),
    "driven, T = 1,000": (lambda seed: driven_oscillators(1000, seed), "innovation"),
}


def pairs(matrix: Array) -> Array:
    return matrix[~np.eye(len(matrix), dtype=bool)]


def correlation(first: Array, second: Array) -> float:
    return float(np.corrcoef(pairs(first), pairs(second))[0, 1])


def scores(data: Array, truth: Array, method: str, seed: int) -> dict[str, float]:
    posterior = fit_arrays(data, method=method, seed=seed)
    probability, one_way = posterior.edge_probability, (truth > 0) & (truth.T == 0)
    diagnostics = diagnose(posterior.trace, posterior.chain_probability)
    confident = truth[probability > 0.9] > 0
    return {
        "AUC": auc(pairs(probability), pairs(truth) > 0),
        "baseline": max(auc(pairs(score(data)), pairs(truth) > 0) for score in BASELINES),
        "one-way": one_way.sum(),
        "right way": (probability > probability.T)[one_way].sum(),
        "confident": len(confident),
        "false": (~confident).sum(),
        "converged": has_converged(diagnostics),
        "warned": doubt(diagnostics) is not None,
    }


def summary(name: str, fits: list[dict[str, float]]) -> dict[str, object]:
    values = {key: np.array([fit[key] for fit in fits]) for key in fits[0]}
    total = {key: value.sum() for key, value in values.items()}
    return {
        "system": name,
        "median AUC": float(np.median(values["AUC"])),
        "worst": values["AUC"].min(),
        "best baseline": float(np.median(values["baseline"])),
        "direction right": total["right way"] / total["one-way"] if total["one-way"] else "",
        "false above 0.9": f"{total['false']} of {total['confident']}",
        "converged": f"{total['converged']} of {len(fits)}",
        "warned": total["warned"],
    }


def simulated(n_systems: int) -> Rows:
    for name, (simulate, method) in SYSTEMS.items():
        systems = {seed: simulate(seed) for seed in range(FIRST_SEED, FIRST_SEED + n_systems)}
        fits = [scores(s.recording.values, s.edge.values, method, k) for k, s in systems.items()]
        yield summary(name, fits)


def outside() -> Rows:
    for name, n_seeds in ("Simulation1", 1), ("Simulation2_1", 3):
        file = loadmat(Path(os.environ["DYNCONN_DATA"], "bsbm", f"{name}.mat"))
        data, truth = file["Y"].T, file["A_true"] != 0
        yield summary(name, [scores(data, truth, "innovation", seed) for seed in range(n_seeds)])


@cache
def clip(seizure: int, phase: str) -> Array:
    """Ten seconds of Kramer's ECoG, shape (second, time, channel)."""
    path = Path(os.environ["DYNCONN_DATA"], "kramer2008_ecog", f"sz{seizure}_{phase}_clean.mat")
    return preprocess(read_recording(path, sfreq=400)).values.reshape(10, 200, -1)


def null() -> Rows:
    """Real channels are made independent by taking each from a seizure and second of its own."""
    rng = np.random.default_rng(FIRST_SEED)
    independent = {
        "oscillators, T = 200": driven_oscillators(200, FIRST_SEED, density=0).recording.values,
        "Student t(3), T = 200": rng.standard_t(3, (200, 50)),
    }
    for phase in "pre", "ict":
        seconds = np.concatenate([clip(seizure, phase) for seizure in SEIZURES])
        independent[f"ECoG, {phase}"] = seconds[np.arange(40), :, rng.permutation(76)[:40]].T
    for name, data in independent.items():
        probability = pairs(fit_arrays(data).edge_probability)
        yield {
            "channels": name,
            "pairs": len(probability),
            "mean probability": probability.mean(),
            "above 0.5": (probability > 0.5).sum(),
            "above 0.9": (probability > 0.9).sum(),
        }


def seeds() -> Rows:
    """Medians over four real seconds, each fitted with two seeds."""
    seconds = [clip(3, "pre")[5], clip(3, "ict")[2], clip(5, "ict")[5], clip(7, "ict")[6]]
    for sweeps in 20, 100, SWEEPS:
        twins = [[fit_arrays(x, sweeps=sweeps, seed=seed) for seed in (0, 1)] for x in seconds]
        checks = [diagnose(fit.trace, fit.chain_probability) for pair in twins for fit in pair]
        yield {
            "sweeps": sweeps,
            **{
                name: np.median([correlation(*(getattr(f, name) for f in pair)) for pair in twins])
                for name in ("edge_probability", "edge_evidence", "cluster_probability")
            },
            "edge_agreement": np.median([check.edge_agreement for check in checks]),
            "worst R-hat": np.median([check.r_hat.max() for check in checks]),
            "converged": f"{sum(map(has_converged, checks))} of {len(checks)}",
            "warned": sum(doubt(check) is not None for check in checks),
        }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--systems", type=int, default=10)
    parser.add_argument("tables", nargs="*")
    options = parser.parse_args()
    tables = {
        "simulated": ("Simulated networks", simulated(options.systems)),
        "outside": ("Simulations by others", outside()),
        "null": ("Independent channels", null()),
        "seeds": ("Correlation between two seeds", seeds()),
    }
    for name in options.tables or (tables if "DYNCONN_DATA" in os.environ else ["simulated"]):
        show(*tables[name])
