import numpy as np
import pytest
import xarray as xr

from dynconn.events.order import CRITERIA
from dynconn.papers.shao2022.claims import Animal, all_claims
from dynconn.papers.shao2022.perturbation import perturbation_study
from dynconn.papers.shao2022.selection import selection_bias


@pytest.fixture(scope="module")
def study():
    return perturbation_study(1, n_events=800)


@pytest.fixture(scope="module")
def selection():
    return selection_bias(30_000)


def rat(on_ca3, on_ca1, dataset):
    best = np.array([on_ca3, on_ca1])[:, None, None] * np.ones((2, 1024, 4))
    orders = xr.Dataset(
        {"best": (("aligned_on", "pair", "criterion"), best)},
        coords={"aligned_on": ["CA3", "CA1"], "criterion": list(CRITERIA), "order": range(1, 11)},
    )
    return Animal("rat", 2, ("CA3", "CA1"), {"all": orders, "peak": orders}, dataset)


def verdicts(claims, text):
    return {claim.verdict for claim in claims if text in claim.claim}


def test_jitter_inflates_the_order_and_a_threshold_does_not(study):
    assert (
        study["best"].sel(
            criterion="ensemble", amplitude=0, alignment=["cause, all", "effect, all"]
        )
        == 4
    ).all()
    assert study["jittered_best"].sel(amplitude=10, jitter=0) == 4
    assert study["jittered_best"].sel(amplitude=10, jitter=8) > 4


def test_verdicts_follow_the_results(study, selection):
    claims = all_claims(study, selection, [])
    assert verdicts(claims, "true times") == verdicts(claims, "Fig 4") == {"reproduced"}
    assert verdicts(claims, "open problem") == {"exceeded"}
    spoilt = all_claims(
        study.assign(best=study["best"] + 1), selection.assign(bias=0 * selection["bias"]), []
    )
    assert verdicts(spoilt, "true times") == verdicts(spoilt, "Fig 4") == {"not reproduced"}
    assert verdicts(spoilt, "open problem") != {"exceeded"}


@pytest.mark.parametrize(
    ("animal", "verdict"),
    [
        (rat(5, 7, None), "needs data"),
        (rat(5, 7, "mine"), "reproduced"),
        (rat(7, 5, "mine"), "not reproduced"),
    ],
)
def test_only_a_recording_can_settle_a_claim_about_one(study, selection, animal, verdict):
    assert verdicts(all_claims(study, selection, [animal]), "higher aligned on CA1") == {verdict}
