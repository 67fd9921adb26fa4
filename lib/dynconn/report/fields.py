"""What the report says about the links between single sites of a field."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from dynconn.core.wording import counted
from dynconn.fields.sites import describe_lag, describe_site, nearest_site
from dynconn.report.section import Part, Picture, Table

LISTED = 15
CAPTIONS = {
    "links": "The strongest link between each two places, numbered as in the table. Width follows "
    "information, an arrow runs from the site that leads, and grey cells are masked.",
    "correlation": "One site's correlation with every other, in the field and in its innovations. "
    "It is taken at lag 0, so a lagged link does not show.",
    "diagnostics": "Checks of the innovations. After good whitening the autocorrelation is near "
    "0, tested pairs are near 1, and the sites gather around the Gaussian.",
}


def mapped_site(whitened: xr.Dataset, groups: pd.DataFrame, place: Mapping[str, Any]) -> int:
    """The site nearest to `place`; or else the strongest link's source; or else the middle one."""
    active = np.flatnonzero(whitened["variance"].notnull())
    if place:
        return nearest_site(whitened["innovation"], place, active)
    return int(groups["source"].iloc[0] if len(groups) else active[len(active) // 2])


def site_part(
    whitened: xr.Dataset,
    groups: pd.DataFrame,
    diagnostics: xr.Dataset,
    refit: xr.Dataset | None,
    pngs: Mapping[str, str],
    fdr: float,
) -> Part:
    """`groups` are the leading links, and `pngs` the figures by their key in `CAPTIONS`."""
    listed = groups.head(LISTED)
    places = {
        end: [describe_site(whitened["innovation"], site) for site in listed[end]]
        for end in ("source", "target")
    }
    measures = listed[["lag", "correlation", "information", "q_value", "edge_ends", "n_links"]]
    table = pd.DataFrame({"number": listed.index + 1} | places).join(measures)
    if not diagnostics.attrs["trusted"]:
        table = table.drop(columns="q_value")
    caption = "The strongest link between each two places. Information is in nats a sample."
    findings = [_count(groups, diagnostics, fdr), *_strongest(table, whitened)]
    if refit is not None and len(groups):
        findings.append(_refit_finding(whitened, refit))
    return Part(
        "Fine structure: links between single sites",
        findings,
        pictures=Picture.each(pngs, CAPTIONS),
        tables=Table.each({caption: table.rename(columns={"n_links": "links"})}),
    )


def _count(groups: pd.DataFrame, diagnostics: xr.Dataset, fdr: float) -> str:
    n_links, n_tests = int(groups["n_links"].sum()), diagnostics.attrs["n_tests"]
    tests = f"{n_tests:,} tests among {diagnostics.sizes['site']:,} sites"
    rate = f"at a false discovery rate of {100 * fdr:g} %"
    if not n_links:
        return f"None of {tests} is significant {rate}. Weak links may have been missed."
    if not diagnostics.attrs["trusted"]:
        return (
            "The whitening failed its checks, so the links between single sites are only a ranking."
        )
    return (
        f"Of {tests}, {n_links:,} ({100 * n_links / n_tests:.2g} %) "
        f"{'is' if n_links == 1 else 'are'} significant {rate}, joining "
        f"{counted(len(groups), 'pair')} of places."
    )


def _strongest(table: pd.DataFrame, whitened: xr.Dataset) -> Iterator[str]:
    for place, link in zip(("strongest", "next"), table.to_dict("records"), strict=False):
        how = f"joins {link['source']} and {link['target']}, with no lag and so no direction"
        if link["lag"]:
            lead = describe_lag(whitened, link["lag"])
            how = f"runs from {link['source']} to {link['target']}, which follows by {lead}"
        q = f", q = {link['q_value']:.2g}" if "q_value" in link else ""
        edge = " It ends on a border or beside a masked cell." * bool(link["edge_ends"])
        yield f"The {place} link {how} (r = {link['correlation']:.2f}{q}).{edge}"


def _refit_finding(whitened: xr.Dataset, refit: xr.Dataset) -> str:
    shared = whitened["innovation"].sel(time=refit["time"])
    ratio = (refit["innovation"].var("time") / shared.var("time")).values.ravel()
    change = 1 - np.median(ratio[refit["link_target"].values])
    return (
        f"Refitted with the strongest link into each of {refit.sizes['link']:,} sites as a term, "
        f"the model leaves them {100 * change:.0f} % less innovation variance (median, on the "
        "data that chose the links)."
    )


def site_methods(whitened: xr.Dataset, diagnostics: xr.Dataset, settings: Mapping[str, Any]) -> str:
    """How the links between single sites were found, for a manuscript."""
    k, order = float(whitened["k"]), settings["order"]
    origin = "given" if settings["k"] else "maximum likelihood"
    filtered = f"the field was filtered in space with I − N/k (k = {k:.3g}, {origin})"
    if np.isinf(k):
        reason = "we used" if settings["k"] else "the likelihood favoured"
        filtered = f"{reason} no spatial filter"
    chosen = f", chosen by {order.upper()}" if isinstance(order, str) else ""
    quadratic = whitened.attrs["model"] == "quadratic"
    squares = ", and on the squares of the previous values" * quadratic
    lags = f"at lags up to {settings['max_lag']}" if settings["max_lag"] else "at lag 0"
    return (
        "For links between single sites, "
        f"{filtered}, and each site was regressed on its own past (order "
        f"{int(whitened['order'])}{chosen}) and its neighbours one step earlier{squares} (Galka "
        f"et al. 2006), leaving innovations at {whitened.sizes['time']:,} times. Pairs of sites at "
        f"least {diagnostics.attrs['min_steps']} steps apart were tested {lags} by a t-test on the "
        "correlation of the innovations' normal scores, with degrees of freedom reduced for the "
        "fitted terms, autocorrelation and shared changes of variance, at a false discovery rate "
        f"of {settings['fdr']:g} (Benjamini & Hochberg 1995), with links between the same two "
        "places counted as one discovery."
    )
