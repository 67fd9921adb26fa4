"""Time and memory of `pool_edges`: `python benchmarks/periods.py`. Needs DYNCONN_DATA.

The clips are the four public seizures. More channels are copies shifted in time, and a longer
period takes each clip several times with fresh noise.
"""

import logging
import os
import warnings

import numpy as np
import xarray as xr
from harness import in_fresh_process, show
from seizures_accuracy import SEIZURES, kramer

import dynconn as dc
from dynconn.data.preprocess import rereference

SIZES = [(76, 1), (256, 1), (76, 10)]


def clips(n_channels: int, repeats: int) -> list[xr.DataArray]:
    rng, made = np.random.default_rng(0), []
    for seizure in SEIZURES * repeats:
        real = rereference(kramer(seizure, "ict"), "average").to_numpy()
        wide = np.hstack([np.roll(real, 450 * copy, axis=0) for copy in range(4)])[:, :n_channels]
        made.append(dc.as_recording(wide + rng.normal(size=wide.shape), 200))
    return made


def pool(n_channels: int, repeats: int) -> None:
    logging.disable()
    warnings.simplefilter("ignore")
    dc.pool_edges(clips(n_channels, repeats))


if __name__ == "__main__" and "DYNCONN_DATA" in os.environ:
    measured = ((size, in_fresh_process(pool, *size)) for size in SIZES)
    show(
        "pool_edges on seizures, with imports and preprocessing",
        (
            {"channels": n_channels, "seconds": 40 * repeats, "CPU s": seconds, "peak MB": peak}
            for (n_channels, repeats), (seconds, peak) in measured
        ),
    )
