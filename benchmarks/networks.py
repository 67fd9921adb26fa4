"""Time and memory of the network sampler.

Usage: python benchmarks/networks.py [peer.py]

`peer.py` is another sampler to time in the same run. It defines `fit(data, sweeps=...)`, which runs
one chain on an array (time, channel). The real segments need DYNCONN_DATA.
"""

import importlib.util
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from harness import cpu_seconds, in_fresh_process, show

from dynconn.core.arrays import Array
from dynconn.core.errors import DynconnWarning
from dynconn.data.preprocess import preprocess
from dynconn.io.recordings import read_recording
from dynconn.networks.baselines import conditional_granger
from dynconn.networks.fit import fit_network
from dynconn.networks.posterior import fit_arrays
from dynconn.networks.simulate import driven_oscillators, paper_system

one_chain = partial(fit_arrays, chains=1)


def load_peer(path: str) -> Callable[..., object]:
    spec = importlib.util.spec_from_file_location("peer", path)
    assert spec and spec.loader
    sys.modules["peer"] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.fit


def long_chains(samplers: dict[str, Callable[..., object]]) -> Iterator[dict[str, object]]:
    systems = {"the paper's": paper_system(), "driven, T = 200": driven_oscillators(200)}
    for name, system in systems.items():
        row: dict[str, object] = {"system": name}
        for label, fit in samplers.items():
            fit(system.recording.values, sweeps=12)  # compiles
            row[f"{label} (s)"] = cpu_seconds(partial(fit, system.recording.values, sweeps=5000))
        yield row


def oscillators(n_channels: int, n_times: int) -> Array:
    """Modules of 12 and 13 channels, spread from 6 to 16 Hz."""
    sizes = (12, 13) * (n_channels // 25)
    frequencies = [6 + 10 * k / (len(sizes) - 1) for k in range(len(sizes))]
    return driven_oscillators(n_times, sizes=sizes, frequencies=frequencies).recording.values


def growth() -> Iterator[dict[str, object]]:
    for n_channels, n_times in (25, 1000), (50, 1000), (100, 1000), (250, 1000), (50, 10_000):
        data = oscillators(n_channels, n_times)
        yield {
            "channels": n_channels,
            "samples": n_times,
            "one default chain (s)": cpu_seconds(partial(one_chain, data)),
            "conditional Granger (s)": cpu_seconds(partial(conditional_granger, data)),
        }


def fit_second(path: Path, start: int) -> None:
    """All that a user's script does, from reading the file to the diagnostics."""
    warnings.simplefilter("ignore", DynconnWarning)
    recording = preprocess(read_recording(path, sfreq=400))
    fit_network(recording[200 * start : 200 * (start + 1)])


def real_seconds(folder: Path) -> Iterator[dict[str, object]]:
    for clip, start in ("sz3_pre", 3), ("sz3_ict", 1), ("sz5_ict", 4):
        path = folder / "kramer2008_ecog" / f"{clip}_clean.mat"
        seconds, megabytes = in_fresh_process(fit_second, path, start)
        yield {"clip": clip, "from (s)": start, "CPU (s)": seconds, "peak (MB)": megabytes}


if __name__ == "__main__":
    peers = {"peer": load_peer(sys.argv[1])} if sys.argv[1:] else {}
    show("5,000 sweeps of 50 channels", long_chains({"dynconn": one_chain, **peers}))
    show("Growth with channels and samples", growth())
    if folder := os.environ.get("DYNCONN_DATA"):
        show("Reading and fitting 1 s of 76-channel ECoG, at defaults", real_seconds(Path(folder)))
