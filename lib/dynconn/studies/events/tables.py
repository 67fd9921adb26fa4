"""Each directed link's peak during the event, and whether it can be believed."""

import numpy as np
import pandas as pd
import xarray as xr

from dynconn.core.arrays import PAIR
from dynconn.events.resampling import ALPHA
from dynconn.studies.events.directed import DEPENDENT, NOT_FOUND

_TESTS = ("rdcs_lower", "rdcs_upper", "rdcs_excess", "rdcs_p_value")


def links_table(causality: xr.Dataset) -> pd.DataFrame:
    """One row for each link and alignment, at the time of its highest rDCS; strongest first.

    `rdcs_excess` is the most by which rDCS passes its chance level at any time. With regions,
    `source` and `target` are channels, and only tested pairs have a band, an excess and a p-value.
    """
    curves = causality.reset_coords(drop=True)
    table = _at_peak(curves[["rdcs", "rdcs_at_rest", "te", "dcs", "order"]])
    tested = curves.sel(pair=curves["tested_pair"]) if "tested_pair" in curves.dims else curves
    if "rdcs_level" in tested:
        tested["rdcs_excess"] = (tested["rdcs"] - tested["rdcs_level"]).max("time")
    tests = _at_peak(tested[["rdcs", *(name for name in _TESTS if name in tested)]])
    keys = [key for key in ("aligned_on", "pair", *PAIR) if key in table]
    table = table.merge(tests.reindex(columns=[*keys, *_TESTS]), how="left", on=keys)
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


def _at_peak(curves: xr.Dataset) -> pd.DataFrame:
    """One row for each link that was fitted, with its values at the time of its highest rDCS."""
    peaks = curves.isel(time=curves["rdcs"].fillna(-1).argmax("time")).reset_coords()
    return peaks.rename(time="peak_time").to_dataframe().dropna(subset="rdcs").reset_index()
