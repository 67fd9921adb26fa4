"""The study from a very short run to its verdicts, figures and section."""

import numpy as np
import pytest
import xarray as xr

from dynconn.papers.scorecard import claims_table
from dynconn.papers.zhang2020.claims import MIDDM, RIVALS, study_claims
from dynconn.papers.zhang2020.example import analyse, oscillations
from dynconn.papers.zhang2020.figures import plot_example
from dynconn.papers.zhang2020.replicates import DESIGNS, join_batches, simulate, summarise
from dynconn.papers.zhang2020.section import paper_section
from dynconn.plots.style import save_figure
from dynconn.report.section import Section

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def example():
    system = simulate("one_system", 0, seed=1)
    return analyse(system, seed=0, sweeps=12, paper_sweeps=12, variant_sweeps=12, printed_sweeps=2)


@pytest.fixture(scope="module")
def waves(example):
    return oscillations(example, seed=0, n_draws=40)


@pytest.fixture(scope="module")
def published(example):
    """The example with the paper's results put in."""
    return example.assign(
        auc=xr.full_like(example.auc, 0.95),
        density_auc=0 * example.density_auc + example.p0,
        cluster=example.module,
        cluster_probability=example.edge * 1.0,
        gcv=("basis", [1, 2, 3]),
        unexplained=0.3,
    )


@pytest.fixture(scope="module")
def scores():
    """Replicates with the quantiles of Table 1, and the published rivals and errors."""
    table = np.interp(np.arange(101), range(0, 101, 25), [0.9244, 0.9453, 0.9531, 0.9595, 0.9658])
    coords = {"design": list(DESIGNS), "replicate": range(101), "estimator": ["paper"]}
    first = xr.DataArray(np.tile(table[:, None], (4, 1, 1)), coords)
    auc = join_batches([first.to_dataset(name="auc")]).auc.fillna(first.squeeze(drop=True))
    error = auc - 0.9531 + 1.47
    for rival, (_, value) in RIVALS.items():
        auc.loc[{"estimator": rival}] += value - 0.9531
    return xr.Dataset({"auc": auc, "direction": auc, "error": error})


def verdict(start, *results):
    (claim,) = (claim for claim in study_claims(*results) if claim.claim.startswith(start))
    return claim.verdict


def test_every_claim_can_fail(every_claim_can_fail, waves, published, scores):
    still = waves.assign(lone=abs(waves.lone), cycles=0 * waves.cycles)
    auc = xr.full_like(published.auc, 0.7)
    auc.loc[["paper", "paper, L = T/3", "as printed"]] = 0.5
    wrong = published.assign(
        auc=auc,
        cluster=0 * published.cluster,
        cluster_probability=0 * published.cluster_probability,
        score=published.score + 1,
        density_auc=-published.density_auc,
        gcv=-published.gcv,
        state_gap=published.state_gap + 0.1,
        unexplained=0.01,
    )
    reversed_auc = (0.85 + scores.auc / 7).where(scores.estimator != "paper", 3 * scores.auc - 2.3)
    of_zero = scores.error - 1.47 + np.square(published.coupling).mean()  # of estimating A as 0
    every_claim_can_fail(
        study_claims(waves, published, scores),
        study_claims(still, wrong, scores.assign(auc=reversed_auc, error=of_zero)),
    )


def test_only_the_papers_method_is_judged(waves, published, scores):
    judged = ["paper", MIDDM, *RIVALS]
    ours_spoilt = scores.assign(auc=scores.auc.where(scores.estimator.isin(judged), 0.0))
    assert study_claims(waves, published, ours_spoilt) == study_claims(waves, published, scores)


@pytest.mark.parametrize(
    ("relabel", "expected"), [([2, 0, 1], "reproduced"), ([0, 0, 1], "not reproduced")]
)
def test_merged_modules_are_not_three_clusters(waves, published, scores, relabel, expected):
    found = published.assign(cluster=("channel", [relabel[k] for k in published.module.values]))
    assert verdict("Fig. 3d", waves, found, scores) == expected


def test_most_printed_systems_diverge(waves):
    assert (waves.growth > 1.5).any("drawn_module").mean() > 0.85


def test_the_section_holds_the_study_the_patient_and_our_method(waves, example, scores, tmp_path):
    figures = dict.fromkeys(("figure2", "figure3", "replicates"), tmp_path / "figure.png")
    save_figure(plot_example(example.assign(selected=example.selected & False)), figures["figure3"])
    patient = Section("Patient", ["A finding."], "Methods.", warnings=["A stand-in."])
    claims = claims_table(study_claims(waves, example, scores))
    effort = {"sweeps": 12, "paper_sweeps": 12}
    section = paper_section(example, summarise(scores), claims, figures, effort, patient)
    assert "median AUC of 0.953" in section.findings[1]
    assert [part.title for part in section.parts] == ["Patient", "Beyond the paper"]
    assert section.parts[0].warnings == ["A stand-in."]
