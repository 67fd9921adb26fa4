"""Errors of `find_edges` on real ECoG: `python benchmarks/seizures_accuracy.py [part] [runs]`.

The parts are `planted`, `mixed`, `empty` and `spliced`. `runs` counts per background. All need
DYNCONN_DATA.
"""

import logging
import os
import sys
import warnings
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from harness import show

import dynconn as dc
from dynconn.data.preprocess import rereference
from dynconn.networks.planted import SCENARIOS, planted_benchmark, summarise_benchmark

Rows = Iterator[dict[str, Any]]
FIRST_SEED = int(os.environ.get("FIRST_SEED", 900))
SEIZURES = (3, 4, 5, 7)


@cache
def kramer(seizure: int, clip: str) -> xr.DataArray:
    path = Path(os.environ["DYNCONN_DATA"], f"kramer2008_ecog/sz{seizure}_{clip}_clean.mat")
    return dc.preprocess(dc.read_recording(path, sfreq=400), reference=None)


def backgrounds() -> dict[str, list[xr.DataArray]]:
    path = Path(os.environ["DYNCONN_DATA"], "mne_ecog_seizure/sample_ecog.edf")
    other = dc.preprocess(dc.read_recording(path), reference=None)
    return {
        "Kramer, before": [kramer(seizure, "pre") for seizure in SEIZURES],
        "Kramer, during": [kramer(seizure, "ict") for seizure in SEIZURES],
        "second patient": [other[:2000], other[-2000:]],
    }


def counts(names: list[str], runs: int) -> pd.DataFrame:
    scenarios = {name: SCENARIOS[name] for name in names}
    each = [(label, clip) for label, clips in backgrounds().items() for clip in clips]
    return pd.concat(
        planted_benchmark(clip, scenarios=scenarios, runs=runs, seed=FIRST_SEED + seed).assign(
            background=label
        )
        for seed, (label, clip) in enumerate(each)
    )


def summarised(table: pd.DataFrame) -> Any:
    return summarise_benchmark(table).reset_index().to_dict("records")


def planted(runs: int) -> Rows:
    """Planted edges under a shared reference, by background"""
    table = counts(["shared reference"], runs)
    yield from summarised(table.assign(scenario=table["background"]))
    yield from summarised(table.assign(scenario="all"))


def mixed(runs: int) -> Rows:
    """Planted edges under a shared reference and one more fault"""
    yield from summarised(counts(["leakage", "shared drift", "shared bursts"], runs))


def empty(runs: int) -> Rows:
    """One second without edges"""
    yield from summarised(counts([name for name in SCENARIOS if "no edges" in name], runs))


def spliced(runs: int) -> Rows:
    """Half the channels from another seizure, so that half the pairs cannot be edges"""
    half = np.arange(76) < 38
    for clip in ("pre", "ict"):
        within = across = 0
        for first, second in zip(SEIZURES, np.roll(SEIZURES, 1), strict=True):
            parts = (kramer(first, clip)[:, half], kramer(second, clip)[:, ~half])
            recording = xr.concat([rereference(part, "average") for part in parts], "channel")
            for start in np.linspace(0, 5, runs):
                network = dc.find_edges(
                    recording, start=start, stop=start + 5, sweeps=100, chains=2
                )
                same, selected = half[:, None] == half, network["selected"].to_numpy()
                within, across = within + selected[same].sum(), across + selected[~same].sum()
        yield {"clip": clip, "runs": 4 * runs, "edges within halves": within, "across": across}


if __name__ == "__main__":
    logging.disable()
    warnings.simplefilter("ignore", dc.DynconnWarning)
    parts = {part.__name__: part for part in (planted, mixed, empty, spliced)}
    for name in sys.argv[1:2] or parts:
        show(str(parts[name].__doc__), parts[name](int(sys.argv[2]) if sys.argv[2:] else 1))
