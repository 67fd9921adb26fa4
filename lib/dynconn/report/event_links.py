"""What the report says of an event study's directed links."""

import numpy as np
import pandas as pd
import xarray as xr

from dynconn.core.wording import counted
from dynconn.data.channels import listing
from dynconn.events.links import FEW_TRIALS, trials_needed
from dynconn.events.resampling import ALPHA
from dynconn.report.section import Edge, Graph, Table
from dynconn.studies.events.directed import DEPENDENT, DIRECTED, INDIRECT, agreement, best_rows

MAX_LISTED = 4
CITED = [
    "Haufe, Nikulin, Müller & Nolte (2013). A critical assessment of connectivity measures for EEG "
    "data: a simulation study. NeuroImage.",
    "Winkler, Panknin, Bartz, Müller & Haufe (2016). Validity of time reversal for testing Granger "
    "causality. IEEE Transactions on Signal Processing.",
]


def findings(directed: xr.Dataset, table: pd.DataFrame, links: pd.DataFrame) -> list[str]:
    """From `directed_links`, its table and `links_table`; the answer comes first."""
    if table.empty:
        return [f"No direction could be tested. {directed.attrs['untested']}"]
    found = best_rows(table, DIRECTED, INDIRECT)
    if found.empty:
        said = [_nothing(directed, _n_pairs(table))]
    elif "source_region" in table:
        said = [_between_regions(found, _n_pairs(table)), f"The clearest: {_lead(found.iloc[0])}"]
    else:
        said = _between_channels(found, _n_pairs(table))
    return [*said, *_indirect(found), *_undirected(found, table, links), *_halves(directed)]


def trust(directed: xr.Dataset, table: pd.DataFrame) -> str:
    """How far the first finding goes."""
    if table.empty:
        return "This says nothing about which channel leads."
    if (found := best_rows(table, DIRECTED, INDIRECT)).empty:
        return (
            "No link is not proof of none: the test misses weak links in few trials, equal "
            f"coupling both ways, and delays over {_ms(directed.attrs['max_delay'])} ms."
        )
    if "half_p_value" in directed and (both := agreement(directed)["both"]) < len(found) / 2:
        return (
            f"Take it as provisional: {both} of {counted(len(found), 'link')} can be shown "
            "in each half of the events alone, so confirm them on more events."
        )
    return (
        "A shared reference, volume conduction or an evoked wave gives a link in about 5 % of "
        "datasets at most, but an unrecorded source that reaches one channel sooner looks like one."
    )


def graphs(directed: xr.Dataset, table: pd.DataFrame) -> list[Graph]:
    """The network, on a circle, if it has more to show than a sentence can."""
    found = best_rows(table, DIRECTED)
    if len(found) < 2:
        return []
    names = directed["source"].to_numpy().tolist()
    angles = np.linspace(0, 2 * np.pi, len(names), endpoint=False)
    places = {n: (float(np.sin(a)), float(np.cos(a))) for n, a in zip(names, angles, strict=True)}
    edges = [
        Edge(link["source"], link["target"], label=f"{_ms(link['delay'])} ms")
        for _, link in found.iterrows()
    ]
    return [Graph("The directed links, less the indirect ones.", places, {"Links": edges})]


def tables(table: pd.DataFrame) -> list[Table]:
    """The links that were found, each under its best alignment."""
    found = best_rows(table, DIRECTED, INDIRECT)
    shown = found[["source", "target", "verdict", "via", "aligned_on"]].assign(
        **{f"{key} (ms)": 1000 * found[key] for key in ("delay", "start", "stop")},
        t=found["score"],
        p=found["corrected_p_value"],
    )
    return Table.each({"Directed links. directed_links.tsv has every pair.": shown})


def methods(directed: xr.Dataset) -> str:
    """The test in a manuscript's words."""
    if "p_value" not in directed:
        return ""
    return (
        " Direction was tested on the trials' residuals about their evoked waves and mains. The "
        "time-antisymmetric part of each pair's cross-covariance, which no zero-lag mixture "
        f"produces, was matched to links with delays of up to {_ms(directed.attrs['max_delay'])} "
        "ms, in the whole window and its halves and quarters where these were long enough. The "
        "p-values come from the maximum over pairs, delays and windows in "
        f"{directed.attrs['flips']:,} random sign flips of the trials, with Bonferroni's "
        f"correction for {counted(directed.sizes['aligned_on'], 'alignment')}. The direction is "
        "that of time-reversed Granger causality once the pair's zero-lag mixture is undone."
    )


