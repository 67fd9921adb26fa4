"""Error rates of `link_areas`: `python benchmarks/areas_accuracy.py [part] [runs]`.

The parts are `textbook`, `moved`, `halves` (these need DYNCONN_DATA), `null`, `awkward`, `planted`,
`distance`, `followers` and `peer`, which needs tigramite.
"""

import os
import sys
from collections.abc import Callable, Iterator
from itertools import product
from operator import itemgetter
from typing import Any
from unittest.mock import patch

import area_beds as beds
import numpy as np
import pandas as pd
import xarray as xr
from area_peer import in_one_component, pcmci_links
from harness import show

from dynconn.core.notes import quietly
from dynconn.fields import area_links, area_tests, areas
from dynconn.fields.area_links import link_areas, search_areas
from dynconn.fields.memory import memory_order

Rows = Iterator[dict[str, Any]]
Method = Callable[..., pd.DataFrame]
FIRST_SEED = int(os.environ.get("FIRST_SEED", 70_000))
MAX_LAG = 3


def generators(runs: int) -> Iterator[tuple[int, beds.Rng]]:
    return ((run, np.random.default_rng(FIRST_SEED + run)) for run in range(runs))


def ranks(
    method: Method, change: Callable[[xr.DataArray], xr.DataArray] = lambda f: f
) -> dict[str, Any]:
    """The rank of each textbook link, and the number of links in each field."""
    row: dict[str, Any] = {}
    counts = []
    for name, (_, _, max_lag, known) in beds.CLIMATE.items():
        field = change(beds.climate(name))
        links = method(field, max_lag=max_lag)
        for link in known:
            ends = beds.inside(link.source, field), beds.inside(link.target, field)
            merged = in_one_component(links, *ends, link.sign)
            row[link.name] = beds.rank_of(link, links, field) or (
                "one component" if merged else "no"
            )
        counts.append(str(len(links)))
    return row | {"links": ", ".join(counts)}


def textbook(runs: int) -> Rows:
    """Ranks of the textbook links"""
    changes: dict[str, Callable[[Any], Any]] = {
        "as it is": lambda f: f,
        "seam elsewhere": lambda f: f.assign_coords(lon=(f.lon - 190) % 360 - 170).sortby("lon"),
        "means of 2 × 2 cells": lambda f: f.coarsen(lat=2, lon=2, boundary="trim").mean(),
        "the same, one cell on": lambda f: (
            f[:, 1:, 1:].coarsen(lat=2, lon=2, boundary="trim").mean()
        ),
    }
    for row, column in product((0, 1), repeat=2):
        changes[f"every other cell from {row, column}"] = itemgetter(np.s_[:, row::2, column::2])
    for name, change in changes.items():
        yield {"field": name} | ranks(link_areas, change)


def moved(runs: int) -> Rows:
    """Ranks of the textbook links with each constant moved by a third"""
    constants = [(area_tests, "SLACK"), (area_tests, "VALLEY"), (area_tests, "MIN_FREEDOM")]
    constants += [(area_tests, "DRIFT"), (area_links, "FAINT"), (areas, "CHANCE")]
    for word, factor in (("less", 2 / 3), ("more", 4 / 3)):
        shared = factor * areas.SHARED
        row = ranks(lambda field, max_lag, s=shared: link_areas(field, max_lag=max_lag, shared=s))
        yield {"constant": f"shared, {word}"} | row
        with patch.object(areas, "memory_order", lambda n, f=factor: round(f * memory_order(n))):
            yield {"constant": f"order, {word}"} | ranks(link_areas)
        for module, name in constants:
            with patch.object(module, name, factor * getattr(module, name)):
                yield {"constant": f"{name}, {word}"} | ranks(link_areas)


def halves(runs: int) -> Rows:
    """Leading links of one half of the HadISST years that the other half has"""
    spans = slice("1991", "2006-06"), slice("2006-07", "2021")
    fields = [beds.climate("HadISST", span) for span in spans]
    found = [search_areas(field, max_lag=6) for field in fields]
    for one, other in ((0, 1), (1, 0)):
        leading = found[one].links.head(10)
        overlap = pd.crosstab(*(found[i].areas["member_of"].values.ravel() for i in (one, other)))
        theirs = found[other].links
        listed = held = 0
        for link in leading.itertuples():
            ends = [
                overlap.loc[a].gt(0).loc[lambda s: s].index
                for a in (link.source_area, link.target_area)
            ]
            joins = [
                theirs["source_area"].isin(a) & theirs["target_area"].isin(b)
                for a, b in (ends, ends[::-1])
            ]
            listed += ((joins[0] | joins[1]) & (theirs["correlation"] * link.correlation > 0)).any()
            source, target = (
                fields[other].where(found[one].areas["member_of"] == area).mean(["lat", "lon"])
                for area in (link.source_area, link.target_area)
            )
            held += (
                float(xr.corr(source.shift(time=link.lag), target)) * link.series_correlation > 0
            )
        yield {
            "half": f"{spans[one].start} to {spans[one].stop}",
            "links": len(found[one].links),
            "leading": len(leading),
            "listed in the other half": listed,
            "same sign there": held,
        }


