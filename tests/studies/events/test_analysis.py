"""Orders and causal strengths of stored panels, held against the plain API and the truth."""

import re

import numpy as np
import pytest

import dynconn as dc
from dynconn.data.containers import as_panel
from dynconn.events.simulate import perturbation_events, var_trials
from dynconn.studies.events.tables import links_table

pytestmark = pytest.mark.filterwarnings("ignore::dynconn.DynconnWarning")


@pytest.mark.parametrize("align", ["peak", "all"])
def test_every_pair_equals_the_plain_api(study, signal, align):
    path = study.session(signal[:200_000])
    orders, causality = study.analyse(
        *study.cut([path], regions=study.REGIONS, align=align, **study.DETECTION), shuffles=0
    )
    assert ("likely inflated" in orders.attrs.get("warnings", "")) == (align == "all")
    for pair, (region, detector) in ((1, ("CA3", 0)), (2, ("CA1", 1))):
        ours = orders.sel(pair=pair, aligned_on=region)
        names = [ours["first_channel"].item(), ours["second_channel"].item()]
        recording = dc.read_recording(path, channels=names)
        events = dc.detect_events(recording, names[detector], align=align, **study.DETECTION)
        panel = dc.extract_panel(
            recording, events, (study.WINDOW[0] - study.MAX_ORDER / study.SFREQ, study.WINDOW[1])
        )
        plain = dc.select_order(panel, study.MAX_ORDER)
        np.testing.assert_allclose(ours["score"], plain["score"], rtol=1e-6)
        order = causality["order"].sel(pair=pair, aligned_on=region).item()
        rdcs = dc.causal_strength(
            panel[:, study.MAX_ORDER - order :], order, bootstraps=0, shuffles=0
        )["rdcs"]
        np.testing.assert_allclose(
            causality["rdcs"].sel(pair=pair, aligned_on=region), rdcs, rtol=1e-3
        )


def test_the_planted_direction_and_order_are_reported(study, signal):
    events, panels = study.cut([study.session(signal)], regions=study.REGIONS, **study.DETECTION)
    orders, causality = study.analyse(events, panels)
    assert (orders["best"].sel(criterion="ensemble") == 4).all()
    links = links_table(causality)
    assert len(links) == 16
    assert links["rdcs_p_value"].count() == 8
    assert set(links["source"][:8]) == {"2", "3"}
    assert (links["rdcs_lower"] < links["rdcs"]).sum() == 8
    section = study.report(
        events, orders, causality, draw=True, regions=study.REGIONS, **study.DETECTION
    )
    assert re.fullmatch(
        r"CA3 leads CA1 in 4 of 4 pairs of channels, by (2.4|3.2) ms.*; CA1 leads CA3 in none.",
        section.findings[0],
    )
    assert "and the later half 4: 4 in both, and 0 in opposite" in " ".join(section.findings)


def test_faulty_channels_cost_only_their_own_pairs(study, signal, caplog):
    samples = signal[:200_000]
    quiet = np.random.default_rng(0).integers(-99, 99, len(samples), np.int16)
    faulty = np.c_[samples[:, [0, 2, 2]], quiet * 0, quiet, samples[:, 1]]
    faulty[100:300, 5] = faulty[:, 5].max()
    regions = {"A": [1], "B": [0, 2, 3, 4, 5]}
    with pytest.warns(dc.DynconnWarning) as caught:
        events, panels = study.cut([study.session(faulty)], regions=regions, **study.DETECTION)
        orders, causality = study.analyse(events, panels)
    said = " ".join(str(warning.message) for warning in caught) + caplog.text
    for text in (
        "2 is a copy of 1",
        "constant channels 3",
        "4 has no event",
        "saturated channels 5 (",
    ):
        assert text in said
    assert orders["second_channel"].to_numpy().tolist() == ["0", "4", "5"]
    assert orders["n_trials"].isnull().sum() == 1
    section = study.report(events, orders, causality, draw=True, regions=regions, **study.DETECTION)
    assert section.findings[0].startswith("A leads B in 2 of 3 pairs")


@pytest.mark.parametrize("seed", range(4))
def test_fifty_epochs_of_random_sign_show_one_link(study, tmp_path, base_system, seed):
    epochs = var_trials(base_system, 1, 5000, seed).to_numpy().reshape(50, 100, 3)
    signed = epochs * np.random.default_rng(seed).choice([-1, 1], (50, 1, 1))
    as_panel(signed, 100).to_netcdf(tmp_path / "epochs.nc")
    _, causality = study.analyse(*study.cut([tmp_path / "epochs.nc"], None))
    weights = causality["coefficient"].isel(aligned_on=0).mean("time")
    np.testing.assert_allclose(weights, base_system, atol=0.06)


def test_an_order_that_is_right_is_not_raised(study, tmp_path):
    perturbation_events(5, n_events=400)[0].to_netcdf(tmp_path / "pulses.nc")
    _, causality = study.analyse(
        *study.cut([tmp_path / "pulses.nc"], (-0.1, 0.1), band=(50, 70)), shuffles=0
    )
    assert (causality["order"] == 4).all()


def test_one_channel_gets_an_order_but_no_direction(study, signal):
    events, panels = study.cut([study.session(signal[:200_000])], channels=[2], **study.DETECTION)
    orders, causality = study.analyse(events, panels)
    assert orders["best"].sel(criterion="ensemble").item() == 2
    assert (
        "two channels"
        in study.report(events, orders, causality, draw=True, **study.DETECTION).findings[0]
    )


def test_an_order_that_the_trials_cannot_bear_is_explained(study, signal):
    events, panels = study.cut([study.session(signal[:30_000])], channels=[0, 2], **study.DETECTION)
    said = study.report(
        events, *study.analyse(events, panels, order=1), **study.DETECTION
    ).findings[0]
    assert "6 trials are too few. Any p below 0.05 takes at least 7" in said
    with pytest.raises(dc.InputError, match="Lower `order`"):
        study.analyse(events, panels, order=6)
