"""The experiments of Secs. 7.2 to 7.4 and 8, on the example system and on others like it."""

from collections.abc import Iterator
from itertools import count, product

import numpy as np
import pandas as pd
import xarray as xr

from dynconn.core.arrays import Array
from dynconn.core.seeds import derive_seed
from dynconn.fields import baselines
from dynconn.fields.diagnostics import shape_statistics
from dynconn.fields.histogram import histogram_information
from dynconn.fields.information import gaussian_information
from dynconn.fields.simulate import PAIR, System, draw_system, logistic_lattice, run_systems
from dynconn.fields.whiten import whiten
from dynconn.papers.galka2006.estimators import (
    ESTIMATORS,
    N_NODES,
    N_TIMES,
    NOISE,
    PAPERS_OWN,
    K,
    analyse,
    paper_model,
)

BATCH = 50
DRIVING_NOISES = (0.02, 0.1, 0.25)
OBSERVATION_NOISES = (0.0, 0.02, 0.1, 0.2, 0.4)
SWITCHING = 0.1
"""A node switches if it spends at least this share of the time on each side of zero."""


def shown_system(seed: int) -> int:
    """The first system drawn in which every node switches, as the paper describes its own."""
    return next(n for n in count() if _switching(next(_realise(seed, n, 1))[0]) == 1)