def null(runs: int, method: Method = link_areas) -> Rows:
    """Share of smooth link-free fields with any link"""
    for max_lag in (0, MAX_LAG):
        found = [len(method(beds.link_free(rng), max_lag=max_lag)) for _, rng in generators(runs)]
        yield {"max_lag": max_lag, "runs": runs, "any link": np.mean(np.array(found) > 0)}


def awkward(runs: int) -> Rows:
    """Share of awkward link-free fields with any link, at lags up to 2"""
    for name, make in beds.AWKWARD.items():
        found = [len(link_areas(make(rng), max_lag=2)) for _, rng in generators(runs)]
        yield {"field": name, "runs": runs, "any link": np.mean(np.array(found) > 0)}


def score(method: Method, bed: beds.Planted, lag: int) -> tuple[bool, int, bool]:
    """Whether the planted link is listed, how many others are, and whether a component holds it."""
    links = method(bed.field, max_lag=MAX_LAG)
    source, target = bed.patches(links["source"]), bed.patches(links["target"])
    joins = ((source == 0) & (target == 1)) | ((source == 1) & (target == 0) & (lag == 0))
    found = (joins & (links["lag"] == lag) & (links["correlation"] > 0)).any()
    sites = np.ravel_multi_index(tuple(bed.centres.T), bed.field.shape[1:])
    return found, len(links) - found, in_one_component(links, sites[:1], sites[1:], 1)


def planted(runs: int, method: Method = link_areas) -> Rows:
    """One planted link; every other link is false"""
    for kind, lags in (("same time", [0]), ("lag 1 to 3", [1, 2, 3])):
        chosen = ((lags[run % len(lags)], rng) for run, rng in generators(runs))
        scores = [score(method, beds.planted(rng, (0, lag)), lag) for lag, rng in chosen]
        found, false, merged = np.sum(scores, axis=0)
        row = {"link": kind, "runs": runs, "found": found / runs}
        yield row | {"false": false / max(found + false, 1), "one component": merged / runs}


def distance(runs: int) -> Rows:
    """Share of same-time links found, by the cells between the patches' centres"""
    for apart in ((8, 10), (10, 12), (12, 14)):
        fields = (beds.planted(rng, (0, 0), apart=apart) for _, rng in generators(runs))
        yield {"apart": apart, "found": np.mean([score(link_areas, f, 0)[0] for f in fields])}


def followers(runs: int, method: Method = link_areas) -> Rows:
    """A driver with two followers: share of runs in which a link is listed as direct"""
    cases = {"lags 1 and 3": ((0, 1, 3), 1), "lags 2 and 2": ((0, 2, 2), 1)}
    for name, (lags, strength) in (
        cases | {"no lag, driver 1.5 times as strong": ((0, 0, 0), 1.5)}
    ).items():
        counts = np.zeros((2, 3, 3))
        for _, rng in generators(runs):
            bed = beds.planted(rng, lags, apart=(13, 99), strengths=(strength, 1, 1))
            links = method(bed.field, max_lag=MAX_LAG)
            ends = np.sort([bed.patches(links["source"]), bed.patches(links["target"])], axis=0)
            for marked, pair in product((0, 1), ((0, 1), (0, 2), (1, 2))):
                counts[marked, *pair] += (
                    np.equal(ends.T, pair).all(1) & (links["indirect"] == marked)
                ).any()
        yield {
            "case": name,
            "driver's links": counts[0, 0].sum() / (2 * runs),
            "followers' link": counts[0, 1, 2] / runs,
            "followers' link marked indirect": counts[1, 1, 2] / runs,
        }


def peer(runs: int) -> None:
    """Varimax and PCMCI on the same beds."""
    show("Varimax and PCMCI: ranks of the textbook links", [ranks(pcmci_links)])
    for part in (null, planted, followers):
        show(f"Varimax and PCMCI. {part.__doc__}", part(runs, pcmci_links))


PARTS = {
    textbook: 1,
    moved: 1,
    halves: 1,
    null: 200,
    awkward: 25,
    planted: 120,
    distance: 20,
    followers: 20,
}

if __name__ == "__main__":
    chosen, given = [*sys.argv[1:], "", ""][:2]
    with quietly():
        for part, default in PARTS.items():
            if chosen in ("", part.__name__):
                show(str(part.__doc__), part(int(given or default)))
        if chosen in ("", "peer"):
            peer(int(given or 10))
