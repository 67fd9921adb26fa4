"""`event_links` under each alignment of a dataset, and what the alignments say together."""

from contextlib import suppress

import numpy as np
import pandas as pd
import xarray as xr

from dynconn.core.errors import InputError
from dynconn.core.notes import note, noted, quietly, warn
from dynconn.core.seeds import derive_seed
from dynconn.events.links import FEW_TRIALS, find_leads, trials_needed
from dynconn.events.panel import group_copies
from dynconn.events.resampling import ALPHA
from dynconn.events.residuals import whitening_order
from dynconn.studies.events.channel_groups import Layout
from dynconn.studies.events.pooling import pooled_panel
from dynconn.studies.events.traces import Traces

DIRECTED, INDIRECT = "directed", "indirect"
DEPENDENT, NOT_FOUND = "dependent, direction not established", "not found"

MAX_VALUES = 8e7
"""A larger panel is tested on evenly spread events, which keeps the test within 2 GB."""
MAX_HALVED_PAIRS = 300
"""With up to this many pairs, each half of the events is also tested alone."""
_COLUMNS = ["p_value", "lagged_p_value", "score", "delay", "start", "stop", "indirect", "via"]


@noted
def directed_links(
    traces: Traces,
    events: xr.Dataset,
    *,
    max_order: int,
    max_delay: float | None = None,
    reject: float | None = None,
    seed: int = 0,
) -> xr.Dataset:
    """What `event_links` gives, along `aligned_on`. With regions, of every pair across them.

    A region's events are those of its channel that has the most, `detected_on`. `half_p_value` is
    from the earlier and the later events alone. If nothing could be tested, `untested` says why.
    """
    layout, results, reasons = Layout.of(events), [], []
    for label in layout.alignments:
        try:
            panel = _panel(traces, events, label, max_order, reject)
            result = _test(panel, max_delay, derive_seed(seed, label), layout.sides)
        except InputError as error:
            reasons.append(str(error))
            continue
        about = {"n_trials": result.attrs["n_trials"], "detected_on": panel.attrs["event_set"]}
        results.append(result.assign(about).assign_coords(aligned_on=label))
    if not results:
        return xr.Dataset(attrs={"untested": reasons[0]})
    for reason in reasons:
        warn(reason)
    names, blank = list(layout.region), {"indirect": False, "via": ""}
    results = [one.reindex(target=names, source=names, fill_value=blank) for one in results]
    joined = xr.concat(results, "aligned_on", data_vars="all", join="outer")
    joined.attrs = {key: results[0].attrs[key] for key in ("max_delay", "flips", "sfreq")}
    regions = list(layout.region.values())
    return joined.assign_coords(
        target_region=("target", regions), source_region=("source", regions)
    )


def directed_table(directed: xr.Dataset) -> pd.DataFrame:
    """One row for each tested direction and alignment, best first, with the link's `verdict`.

    A link is found if it passes under some alignment, after correction for their number, and no
    alignment or half of the events shows only its reverse. All its rows have the same verdict.
    """
    keys = ["source", "target", "aligned_on"]
    if "p_value" not in directed:
        return pd.DataFrame(columns=[*keys, "verdict", "corrected_p_value", *_COLUMNS])
    n_alignments = directed.sizes["aligned_on"]
    passes = directed["p_value"] * n_alignments < ALPHA
    found = passes.any("aligned_on") & ~_only_reversed(passes)
    if "half_p_value" in directed:
        found &= ~_only_reversed(directed["half_p_value"] * n_alignments < ALPHA)
    direct = (passes & ~directed["indirect"]).any("aligned_on")
    lagged = (directed["lagged_p_value"] * n_alignments < ALPHA).any("aligned_on")
    verdict = xr.where(lagged & ~_reverse(found), DEPENDENT, NOT_FOUND)
    table = directed[_COLUMNS].assign(
        verdict=xr.where(found, xr.where(direct, DIRECTED, INDIRECT), verdict),
        corrected_p_value=(directed["p_value"] * n_alignments).clip(max=1),
    )
    rows = table.to_dataframe().dropna(subset="p_value").reset_index()
    regions = ["source_region", "target_region"] if any(directed["source_region"].values) else []
    rows = rows[[*keys, "verdict", "corrected_p_value", *_COLUMNS, *regions]]
    return rows.sort_values(["p_value", "score"], ascending=[True, False], ignore_index=True)


