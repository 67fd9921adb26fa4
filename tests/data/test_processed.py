"""Signals that were processed before they arrived: blanks, lost rank, pooled trials, montages."""

import mne
import numpy as np
import pytest
from scipy.signal import lfilter

import dynconn as dc
from dynconn.core.errors import DynconnWarning, InputError
from dynconn.data.contacts import shared_by_name, shared_contacts
from dynconn.data.processed import warn_of_lost_rank, warn_of_mixed_trials

pytestmark = pytest.mark.filterwarnings("error::dynconn.core.errors.DynconnWarning")


def unrelated(*shape, seed=0, axis=0):
    return lfilter([1], [1, -0.8], np.random.default_rng(seed).normal(size=shape), axis=axis)


@pytest.mark.parametrize("fill", ["zeros", "held", "line", "rounded line"])
@pytest.mark.parametrize("channels", [slice(None), slice(1, 3)])
def test_a_blanked_span_is_a_gap(fill, channels):
    values = unrelated(4000, 4) + (0 if fill == "zeros" else 30)
    first, last = values[1999, channels], values[2600, channels]
    line = np.linspace(first, last, 602)[1:-1]
    values[2000:2600, channels] = {"zeros": 0, "held": first}.get(fill, line)
    recording = dc.as_recording((100 * values).round() if "rounded" in fill else values, 200)
    assert np.isnan(recording[2000:2600, channels]).all()
    assert np.isnan(recording).sum() <= 604 * len(first)
    assert "read as a gap" in recording.attrs["notes"]


def test_most_of_a_recording_may_be_blank_and_a_flat_channel_hides_nothing():
    values = np.c_[unrelated(4000, 3), np.ones(4000)]
    values[500:3500, :3] = values[100:120, :3] = 0
    missing = np.isnan(dc.as_recording(values, 200)).sum(axis=0)
    np.testing.assert_allclose(missing, [3020, 3020, 3020, 0], rtol=0.001)


