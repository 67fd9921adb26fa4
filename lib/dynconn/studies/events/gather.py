"""Join the analyses of a dataset: first those of one job, then all jobs' into labelled axes."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

from dynconn.core.errors import InputError
from dynconn.core.notes import note, noted, recorded, warn
from dynconn.events.order import TRIALS_PER_WEIGHT
from dynconn.events.panel import COPIES_MISLEAD, MANY_COPIES
from dynconn.studies.events.channel_groups import Layout


def stack(analyses: Iterable[xr.Dataset]) -> xr.Dataset:
    """Analyses, or stacks of them, along the axis `analysis`. What one lacks is NaN."""
    parts = [part for part in analyses if part.data_vars]
    if not parts:
        return xr.Dataset()
    named = [axis for axis in ("channel", "target", "source") if axis in parts[0].dims]
    in_order = {axis: pd.unique(np.concatenate([part[axis] for part in parts])) for axis in named}
    stacked = xr.concat(
        parts,
        "analysis",
        data_vars="all",
        coords=["aligned_on", "pair"],
        join="outer",
        compat="override",
    )
    return stacked.reindex(in_order).drop_attrs(deep=False)


@noted
def gather_orders(batches: list[xr.Dataset], layout: Layout, max_order: int) -> xr.Dataset:
    """All orders along (aligned_on, pair), with the reasons to doubt them."""
    stacked = stack(batches)
    if not stacked.data_vars:
        reasons = dict.fromkeys(text for batch in batches for text in recorded(batch, "warnings"))
        raise InputError("Nothing could be fitted. " + " ".join(list(reasons)[-3:]))
    orders = _unstack(stacked, layout, "pair")
    ensemble = stacked.sel(criterion="ensemble")
    best, highest = ensemble["best"], ensemble["score"].count("order")
    n_weights = best * stacked["trial_mean"].isel(time=0).count("channel")

    def share(affected: xr.DataArray) -> str:
        return f"In {int(affected.sum()):,} of {affected.size:,} panels,"

    if (stopped := highest < max_order).any():
        note(
            f"{share(stopped)} the search stopped short of order {max_order}, as early as "
            f"{int(highest.min())}: higher orders have too few trials or are singular."
        )
    if (capped := best == highest).any():
        remedy = " Raise `max_order`." if (best == max_order).any() else ""
        warn(f"{share(capped)} the best order is the highest that was tried.{remedy}")
    if (few := stacked["n_trials"] < TRIALS_PER_WEIGHT * n_weights).any():
        warn(
            f"{share(few)} there are under {TRIALS_PER_WEIGHT} trials for each weight of an "
            "equation. That is too few to trust the order, which then tends to be too high."
        )
    if (copies := stacked["n_trials"] > MANY_COPIES * stacked["n_events"]).any():
        warn(f"{share(copies)} trials are shifted copies of each other. {COPIES_MISLEAD}")
    return orders


@noted
def gather_causality(
    strengths: list[xr.Dataset], tests: list[xr.Dataset], layout: Layout
) -> xr.Dataset:
    """Strengths along (aligned_on, pair), and what was tested along (aligned_on, tested_pair)."""
    measured, tested = stack(strengths), stack(tests)
    if not measured.data_vars:
        raise InputError("No panel has the trials for the order that was set. Lower `order`.")
    causality = _unstack(measured, layout, "pair")
    if not tested.data_vars:
        return causality
    return causality.assign(_unstack(tested, layout, "tested_pair").reindex_like(causality))


def _unstack(stacked: xr.Dataset, layout: Layout, axis: str) -> xr.Dataset:
    """Without regions there is a single group, and so no axis of pairs."""
    labels = [label for label in layout.alignments if label in stacked["aligned_on"]]
    result = stacked.set_index(analysis=["aligned_on", "pair"]).unstack("analysis")
    result = result.reindex(aligned_on=labels).sortby("pair").transpose("aligned_on", "pair", ...)
    if not layout.regions:
        return result.isel(pair=0, drop=True)
    members = np.array(layout.groups)[result["pair"]].T
    prefix = axis.removesuffix("pair")
    return result.rename(pair=axis).assign_coords(
        {
            f"{prefix}{which}_channel": (axis, names)
            for which, names in zip(("first", "second"), members, strict=True)
        }
    )