def _nothing(directed: xr.Dataset, n_pairs: int) -> str:
    n_trials, needed = int(directed["n_trials"].max()), trials_needed(directed.sizes["aligned_on"])
    if n_trials < FEW_TRIALS:
        return (
            f"{n_trials} trials are too few to say which channel leads. A very strong link can "
            f"reach p < {ALPHA} with {needed}, but most take over {FEW_TRIALS}."
        )
    first, *_, second = directed["source_region"].to_numpy()
    who = (
        f"Neither {first} nor {second} is shown to lead" if first else "No channel is shown to lead"
    )
    return f"{who}, in {counted(n_pairs, 'pair')} of channels and {n_trials:,} trials."


def _between_regions(found: pd.DataFrame, n_pairs: int) -> str:
    sizes = found["source_region"].value_counts()
    ahead = found[found["source_region"] == sizes.index[0]]
    leader, follower = ahead.iloc[0][["source_region", "target_region"]]
    low, median, high = ahead["delay"].quantile([0, 0.5, 1], "lower")
    back = len(found) - len(ahead) or "none"
    spread = f" (median; {_ms(low)} to {_ms(high)})" if low < high else ""
    return (
        f"{leader} leads {follower} in {len(ahead):,} of {counted(n_pairs, 'pair')} of channels, "
        f"by {_ms(median)} ms{spread}; {follower} leads {leader} in {back}."
    )


def _between_channels(found: pd.DataFrame, n_pairs: int) -> list[str]:
    direct = best_rows(found, DIRECTED)
    said = [_lead(link) for _, link in (direct if len(direct) else found)[:MAX_LISTED].iterrows()]
    if len(direct) > 1:
        among = counted(n_pairs, "pair")
        said[0] = f"{len(direct)} directed links among {among}. The clearest: {said[0]}"
    return said


def _lead(link: pd.Series) -> str:
    return (
        f"{link['source']} leads {link['target']} by {_ms(link['delay'])} ms, best seen "
        f"{_ms(link['start'])} to {_ms(link['stop'])} ms from the event "
        f"(p = {link['corrected_p_value']:.2g})."
    )


def _indirect(found: pd.DataFrame) -> list[str]:
    rows = best_rows(found, INDIRECT)
    arrows = listing(rows["source"] + " → " + rows["target"] + " (" + rows["via"] + ")", MAX_LISTED)
    return [f"Indirect, since the channel in brackets accounts for it: {arrows}."][: len(rows)]


def _undirected(found: pd.DataFrame, table: pd.DataFrame, links: pd.DataFrame) -> list[str]:
    def pairs(rows: pd.DataFrame) -> list[str]:
        ends = zip(rows["source"], rows["target"], strict=True)
        return list(dict.fromkeys(" and ".join(sorted(pair)) for pair in ends))

    settled = set(pairs(found))
    dependent = pairs(pd.concat([best_rows(table, DEPENDENT), best_rows(links, DEPENDENT)]))
    if left := [pair for pair in dependent if pair not in settled]:
        return [
            f"{counted(len(left), 'pair')} {'is' if len(left) == 1 else 'are'} {DEPENDENT}: "
            f"{listing(left, MAX_LISTED)}. A shared reference or source can do that, as can "
            "coupling both ways."
        ]
    return []


def _halves(directed: xr.Dataset) -> list[str]:
    if "half_p_value" not in directed or not any((counts := agreement(directed)).values()):
        return []
    return [
        f"Tested alone, the earlier half of the events gives {counted(counts['earlier'], 'link')} "
        f"and the later half {counts['later']}: {counts['both']} in both, and "
        f"{counts['opposite']} in opposite directions."
    ]


def _n_pairs(table: pd.DataFrame) -> int:
    return len(table.drop_duplicates(["source", "target"])) // 2


def _ms(seconds: float) -> str:
    return f"{1000 * seconds:.3g}" if abs(seconds) < 0.1 else f"{1000 * seconds:,.0f}"
