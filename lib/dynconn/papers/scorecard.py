"""A paper's claims, each with the verdict that its stated tolerance gives."""

import math
from collections.abc import Iterable
from dataclasses import astuple, dataclass, fields
from typing import Literal

import pandas as pd

Verdict = Literal["reproduced", "exceeded", "not reproduced", "needs data"]


@dataclass(frozen=True)
class Claim:
    """One row of the scorecard. `note` starts with the rule that gave the verdict."""

    claim: str
    published: str
    ours: str
    spread: str
    verdict: Verdict
    note: str


COLUMNS = ["paper", *(field.name for field in fields(Claim))]


def measured(
    claim: str,
    published: float,
    ours: float,
    *,
    tolerance: float,
    spread: float | None = None,
    better: Literal["higher", "lower"] | None = None,
    note: str = "",
) -> Claim:
    """A number: reproduced within `tolerance`, and exceeded beyond it on the `better` side.

    `spread` is the standard deviation of our replicates.
    """
    verdict: Verdict = "not reproduced"
    if abs(ours - published) <= tolerance:
        verdict = "reproduced"
    elif (better == "higher" and ours > published) or (better == "lower" and ours < published):
        verdict = "exceeded"
    rule = f"Tolerance ±{_number(tolerance)}" + (f"; {better} is better." if better else ".")
    shown = (_number(published), _number(ours), _number(spread))
    return Claim(claim, *shown, verdict, f"{rule} {note}".strip())


def stated(
    claim: str,
    published: str,
    ours: str,
    *,
    holds: bool,
    rule: str,
    exceeded: bool = False,
    note: str = "",
) -> Claim:
    """A qualitative claim. `rule` says in words what `holds` (and `exceeded`) computed."""
    verdict: Verdict = "exceeded" if exceeded else "reproduced" if holds else "not reproduced"
    return Claim(claim, published, ours, "", verdict, f"Rule: {rule.rstrip('.')}. {note}".strip())


def needs_data(claim: str, published: str, *, ours: str = "", note: str) -> Claim:
    """A claim about recordings that this run does not have. `ours` may give a stand-in's value."""
    return Claim(claim, published, ours, "", "needs data", note)


def claims_table(claims: Iterable[Claim]) -> pd.DataFrame:
    """Claims as the rows of a paper's `claims.tsv`."""
    return pd.DataFrame(map(astuple, claims), columns=COLUMNS[1:])


def scorecard(claims: dict[str, pd.DataFrame], scale: str) -> pd.DataFrame:
    """Every paper's claims in one table. Verdicts of a quick run say so in their note."""
    tables = [table.assign(paper=paper) for paper, table in claims.items()]
    table = pd.concat(tables)[COLUMNS] if tables else pd.DataFrame(columns=COLUMNS)
    return table.assign(note="Quick scale. " + table["note"]) if scale == "quick" else table


def _number(value: float | None) -> str:
    if value is None or math.isnan(value):
        return ""
    return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"
