"""A paper's claims, each with the verdict that its stated tolerance gives.

A verdict is about the paper's own method. What goes beyond it is an `Extension`, and has none.
"""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields, replace
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dynconn.report.section import Part, Picture, Table

Verdict = Literal["reproduced", "exceeded", "not reproduced", "needs data"]
Cause = Literal["error in print", "omitted detail", "unknown"]

ALPHA = 0.05
"""The chance that sampling error alone fails a true claim."""
ITEM_VERDICTS = ("reproduced", "partly reproduced", "not reproduced", "needs data")


@dataclass(frozen=True)
class Claim:
    """One row of the scorecard. `note` starts with the rule that gave the verdict."""

    claim: str
    published: str
    ours: str
    spread: str
    verdict: Verdict
    note: str
    cause: Cause | Literal[""] = ""
    """Why it is not reproduced."""
    item: str = ""
    """The figure, table or claim of the paper that the row belongs to."""


@dataclass(frozen=True)
class Extension:
    """A measurement that the paper does not make, for its method and for ours."""

    measure: str
    paper_method: str
    our_method: str
    note: str


COLUMNS = ["paper", *(field.name for field in fields(Claim)), "item_verdict"]


def measured(
    claim: str,
    published: float,
    ours: float,
    *,
    tolerance: float,
    spread: float | None = None,
    better: Literal["higher", "lower"] | None = None,
    note: str = "",
    cause: Cause = "unknown",
) -> Claim:
    """A number: reproduced within `tolerance`, and exceeded beyond it on the `better` side.

    `spread` is the standard deviation of our replicates, and `cause` the one to give if it fails.
    """
    rule = f"Tolerance ±{_number(tolerance)}" + (f"; {better} is better." if better else ".")
    shown = (_number(published), _number(ours), _number(spread))
    row = Claim(claim, *shown, "reproduced", f"{rule} {note}".strip())
    if abs(ours - published) <= tolerance:
        return row
    if (better == "higher" and ours > published) or (better == "lower" and ours < published):
        return replace(row, verdict="exceeded")
    return replace(row, verdict="not reproduced", cause=cause)


def among(
    claim: str, published: float, draws: ArrayLike, *, note: str, cause: Cause = "unknown"
) -> Claim:
    """A number from one random draw: reproduced within the prediction interval of our `draws`."""
    from scipy.special import stdtrit

    values = np.asarray(draws, dtype=float)
    n, spread = len(values), float(values.std(ddof=1))
    tolerance = stdtrit(n - 1, 1 - ALPHA / 2) * spread * math.sqrt(1 + 1 / n)
    note = f"That is the {1 - ALPHA:.0%} prediction interval. {note}"
    return measured(
        claim, published, values.mean(), tolerance=tolerance, spread=spread, note=note, cause=cause
    )


def stated(
    claim: str,
    published: str,
    ours: str,
    *,
    holds: object,
    rule: str,
    note: str = "",
    cause: Cause = "unknown",
) -> Claim:
    """A qualitative claim. `rule` says in words what the truth value `holds` computed."""
    row = Claim(claim, published, ours, "", "reproduced", f"Rule: {rule}. {note}".strip())
    return row if holds else replace(row, verdict="not reproduced", cause=cause)


def needs_data(claim: str, published: str, *, ours: str = "", note: str) -> Claim:
    """A claim about recordings that this run does not have. `ours` may give a stand-in's value."""
    return Claim(claim, published, ours, "", "needs data", note)


def by_item(items: dict[str, Iterable[Claim]]) -> list[Claim]:
    """All rows in order, each marked with the figure, table or claim that it is listed under."""
    return [replace(claim, item=item) for item, claims in items.items() for claim in claims]


def claims_table(claims: Iterable[Claim]) -> pd.DataFrame:
    """Claims as the rows of a paper's `claims.tsv`. A row of no item is an item by itself."""
    rows = [asdict(claim) | {"item": claim.item or claim.claim} for claim in claims]
    table = pd.DataFrame(rows, columns=COLUMNS[1:])
    return table.assign(item_verdict=table.groupby("item")["verdict"].transform(_item_verdict))


def extensions_table(extensions: Iterable[Extension]) -> pd.DataFrame:
    """Extensions as the rows of a paper's `extensions.tsv`."""
    return pd.DataFrame(map(asdict, extensions))


def scorecard(claims: dict[str, pd.DataFrame], scale: str) -> pd.DataFrame:
    """Every paper's claims in one table. Verdicts of a quick run say so in their note."""
    tables = [table.assign(paper=paper) for paper, table in claims.items()]
    table = pd.concat(tables)[COLUMNS] if tables else pd.DataFrame(columns=COLUMNS)
    return table.assign(note="Quick scale. " + table["note"]) if scale == "quick" else table


def headline(claims: pd.DataFrame) -> str:
    """One sentence that counts a `claims_table` by figure, table and claim."""
    counts = Counter(claims.drop_duplicates("item")["item_verdict"])
    listed = ", ".join(f"{counts[name]} {name}" for name in ITEM_VERDICTS if counts[name])
    return f"Of the paper's {counts.total()} figures, tables and claims: {listed}."


def beyond_the_paper(
    extensions: Iterable[Extension], findings: list[str], *pictures: Picture
) -> Part:
    """The part of a paper's section that holds its extensions."""
    table = Table.of(extensions_table(extensions), "Our own measurements, which are not counted.")
    return Part("Beyond the paper", findings, pictures=list(pictures), tables=[table])


def _item_verdict(verdicts: pd.Series) -> str:
    judged = verdicts[verdicts != "needs data"]
    if judged.empty:
        return "needs data"
    failed = judged == "not reproduced"
    if failed.all():
        return "not reproduced"
    return "partly reproduced" if failed.any() else "reproduced"


def _number(value: float | None) -> str:
    if value is None or math.isnan(value):
        return ""
    return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"
