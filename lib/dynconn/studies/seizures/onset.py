"""Tables of a patient's networks: edges, each channel's role, and how that marks the onset zone.

The input is the result of `averages.select_networks`.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from dynconn.core.notes import warn
from dynconn.core.statistics import auc
from dynconn.data.channels import listing
from dynconn.data.containers import pick_channels

SCORES = ("isolation", "in_strength", "out_strength", "variance")
_EDGE_COLUMNS = ("q_value", "edge_score", "edge_probability", "edge_evidence", "coefficient")


def edge_table(networks: xr.Dataset, *, by_seizure: bool = False) -> pd.DataFrame:
    """The selected edges of the average or of each seizure, by start and then strongest first."""
    prefix = "seizure_" if by_seizure else ""
    selected = networks[f"{prefix}selected"]
    where = np.nonzero(selected.to_numpy())
    labels = {
        dim: selected[dim].to_numpy()[at] for dim, at in zip(selected.dims, where, strict=True)
    }
    table = pd.DataFrame({name: labels[name] for name in ("start", "source", "target")})
    table["stop"] = table["start"] + networks.attrs["segment"]
    for name in _EDGE_COLUMNS:
        table[name] = networks[prefix + name].to_numpy()[where]
    table["within_module"] = networks[f"{prefix}cluster_probability"].to_numpy()[where] > 0.5
    if by_seizure:
        table["seizure"], table["file"] = labels["seizure"], networks["file"].to_numpy()[where[0]]
    else:
        table["n_seizures"] = networks["n_seizures"].to_numpy()[where[0]]
    order = np.lexsort((-table["edge_score"].abs(), *where[-3::-1]))
    return table.iloc[order].reset_index(drop=True)


def channel_scores(networks: xr.Dataset) -> xr.Dataset:
    """Each channel's role (start, channel), from the posterior averaged over seizures.

    `isolation` is the probability that a channel shares no module with its likeliest partner.
    `in_strength` and `out_strength` are the expected numbers of its edges. `variance` is the
    `relative_variance`.
    """
    probability, selected = networks["edge_probability"], networks["selected"]
    partners = networks["cluster_probability"].where(networks["target"] != networks["source"])
    scores = {
        "isolation": 1 - partners.max("source"),
        "in_strength": probability.sum("source", min_count=1),
        "out_strength": probability.sum("target", min_count=1),
        "variance": relative_variance(networks["seizure_variance"]),
        "edges_in": selected.sum("source"),
        "edges_out": selected.sum("target"),
        "cluster": networks["cluster"],
    }
    return xr.Dataset(
        {name: (("start", "channel"), np.asarray(values)) for name, values in scores.items()},
        coords={"start": networks["start"], "channel": networks["channel"]},
    )


def relative_variance(variance: xr.DataArray) -> xr.DataArray:
    """Each channel's over the median channel's, as a geometric mean over seizures."""
    ratio: xr.DataArray = xr.ufuncs.log(variance / variance.median("channel")).mean("seizure")
    return ratio.copy(data=np.exp(ratio.to_numpy()))


def zone_contacts(aligned: xr.Dataset, onset_zone: Sequence[str | int]) -> list[str]:
    """The names of the onset zone's contacts, which may be given by position."""
    contacts = aligned["contact"].to_numpy()
    names = [str(contacts[at]) for at in pick_channels(contacts, onset_zone)]
    if absent := [name for name in names if name not in aligned["contacts"]]:
        warn(f"Of the onset zone, {listing(absent)} were not analysed and are not scored.")
    return names


def in_zone(networks: xr.Dataset, onset_zone: Sequence[str]) -> NDArray[np.bool_]:
    """For each channel, whether it was recorded from a contact of the onset zone."""
    return np.asarray(np.isin(networks["contacts"], list(onset_zone)).any(axis=1))


def channel_table(networks: xr.Dataset, onset_zone: Sequence[str] = ()) -> pd.DataFrame:
    """`channel_scores` with a row for each start and each channel that has samples there."""
    scores = channel_scores(networks)
    if len(onset_zone):
        scores["onset_zone"] = ("channel", in_zone(networks, onset_zone))
    table = scores.to_dataframe(["start", "channel"]).reset_index()
    return table[table["isolation"].notna()].reset_index(drop=True)


def zone_table(
    channels: pd.DataFrame, by: str = "start", scores: Sequence[str] = SCORES
) -> pd.DataFrame:
    """For each start, each score's AUC: the chance that a zone channel outscores another one.

    `channels` is a `channel_table`. Without an onset zone there are no rows.
    """
    rows = [
        [label, *(auc(group[score], group["onset_zone"]) for score in scores)]
        for label, group in channels.groupby(by, sort=False)
        if "onset_zone" in group
    ]
    return pd.DataFrame(rows, columns=[by, *(f"{score}_auc" for score in scores)])
