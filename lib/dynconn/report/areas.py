"""What the report says about the areas of a field and their links."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr

from dynconn.core.wording import counted
from dynconn.fields.memory import memory_order
from dynconn.fields.sites import describe_lag, describe_site
from dynconn.report.citations import CITATIONS
from dynconn.report.section import Part, Picture, Section, Table

IN_WORDS, LISTED = 5, 20
CAPTIONS = {
    "areas": "The leading links, numbered as in the table, with their areas coloured by "
    "correlation with the largest of them. An arrow runs from the area that leads, and its label "
    "gives the lag. A dashed link is indirect.",
    "area_series": "The two series of each leading link: the first area in black and the second in "
    "colour, moved back by the lag, and inverted if the link is negative.",
}
SOURCES = [
    "Fountalis, Dovrolis, Bracco, Dilkina & Keilholz (2018). δ-MAPS: from spatio-temporal data to "
    "a weighted and lagged network between functional domains. Applied Network Science.",
    "Benjamini & Hochberg (1995). Controlling the false discovery rate: a practical and powerful "
    "approach to multiple testing. Journal of the Royal Statistical Society B.",
    CITATIONS["galka2006"],
]


def field_section(
    name: str,
    areas: xr.Dataset,
    links: pd.DataFrame,
    sites: Part,
    site_methods: str,
    settings: Mapping[str, Any],
    pngs: Mapping[str, str],
) -> Section:
    """`sites` is the part on links between single sites, which follows the areas."""
    table = _table(areas, links.head(LISTED))
    caption = (
        "Links by the covariance of their areas, which are named by their centres. The test is of "
        "r, with each area's own past removed; plain r is that of the two series at the lag."
    )
    shown = list(CAPTIONS)[: bool(areas.sizes["area"]) + bool(len(links))]
    return Section(
        title=f"Field: {name}",
        findings=_findings(areas, links, table, sites, settings["fdr"]),
        trust=_trust(areas, links, settings["fdr"]),
        methods=f"{_methods(areas, settings)} {site_methods}",
        citations=SOURCES,
        pictures=[Picture.read(pngs[key], CAPTIONS[key]) for key in shown],
        tables=Table.each({caption: table}, LISTED),
        parts=[sites],
    )


def _table(areas: xr.Dataset, links: pd.DataFrame) -> pd.DataFrame:
    grid = areas["member_of"].expand_dims(time=1)

    def centres(numbers: pd.Series) -> list[str]:
        return [describe_site(grid, int(areas["centre"][n])) if n >= 0 else "" for n in numbers]

    return pd.DataFrame(
        {
            "number": links.index + 1,
            "source": centres(links["source_area"]),
            "target": centres(links["target_area"]),
            "lag": [describe_lag(areas, lag) if lag else "" for lag in links["lag"]],
            "r": links["correlation"].round(2),
            "plain r": links["series_correlation"].round(2),
            "q_value": links["q_value"],
            "indirect, through": centres(links["via"]),
        }
    )


def _findings(
    areas: xr.Dataset, links: pd.DataFrame, table: pd.DataFrame, sites: Part, fdr: float
) -> list[str]:
    n_areas, n_links = areas.sizes["area"], len(links)
    if not n_areas:
        return [
            f"The field has no coherent areas, so see its site-by-site links. {sites.findings[0]}"
        ]
    among = f"among {counted(n_areas, 'coherent area')}"
    if not n_links:
        return [
            f"No link is significant {among}, at a false discovery rate of {100 * fdr:g} %. Weak "
            "links, and links between neighbouring areas, may have been missed."
        ]
    first, *others = (_in_words(link) for link in table.head(IN_WORDS).to_dict("records"))
    return [
        f"{counted(n_links, 'link')} {among}. In the first, {first}",
        *(f"In link {number}, {words}" for number, words in enumerate(others, 2)),
    ]


def _in_words(link: Mapping[Any, Any]) -> str:
    source, target, via = link["source"], link["target"], link["indirect, through"]
    how = f"the areas around {source} and {target} move "
    how += "together" if link["r"] > 0 else "in opposite ways"
    if link["lag"]:
        how = f"the area around {source} leads that around {target} by {link['lag']}, with "
        how += "the same sign" if link["r"] > 0 else "the opposite sign"
    indirect = f" The area around {via} may account for it." * bool(via)
    return f"{how} (r = {link['r']:.2f}, q = {link['q_value']:.2g}).{indirect}"


def _trust(areas: xr.Dataset, links: pd.DataFrame, fdr: float) -> str:
    if not len(links):
        return ""
    if not areas.attrs["trusted"]:
        return "These links may be false: a cycle is left (set `anomalies`), or times are too few."
    return (
        f"At most {100 * fdr:g} % of these links are expected to be chance; a link is dependence "
        f"rather than a mechanism, and {links['indirect'].sum() or 'none'} may be indirect."
    )


def _methods(areas: xr.Dataset, settings: Mapping[str, Any]) -> str:
    cycle = settings["anomalies"]
    named = f"{cycle} climatology" if isinstance(cycle, str) else f"cycle of {cycle} samples"
    removed = " and ".join([named] * bool(cycle) + ["linear trend"] * settings["detrend"])
    removal = f"Each site's {removed} {'were' if ' and ' in removed else 'was'} removed. "
    max_lag = settings["max_lag"]
    lags = f" and at lags up to {describe_lag(areas, max_lag)}" if max_lag else ""
    return (
        f"{removal if removed else ''}Areas were grown as the connected cells that share at least "
        f"{100 * settings['shared']:.0f} % of their variance with a seed cell (after Fountalis et "
        "al. 2018). Each area's mean series, weighted by cell size, was regressed on a trend and "
        f"its own past (order {memory_order(areas.sizes['time'])}). Pairs of areas were tested at "
        f"the same time{lags} for correlation beyond that along the highest path between them, "
        "with degrees of freedom reduced for autocorrelation and shared changes of variance. The "
        f"false discovery rate was held at {settings['fdr']:g} (Benjamini & Hochberg 1995), with "
        "pairs weighted by the amplitude of their areas and a link's echoes not counted."
    )
