import numpy as np
import pytest
import xarray as xr

from dynconn.events.order import CRITERIA
from dynconn.events.simulate import morlet_pulse, perturbation_events
from dynconn.papers.shao2022.claims import Animal, all_claims, detected, extensions
from dynconn.papers.shao2022.perturbation import perturbation_study, response, thin
from dynconn.papers.shao2022.selection import selection_bias

THINNED = ["effect, thinned", "cause, thinned"]


@pytest.fixture(scope="module")
def study():
    return perturbation_study(1, n_events=2000)


@pytest.fixture(scope="module")
def selection():
    return selection_bias(30_000)


def animals(upstream, downstream, *, full, spare_pairs=0, dataset="mine"):
    """Both animals, with these orders when aligned on each region; `full` is the full version's."""

    def animal(name, figure, regions, n_pairs):
        coords = {"aligned_on": list(regions), "pair": range(n_pairs), "criterion": list(CRITERIA)}
        best = xr.DataArray(downstream, coords, list(coords))
        best[0], best[0, :, 1] = upstream, full
        orders = xr.Dataset({"best": best}, {"order": range(1, 11)})
        return Animal(name, figure, regions, {"all": orders, "peak": orders}, dataset)

    return [
        animal("rat", 2, ("CA3", "CA1"), 1024 + spare_pairs),
        animal("macaque", 3, ("radiatum", "pyramidal"), 16 + spare_pairs),
    ]


def test_every_claim_can_fail(every_claim_can_fail, study, selection):
    best = xr.full_like(study["best"], 4)
    best.loc[{"amplitude": 10, "alignment": THINNED[0]}] = 9
    best.loc[{"amplitude": 10, "alignment": THINNED[1]}] = 7
    published = study.assign(best=best, selected_best=xr.full_like(study["selected_best"], 6))
    too_low = xr.full_like(best, 3).where(best["criterion"] == "ensemble", 1)
    every_claim_can_fail(
        all_claims(published, selection, animals(6, 8, full=5)),
        all_claims(
            study.assign(best=too_low),
            selection.assign(bias=0 * selection["bias"]),
            animals(10, 7, full=10, spare_pairs=1),
        ),
    )


def test_only_a_recording_can_settle_a_claim_about_one(study, selection):
    claims = all_claims(study, selection, animals(6, 8, full=5, dataset=None))
    recorded = [claim for claim in claims if claim.item.startswith(("Figure 2", "Figure 3"))]
    assert [claim.verdict for claim in recorded] == ["needs data"] * 7


def test_jitter_inflates_the_order_and_a_threshold_does_not(study):
    assert (detected(study, "all").sel(amplitude=0) == 4).all()
    assert (study["selected_best"] == 4).all()
    assert study["jittered_best"].sel(amplitude=10, jitter=0) == 4
    assert study["jittered_best"].sel(amplitude=10, jitter=8) > 4


def test_peaks_give_the_true_order_and_thinned_samples_do_not(study):
    assert extensions(study)[0].our_method == "4 of 4"
    assert (detected(study, "thinned").sel(amplitude=10) > 4).all()


def test_adding_the_response_is_simulating_with_the_pulse():
    (noise, centres), (recording, _) = (perturbation_events(height, 5) for height in (0, 3))
    added = response(3 * morlet_pulse(), centres, len(noise))
    np.testing.assert_allclose(noise + added, recording, atol=1e-9)


def test_thinning_keeps_samples_apart_and_leaves_no_room_for_more():
    rng = np.random.default_rng(0)
    samples = np.flatnonzero(rng.random(5000) < 0.3)
    kept = thin(samples, 20, rng)
    assert np.isin(kept, samples).all()
    assert np.diff(kept).min() == 20
    assert abs(samples[:, None] - kept).min(axis=1).max() == 19
