"""Tables of the result of `periods.period_networks`."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from dynconn.studies.seizures.onset import in_zone, zone_table

PERIOD_SCORES = ("edges_out", "edges_in", "out_score", "in_score", "variance")
_PAIR = ["period", "source", "target"]


def period_edge_table(periods: xr.Dataset) -> pd.DataFrame:
    """The directed edges, by period and then surest first."""
    columns = [*_PAIR, "delay", "weight", "score", "q_value", "repeatability"]
    if not periods.sizes["period"]:
        return pd.DataFrame(columns=columns)
    return _rows(periods, periods["directed"], abs(periods["score"]))[columns]


def undirected_table(periods: xr.Dataset) -> pd.DataFrame:
    """Each pair that is dependent with no direction established, once."""
    columns = ["period", "channel", "other", "q_value"]
    if not periods.sizes["period"]:
        return pd.DataFrame(columns=columns)
    dependent, directed = periods["dependent"], periods["directed"]
    linked = (dependent | _reverse(dependent)) & ~(directed | _reverse(directed))
    smallest = xr.ufuncs.fmin(periods["q_value"], _reverse(periods["q_value"]))
    once = linked.copy(data=np.tril(linked))
    table = _rows(periods.assign(q_value=smallest), once, -smallest)
    return table.rename(columns={"source": "channel", "target": "other"})[columns]


def change_table(periods: xr.Dataset) -> pd.DataFrame:
    """The edges that differ from the first period's, by period and then largest change first.

    An edge "appeared" or "vanished" if the other period shows no dependence there at all.
    Otherwise it "changed sign", "grew" or "shrank": the test is of the signed weight, so it shows
    no change of size in the first case. `delay` is that of the period in which it is stronger.
    """
    columns = [*_PAIR, "change", "weight_first", "weight_second", "difference", "q_value"]
    columns += ["delay", "compared_with"]
    if not periods.sizes["period"]:
        return pd.DataFrame(columns=columns)
    first, gained = periods.isel(period=0, drop=True), periods["difference"] > 0
    gain = xr.where(first["dependent"], "grew", "appeared")
    loss = xr.where(periods["dependent"], "shrank", "vanished")
    opposed = periods["weight_first"] * periods["weight_second"] < 0
    turned = opposed & first["dependent"] & periods["dependent"]
    changes = periods.assign(
        change=xr.where(turned, "changed sign", xr.where(gained, gain, loss)),
        q_value=periods["change_q_value"],
        delay=xr.where(gained, periods["delay"], first["delay"]),
    )
    table = _rows(changes, periods["changed"], abs(periods["difference"]))
    return table.assign(compared_with=periods["period"].to_numpy()[0])[columns]


def period_channel_table(periods: xr.Dataset, onset_zone: Sequence[str] = ()) -> pd.DataFrame:
    """Each channel's role in each period that has it.

    `edges_out` and `edges_in` count its directed edges. `out_score` and `in_score` are the root
    mean square of `score` over all its pairs, so they also rank channels that have no edge.
    """
    if not periods.sizes["period"]:
        return pd.DataFrame(columns=["period", "channel", *PERIOD_SCORES])
    squares = (periods["score"] ** 2).where(periods["target"] != periods["source"])
    scores = {
        "edges_out": periods["directed"].sum("target"),
        "edges_in": periods["directed"].sum("source"),
        "out_score": squares.mean("target") ** 0.5,
        "in_score": squares.mean("source") ** 0.5,
        "variance": periods["variance"],
    }
    roles = xr.Dataset(
        {name: (("period", "channel"), values.to_numpy()) for name, values in scores.items()},
        coords={name: periods[name].to_numpy() for name in ("period", "channel")},
    )
    if len(onset_zone):
        roles["onset_zone"] = ("channel", in_zone(periods, onset_zone))
    return roles.to_dataframe(["period", "channel"]).reset_index().dropna(subset="variance")


def period_zone_table(channels: pd.DataFrame) -> pd.DataFrame:
    """For each period, how well each score of a `period_channel_table` marks the onset zone."""
    return zone_table(channels, by="period", scores=PERIOD_SCORES)


def _reverse(pairs: xr.DataArray) -> xr.DataArray:
    return pairs.copy(data=pairs.to_numpy().swapaxes(-1, -2))


def _rows(periods: xr.Dataset, chosen: xr.DataArray, rank: xr.DataArray) -> pd.DataFrame:
    """The pair variables where `chosen`, in the periods' order and then by falling `rank`."""
    where = np.nonzero(chosen.to_numpy())
    order = np.lexsort((-rank.to_numpy()[where], where[0]))
    at = {
        dim: xr.Variable("row", each[order]) for dim, each in zip(chosen.dims, where, strict=True)
    }
    return periods.drop_dims("channel").isel(at).to_dataframe().reset_index(drop=True)
