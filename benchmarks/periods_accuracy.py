"""Errors of the period networks and of peers: `python benchmarks/periods_accuracy.py [part]`.

The parts are `known`, `spliced`, `repeats` and `contrast`. A part may be followed by the methods to
run and the most cases of each bed, as in `known pcmci 1`. All need DYNCONN_DATA.
"""

import logging
import os
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from harness import show
from scipy.io import loadmat
from seizures_accuracy import FIRST_SEED, SEIZURES, Rows, kramer

import dynconn as dc
from dynconn.core.statistics import q_values
from dynconn.data.preprocess import rereference
from dynconn.networks.planted import plant_edges

FDR, MAX_DELAY = 0.05, 0.05
CLIPS = [(seizure, clip) for seizure in SEIZURES for clip in ("pre", "ict")]
VARIANTS: dict[str, dict[str, Any]] = {
    "delay of 1 sample": {},
    "delays of 3-8": {"delays": (3, 8)},
    "delays of 3-8, velocity": {"delays": (3, 8), "velocity": True},
    "leakage, no edges": {"edges_per_channel": 0},
}
SLOW_BEDS = ("delays of 3-8", "neural masses")
"""PCMCI takes minutes a run, so it gets only these."""


class Found(NamedTuple):
    """A method's answer, each (target, source). `delay` is in seconds."""

    edge: np.ndarray
    score: np.ndarray
    delay: np.ndarray


Method = Callable[[list[xr.DataArray]], Found]


def dynconn(recordings: list[xr.DataArray]) -> Found:
    network = dc.pool_edges(recordings, max_delay=MAX_DELAY, fdr=FDR)
    return Found(*(network[name].to_numpy() for name in ("directed", "score", "delay")))


def for_peers(recordings: list[xr.DataArray]) -> tuple[list[np.ndarray], float, int]:
    """Standardised samples, their rate and the lags. A trace of noise restores the full rank."""
    rng, sfreq = np.random.default_rng(0), recordings[0].attrs["sfreq"]
    scaled = [((x - x.mean("time")) / x.std("time")).to_numpy() for x in recordings]
    noisy = [x + 0.02 * np.diff(x, 2, axis=0).std() * rng.normal(size=x.shape) for x in scaled]
    return noisy, sfreq, int(MAX_DELAY * sfreq)


def selected(p_value: np.ndarray) -> np.ndarray:
    return q_values(np.where(np.eye(len(p_value)), np.nan, p_value)) <= FDR


def granger(recordings: list[xr.DataArray]) -> Found:
    """The conditional Granger F test on statsmodels' VAR, of the order that AIC chooses.

    `test_causality` forms the covariance of all coefficients for every pair, which takes hours.
    Its statistic is read here from the two factors of that covariance, and checked in `main`.
    After an average reference each channel's past follows from the others', so one is left out.
    """
    from scipy.stats import f
    from statsmodels.tsa.api import VAR

    samples, sfreq, lags = for_peers(recordings)
    dropped = int(np.linalg.matrix_rank(recordings[0].to_numpy()) < recordings[0].shape[1])
    model = VAR(np.vstack(samples)[:, : -dropped or None])
    fit = model.fit(max(1, model.select_order(lags).aic))
    n, order = fit.neqs, fit.k_ar
    inverse = np.linalg.inv(fit.endog_lagged.T @ fit.endog_lagged)[1:, 1:]
    blocks = np.linalg.inv(np.einsum("ajbj->jab", inverse.reshape(order, n, order, n)))
    wald = (
        np.einsum("aij,jab,bij->ij", fit.coefs, blocks, fit.coefs) / np.diag(fit.sigma_u)[:, None]
    )
    if n <= 3:
        np.testing.assert_allclose(wald[1, 0] / order, fit.test_causality(1, 0).test_statistic)
    delay = (np.abs(fit.tvalues[1:]).reshape(order, n, n).argmax(axis=0).T + 1) / sfreq
    edge = selected(f.sf(wald / order, order, n * fit.df_resid))
    return Found(*(np.pad(each, (0, dropped)) for each in (edge, wald, delay)))


def pcmci(recordings: list[xr.DataArray]) -> Found:
    """tigramite's PCMCI with partial correlation, Simes' rule over lags and the same FDR.

    It is not conditioned on the source's parents: in smooth signals that leaves little to test.
    """
    from tigramite.data_processing import DataFrame
    from tigramite.independence_tests.parcorr import ParCorr
    from tigramite.pcmci import PCMCI

    samples, sfreq, lags = for_peers(recordings)
    frame = DataFrame(dict(enumerate(samples)), analysis_mode="multiple")
    result = PCMCI(frame, ParCorr()).run_pcmci(
        tau_min=1, tau_max=lags, pc_alpha=0.01, max_conds_px=0
    )
    p_values, size = (result[key][..., 1:].swapaxes(0, 1) for key in ("p_matrix", "val_matrix"))
    simes = (np.sort(p_values) * lags / np.arange(1, lags + 1)).min(axis=-1)
    return Found(selected(simes), np.abs(size).max(axis=-1), (p_values.argmin(axis=-1) + 1) / sfreq)


def real(seizure: int, clip: str) -> xr.DataArray:
    return rereference(kramer(seizure, clip), "average")


def planted(seizure: int, clip: str, seed: int, **options: Any) -> xr.Dataset:
    bed = plant_edges(real(seizure, clip), duration=10, leak=0.2, seed=FIRST_SEED + seed, **options)
    return bed.assign(recording=rereference(bed["recording"], "average"))


