"""How often each test of direction reports a link that is there, and one that is not.

Usage: python benchmarks/event_links_accuracy.py [--runs N] [--seed N] [test ...]

The tests are `event_links`, `shuffles`, `trgc` and `psi` (both mne-connectivity's); `workflow`
takes recordings from the file to their verdicts. The real beds need DYNCONN_DATA.
"""

import argparse
import logging
import os
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import mne
import numpy as np
from event_beds import SFREQ, WITH_LINKS, WITHOUT_A_LINK, Bed, bursting
from harness import show

import dynconn as dc
from dynconn.data.containers import as_panel
from dynconn.studies.events.directed import DIRECTED, directed_links, directed_table
from dynconn.studies.events.event_times import find_events
from dynconn.studies.events.sessions import Sessions
from dynconn.studies.events.traces import Traces

Rows = Iterator[dict[str, object]]
Answer = tuple[np.ndarray, np.ndarray | None]
"""Which links (target, source) are reported, and their delays in samples."""

SURROGATES = 19
"""The fewest with which p can reach 0.05."""


def event_links(bed: Bed, seed: int) -> Answer:
    """Its false links stay under 5 %, because a chance lag often gets no direction."""
    result = dc.event_links(as_panel(bed.trials, bed.sfreq), seed=seed)
    found = (result["p_value"] < 0.05) & ~result["indirect"]
    return found.to_numpy(), result["delay"].to_numpy() * bed.sfreq


def shuffles(bed: Bed, seed: int) -> Answer:
    """rDCS against shuffled trials, at an order that reaches the true lag if the trials allow."""
    n_trials, _, n_channels = bed.trials.shape
    order = min(6, (n_trials - 3) // n_channels)
    result = dc.causal_strength(bed.trials, order, bootstraps=0, shuffles=39, seed=seed)
    return result["rdcs_p_value"].to_numpy() <= 0.05, None


def against_surrogates(measure: Callable[..., np.ndarray], bed: Bed, seed: int) -> Answer:
    """A signed measure of every pair, against its largest size in each evoked surrogate."""
    from mne_connectivity import make_surrogate_evoked_data

    n_channels = bed.trials.shape[2]
    epochs = mne.EpochsArray(bed.trials.mT, mne.create_info(n_channels, bed.sfreq, "eeg"))
    first, second = np.triu_indices(n_channels, 1)
    every = [epochs, *make_surrogate_evoked_data(epochs, SURROGATES, seed)]
    seen, *null = measure([one.get_data() for one in every], bed.sfreq, first, second)
    found = np.zeros((n_channels, n_channels), bool)
    found[second, first], found[first, second] = np.array([seen, -seen]) > np.abs(null).max()
    return found, None


def trgc(
    datasets: list[np.ndarray], sfreq: float, first: np.ndarray, second: np.ndarray
) -> np.ndarray:
    """Net Granger causality less that in reversed time, on 15 lags, averaged over frequencies."""
    from mne_connectivity import spectral_connectivity_epochs

    indices = np.r_[first, second][:, None], np.r_[second, first][:, None]

    def net(data: np.ndarray) -> np.ndarray:
        ahead, back = spectral_connectivity_epochs(
            data, method=["gc", "gc_tr"], indices=indices, sfreq=sfreq, fmin=0, gc_n_lags=15
        )
        return np.subtract(*np.split((ahead.get_data() - back.get_data()).mean(axis=1), 2))

    return np.array([net(data) for data in datasets])


def psi(
    datasets: list[np.ndarray], sfreq: float, first: np.ndarray, second: np.ndarray
) -> np.ndarray:
    """The phase slope index from 5 to 100 Hz. The datasets go into one call, side by side."""
    from mne_connectivity import phase_slope_index

    offsets = datasets[0].shape[1] * np.arange(len(datasets))[:, None]
    indices = (offsets + first).ravel(), (offsets + second).ravel()
    index = phase_slope_index(np.hstack(datasets), indices=indices, sfreq=sfreq, fmin=5, fmax=100)
    return index.get_data().reshape(len(datasets), -1)


TESTS: dict[str, Callable[[Bed, int], Answer]] = {
    "event_links": event_links,
    "shuffles": shuffles,
    "trgc": partial(against_surrogates, trgc),
    "psi": partial(against_surrogates, psi),
}


def rates(test: Callable[[Bed, int], Answer], seeds: range, only: str) -> Rows:
    for name, make in (WITHOUT_A_LINK | WITH_LINKS).items():
        if only not in name or ("real" in name and "DYNCONN_DATA" not in os.environ):
            continue
        false, found, reverse, timed, start = [], [], [], [], time.process_time()
        for seed in seeds:
            bed = make(np.random.default_rng([seed, *name.encode()]))
            reported, delays = test(bed, seed)
            for (source, target), lag in bed.links.items():
                found.append(reported[target, source])
                reverse.append(reported[source, target])
                if found[-1] and lag and delays is not None:
                    timed.append(abs(delays[target, source] - lag) < 1.001)
            false.append(reported.sum() > sum(reported[t, s] for s, t in bed.links))
        shares = {"runs with a false link": false, "found": found, "reverse": reverse}
        shares["delay within a sample"] = timed
        yield (
            {"bed": name}
            | {key: f"{np.mean(hits):.1%}" if hits else "" for key, hits in shares.items()}
            | {"CPU s a run": (time.process_time() - start) / len(seeds)}
        )


def workflow(seeds: range) -> Rows:
    """No link, and events detected on each of the two channels in turn, by the workflow's steps."""
    false = []
    for seed in seeds:
        with tempfile.TemporaryDirectory() as folder:
            np.save(path := Path(folder, "lfp.npy"), bursting(np.random.default_rng(seed)))
            sessions, traces = Sessions.open([path], SFREQ), Traces(Path(folder))
            events = find_events(sessions, traces, band=(60, 100), window=(-0.2, 0.2), max_order=10)
            table = directed_table(directed_links(traces, events, max_order=10, seed=seed))
        false.append([(table["verdict"] == DIRECTED).any(), (table["p_value"] < 0.05).any()])
    verdict, either = np.mean(false, axis=0)
    yield {"a false verdict": f"{verdict:.1%}", "p < 0.05 under either alignment": f"{either:.1%}"}


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("tests", nargs="*", default=[*TESTS, "workflow"])
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1000, help="of the first run")
    parser.add_argument("--beds", default="", help="only those with this in their name")
    options = parser.parse_args()
    logging.disable()
    mne.set_log_level("ERROR")
    warnings.simplefilter("ignore")
    seeds = range(options.seed, options.seed + options.runs)
    for key in options.tests:
        rows = workflow(seeds) if key == "workflow" else rates(TESTS[key], seeds, options.beds)
        show(f"{key}, {len(seeds)} runs of each bed", rows)
