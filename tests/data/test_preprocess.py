import numpy as np
import pytest
import xarray as xr

from dynconn.core.errors import DynconnWarning, InputError
from dynconn.data.containers import as_recording
from dynconn.data.preprocess import MARGIN, bipolar_pairs, preprocess, resample


def rhythms(times, n_channels=10):
    return np.sin(2 * np.pi * np.outer(times, np.linspace(3, 31, n_channels)) + 1)


@pytest.mark.parametrize(
    ("sfreq", "mains"), [(1000, 50), (999.412, 60), (512, 50), (200, 60), (2048, 50), (30_000, 60)]
)
def test_recovers_the_signals_at_the_right_times(sfreq, mains):
    times = np.arange(round(8 * sfreq)) / sfreq
    hum = sum(
        np.sin(2 * np.pi * k * (mains - 0.04) * times + k) for k in range(1, 2 + int(sfreq > 200))
    )
    shared = 3 * np.sin(2 * np.pi * 1.3 * times)
    raw = rhythms(times) + np.outer(hum, np.arange(10)) + shared[:, None] + 1e4
    clean = preprocess(as_recording(raw, sfreq))
    wanted = rhythms(clean.time.values)
    error = np.abs(clean.values - (wanted - wanted.mean(axis=1, keepdims=True)))
    assert (clean.sfreq, clean.mains, len(clean)) == (200, mains, 1600)
    assert error[250:-250].max() < 0.02
    assert error[50:-50].max() < 0.1


def test_no_filter_reaches_beyond_the_margin():
    samples = np.cumsum(np.random.default_rng(0).normal(size=(10_000, 8)), axis=0)
    samples += 20 * np.sin(2 * np.pi * 60 * np.arange(10_000) / 1000)[:, None]
    recording = as_recording(samples, 1000)
    whole = preprocess(recording, line=60, reference=None)
    part = preprocess(recording.sel(time=slice(4 - MARGIN, 6 + MARGIN)), line=60, reference=None)
    window = slice(3.999, 6.001)
    np.testing.assert_allclose(part.sel(time=window), whole.sel(time=window), atol=0.02)


def test_units_offset_order_and_integers_change_nothing():
    counts = np.random.default_rng(1).integers(-2000, 2000, size=(2000, 9), dtype=np.int16)
    plain = preprocess(as_recording(counts, 400), line=50).values
    other = preprocess(as_recording(1e-13 * (counts[:, ::-1] + 5e4), 400), line=50).values
    np.testing.assert_allclose(1e13 * other[:, ::-1], plain, atol=1e-5)


def test_a_flat_channel_is_named_and_leaves_the_rest_alone():
    samples = np.random.default_rng(2).normal(size=(1000, 8))
    recording = as_recording(np.c_[samples, np.ones(1000)], 400, list("abcdefgh-"))
    clean = preprocess(recording)
    assert "1 flat channel(s): -" in clean.notes
    assert "notes" not in recording.attrs
    np.testing.assert_allclose(clean, preprocess(as_recording(samples, 400)))


def test_gaps_are_bridged_by_preprocess_and_kept_by_resample():
    samples = rhythms(np.arange(4000) / 1000)
    samples[1000:2000, 0] = np.nan
    recording = as_recording(samples, 1000)
    with pytest.warns(DynconnWarning, match="1000 missing") as caught:
        assert np.isfinite(preprocess(recording, line=None)).all()
    assert caught[0].filename == __file__
    assert np.array_equal(
        np.flatnonzero(resample(recording, 250).isnull().any("channel")), np.r_[250:500]
    )


def test_bipolar_pairs_follow_the_numbers_and_not_the_order():
    samples = np.random.default_rng(3).normal(size=(400, 6))
    recording = as_recording(samples, 200, ["G02", "G01", "G04", "A'1", "A'2", "Cz"])
    clean = preprocess(recording, line=None, reference="bipolar")
    assert clean.channel.values.tolist() == ["G01-G02", "A'1-A'2"]
    np.testing.assert_allclose(clean[:, 0], samples[:, 1] - samples[:, 0])
    assert "G04, Cz" in clean.notes


