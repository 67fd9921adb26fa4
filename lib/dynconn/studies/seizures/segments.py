"""One fit for each segment of each seizure (Zhang et al. 2020, Sec. 5.2).

The input is the result of `alignment.align_seizures`. Selecting is left to `averages`, so
that fits can run in parallel and a new false discovery rate needs no new fits.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from dynconn.core.arrays import PAIR, Array
from dynconn.core.notes import noted, warn
from dynconn.core.seeds import derive_seed
from dynconn.data.quality import is_flat
from dynconn.networks.posterior import fit_arrays
from dynconn.networks.sampler.diagnostics import diagnose, has_converged
from dynconn.studies.seizures.alignment import segment_rows

POSTERIOR = ("edge_probability", "cluster_probability", "edge_evidence", "coefficient")
AGREEMENTS = ("edge_agreement", "module_agreement")


@noted
def fit_segments(
    aligned: xr.Dataset, starts: Sequence[float], segment: float, *, seed: int = 0, **model: Any
) -> xr.Dataset:
    """The posterior means (seizure, start, target, source), NaN where there was nothing to fit.

    `variance` (seizure, start, channel) is each channel's over the segment. `model` holds arguments
    of `fit_network`; None stands for the default.
    """
    model = {key: value for key, value in model.items() if value is not None}
    signal, names = aligned["signal"].to_numpy(), aligned["channel"].to_numpy()
    shape = (len(signal), len(starts))
    means = {name: np.full((*shape, len(names), len(names)), np.nan) for name in POSTERIOR}
    variance = np.full((*shape, len(names)), np.nan)
    agreements = {name: np.full(shape, np.nan) for name in AGREEMENTS}
    converged, doubts = np.zeros(shape, dtype=bool), set()
    for seizure, position in np.ndindex(shape):
        rows = segment_rows(aligned, starts[position], segment)
        if rows is None or len(usable := _usable_channels(signal[seizure, rows])) < 2:
            continue
        samples = signal[seizure, rows][:, usable]
        own_seed = derive_seed(seed, "segment", seizure, float(starts[position]))
        fit = fit_arrays(samples, seed=own_seed, **model)
        for name, values in means.items():
            values[seizure, position][np.ix_(usable, usable)] = getattr(fit, name)
        variance[seizure, position, usable] = samples.var(axis=0)
        diagnostics = diagnose(fit.trace, fit.chain_probability, fit.chain_together)
        converged[seizure, position] = has_converged(diagnostics)
        for name, agreement in agreements.items():
            agreement[seizure, position] = diagnostics.get(name, np.nan)
        doubts.add(fit.doubt)
    each = ("seizure", "start")
    fits = xr.Dataset(
        {name: ((*each, *PAIR), values) for name, values in means.items()}
        | {"variance": ((*each, "channel"), variance), "converged": (each, converged)}
        | {name: (each, values) for name, values in agreements.items()},
        coords={
            "seizure": aligned["seizure"],
            "start": np.asarray(starts, dtype=float),
            **dict.fromkeys((*PAIR, "channel"), names),
        },
        attrs={"segment": float(segment)},
    )
    for text in sorted(filter(None, doubts)):
        warn(text)
    return fits


def _usable_channels(samples: Array) -> NDArray[np.intp]:
    return np.flatnonzero(np.isfinite(samples).all(axis=0) & ~is_flat(samples))
