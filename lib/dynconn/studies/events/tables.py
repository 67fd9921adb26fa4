"""Each directed link's peak during the event, and whether it can be believed."""

import numpy as np
import pandas as pd
import xarray as xr

from dynconn.events.resampling import ALPHA

MINOR = 0.25
"""A link that passes chance by under this share of its reverse's margin may be an echo of it."""

_TESTS = ("rdcs_lower", "rdcs_upper", "rdcs_excess", "rdcs_p_value")

_TYPICAL = ["rdcs", "rdcs_excess", "rdcs_at_rest", "peak_time"]


def links_table(causality: xr.Dataset) -> pd.DataFrame:
    """One row for each link and alignment, at the time of its highest rDCS; strongest first.

    `rdcs_excess` is the most by which rDCS passes its chance level at any time. With regions,
    `source` and `target` are channels, and only tested pairs have a band, an excess and a p-value.
    """
    if "rdcs_level" in causality:
        tested = {"pair": causality["tested_pair"]} if "tested_pair" in causality.dims else {}
        excess = causality["rdcs"].sel(tested) - causality["rdcs_level"]
        causality = causality.assign(rdcs_excess=excess.max("time").reset_coords(drop=True))
    peak = causality["rdcs"].fillna(-1).argmax("time")
    curves = causality[["rdcs", "rdcs_at_rest", "te", "dcs", "order"]].reset_coords(drop=True)
    curves = curves.assign(peak_time=("time", causality["time"].to_numpy()))
    table = curves.isel(time=peak.reset_coords(drop=True)).reset_coords(drop=True).to_dataframe()
    for name in _TESTS:
        table[name] = np.nan
        if name in causality:
            values = causality[name].reset_coords(drop=True)
            if "tested_pair" in values.dims:
                values = values.rename(tested_pair="pair")
            at = peak.reset_coords(drop=True).sel(values.drop_vars("time", errors="ignore").coords)
            values = values.isel(time=at, missing_dims="ignore")
            table[name] = values.to_series().reorder_levels(table.index.names)
    table = table.dropna(subset="rdcs").reset_index()
    if "pair" in table:
        first_region = causality["source"][0].item()
        first, second = (
            causality[f"{which}_channel"].sel(pair=table["pair"].to_numpy()).to_numpy()
            for which in ("first", "second")
        )
        for end in ("source", "target"):
            table[f"{end}_region"] = table[end]
            table[end] = np.where(table[end] == first_region, first, second)
    leading = ["source", "target", "aligned_on", "order", "peak_time", "rdcs", *_TESTS]
    table = table[leading + [column for column in table if column not in leading]]
    return table.sort_values("rdcs", ascending=False, kind="stable", ignore_index=True)


def judge_links(links: pd.DataFrame) -> pd.DataFrame:
    """One row for each direction between channels, or between regions; strongest first.

    Detection makes the other channels depend on the one it looked at. So a link `holds` only if
    it passes the chance level under every alignment, in most of the tested pairs; `passes_on`
    lists the alignments under which it does. `holds_in` names those of the `n_tested` pairs of
    channels that pass under every alignment and are no echo. Strengths are medians over pairs and
    alignments.
    """
    sources, targets = links["source"].astype(str), links["target"].astype(str)
    links = links.assign(channels=sources + " → " + targets)
    margin = links.groupby("channels")["rdcs_excess"].median()
    links["echo"] = links["channels"].map(margin) < MINOR * (targets + " → " + sources).map(margin)
    if "source_region" in links:
        links = links.assign(source=links["source_region"], target=links["target_region"])
    rows = []
    for (source, target), link in links.groupby(["source", "target"], sort=False):
        tested = link.dropna(subset="rdcs_p_value")
        significant = tested["rdcs_p_value"] <= ALPHA
        passes = significant.groupby(tested["aligned_on"]).mean() > 0.5
        pairs = (significant & ~tested["echo"]).groupby(tested["channels"]).all()
        rows.append(
            {"source": source, "target": target}
            | link[_TYPICAL].median().to_dict()
            | {"holds": len(passes) > 0 and passes.all(), "passes_on": list(passes.index[passes])}
            | {"holds_in": list(pairs.index[pairs]), "n_tested": len(pairs)}
        )
    columns = ["source", "target", *_TYPICAL, "holds", "passes_on", "holds_in", "n_tested"]
    return pd.DataFrame(rows, columns=columns).sort_values("rdcs", ascending=False, kind="stable")
