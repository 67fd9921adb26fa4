"""Time and memory of a patient's analysis, stage by stage: `python benchmarks/seizures.py`."""

import logging
import warnings

import numpy as np
import xarray as xr
from harness import cpu_seconds, in_fresh_process, show

import dynconn as dc
from dynconn.networks.edges.background import Background
from dynconn.networks.edges.surrogates import surrogates_needed
from dynconn.networks.posterior import fit_arrays
from dynconn.papers.zhang2020.simulated_patient import simulate_seizure

N_SURROGATES = surrogates_needed(0.05)
NO_POSTERIOR = np.zeros((2, 94, 94))
N_SEGMENTS = 4 * 20
logging.disable()
warnings.simplefilter("ignore", dc.DynconnWarning)


def patient() -> xr.DataArray:
    return dc.preprocess(simulate_seizure(1)["recording"].drop_sel(channel="EKG"))


def test_segment(n_times: int) -> None:
    Background(patient()).score(slice(0, n_times), NO_POSTERIOR, 0.05, seed=0)


def stages() -> list[dict[str, object]]:
    """Testing by surrogate fits, as the paper does, is the baseline; two of its fits are timed."""
    recording = patient()
    background, second = Background(recording), recording.to_numpy()[:200]
    fit_arrays(second[:, :4], sweeps=12)  # compiles
    costs = {
        "unmixing": (cpu_seconds(lambda: Background(recording)), 8),
        "fit": (cpu_seconds(lambda: fit_arrays(second)), N_SEGMENTS),
        "score test": (
            cpu_seconds(lambda: background.score(slice(0, 200), NO_POSTERIOR, 0.05, 0)),
            N_SEGMENTS,
        ),
        "baseline: surrogate fit": (
            cpu_seconds(lambda: background.fit_surrogates(200, 2, 0)) / 2,
            8 * N_SURROGATES,
        ),
    }
    return [
        {"stage": stage, "CPU s each": each, "times": times, "CPU min in all": each * times / 60}
        for stage, (each, times) in costs.items()
    ]


if __name__ == "__main__":
    show("A patient of 94 channels, 4 seizures and 20 segments (target: 30 CPU min)", stages())
    show(
        "Preparing and testing one segment of 94 channels in a new process",
        (
            {"samples": n}
            | dict(zip(("CPU s", "peak MB"), in_fresh_process(test_segment, n), strict=True))
            for n in (200, 2000)
        ),
    )
