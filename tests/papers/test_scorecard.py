import math

import pytest

from dynconn.papers.scorecard import COLUMNS, claims_table, measured, scorecard, stated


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
    assert "0.02" in claim.note


def test_quick_verdicts_are_marked():
    claims = {"a": claims_table([stated("x", "yes", "no", holds=False, rule="it is so")])}
    assert scorecard(claims, "quick")["note"].tolist() == ["Quick scale. Rule: it is so."]
    assert scorecard(claims, "paper")["note"].tolist() == ["Rule: it is so."]
    assert list(scorecard({}, "quick")) == COLUMNS
