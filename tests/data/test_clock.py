import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dynconn.core.errors import InputError
from dynconn.data.clock import MissingRateError, clock_from_column, clock_from_stamps, names_time


@pytest.mark.parametrize("decimals", [3, 4, 6, 15])
@pytest.mark.parametrize("sfreq", [128, 173.61, 250, 256, 400, 512, 600, 700, 1024])
def test_rounded_stamps_give_the_round_rate(sfreq, decimals):
    clock = clock_from_stamps(np.round(3 + np.arange(20_000) / sfreq, decimals), "x")
    assert (clock.sfreq, clock.n_times) == (sfreq, 20_000)


@pytest.mark.parametrize("sfreq", [256, 1000, 30_000])
def test_stamps_that_lose_digits_as_they_grow_are_not_gaps(sfreq):
    exact = 100 + np.arange(200_000) / sfreq
    for stamps in exact.astype(np.float32) + 400, np.char.mod("%.5g", exact).astype(float):
        clock = clock_from_stamps(stamps, "x")
        assert (clock.sfreq, clock.n_times) == (sfreq, 200_000)


@given(st.sets(st.integers(2, 997), max_size=20), st.sampled_from([0, -5, 1.7e9]))
def test_dropped_samples_keep_their_places(dropped, origin):
    kept = np.setdiff1d(np.arange(1000), list(dropped))
    clock = clock_from_stamps(origin + kept / 200, "x")
    values = clock.spread(lambda _, first, last: kept[first:last, None])([0], 0, clock.n_times)
    assert clock.sfreq == 200
    np.testing.assert_array_equal(values[kept, 0], kept)
    assert np.isnan(values).sum() == len(dropped)


def test_stamps_that_fit_no_rate_are_refused():
    with pytest.raises(InputError, match="not evenly spaced"):
        clock_from_stamps(np.cumsum(np.linspace(1, 1.3, 500)), "x")
    with pytest.raises(InputError, match="do not advance at sample 4"):
        clock_from_stamps(np.array([0, 0.1, 0.2, 0, 0.1]), "x")


def test_a_unit_is_read_from_the_label_and_never_guessed_for_whole_steps():
    stamps = np.arange(0, 400, 4)
    assert clock_from_column(stamps, "Time (ms)", None, "x").sfreq == 250
    assert clock_from_column(stamps, "time", 250, "x").sfreq == 250
    with pytest.raises(MissingRateError, match="no stated unit"):
        clock_from_column(stamps, "time", None, "x")


def test_electrodes_are_not_mistaken_for_time():
    assert all(map(names_time, ["t", "Time [s]", "time_ms", "Time Stamp", "Zeit (s)"]))
    assert not any(map(names_time, ["T3", "T-1", "time series", "S", "", "t_left"]))


def test_stamps_may_wander_slowly():
    even = np.arange(300_000) / 1000
    clock = clock_from_stamps(even + 0.002 * np.sin(even / 30), "x")
    assert (clock.sfreq, clock.n_times) == (1000, 300_000)
    assert "wander" in clock.remarks[0]
    with pytest.raises(InputError, match="not evenly spaced"):
        clock_from_stamps(even + 0.5 * np.sin(even / 30), "x")
