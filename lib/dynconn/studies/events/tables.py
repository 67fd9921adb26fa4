"""Each directed link's peak during the event, and whether it can be believed."""

import numpy as np
import pandas as pd
import xarray as xr

from dynconn.events.resampling import ALPHA
from dynconn.studies.events.directed import DEPENDENT, NOT_FOUND

_TESTS = ("rdcs_lower", "rdcs_upper", "rdcs_excess", "rdcs_p_value")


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


def with_verdicts(links: pd.DataFrame, directed: pd.DataFrame) -> pd.DataFrame:
    """`links_table` with each link's verdict in `directed_table`. Shuffles only show dependence."""
    keys = ["source", "target"]
    verdicts = directed.drop_duplicates(keys)[[*keys, "verdict"]]
    verdict = links[keys].merge(verdicts, how="left")["verdict"].fillna(NOT_FOUND)
    dependent = links.groupby(keys)["rdcs_p_value"].transform("min") <= ALPHA
    return links.assign(verdict=verdict.mask(dependent & (verdict == NOT_FOUND), DEPENDENT))
