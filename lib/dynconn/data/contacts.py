"""Which channels of a bipolar montage hold the same contact.

That contact's own past passes for an edge between the two, and cannot be unmixed.
"""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from dynconn.core.arrays import Array
from dynconn.core.notes import note
from dynconn.data.quality import innovations, is_flat

Pairs = NDArray[np.bool_]

OPPOSED = -0.2
"""The correlation of innovations that marks a shared contact. Equal contacts give -0.5."""
_MOST_SAMPLES, _FEW = 12_000, 6
_NUMBERED = re.compile(r"(.*?)(\d+)")


def shared_contacts(recording: xr.DataArray) -> Pairs:
    """The pairs (channel, channel) that share a contact, by their names or else by their data."""
    named = shared_by_name([str(name) for name in recording["channel"].to_numpy()])
    return named if named.any() else shared_in_data(recording.to_numpy())


def untested_pairs(recording: xr.DataArray) -> Pairs:
    """`shared_contacts`, with a note that a test of edges leaves them out."""
    if (shared := shared_contacts(recording)).any():
        note("No edge is tested between two bipolar channels that share a contact.")
    return shared


def shared_by_name(names: Sequence[str]) -> Pairs:
    """The links of chains such as G1-G2, G2-G3 or G1-2, G2-3. A common reference is no link."""
    poles = _written_out([_poles(name) for name in names])
    pairs = [pair for pair in poles if all(pair)]
    links = {first for first, _ in pairs} & {second for _, second in pairs}
    held = [links.intersection(pair) for pair in poles]
    shared = np.array([[bool(one & other) for other in held] for one in held])
    return np.asarray(shared & ~np.eye(len(names), dtype=bool))


def _poles(name: str) -> tuple[str, str]:
    """The two halves of a name, since a contact's own name may have a hyphen."""
    name = re.sub(r"^(eeg|seeg|ecog|pol) |(?<!\d)0+(?=\d)|\s", "", name.casefold())
    parts = re.split(r"[-–−]|(?<=\d)[_/:]", name)
    return "-".join(parts[: len(parts) // 2]), "-".join(parts[len(parts) // 2 :])


def _written_out(poles: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """G1-2 as G1-G2, unless such names count shanks and sites, as S1-1, S1-2, S2-1 do.

    In a chain each contact comes first only once, and no channel is a contact less itself.
    Bare numbers say too little, and are left to the data.
    """
    short = {
        pair: match
        for pair in poles
        if pair[1].isdecimal() and (match := _NUMBERED.fullmatch(pair[0]))
    }
    firsts = Counter(first for first, _ in short)
    sites = {m[1] for (first, second), m in short.items() if firsts[first] > 1 or m[2] == second}
    full = {
        pair: ("", "") if match[1] in {"", *sites} else (pair[0], match[1] + pair[1])
        for pair, match in short.items()
    }
    return [full.get(pair, pair) for pair in poles]


def shared_in_data(samples: Array) -> Pairs:
    """The links of a chain in `samples` (time, channel), whatever the channels' names and order.

    A contact enters its two channels with opposite signs. So in a chain most channels oppose one
    or two others at zero lag and no more, whereas an average reference opposes all alike.
    """
    shared, used = np.zeros(2 * samples.shape[1:], bool), np.flatnonzero(~is_flat(samples))
    samples = samples[np.isfinite(samples[:, used]).all(axis=1)][:_MOST_SAMPLES, used]
    if len(used) < 3 or len(samples) < 200:
        return shared
    if len(used) < _FEW and samples.sum(axis=1).std() < 0.01 * samples.std(axis=0).max():
        return shared  # The average reference of so few channels looks like a chain.
    signs = np.sign(innovations(samples[None])[0])  # so that no burst decides alone
    correlation = np.sin(np.pi / 2 * (signs.T @ signs) / len(signs))
    links = _chain(correlation) & (correlation < -max(0.05, 4 / np.sqrt(len(signs))))
    rest = correlation[~links & ~np.eye(len(used), dtype=bool)]
    shared[np.ix_(used, used)] = links & bool(rest.size and np.median(rest) > -0.1)
    return shared


def _chain(correlation: Array) -> Pairs:
    """Successive channels if they oppose each other, or else each one's two most opposed."""
    n = len(correlation)
    nearest = correlation <= np.sort(correlation, axis=1)[:, 1:2]
    opposed = nearest & nearest.T & (correlation < OPPOSED)
    successive = np.eye(n, k=1, dtype=bool) | np.eye(n, k=-1, dtype=bool)
    if (
        np.median(correlation[successive]) < OPPOSED
        and 2 * opposed[successive].sum() > opposed.sum()
    ):
        return successive
    return np.asarray(nearest & nearest.T & (opposed.any(axis=1).mean() > 0.75))
