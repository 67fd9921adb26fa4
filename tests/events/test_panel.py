import numpy as np
import pytest

import dynconn as dc

RAMP = np.arange(2000.0)[:, None] * [1, -1]


def extract(events, samples=RAMP, window=(-0.2, 0.2), **options):
    return dc.extract_panel(dc.as_recording(samples, 1000), events, window, **options)


def test_time_zero_is_the_event():
    panel = extract([1200, 200, 1800])
    assert panel.shape == (3, 400, 2)
    np.testing.assert_array_equal(panel.sel(time=0), RAMP[[1200, 200, 1800]])
    np.testing.assert_array_equal(panel[1], RAMP[:400])


def test_events_near_the_ends_are_dropped_and_counted():
    panel = extract([-300, 50, 1000, 1950])
    assert panel["sample"].to_numpy().tolist() == [1000]
    assert "dropped 3 of 4 trials" in panel.attrs["notes"]


def test_gaps_cost_only_their_trials():
    holed = np.c_[RAMP, np.full(2000, np.nan)]
    holed[450, 1] = np.nan
    panel = extract([400, 1000], holed)
    assert panel["sample"].to_numpy().tolist() == [1000]
    assert "missing samples" in panel.attrs["notes"]


def test_artefacts_are_rejected_only_on_request():
    noise = np.random.default_rng(0).normal(size=(2000, 2)) * [1, 1e-9]
    noise[1010, 1] = 1e-7
    assert len(extract([300, 1000, 1700], noise)) == 3
    assert extract([300, 1000, 1700], noise, reject=3)["sample"].to_numpy().tolist() == [300, 1700]


def test_shifted_copies_share_an_event_number():
    assert extract([900, 300, 301, 905])["event"].to_numpy().tolist() == [1, 0, 0, 1]


def test_trials_a_window_apart_are_not_copies_however_many_lie_between():
    event = extract(np.arange(200, 1400, 20))["event"]
    np.testing.assert_array_equal(event, np.repeat([0, 1, 2], 20))


@pytest.mark.parametrize(
    ("events", "window", "message"),
    [
        ([], (-0.2, 0.2), "no events"),
        ([0.5, 1.25], (-0.2, 0.2), "whole sample indices"),
        ([10], (-0.2, 0.2), "all 1 trials reach beyond"),
        ([1000], (0.2, -0.2), "`window` must be"),
        ([1000], (-1e6, 1e6), "GB"),
    ],
)
def test_bad_events_and_windows_are_refused(events, window, message):
    with pytest.raises(dc.InputError, match=message):
        extract(events, window=window)
