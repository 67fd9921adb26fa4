"""The network of each named period, pooled over a patient's seizures, and what changed."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from dynconn.core.arrays import PAIR
from dynconn.core.errors import InputError
from dynconn.core.notes import note, noted
from dynconn.data.containers import as_recording
from dynconn.networks.edges.changes import compare_edges
from dynconn.networks.edges.periods import pool_edges
from dynconn.studies.seizures.onset import relative_variance

PER_PERIOD = ("n_recordings", "seconds", "n_parts", "agreement", "overlap")
"""The attributes of `pool_edges` that become variables."""
CHANGES = ("difference", "change_q_value", "weight_first", "weight_second")
UNTESTED = {"dependent": False, "directed": False, "changed": False}
"""What stands for a channel that a period lacks; otherwise it is NaN."""


def period_clips(aligned: xr.Dataset, span: Sequence[float]) -> list[xr.DataArray]:
    """Each seizure's recording of [from, to), with the channels that it has there."""
    sfreq, times = aligned.attrs["sfreq"], aligned["time"].to_numpy()
    early = 1e-6 / sfreq
    signal = aligned["signal"].isel(time=(times >= span[0] - early) & (times < span[1] - early))
    clips = []
    for samples, file in zip(signal.to_numpy(), aligned["file"].to_numpy(), strict=True):
        present = np.isfinite(samples)
        rows, columns = np.flatnonzero(present.any(axis=1)), present.any(axis=0)
        if len(rows) > 1:  # one sample may have been rounded into the span
            names = aligned["channel"].to_numpy()[columns]
            clip = as_recording(samples[rows[0] : rows[-1] + 1, columns], sfreq, names)
            clip = clip.assign_coords(time=signal["time"].to_numpy()[rows[0] : rows[-1] + 1])
            clips.append(clip.assign_attrs(source=str(file)))
    return clips


@noted
def period_networks(
    aligned: xr.Dataset,
    periods: Mapping[str, Sequence[float]],
    *,
    beyond: Mapping[str, xr.Dataset] | None = None,
    optional: bool = False,
    max_delay: float = 0.05,
    fdr: float = 0.05,
) -> xr.Dataset:
    """`pool_edges` for each period, and `compare_edges` of each later one with the first.

    `aligned` comes from `align_seizures`, as do the signals of periods that lie `beyond` it.
    A period that the data cannot support is an error. If periods are `optional` it is left out
    instead, and the attribute `left_out` says why, a line for each.

    The result has the variables of `pool_edges` by `period`, each channel's relative `variance`,
    and those of `compare_edges` where the period was `compared`, its q-value as `change_q_value`.
    """
    names, found, left_out = aligned["channel"].to_numpy().tolist(), [], []
    options: dict[str, Any] = {"max_delay": max_delay, "fdr": fdr}
    first: list[xr.DataArray] = []
    for name, span in periods.items():
        clips = period_clips((beyond or {}).get(name, aligned), span)
        try:
            network = _network(clips, names, **options)
        except InputError as error:
            reason = f"The period '{name}' ({span[0]:g} to {span[1]:g} s) has no network. {error}"
            if not optional:
                raise InputError(f"{reason} Check `periods`.") from None
            left_out.append(reason)
            note(reason)
            continue
        changes = _changes(first, clips, names, **options)
        labels = {"period": name, "start": float(span[0]), "stop": float(span[1])}
        found.append(network.assign(changes).assign_coords(labels))
        first = first or clips
    empty = xr.Dataset(coords={"period": np.array([], str), "channel": names})
    result = xr.concat(found, "period", coords=["start", "stop"]) if found else empty
    return result.assign(contacts=aligned["contacts"]).assign_attrs(
        options, sfreq=aligned.attrs["sfreq"], left_out="\n".join(left_out)
    )


def _network(clips: list[xr.DataArray], names: Sequence[str], **options: Any) -> xr.Dataset:
    if not clips:
        raise InputError("No recording covers it.")
    edges = pool_edges(clips, **options)
    variance = xr.concat(
        [clip.sel(channel=edges["target"].to_numpy()).var("time") for clip in clips], "seizure"
    )
    network = _on_channels(edges, names).assign({name: edges.attrs[name] for name in PER_PERIOD})
    return network.assign(variance=relative_variance(variance).reindex(channel=names).drop_attrs())


def _changes(
    first: list[xr.DataArray], clips: list[xr.DataArray], names: Sequence[str], **options: Any
) -> xr.Dataset:
    """The comparison with the `first` period, if there is one and they can be compared."""
    if first:
        try:
            changes = compare_edges(first, clips, **options).rename(q_value="change_q_value")
            return _on_channels(changes, names).assign(compared=True)
        except InputError as error:
            note(f"A period could not be compared with the first. {error}")
    nothing = (PAIR, np.full((len(names), len(names)), np.nan))
    changes = xr.Dataset(dict.fromkeys(CHANGES, nothing))
    return changes.assign(changed=changes["difference"].notnull(), compared=False)


def _on_channels(pairs: xr.Dataset, names: Sequence[str]) -> xr.Dataset:
    spread = pairs.reindex(dict.fromkeys(PAIR, names), fill_value=UNTESTED)
    return spread.drop_attrs(deep=False)
