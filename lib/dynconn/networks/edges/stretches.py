"""The recordings of one period, reduced to shared channels and unbroken stretches."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from dynconn.core.arrays import PAIR, Array
from dynconn.core.errors import InputError
from dynconn.core.memory import require_memory
from dynconn.core.notes import note, warn
from dynconn.data.channels import listing
from dynconn.data.clock import RATE_TOLERANCE
from dynconn.data.contacts import untested_pairs
from dynconn.data.containers import as_recording
from dynconn.data.montages import FEW_CHANNELS
from dynconn.data.processed import dependence, warn_of_lost_rank, warn_of_mains
from dynconn.data.quality import copied_channels, is_flat
from dynconn.networks.edges.jumps import runs, without_jumps
from dynconn.networks.edges.mixing import OWN_LAGS

MOST_LAGS = 200
FEWEST_BLOCKS = 16
"""A period must fill this many blocks, each as long as a regression's reach."""


@dataclass(frozen=True)
class Period:
    """For each recording, its stretches (time, channel). No lag reaches out of a stretch.

    `ignored` (target, source) marks the pairs that are not tested, the diagonal among them.
    """

    recordings: list[list[Array]]
    ignored: NDArray[np.bool_]
    lags: int

    @property
    def order(self) -> int:
        """How many of its own lags a target is regressed on."""
        return max(self.lags, OWN_LAGS)

    @property
    def n_rows(self) -> int:
        """The samples that have a whole past and a whole future."""
        return sum(len(x) - 2 * self.order for stretches in self.recordings for x in stretches)

    @property
    def is_long_enough(self) -> bool:
        """Whether it can be tested."""
        return self.n_rows >= FEWEST_BLOCKS * self.order

    def halves(self) -> list["Period"]:
        """Two periods without a sample in common: alternate recordings, or a lone one's halves."""
        if len(self.recordings) > 1:
            return [replace(self, recordings=self.recordings[first::2]) for first in (0, 1)]
        (stretches,) = self.recordings
        lengths = np.array([len(x) for x in stretches])
        cuts = np.maximum(0, lengths.sum() // 2 - (lengths.cumsum() - lengths))
        sides = zip(*map(np.split, stretches, cuts[:, None]), strict=True)
        return [replace(self, recordings=[_long(side, self.order)]) for side in sides]


@dataclass(frozen=True)
class Matched:
    """Periods on the same channels. They hold only the `tested` ones among the shared `names`."""

    periods: list[Period]
    names: list[str]
    tested: NDArray[np.intp]
    sfreq: float
    fdr: float

    def labelled(self, **pairs: tuple[NDArray[Any], float]) -> xr.Dataset:
        """A result from matrices over the tested channels, each with its value for other pairs."""
        variables = {}
        for name, (values, untested) in pairs.items():
            whole = np.full(2 * (len(self.names),), untested, values.dtype)
            whole[np.ix_(self.tested, self.tested)] = values
            variables[name] = (PAIR, whole)
        max_delay = self.periods[0].lags / self.sfreq
        attrs = {"fdr": self.fdr, "max_delay": max_delay, "sfreq": self.sfreq}
        return xr.Dataset(variables, dict.fromkeys(PAIR, self.names), attrs)


def match_periods(given: dict[str, Any], max_delay: float, fdr: float) -> Matched:
    """Check and align periods, each a recording or a list. The keys name them in errors."""
    if not 0 < fdr < 1:
        raise InputError(f"`fdr` must lie between 0 and 1, not {fdr}.")
    groups = {label: _as_recordings(each, label) for label, each in given.items()}
    everything = [recording for group in groups.values() for recording in group]
    sfreq, names = _shared_rate(everything), _shared_channels(everything)
    lags = _count_lags(max_delay, sfreq)
    for label, group in groups.items():
        _require_length(
            Period([_long(group, max(lags, OWN_LAGS))], np.eye(0) > 0, lags), label, sfreq
        )
    tested = _informative(everything, names)
    chosen = [names[channel] for channel in tested]
    periods = [
        _period([recording.sel(channel=chosen) for recording in group], lags, label)
        for label, group in groups.items()
    ]
    return Matched(periods, names, tested, sfreq, fdr)


def _as_recordings(given: Any, label: str) -> list[xr.DataArray]:
    listed = given if isinstance(given, list | tuple) else [given]
    if not listed:
        raise InputError(f"{label} has no recordings. Pass a recording, or a list of them.")
    return [as_recording(recording) for recording in listed]


def _shared_rate(recordings: list[xr.DataArray]) -> float:
    rates = [float(recording.attrs["sfreq"]) for recording in recordings]
    if max(rates) / min(rates) - 1 > RATE_TOLERANCE:
        raise InputError(
            f"The recordings are sampled at different rates, {min(rates):g} to {max(rates):g} Hz. "
            "Bring them to one with `preprocess`."
        )
    return rates[0]


def _shared_channels(recordings: list[xr.DataArray]) -> list[str]:
    each = [recording["channel"].to_numpy().tolist() for recording in recordings]
    common = set(each[0]).intersection(*each)
    if len(common) < 2:
        lists = dict.fromkeys(listing(names, 4) for names in each)
        raise InputError(
            f"The recordings have {'only one' if common else 'no'} channel in common, and an edge "
            f"takes two. Channels are matched by name, so name them alike: {'; '.join(lists)}."
        )
    if absent := dict.fromkeys(name for names in each for name in names if name not in common):
        note(f"Left out, because some recordings lack them: {listing(absent)}.")
    return [name for name in each[0] if name in common]


def _count_lags(max_delay: float, sfreq: float) -> int:
    lags = max_delay * sfreq * (1 + RATE_TOLERANCE)
    if not 1 <= lags < MOST_LAGS + 1:
        raise InputError(
            f"`max_delay` is in seconds, and must span 1 to {MOST_LAGS} samples: {1 / sfreq:g} to "
            f"{MOST_LAGS / sfreq:g} s at {sfreq:g} Hz, not {max_delay}. Change it, or resample "
            "with `preprocess`."
        )
    return int(lags)


def _informative(recordings: list[xr.DataArray], names: list[str]) -> NDArray[np.intp]:
    """The channels that vary, and copy no other, in every recording."""
    idle = np.zeros(len(names), dtype=bool)
    for recording in recordings:
        shared = recording.sel(channel=names)
        if shared.notnull().any("channel").sum() > 2 * OWN_LAGS:
            idle |= is_flat(shared.to_numpy()) | np.isin(names, list(copied_channels(shared)))
    reason = f"flat, missing or a copy in some recording: {listing(np.array(names)[idle])}."
    if np.sum(~idle) < 2:
        raise InputError(
            f"An edge takes two channels with signals of their own. These are {reason}"
        )
    if idle.any():
        note(f"Not tested, because they are {reason}")
    return np.flatnonzero(~idle)


def _period(recordings: list[xr.DataArray], lags: int, label: str) -> Period:
    cut = [_stretches(recording, max(lags, OWN_LAGS)) for recording in recordings]
    longest = max(recordings, key=len)
    contacts = untested_pairs(longest)
    period = Period([x for x in cut if x], contacts | np.eye(len(contacts), dtype=bool), lags)
    _require_length(period, label, longest.attrs["sfreq"])
    n_channels = len(contacts)
    require_memory(
        period.n_rows * (4000 + 130 * n_channels + 15 * n_channels**2 / period.order),
        f"{label}, with {period.n_rows:,} samples of {n_channels} channels,",
        "Use fewer channels, a shorter period or a lower rate.",
    )
    for recording in compress(recordings, cut):
        _warn_of_faults(recording)
    return period


def _warn_of_faults(recording: xr.DataArray) -> None:
    """One recording with any of these is enough to give the whole period false edges."""
    warn_of_lost_rank(recording)
    if (n_channels := recording.sizes["channel"]) < FEW_CHANNELS and dependence(recording).averaged:
        warn(
            f"The average of only {n_channels} channels was subtracted. That cannot be undone, and "
            "may give an edge to the wrong channel. Use the data from before that step."
        )
    warn_of_mains(recording)


def _stretches(recording: xr.DataArray, order: int) -> list[Array]:
    """What lies between a recording's gaps and shared jumps, each stretch less its mean."""
    sfreq, stretches = recording.attrs["sfreq"], []
    known = np.isfinite(recording.to_numpy())
    finite, lacking = runs(known.all(axis=1)), ~known[known.any(axis=1)].all(axis=0)
    if lacking.any():
        note(
            f"Gaps in {listing(recording['channel'].to_numpy()[lacking])} count for all channels. "
            "Leave those out to use more of the rest."
        )
    for piece in _long([recording[first:last] for first, last in finite], order):
        samples, jumps = without_jumps(piece)
        stretches += _long([samples[first:last] for first, last in runs(~jumps)], order)
    if lost := len(recording) - sum(map(len, stretches)):
        note(
            f"{recording.attrs.get('source', 'The recording')}: {lost / sfreq:g} of "
            f"{len(recording) / sfreq:g} s are left out: gaps, jumps, and stretches between them "
            f"of under {4 * order / sfreq:g} s."
        )
    return [x - x.mean(axis=0) for x in stretches]


def _long(stretches: Sequence[Any], order: int) -> list[Any]:
    return [x for x in stretches if len(x) >= 4 * order]


def _require_length(period: Period, label: str, sfreq: float) -> None:
    if not period.is_long_enough:
        reach = period.order / sfreq
        raise InputError(
            f"{label} is too short. It takes {FEWEST_BLOCKS * reach:g} s without gaps, not "
            f"counting {reach:g} s at each end of a stretch, and has {period.n_rows / sfreq:g} s. "
            "Give a longer period or more recordings."
        )
