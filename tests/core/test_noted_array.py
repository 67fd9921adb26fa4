"""Event times carry their notes to the panel, and are otherwise the plain arrays they were."""

import copy
import json
import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import dynconn as dc
from dynconn.core.notes import record, recorded

SFREQ = 250
SECONDS = np.array([2.0, 6.5, 11.0, 15.25])


@pytest.fixture
def times(tmp_path):
    rows = [f"{onset},0.1" for onset in [*SECONDS, "n/a"]]
    (tmp_path / "times.csv").write_text("\n".join(["onset,duration", *rows]))
    return dc.read_event_times(tmp_path / "times.csv")


@pytest.fixture
def noise():
    return np.random.default_rng(0).normal(size=(5000, 2))


@pytest.mark.parametrize(
    "to_samples",
    [
        lambda times: np.round(times * SFREQ).astype(int),
        lambda times: np.rint(SFREQ * times[times > 3]),
        lambda times: np.unique((times[1:] * SFREQ + 0.5).astype(np.int32)),
        lambda times: copy.deepcopy(np.sort(times * SFREQ).round()),
    ],
)
def test_what_reading_says_reaches_the_result(times, noise, to_samples):
    panel = dc.extract_panel(dc.as_recording(noise, SFREQ), to_samples(times), (-0.2, 0.2))
    assert recorded(dc.fit_var(panel, 1, time_invariant=True), "notes") == [
        "times.csv: the event times are taken from the column 'onset'.",
        "times.csv: 1 events have no time and are dropped.",
    ]
    assert type(panel["sample"].data) is np.ndarray


def test_a_doubt_about_the_times_reaches_the_panel(tmp_path, noise):
    (tmp_path / "kinds.csv").write_text("onset,label\n2,tone\n4,tone\n6,flash\n")
    with pytest.warns(dc.DynconnWarning):
        samples = SFREQ * dc.read_event_times(tmp_path / "kinds.csv")
    panel = dc.extract_panel(dc.as_recording(noise, SFREQ), events=samples, window=(-0.2, 0.2))
    assert "events of 2 kinds are pooled" in panel.attrs["warnings"]


def test_what_detection_says_reaches_the_panel(noise):
    noise[1000:1100, 0] = np.nan
    recording = dc.as_recording(noise, SFREQ)
    events = dc.detect_events(recording, 0, (20, 60), threshold=2)
    panel = dc.extract_panel(recording, events[events > 2000], (-0.2, 0.2))
    assert "100 missing samples, left out of the detection" in panel.attrs["notes"]
    assert "notes" not in recording.attrs


def test_a_derived_array_has_attrs_of_its_own(times):
    record(times[:2], "notes", ["later"])
    assert "later" not in times.attrs["notes"]


@pytest.mark.parametrize(
    "use",
    [
        *(np.sum, np.mean, np.median, np.std, np.max, np.ptp, np.argmax, np.any, np.linalg.norm),
        *(repr, str, list, pickle.dumps),
        lambda x: np.percentile(x, 30),
        lambda x: x @ x,
        lambda x: x[0],
        lambda x: x[..., 0] + 1,
        lambda x: np.diff(x[::-1] / 2),
        lambda x: json.dumps(x.tolist()),
        lambda x: pd.DataFrame({"onset": x}).describe().to_json(),
        lambda x: pd.Series(x, x).max(),
        lambda x: xr.DataArray(x, {"time": x}).sel(time=x[1:]).values,
    ],
)
def test_every_ordinary_use_gives_what_a_plain_array_gives(times, use):
    ours, plain = use(times), use(SECONDS)
    assert isinstance(ours, type(plain))
    assert repr(ours) == repr(plain)


def test_it_is_saved_as_a_plain_array(times, tmp_path):
    np.save(tmp_path / "times.npy", times)
    np.testing.assert_array_equal(np.load(tmp_path / "times.npy"), SECONDS, strict=True)