def best_rows(table: pd.DataFrame, *verdicts: str) -> pd.DataFrame:
    """The best row of `directed_table` for each link that has one of these verdicts."""
    return table[table["verdict"].isin(verdicts)].drop_duplicates(["source", "target"])


def agreement(directed: xr.Dataset) -> dict[str, int]:
    """How many links each half of the events gives alone, and in how many they agree and clash."""
    passes = (directed["half_p_value"] * directed.sizes["aligned_on"] < ALPHA).any("aligned_on")
    earlier, later = passes.transpose("half", "target", "source").to_numpy()
    counts = {"earlier": earlier, "later": later, "both": earlier & later}
    counts["opposite"] = earlier & later.T & ~later & ~earlier.T
    return {key: int(links.sum()) for key, links in counts.items()}


def _reverse(links: xr.DataArray) -> xr.DataArray:
    ordered = links.transpose(..., "target", "source")
    return ordered.copy(data=ordered.to_numpy().mT)


def _only_reversed(passes: xr.DataArray) -> xr.DataArray:
    return (_reverse(passes) & ~passes).any(set(passes.dims) - {"target", "source"})


def _panel(
    traces: Traces, events: xr.Dataset, label: str, max_order: int, reject: float | None
) -> xr.DataArray:
    """All channels around one trial for each event, with no more history than whitening takes."""
    layout, n_times = Layout.of(events), int(np.ptp(events.attrs["span"]))
    own = [n for n, key in enumerate(layout.event_sets) if layout.alignment(key) == label]
    rows = max((_once(events, number, n_times) for number in own), key=len)
    most = int(MAX_VALUES / (n_times * len(layout.region)))
    if len(rows) > most:
        note(f"Aligned on {label}: direction is tested on {most:,} of {len(rows):,} events.")
        rows = rows[np.linspace(0, len(rows) - 1, most).astype(int)]
    panel = pooled_panel(traces, events.isel(event=rows), list(layout.region), reject)
    if len(panel) < (needed := trials_needed(len(layout.alignments))):
        raise InputError(
            f"Aligned on {label}: {len(panel)} trials are too few. Any p below {ALPHA} takes "
            f"at least {needed}, and all but strong links take over {FEW_TRIALS}. Add events."
        )
    return panel[:, max(0, max_order - whitening_order(n_times - max_order)) :]


def _once(events: xr.Dataset, number: int, n_times: int) -> np.ndarray:
    """The rows of one set of events: of shifted copies of an event, the middle one."""
    rows = np.flatnonzero(events["set"] == number)
    event = group_copies(events["sample"].values[rows], n_times, events["session"].values[rows])
    _, first, count = np.unique(event, return_index=True, return_counts=True)
    return np.asarray(rows[first + count // 2])


def _test(
    panel: xr.DataArray, max_delay: float | None, seed: int, between: list[list[str]]
) -> xr.Dataset:
    result = find_leads(panel, max_delay, seed, between)
    if result["p_value"].count() > 2 * MAX_HALVED_PAIRS:
        return result
    with quietly(), suppress(InputError):
        middle = len(panel) // 2
        halves = [find_leads(x, max_delay, seed, between) for x in (panel[:middle], panel[middle:])]
        p_values = xr.concat([half["p_value"] for half in halves], "half", join="outer")
        result["half_p_value"] = p_values.assign_coords(half=["earlier", "later"])
    return result