def beds() -> Iterator[tuple[str, Iterator[xr.Dataset]]]:
    for name, options in VARIANTS.items():
        yield name, (planted(*clip, seed, **options) for seed, clip in enumerate(CLIPS))
    stored = loadmat(Path(os.environ["DYNCONN_DATA"], "neural_mass/erpN30S10N20100ds4.mat"))
    edge = (("target", "source"), (stored["Connectivity"] != 0) & ~np.eye(30, dtype=bool))
    bed = xr.Dataset({"recording": dc.as_recording(stored["Data"].T, 250), "edge": edge})
    yield "neural masses", iter([bed.assign(delay=bed["edge"] * np.nan)])


def known(method: Method, most: int) -> Rows:
    """Known edges"""
    for name, cases in beds():
        if method is pcmci and name not in SLOW_BEDS:
            continue
        counts = []
        for bed in islice(cases, most):
            start, truth = time.process_time(), bed["edge"].to_numpy()
            edge, _, delay = method([bed["recording"]])
            timed = edge & (np.abs(delay - bed["delay"].to_numpy()) < 1.5 / 200)
            masks = truth, edge & truth, edge & ~truth, timed
            counts.append([*map(np.sum, masks), time.process_time() - start])
        edges, found, false, timed, seconds = np.sum(counts, axis=0)
        yield {
            "bed": name,
            "runs": len(counts),
            "edges": int(edges),
            "found": found / edges,
            "false": int(false),
            "false share": false / (found + false),
            "delay within a sample": timed / found if bed["delay"].notnull().any() else np.nan,
            "CPU s a run": seconds / len(counts),
        }


def spliced(method: Method, most: int) -> Rows:
    """Half the channels from another seizure, so that no edge can cross"""
    half = np.arange(76) < 38
    for clip in ("pre", "ict"):
        pairs = list(zip(SEIZURES, np.roll(SEIZURES, 1), strict=True))[:most]
        parts = ([real(one, clip)[:, half], real(other, clip)[:, ~half]] for one, other in pairs)
        edges = np.sum([method([xr.concat(both, "channel")]).edge for both in parts], axis=0)
        across = edges[half[:, None] != half].sum()
        yield {"clip": clip, "runs": len(pairs), "edges": edges.sum(), "across": across}


def repeats(method: Method, most: int) -> Rows:
    """The networks of two disjoint pairs of seizures"""
    for clip in ("ict", "pre"):
        for partner in SEIZURES[1:][:most]:
            pair = [SEIZURES[0], partner]
            sides = pair, sorted(set(SEIZURES) - set(pair))
            one, other = (method([real(seizure, clip) for seizure in side]) for side in sides)
            wins = [np.abs(found.score) > np.abs(found.score.T) for found in (other, one)]
            count, both = one.edge.sum() + other.edge.sum(), np.sum(one.edge & other.edge)
            yield {
                "clip": clip,
                "seizures": f"{sides[0]} and {sides[1]}",
                "edges": f"{one.edge.sum()} and {other.edge.sum()}",
                "in both": both,
                "Dice": 2 * both / count,
                "direction holds": (wins[0][one.edge].sum() + wins[1][other.edge].sum()) / count,
            }


def contrast(_: Method, most: int) -> Rows:
    """Changes: 30 % of planted edges switched off, and alternate 2 s of the same real clips"""
    counts = []
    for seed, seizures in enumerate([(3, 4), (5, 7), (3, 5), (4, 7), (3, 7), (4, 5)][:most]):
        before, during = (
            [planted(each, clip, seed, delays=(3, 8), switched_off=off) for each in seizures]
            for clip, off in (("pre", 0.0), ("ict", 0.3))
        )
        periods = ([bed["recording"] for bed in period] for period in (before, during))
        changed = dc.compare_edges(*periods)["changed"].to_numpy()
        wired, kept = before[0]["edge"].to_numpy(), during[0]["edge"].to_numpy()
        masks = wired & ~kept, changed & wired & ~kept, changed & kept, changed & ~wired
        counts.append(np.sum(masks, axis=(1, 2)))
    columns = ["removed", "of those found", "changes on kept edges", "on no edge"]
    yield {"bed": f"planted, {len(counts)} runs", **pd.DataFrame(counts, columns=columns).sum()}
    for clip in ("pre", "ict"):
        clips = [real(seizure, clip) for seizure in SEIZURES]
        turns = ([x.where(x["time"] // 2 % 2 == turn) for x in clips] for turn in (0, 1))
        changes = int(dc.compare_edges(*turns)["changed"].sum())
        yield {"bed": f"alternate, {clip}", **dict(zip(columns, (0, 0, 0, changes), strict=True))}


def main(part: str = "", methods: str = "dynconn,granger", most: str = "8") -> None:
    logging.disable()
    warnings.simplefilter("ignore")
    parts = {each.__name__: each for each in (known, spliced, repeats, contrast)}
    peers = {each.__name__: each for each in (dynconn, granger, pcmci)}
    granger([real(3, "pre")[:, :3]])
    for name in [part] if part else parts:
        for method in ["dynconn"] if name == "contrast" else methods.split(","):
            show(f"{parts[name].__doc__}: {method}", parts[name](peers[method], int(most)))


if __name__ == "__main__":
    main(*sys.argv[1:])
