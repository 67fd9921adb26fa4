"""A simulated patient, in place of the private one of Zhang et al. (2020, Sec. 5).

It has the paper's electrodes and what the paper found: a strongly connected temporal lobe, and an
onset channel that detaches shortly before each seizure. Finding these again tests the workflow and
says nothing about brains.
"""

import re

import numpy as np
import pandas as pd
import xarray as xr

from dynconn.core.arrays import Array
from dynconn.core.seeds import derive_seed
from dynconn.data.containers import as_recording

SFREQ = 200.0
DURATION, ONSET, DETACHES = 30.0, 18.0, 16.0
"""Seconds from the start of each file."""
ONSET_CHANNEL = "G44"
ONSET_ANNOTATION = "seizure onset"


def _contacts(runs: str) -> tuple[str, ...]:
    """The names along runs such as "G9-12 ST4-3", which may count down."""
    names = []
    for electrode, first, last in re.findall(r"([A-Z]+)(\d+)-(\d+)", runs):
        step = 1 if int(first) <= int(last) else -1
        names += [f"{electrode}{n:02}" for n in range(int(first), int(last) + step, step)]
    return tuple(names)


TEMPORAL = _contacts("G54-50 G58-62 ST4-3 AD3-6 MD6-3 PD3-6")
#: Each module is a chain, in which a contact is driven by those just before it.
MODULES = (
    TEMPORAL,
    _contacts("G33-37 G45-41 G49-49 G57-57"),
    _contacts("G1-4 G12-9"),
    _contacts("G5-8 G16-13"),
    _contacts("G17-20 G28-25"),
    _contacts("G21-24 G32-29"),
    _contacts("G38-40 G48-46 G55-56 G64-63"),
    _contacts("IF1-4 SF4-1"),
    _contacts("ST2-1 AD2-1 MD1-2 PD2-1"),
)
SMALL_MODULES = (TEMPORAL[:12], *MODULES[1:3])


def electrode_positions() -> pd.DataFrame:
    """Columns x and y in centimetres: an 8 × 8 grid, three strips and three depth electrodes."""
    places: dict[str, tuple[float, float]] = {f"G{n + 1:02}": (n % 8, -(n // 8)) for n in range(64)}
    for electrode, y in (("SF", -0.5), ("IF", -2.0), ("ST", -7.0)):
        places |= {f"{electrode}{n:02}": (n - 5.6, y) for n in range(1, 5)}
    for electrode, y in (("AD", -8.5), ("MD", -9.5), ("PD", -10.5)):
        places |= {f"{electrode}{n:02}": (n - 3, y) for n in range(1, 7)}
    return pd.DataFrame.from_dict(places, orient="index", columns=["x", "y"]).rename_axis("name")


def simulate_seizure(number: int, *, small: bool = False, seed: int = 0) -> xr.Dataset:
    """One `recording` in volts, and the `edge` (target, source) before the onset channel detaches.

    Every channel is a damped oscillator driven by noise and by its parents. The seizures of one
    `seed` share the network and differ in the noise. `small` keeps 32 of the 94 channels. A shared
    reference, offsets, mains and a cardiac channel are added, as in a clinical file.
    """
    from scipy.signal import lfilter

    anatomy = np.random.default_rng(derive_seed(seed, "anatomy"))
    rng = np.random.default_rng(derive_seed(seed, "seizure", number))
    modules = SMALL_MODULES if small else MODULES
    names = [name for name in electrode_positions().index if any(name in m for m in modules)]
    times = np.arange(round(DURATION * SFREQ)) / SFREQ

    def oscillate(force: Array, frequency: float, damping: float) -> Array:
        angle = 2 * np.pi * frequency / SFREQ
        radius = np.exp(-damping * angle)
        state = lfilter([1], [1, -2 * radius * np.cos(angle), radius**2], force)
        return np.asarray(state / state.std())

    states = np.zeros((len(times), len(names)))
    edge = np.zeros((len(names), len(names)), dtype=bool)
    for module in modules:
        n_parents, strength = (3, 0.5) if module[0] in TEMPORAL else (2, 0.45)
        for place, name in enumerate(module):
            target, force = names.index(name), rng.standard_normal(len(times))
            for parent in module[max(0, place - n_parents) : place]:
                edge[target, source := names.index(parent)] = True
                active = (times < DETACHES) | (ONSET_CHANNEL not in (name, parent))
                weight = strength * anatomy.choice([-1, 1])
                force += weight * active * np.r_[0, states[:-1, source]]
            states[:, target] = oscillate(force, anatomy.uniform(6, 22), 0.35)
    states[:, names.index(ONSET_CHANNEL)] *= 1 + 2 * np.clip((times - ONSET) / 5, 0, 1)

    reference = 0.7 * oscillate(rng.standard_normal(len(times)), 4, 0.7)
    mains = np.outer(np.sin(2 * np.pi * 60 * times), anatomy.uniform(0, 0.5, len(names)))
    sensed = states + reference[:, None] + mains + anatomy.normal(0, 2, len(names))
    sensed += 0.02 * rng.standard_normal(sensed.shape)
    heart = 10 * np.exp(-((((times + rng.random()) % 0.8 - 0.4) / 0.015) ** 2))
    recording = as_recording(60e-6 * np.column_stack([sensed, heart]), SFREQ, [*names, "EKG"])
    return xr.Dataset(
        {"recording": recording, "edge": (("target", "source"), edge)},
        coords={"target": names, "source": names},
    )
