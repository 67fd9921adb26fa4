"""Accuracy of the spline methods, and of the equation that each method fits, at default settings.

Usage: python benchmarks/splines_accuracy.py [number of systems] [first seed]
"""

import sys
import warnings

import numpy as np
from harness import show

from dynconn.core.errors import DynconnWarning
from dynconn.networks.fit import fit_network
from dynconn.networks.simulate import driven_oscillators, paper_system
from dynconn.papers.zhang2020.replicates import edge_auc


def edges(seeds: range, method: str, n_basis: int | None = None) -> dict[str, object]:
    """Edge AUC with a new draw of the paper's system for each seed."""
    scores, converged = [], 0
    for seed in seeds:
        system = paper_system(seed)
        network = fit_network(system.recording, method=method, n_basis=n_basis, seed=seed)
        scores.append(edge_auc(network.edge_probability.values, system.edge.values))
        converged += network.converged
    return {
        "method": method,
        "n_basis": n_basis or "T/3",
        "systems": len(seeds),
        "median AUC": float(np.median(scores)),
        "worst": min(scores),
        "converged": converged,
    }


def equation(seeds: range, method: str) -> dict[str, object]:
    """Estimates over true values for 1,000 samples of the driven oscillators."""
    frequency, damping, fitted, true = [], [], [], []
    for seed in seeds:
        system = driven_oscillators(1000, seed)
        network = fit_network(system.recording, method=method, seed=seed)
        coupling, edge = system.coupling.values, system.edge.values
        frequency += list(network.frequency.values * 2 * np.pi / np.sqrt(-coupling.diagonal()))
        damping += list(network.damping_ratio.values)
        fitted += list(network.coupling.values[edge])
        true += list(coupling[edge])
    return {
        "method": method,
        "systems": len(seeds),
        "frequency / true (10-90 %)": "{:.2f}-{:.2f}".format(*np.percentile(frequency, [10, 90])),
        "damping ratio (true 0.15)": "{:.2f}-{:.2f}".format(*np.nanpercentile(damping, [10, 90])),
        "A_ij: slope on true": float(np.dot(fitted, true) / np.dot(true, true)),
        "correlation": float(np.corrcoef(fitted, true)[0, 1]),
    }


def main(n_systems: int = 6, first: int = 100) -> None:
    warnings.simplefilter("ignore", DynconnWarning)  # convergence is counted instead
    seeds = range(first, first + n_systems)
    rows = [edges(seeds, "smoothing", 250), edges(seeds, "full"), edges(seeds, "first_order")]
    show("Edges of the paper's system", rows)
    show("The fitted equation", [equation(seeds[:3], m) for m in ("innovation", "smoothing")])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
