"""The experiments of Secs. 7.2 to 7.4 and 8, on the example system and on others like it."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from dynconn.core.arrays import Array
from dynconn.core.seeds import derive_seed
from dynconn.fields import baselines
from dynconn.fields.autoregression import Fit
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
    K,
    analyse,
    paper_model,
)

MODELS = ("parsimonious", "MAR(1)", "MAR(2)", "ICA")
BATCH = 50


def example(seed: int) -> xr.Dataset:
    """The data set behind Figures 1 to 6: the first realisation of system 0."""
    _, data = next(_realise(seed, 0, 1))
    analysis = analyse(data)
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
    """Sec. 7.2's numbers (run): `n_first` runs of system 0, and `n_each` of every other."""
    runs = [
        {"system": system} | _measure(state, data)
        for system in range(n_systems)
        for state, data in _realise(seed, system, n_each if system else n_first)
    ]
    return _stack(runs, "run").set_coords("system")


def comparisons(seed: int, n_systems: int) -> xr.Dataset:
    """Secs. 7.3 and 7.4 on one data set from each system."""
    return _stack([_compare(seed, system) for system in range(n_systems)], "system")


def logistic_runs(seed: int, n_runs: int) -> xr.Dataset:
    """Whether the pair ranks first on the logistic lattice, with noise of SD 0.004 to 0.05."""
    runs = []
    for run, noise in enumerate(np.geomspace(0.004, 0.05, n_runs)):
        field = logistic_lattice(N_TIMES, derive_seed(seed, "logistic", run), noise=noise)
        paper = analyse(field.values)
        default = analyse(whiten(field, periodic="node")["innovation"].values)
        runs.append(
            {
                "found_by_paper": (paper.pair > paper.runner_up)[:5].any(),
                "found_by_default": default.pair[0] > default.runner_up[0],
            }
        )
    return _stack(runs, "run")


def _system(seed: int, system: int) -> System:
    return draw_system(seed=derive_seed(seed, "system", system))


def _realise(seed: int, system: int, n_runs: int) -> Iterator[tuple[Array, Array]]:
    """States and observed data (time, node) of one system."""
    seeds = [derive_seed(seed, "run", system, run) for run in range(n_runs)]
    for first in range(0, n_runs, BATCH):
        batch = seeds[first : first + BATCH]
        states, unit_noise = run_systems([_system(seed, system)] * len(batch), batch, N_TIMES)
        yield from zip(states, states + NOISE * unit_noise, strict=True)


def _measure(state: Array, data: Array) -> dict[str, float]:
    analysis = analyse(data)
    before, after = shape_statistics(data.T), shape_statistics(analysis.innovations)
    pair = dict(zip(ESTIMATORS, analysis.pair, strict=True))
    others = {f"next_{e}": value for e, value in zip(ESTIMATORS, analysis.runner_up, strict=True)}
    return (
        pair
        | others
        | {
            "equation_20": analysis.innovations.shape[1]
            * gaussian_information(pair["correlation"]),
            "signal_sd": state.std(),
            "skewness": after[0].mean(),
            "kurtosis": after[1].mean(),
            "nearer_gaussian": (np.abs(after) < np.abs(before)).mean(1).min(),
            "raw_thin_tailed": (before[1] < 0).mean(),
            "raw_largest_skewness": np.abs(before[0]).max(),
        }
    )


def _compare(seed: int, system: int) -> dict[str, float]:
    _, data = next(_realise(seed, system, 1))
    components = baselines.fast_ica(data, derive_seed(seed, "ica"))
    second = baselines.fit_full_mar(data, 2)
    fits: tuple[Fit | baselines.Likelihood, ...] = (
        paper_model(data).fit(1 / K),
        baselines.fit_full_mar(data, 1),
        second,
        baselines.fit_generalised_gaussian_ica(data, components),
    )
    truth, nodes = _system(seed, system), np.arange(N_NODES)
    neighbours = [second.transition[0, nodes, (nodes + side) % N_NODES] for side in (-1, 1)]
    estimated = np.vstack([second.transition[:, nodes, nodes], neighbours])
    correlation = np.triu(np.corrcoef(second.innovations.T), 1)
    result = {
        "mar_shrinkage": np.abs(estimated).mean() / np.abs([truth.own, truth.coupling]).mean(),
        "mar_finds_pair": correlation.max() == correlation[PAIR],
        "ica_correlation": np.abs(np.triu(np.corrcoef(components.T), 1)).max(),
        "ica_histogram": np.nanmax(histogram_information(components.T)),
        "ica_spiky": (np.abs(components).max(0) > 4).mean(),
    }
    for name, fit in zip(MODELS, fits, strict=True):
        result[f"aic_{name}"] = fit.aic
        result[f"log_likelihood_{name}"] = fit.log_likelihood
        result[f"share_{name}"] = 100 * fit.n_parameters / data.size
    return result


def _stack(rows: list[dict[str, float]], dim: str) -> xr.Dataset:
    return xr.Dataset({key: (dim, [row[key] for row in rows]) for key in rows[0]})
