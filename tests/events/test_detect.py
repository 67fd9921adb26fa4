import numpy as np
import pytest

import dynconn as dc

BAND = (140, 230)
CENTRES = 2.0 * np.arange(1, 11)


def bursts(sfreq=1250):
    time = np.arange(22 * sfreq) / sfreq - CENTRES[:, None]
    burst = np.cos(2 * np.pi * 180 * time) * np.exp(-((time / 0.01) ** 2) / 2)
    return 8 * burst.sum(axis=0) + np.random.default_rng(0).normal(0, 0.5, time.shape[1])


def detect(samples, sfreq=1250, **options):
    return dc.detect_events(dc.as_recording(samples, sfreq), 0, BAND, **options)


@pytest.mark.parametrize(
    "change",
    [
        lambda x: x,
        lambda x: x[:, None],
        lambda x: np.r_[x[:3125], np.full(1250, np.nan), x[4375:]],
        lambda x: np.r_[x[:3125], np.full(1250, np.nan), x[4375:]] + 1e6,
        lambda x: x * 1e-13,
        lambda x: np.rint(1000 * x).astype(np.int16),
        lambda x: x + 50 * np.sin(np.arange(len(x)) / 25) + np.arange(len(x)) / 10,
    ],
)
def test_ten_bursts_are_found_at_their_peaks(change):
    np.testing.assert_array_equal(detect(change(bursts())), CENTRES * 1250)


def test_the_filter_lengthens_with_the_rate():
    theta = 50 * np.sin(2 * np.pi * 8 * np.arange(22 * 20_000) / 20_000)
    found = detect(bursts(20_000) + theta, 20_000)
    np.testing.assert_allclose(found / 20_000, CENTRES, atol=2e-4)


def test_all_gives_every_sample_over_the_threshold():
    every = detect(bursts(), align="all")
    assert len(every) > 50
    assert set(detect(bursts())) < set(every)
    assert np.abs(every[:, None] / 1250 - CENTRES).min(axis=1).max() < 0.03


def test_of_two_close_events_the_higher_is_kept():
    double = bursts() + 0.7 * np.roll(bursts(), 125)
    np.testing.assert_array_equal(detect(double), CENTRES * 1250)
    assert len(detect(double, min_gap=0.05)) == 20


@pytest.mark.parametrize(
    ("samples", "options", "message"),
    [
        (bursts(), {"threshold": 50}, r"threshold of 50 SD .* highest peak is \d+\.\d SD"),
        (bursts(), {"sfreq": 250}, "above half the sampling rate of 250 Hz"),
        (bursts(), {"align": "first"}, "'peak' or 'all'"),
        (bursts(), {"min_gap": -1}, "at least 0"),
        (bursts()[:30], {}, "no stretch longer than the filter"),
        (np.full(999, 0.1), {}, "is flat"),
    ],
)
def test_what_cannot_be_detected_is_explained(samples, options, message):
    with pytest.raises(dc.InputError, match=message):
        detect(samples, **options)


def test_real_ripples_are_the_same_on_neighbouring_electrodes(public_data):
    recording = dc.read_recording(public_data / "fiers_ca1_ripples")
    first, second = (
        dc.detect_events(recording, name, (100, 250)) for name in ("L2 - E13", "L2 - E15")
    )
    assert 8 <= len(first) <= 16
    assert np.median(np.abs(first[:, None] - second).min(axis=1)) < 0.001 * recording.attrs["sfreq"]