@pytest.mark.parametrize(
    "values",
    [
        unrelated(20_000, 2).round(),
        np.random.default_rng(0).poisson(0.005, (20_000, 2)),
        np.random.default_rng(0).poisson(0.2, (20_000, 2)),
        np.c_[np.arange(2000), np.sin(np.arange(2000) / 50)],
        np.c_[(unrelated(2000) + 50 * (np.arange(2000) // 500 == 1)).clip(max=9), unrelated(2000)],
        np.c_[np.exp(-((np.arange(4000) % 800 - 400) ** 2) / 225), unrelated(4000)],
    ],
    ids=["coarse", "spikes", "counts", "smooth", "saturated", "pulses"],
)
def test_signals_that_are_often_still_have_no_gaps(values):
    np.testing.assert_array_equal(dc.as_recording(values, 200), values)


@pytest.mark.parametrize("fill", [np.nan, 0])
def test_events_in_a_bridged_gap_are_dropped(fill):
    values = unrelated(8000, 2)
    values[2000:2600] = fill
    raw = dc.as_recording(values, 200)
    with pytest.warns(DynconnWarning, match="bridged"):
        clean = dc.preprocess(raw, line=None, reference=None)
    events = np.arange(100, 7900, 200)
    sizes = [len(dc.extract_panel(each, events, (-0.1, 0.1))) for each in (raw, clean)]
    assert sizes == [len(events) - 3] * 2


def without_components(values, n, seed=1):
    rng = np.random.default_rng(seed)
    mixing = rng.normal(size=2 * values.shape[1:])
    return values @ mixing[:, n:] @ np.linalg.inv(mixing)[n:]


@pytest.mark.parametrize("n", [1, 3, 10])
@pytest.mark.parametrize("stored", [lambda x: x, np.float32, lambda x: (300 * x).round()])
def test_removed_components_are_counted(n, stored):
    recording = dc.as_recording(stored(without_components(unrelated(4000, 16), n)), 200)
    with pytest.warns(DynconnWarning, match="rank"):
        assert warn_of_lost_rank(recording) == n


def test_an_interpolated_channel_is_named_in_a_recording_or_a_panel():
    values = unrelated(4000, 12)
    values[:, 5] = (values[:, 4] + values[:, 6]) / 2
    values[100:200] = np.nan
    for data in dc.as_recording(values, 200), dc.as_panel(values.reshape(40, 100, 12), 200):
        with pytest.warns(DynconnWarning, match=": 4, 5, 6 are linearly dependent"):
            assert warn_of_lost_rank(data) == 1


def test_what_the_methods_allow_for_is_no_lost_rank():
    values = unrelated(4000, 8)
    mains = 60 * np.sin(np.arange(4000)[:, None] * 1.57 + np.arange(8))
    for usual in (
        values - values.mean(axis=1, keepdims=True),
        np.c_[values, 2 * values[:, 0], np.zeros(4000)],
        values + 100 * unrelated(4000, 1, seed=1),
        values + mains,
        values * np.logspace(-6, 6, 8),
    ):
        assert warn_of_lost_rank(dc.as_recording(usual, 200)) == 0


def bumps(sizes, seed=0):
    """Unrelated channels, with a bump of each trial's size in both, 30 ms apart."""
    time = np.arange(100)[:, None] / 200 - [0.2, 0.23]
    shape = np.exp(-0.5 * (time / 0.02) ** 2)
    return unrelated(len(sizes), 100, 2, seed=seed, axis=1) + np.multiply.outer(sizes, shape)


@pytest.mark.parametrize("sizes", [[0, 8], [4, -4], [0, 0, 0, 0, 10], [0, 0, 10, 10, 10]])
def test_trials_of_two_kinds_are_told(sizes):
    with pytest.warns(DynconnWarning, match="two kinds"):
        assert warn_of_mixed_trials(dc.as_panel(bumps(np.resize(sizes, 200)), 200))


def test_trials_of_one_kind_pass_however_they_vary():
    rng = np.random.default_rng(0)
    rhythm = 20 * np.sin(np.arange(100) / 3 + rng.uniform(0, 7, (400, 1)))[..., None]
    for sizes in np.zeros(400), np.full(400, 8), rng.lognormal(1, 1, 400), rng.uniform(0, 30, 400):
        assert not warn_of_mixed_trials(dc.as_panel(bumps(sizes), 200))
    assert not warn_of_mixed_trials(dc.as_panel(bumps(np.zeros(400)) + rhythm, 200))


def test_epochs_are_chosen_by_label():
    trials, codes = bumps(np.zeros(30)), np.resize([1, 2, 3], 30)
    epochs = mne.EpochsArray(
        trials.swapaxes(1, 2),
        mne.create_info(2, 200, "seeg"),
        np.c_[200 * np.arange(30), 0 * codes, codes],
        event_id={"left/loud": 1, "left/soft": 2, "right/loud": 3},
        verbose=0,
    )
    with pytest.warns(DynconnWarning, match=r"3 kinds are pooled: left/loud \(10\)"):
        assert warn_of_mixed_trials(dc.as_panel(epochs))
    for label in "left", "loud", "soft/left":
        np.testing.assert_array_equal(
            dc.as_panel(epochs, condition=label), epochs[label].get_data().swapaxes(1, 2)
        )
    with pytest.raises(InputError, match="labels are 'left/loud', 'left/soft'"):
        dc.as_panel(epochs, condition="up")


CHAIN = np.eye(5, k=1, dtype=bool) | np.eye(5, k=-1, dtype=bool)


@pytest.mark.parametrize(
    "form",
    [
        "LA{}-LA{}",
        "LA{}-{}",
        "EEG LA{:02}-{:02}",
        "A'{} - {}",
        "LA {}-{}",
        "LA{}_LA{}",
        "L-A{}-L-A{}",
    ],
)
def test_a_chain_is_known_by_any_of_its_spellings(form):
    names = [form.format(n, n + 1) for n in range(7, 12)]
    np.testing.assert_array_equal(shared_by_name(names), CHAIN)


@pytest.mark.parametrize("form", ["{}-{}", "S{}-{}", "shank{}_{}", "A{}{}-Ref"])
@pytest.mark.parametrize("first", [1, 2])
def test_shanks_and_sites_are_no_chain(form, first):
    names = [form.format(shank, site) for shank in (1, 2, 3) for site in range(first, 5)]
    values = unrelated(4000, len(names))
    values[1:, 1] -= 0.6 * values[:-1, 0]
    assert not shared_contacts(dc.as_recording(values, 200, names)).any()


def test_a_chain_is_seen_in_the_data_in_any_order():
    contacts = unrelated(4000, 6) * [1, 1.5, 1, 0.8, 1, 1.2] + 5 * unrelated(4000, 1, seed=1)
    order = [3, 0, 4, 1, 2]
    found = shared_contacts(dc.as_recording(np.diff(contacts)[:, order], 200))
    np.testing.assert_array_equal(found, CHAIN[np.ix_(order, order)])


@pytest.mark.parametrize("n", [3, 4, 6, 16])
def test_an_average_reference_is_no_chain(n):
    values = unrelated(4000, n)
    assert not shared_contacts(dc.as_recording(values - values.mean(1, keepdims=True), 200)).any()


@pytest.mark.slow
def test_the_methods_are_not_fooled_in_silence():
    values = unrelated(4000, 16, seed=3)
    cleaned = dc.as_recording(without_components(values, 3), 200)
    with pytest.warns(DynconnWarning, match="lost 3 in rank"):
        dc.pool_edges(cleaned)
    with pytest.warns(DynconnWarning, match="lost 1 in rank"):
        dc.preprocess(dc.as_recording(without_components(values, 1), 200))
    with pytest.warns(DynconnWarning, match="two kinds"):
        dc.causal_strength(dc.as_panel(bumps(np.resize([0, 8], 200)), 200), 1)

    blanked = values + 20
    blanked[2000:2600] = 0
    assert not dc.pool_edges(dc.as_recording(blanked, 200, gaps=False))["dependent"].any()

    for form in "LA{}-LA{}", "LA{}-{}", "ch{}":
        names = [form.format(n, n + 1) for n in range(1, 8)]
        edges = dc.pool_edges(dc.as_recording(np.diff(values[:, :8]), 200, names))
        assert not edges["directed"].any()

    values[2:, 1] += 0.5 * values[:-2, 0]
    sites = dc.as_recording(values[:, :4], 200, ["1-1", "1-2", "2-1", "2-2"])
    assert np.argwhere(dc.pool_edges(sites)["directed"].values).tolist() == [[1, 0]]
