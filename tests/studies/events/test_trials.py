"""From sessions and their events to the stored panels."""

import mne
import numpy as np
import pandas as pd
import pytest

import dynconn as dc
from dynconn.events.simulate import var_trials
from dynconn.io.source import Source
from dynconn.io.writers import write_edf
from dynconn.studies.events.channel_groups import Layout
from dynconn.studies.events.event_times import events_table
from dynconn.studies.events.gather import gather_orders, stack
from dynconn.studies.events.pooling import unfold
from dynconn.studies.events.sessions import Sessions

pytestmark = pytest.mark.filterwarnings("ignore::dynconn.DynconnWarning")


def test_sessions_are_matched_by_name_and_their_offsets_removed(study, tmp_path, signal):
    half = dc.as_recording(signal[:100_000], study.SFREQ, ["a", "b", "c", "d"])
    half.to_netcdf(tmp_path / "one.nc")
    (half.sel(channel=["d", "b", "a"]) + 5000).assign_attrs(half.attrs).to_netcdf(
        tmp_path / "two.nc"
    )
    with pytest.warns(dc.DynconnWarning, match="two.nc has no c"):
        events, (panel,) = study.cut(
            [tmp_path / "one.nc", tmp_path / "two.nc"], detect_on=["d"], **study.DETECTION
        )
    assert panel["channel"].to_numpy().tolist() == ["a", "b", "d"]
    np.testing.assert_allclose(
        panel[panel["session"] == 0], panel[panel["session"] == 1], atol=1e-3
    )
    assert set(events_table(events)["file"]) == {"one.nc", "two.nc"}


def test_a_session_in_another_unit_is_scaled_to_the_first(study, tmp_path, signal, caplog):
    half = dc.as_recording(signal[:100_000], study.SFREQ)
    half.to_netcdf(tmp_path / "mv.nc")
    half.copy(data=1000 * half.values).to_netcdf(tmp_path / "uv.nc")
    _, (panel,) = study.cut(
        [tmp_path / "mv.nc", tmp_path / "uv.nc"], detect_on=[2], **study.DETECTION
    )
    first, second = (panel[panel["session"] == number] for number in (0, 1))
    np.testing.assert_allclose(second, first, atol=1e-2)
    assert "uv.nc: its channels differ in size" in caplog.text


def test_sessions_that_cannot_be_analysed_say_why(study, tmp_path, signal):
    path = study.session(signal[:20_000])
    write_edf(tmp_path / "slow.edf", dc.as_recording(signal[:5000], 500))
    (tmp_path / "ms.txt").write_text("1500\n3000\n")
    with pytest.raises(dc.InputError, match="rates differ"):
        Sessions.open([path, tmp_path / "slow.edf"])
    with pytest.raises(dc.InputError, match=r"threshold of 99 SD.*highest peak"):
        study.cut([path], band=(140, 230), threshold=99)
    with pytest.raises(dc.InputError, match="Give them in seconds"):
        study.cut([path], times=[tmp_path / "ms.txt"])
    with pytest.raises(dc.InputError, match="Nothing could be fitted"):
        gather_orders([stack([])], Layout({"0": ""}, ["0"]), study.MAX_ORDER)


def test_each_channel_is_read_once(study, signal, monkeypatch):
    read, asked = Source.read, []
    monkeypatch.setattr(
        Source, "read", lambda self, names: asked.extend(names) or read(self, names)
    )
    events, _ = study.cut(
        [study.session(signal[:100_000])], regions=study.REGIONS, **study.DETECTION
    )
    study.direct(events)
    assert sorted(asked) == ["0", "1", "2", "3"]


def test_tables_annotations_and_epochs_give_the_same_trials(study, tmp_path, base_system):
    recording = dc.as_recording(
        var_trials(base_system, 1, 4000).to_numpy()[0], 100, ["$G11$", "007", "_x"]
    )
    seconds = np.arange(1, 39, 0.5)
    raw = mne.io.RawArray(
        recording.to_numpy().T, mne.create_info(["$G11$", "007", "_x"], 100, "eeg"), verbose=False
    )
    raw.set_annotations(mne.Annotations(seconds, 0, "Ripple")).save(
        tmp_path / "raw.fif", verbose=False
    )
    onsets = mne.events_from_annotations(raw, verbose=False)[0]
    mne.Epochs(raw, onsets, tmin=-0.16, tmax=0.19, baseline=None, verbose=False).save(
        tmp_path / "x-epo.fif", verbose=False
    )
    pd.DataFrame({"onset": [*seconds, 1.0]}).to_csv(tmp_path / "times.csv", index=False)

    expected = dc.extract_panel(recording, 100 * seconds, (-0.16, 0.2))
    for path, window, options in (
        ("raw.fif", (-0.1, 0.2), {"times": [tmp_path / "times.csv"]}),
        ("raw.fif", (-0.1, 0.2), {"annotation": "ripple"}),
        ("x-epo.fif", None, {}),
        ("x-epo.fif", (-0.16, 0.2), {}),
    ):
        events, (panel,) = study.cut([tmp_path / path], window, **options)
        np.testing.assert_allclose(panel["time"], expected["time"])
        np.testing.assert_allclose(unfold(panel).diff("time"), expected.diff("time"), atol=1e-5)
    section = study.report(events, *study.analyse(events, [panel]), draw=True)
    assert "$G11$ leads 007 by" in " ".join(section.findings)
    assert "BIC chooses order 1. In 1 of 1 fits" in section.parts[0].findings[0]
    assert "uses order 2" in section.parts[0].findings[0]
    too_low = study.report(events, *study.analyse(events, [panel], order=1))
    assert "whiteness check in 0 of 1" in too_low.parts[0].findings[1]


def test_epochs_are_chosen_by_their_condition(study, tmp_path):
    samples = np.random.default_rng(0).standard_normal((40, 2, 60))
    onsets = np.c_[100 * np.arange(40), np.zeros(40, int), 1 + np.arange(40) % 2]
    info, kinds = mne.create_info(2, 100, "eeg"), {"rest": 1, "tone": 2}
    path = tmp_path / "x-epo.fif"
    mne.EpochsArray(samples, info, onsets, event_id=kinds, verbose=False).save(path, verbose=False)
    with pytest.warns(dc.DynconnWarning, match="rest, tone.*`annotation`"):
        study.cut([path], None)
    _, (panel,) = study.cut([path], None, annotation="tone")
    np.testing.assert_allclose(panel.diff("time"), np.diff(samples[1::2]).mT, atol=1e-5)


def bridged(length):
    samples = np.random.default_rng(0).standard_normal((5000, 2))
    samples[2000 : 2000 + length] = np.nan
    cleaned = dc.preprocess(dc.as_recording(samples, 250), sfreq=None, line=None, reference=None)
    assert np.isfinite(cleaned).all()
    return cleaned


@pytest.mark.parametrize("length", [3, 30])
def test_events_in_a_bridged_gap_are_dropped(length):
    panel = dc.extract_panel(bridged(length), [500, 2015, 3500], (-0.2, 0.2))
    assert panel["sample"].to_numpy().tolist() == [500, 3500]


def test_a_saved_recording_keeps_its_bridged_gap(study, tmp_path):
    bridged(30).to_netcdf(tmp_path / "cleaned.nc")
    (tmp_path / "times.csv").write_text("n,when\n1,2\n2,8.06\n3,14\n")
    given = {"times": [tmp_path / "times.csv"], "time_column": "when"}
    _, (stored,) = study.cut([tmp_path / "cleaned.nc"], (-0.2, 0.2), **given)
    assert stored["sample"].to_numpy().tolist() == [500, 3500]
