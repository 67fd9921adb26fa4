"""The study from a very short run to its verdicts, figures and section."""

import pytest

from dynconn.papers.zhang2020.claims import study_claims
from dynconn.papers.zhang2020.example import analyse, oscillations
from dynconn.papers.zhang2020.figures import plot_example
from dynconn.papers.zhang2020.replicates import (
    DESIGNS,
    join_batches,
    score_replicates,
    simulate,
    summarise,
)
from dynconn.papers.zhang2020.section import paper_section
from dynconn.plots.style import save_figure
from dynconn.report.section import Section


@pytest.fixture(scope="module")
def example():
    return analyse(simulate("one_system", 0, seed=1), seed=0, sweeps=12, printed_sweeps=2)


@pytest.fixture(scope="module")
def summary():
    return summarise(join_batches(score_replicates(design, [0], 1, 12) for design in DESIGNS))


def verdict(example, summary, start):
    claims = study_claims(oscillations(example), example, summary)
    (claim,) = (claim for claim in claims if claim.claim.startswith(start))
    return claim.verdict


@pytest.mark.parametrize(
    ("median", "expected"), [(0.9, "not reproduced"), (0.95, "reproduced"), (0.99, "exceeded")]
)
def test_the_verdict_follows_the_result(example, summary, median, expected):
    assert verdict(example, summary.assign(median=median), "Table 1: median") == expected


@pytest.mark.parametrize(
    ("relabel", "expected"),
    [([2, 0, 1], "reproduced"), ([0, 0, 1], "not reproduced"), ([0, 0, 0], "not reproduced")],
)
def test_merged_modules_are_not_three_clusters(example, summary, relabel, expected):
    found = example.assign(cluster=("channel", [relabel[k] for k in example.module.values]))
    assert verdict(found, summary, "Fig. 3d") == expected


def test_most_printed_systems_diverge(example):
    assert 0.9 < example.diverging_share < 1


def test_the_section_holds_the_study_and_then_the_patient(example, summary, tmp_path):
    figure = tmp_path / "figure3.png"
    save_figure(plot_example(example.assign(selected=example.selected & False)), figure)
    patient = Section("Patient", ["A finding."], "Methods.", warnings=["A stand-in."])
    section = paper_section(example, summary.assign(median=0.123), [figure], 12, patient)
    assert "median AUC of 0.123" in section.findings[0]
    assert section.findings[-1] == "A finding."
    assert "convergence" in section.warnings[0]
    assert section.warnings[1] == "A stand-in."