def test_the_average_of_few_channels_warns():
    with pytest.warns(DynconnWarning, match="only 3 channels"):
        preprocess(as_recording(np.random.default_rng(4).normal(size=(400, 3)), 200))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"line": 120}, "half the sampling rate"),
        ({"reference": "avrage"}, "Did you mean 'average'"),
        ({"reference": "bipolar"}, "numbered contacts"),
        ({"sfreq": 0}, "positive"),
    ],
)
def test_refusals(options, message):
    recording = as_recording(np.random.default_rng(5).normal(size=(400, 2)), 200, ["a", "b"])
    with pytest.raises(InputError, match=message):
        preprocess(recording, **options)


@pytest.mark.parametrize(
    "names",
    [
        ["EEG LA1-Ref", "EEG LA2-Ref", "POL LA3"],
        ["LA1-A2", "LA2-A2", "LA3-A2", "LA4-A1"],
        ["LA1", "LA2", "LA3", "G1-G2", "G2-G3"],
    ],
)
def test_bipolar_pairs_overlook_what_clinical_systems_add(names):
    assert bipolar_pairs(names) == {"LA1-LA2": tuple(names[:2]), "LA2-LA3": tuple(names[1:3])}


@pytest.mark.parametrize(
    ("names", "grid", "unpaired"),
    [
        ([f"G{i}" for i in range(1, 65)], (8, 8), [f"G{i}-G{i + 1}" for i in range(8, 64, 8)]),
        (["G2", "G3", "G4", "G6", "G7", "S1", "S2", "S3", "S4"], (3, 3), ["G3-G4", "G6-G7"]),
        ([str(i) for i in range(10)], (2, 3), ["2-3", "5-6"]),
        ([f"{half}{i}" for half in "AB" for i in range(1, 5)], (4, 2), ["A2-A3", "B2-B3"]),
        ([f"C{row}{column}" for row in "123" for column in "1234"], (3, 4), []),
        (["D1", "D2", "D3", "G1", "G2", "G3", "G4"], (2, 2), ["G2-G3"]),
    ],
)
def test_on_a_grid_no_pair_joins_two_rows(names, grid, unpaired):
    expected = [pair for pair in bipolar_pairs(names) if pair not in unpaired]
    assert list(bipolar_pairs(names, grid)) == expected
    assert len(expected) == len(bipolar_pairs(names)) - len(unpaired)


def test_a_flat_contact_does_not_shift_the_rows():
    samples = np.random.default_rng(6).normal(size=(400, 6)) * [0, 1, 1, 1, 1, 1]
    clean = preprocess(as_recording(samples, 200), reference="bipolar", grid=(2, 3))
    assert clean.channel.values.tolist() == ["1-2", "3-4", "4-5"]


@pytest.mark.filterwarnings("ignore:.*bridged")
def test_a_blanked_span_is_marked_as_a_gap():
    samples = np.random.default_rng(7).normal(size=(20_000, 8))
    samples[10_000:13_000] = 0
    clean = preprocess(xr.DataArray(samples, dims=("time", "channel"), attrs={"sfreq": 1000}))
    assert np.array_equal(np.flatnonzero(clean.bridged), np.r_[2000:2600])


@pytest.mark.filterwarnings("ignore:.*bridged")
def test_even_one_filled_sample_is_marked():
    samples = np.random.default_rng(7).normal(size=(5000, 8))
    samples[[1000, 2002], 3] = np.nan
    clean = preprocess(as_recording(samples, 1000))
    assert np.flatnonzero(clean.filled).tolist() == [200, 400, 401]
    assert "bridged" not in clean.coords


def test_the_result_is_never_the_array_that_was_given():
    recording = as_recording(np.random.default_rng(8).normal(size=(400, 2)), 200)
    assert not np.shares_memory(preprocess(recording, line=None, reference=None), recording)
