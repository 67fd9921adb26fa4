import math

import numpy as np
import pytest

from dynconn.papers.scorecard import (
    COLUMNS,
    among,
    by_item,
    claims_table,
    headline,
    measured,
    needs_data,
    scorecard,
    stated,
)


@pytest.mark.parametrize(
    ("ours", "better", "verdict"),
    [
        (0.94, "higher", "reproduced"),
        (0.99, "higher", "exceeded"),
        (0.99, None, "not reproduced"),
        (0.90, "higher", "not reproduced"),
        (0.90, "lower", "exceeded"),
        (math.nan, "higher", "not reproduced"),
    ],
)
def test_the_verdict_follows_from_the_tolerance(ours, better, verdict):
    claim = measured("AUC", 0.95, ours, tolerance=0.02, better=better)
    assert claim.verdict == verdict
    assert bool(claim.cause) == (verdict == "not reproduced")
    assert "0.02" in claim.note


def test_quick_verdicts_are_marked():
    claims = {"a": claims_table([stated("x", "yes", "no", holds=False, rule="it is so")])}
    assert scorecard(claims, "quick")["note"].tolist() == ["Quick scale. Rule: it is so."]
    assert scorecard(claims, "paper")["note"].tolist() == ["Rule: it is so."]
    assert list(scorecard({}, "quick")) == COLUMNS


@pytest.mark.parametrize("n_draws", [3, 30])
def test_sampling_error_fails_one_true_claim_in_twenty(n_draws):
    draws = np.random.default_rng(0).normal(5, 2, (3000, 1 + n_draws))
    failed = [among("x", row[0], row[1:], note="").verdict == "not reproduced" for row in draws]
    assert np.mean(failed) == pytest.approx(0.05, abs=0.012)


def test_an_item_counts_once_however_many_rows_it_has():
    yes, no = (stated("x", "", "", holds=holds, rule="") for holds in (True, False))
    better = measured("x", 1, 2, tolerance=0, better="higher")
    items = {"A": [yes, better], "B": [yes] * 47 + [no], "C": [no, no], "D": [yes]}
    table = claims_table(by_item(items | {"E": [needs_data("x", "", note="")]}))
    assert set(table.query("item == 'B'")["item_verdict"]) == {"partly reproduced"}
    assert headline(table) == (
        "Of the paper's 5 figures, tables and claims: "
        "2 reproduced, 1 partly reproduced, 1 not reproduced, 1 needs data."
    )