def example(seed: int, n_runs: int = 100) -> xr.Dataset:
    """The data set behind Figures 1 to 6, a typical one of `shown_system`.

    Of the runs in which every node switches, it has the median parametric estimate for the pair.
    """
    runs = _realise(seed, shown_system(seed), n_runs)
    switching = [(data, analyse(data)) for state, data in runs if _switching(state) == 1]
    switching.sort(key=lambda run: run[1].pair[ESTIMATORS.index("parametric")])
    data, analysis = switching[len(switching) // 2]
    shapes = [shape_statistics(data.T), shape_statistics(analysis.innovations)]
    modes = baselines.oscillation_patterns(baselines.fit_full_mar(data, 1).transition[0])
    return xr.Dataset(
        {
            "data": (("time", "node"), data),
            "dependence": (("estimator", "node", "other_node"), analysis.matrices),
            "shape": (("stage", "statistic", "node"), shapes),
            "component": (("time", "number"), baselines.fast_ica(data, derive_seed(seed, "ica"))),
        },
        {
            "estimator": list(ESTIMATORS),
            "stage": ["data", "innovations"],
            "statistic": ["skewness", "kurtosis"],
            "node": np.arange(1, N_NODES + 1),
        },
    ).merge(modes.rename(site="node"))


def realisations(seed: int, n_first: int, n_systems: int, n_each: int) -> xr.Dataset:
    """Sec. 7.2's numbers (run): `n_first` runs of `shown_system`, and `n_each` of the others."""
    sizes = dict.fromkeys(range(n_systems), n_each) | {shown_system(seed): n_first}
    runs = [
        {"system": system} | _measure(state, data)
        for system, n_runs in sizes.items()
        for state, data in _realise(seed, system, n_runs)
    ]
    return _stack(runs, "run").set_coords("system")


def comparisons(seed: int, n_systems: int) -> xr.Dataset:
    """Secs. 7.3 and 7.4 on one data set from each system."""
    return _stack([_compare(seed, system) for system in range(n_systems)], "system")


def logistic_runs(seed: int, n_runs: int) -> xr.Dataset:
    """Whether the pair ranks first on the logistic lattice (driving, noise, run), by noise SDs.

    `found_by_paper` is for any of the paper's five matrices, and `found_by_default` for the
    correlation after `whiten`, which may choose the quadratic model.
    """
    rows = []
    for driving, run in product(DRIVING_NOISES, range(n_runs)):
        state = logistic_lattice(N_TIMES, derive_seed(seed, "logistic", run), noise=driving)
        rng = np.random.default_rng(derive_seed(seed, "observed", run))
        unit_noise = rng.standard_normal(state.shape)
        for noise in OBSERVATION_NOISES:
            field = state + noise * unit_noise
            paper = analyse(field.values)
            innovations = whiten(field, periodic="node")["innovation"].dropna("time")
            by_paper = (paper.pair > paper.runner_up)[: len(PAPERS_OWN)].any()
            rows.append((driving, noise, run, by_paper, _pair_ranks_first(innovations.values)))
    axes = ["driving", "noise", "run"]
    table = pd.DataFrame(rows, columns=[*axes, "found_by_paper", "found_by_default"])
    return table.set_index(axes).to_xarray()


def _pair_ranks_first(innovations: Array) -> bool:
    correlation = np.triu(np.corrcoef(innovations.T), 1)
    return bool(correlation.max() == correlation[PAIR])


def _system(seed: int, system: int) -> System:
    return draw_system(seed=derive_seed(seed, "system", system))


def _realise(seed: int, system: int, n_runs: int) -> Iterator[tuple[Array, Array]]:
    """States and observed data (time, node) of one system."""
    seeds = [derive_seed(seed, "run", system, run) for run in range(n_runs)]
    for first in range(0, n_runs, BATCH):
        batch = seeds[first : first + BATCH]
        states, unit_noise = run_systems([_system(seed, system)] * len(batch), batch, N_TIMES)
        yield from zip(states, states + NOISE * unit_noise, strict=True)


def _switching(state: Array) -> float:
    """The share of the nodes of `state` (time, node) that switch."""
    return float(np.mean(np.abs((state > 0).mean(0) - 0.5) <= 0.5 - SWITCHING))


def _measure(state: Array, data: Array) -> dict[str, float]:
    analysis = analyse(data)
    before, after = shape_statistics(data.T), shape_statistics(analysis.innovations)
    pair = dict(zip(ESTIMATORS, analysis.pair, strict=True))
    others = {f"next_{e}": value for e, value in zip(ESTIMATORS, analysis.runner_up, strict=True)}
    measures = {
        "equation_20": analysis.innovations.shape[1] * gaussian_information(pair["correlation"]),
        "signal_sd": state.std(),
        "switching": _switching(state),
        "skewness": after[0].mean(),
        "kurtosis": after[1].mean(),
        "nearer_gaussian": (np.abs(after) < np.abs(before)).mean(1).min(),
        "raw_thin_tailed": (before[1] < 0).mean(),
        "raw_largest_skewness": np.abs(before[0]).max(),
    }
    return pair | others | measures


def _compare(seed: int, system: int) -> dict[str, float]:
    _, data = next(_realise(seed, system, 1))
    components = baselines.fast_ica(data, derive_seed(seed, "ica"))
    second = baselines.fit_full_mar(data, 2)
    fits = {
        "parsimonious": paper_model(data).fit(1 / K),
        "MAR(1)": baselines.fit_full_mar(data, 1),
        "MAR(2)": second,
        "ICA": baselines.fit_generalised_gaussian_ica(data, components),
    }
    truth, nodes = _system(seed, system), np.arange(N_NODES)
    neighbours = [second.transition[0, nodes, (nodes + side) % N_NODES] for side in (-1, 1)]
    estimated = np.vstack([second.transition[:, nodes, nodes], neighbours])
    result = {
        "mar_shrinkage": np.abs(estimated).mean() / np.abs([truth.own, truth.coupling]).mean(),
        "mar_finds_pair": _pair_ranks_first(second.innovations),
        "ica_correlation": np.abs(np.triu(np.corrcoef(components.T), 1)).max(),
        "ica_histogram": np.nanmax(histogram_information(components.T)),
        "ica_spiky": (np.abs(components).max(0) > 4).mean(),
    }
    for name, fit in fits.items():
        result[f"aic_{name}"] = fit.aic
        result[f"log_likelihood_{name}"] = fit.log_likelihood
        result[f"share_{name}"] = 100 * fit.n_parameters / data.size
    return result


def _stack(rows: list[dict[str, float]], dim: str) -> xr.Dataset:
    return xr.Dataset({key: (dim, [row[key] for row in rows]) for key in rows[0]})
