"""A patient's files through the networks of whole periods to their tables and their report."""

from pathlib import Path
from types import SimpleNamespace

import mne
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.signal import lfilter

import dynconn as dc
from dynconn.io.store import load, save
from dynconn.pipeline.checks.seizures import check
from dynconn.pipeline.checks.survey import Survey
from dynconn.pipeline.settings.seizures import SeizureSettings
from dynconn.plots.electrodes import channel_layout
from dynconn.plots.seizure_periods import PeriodFigures
from dynconn.report.section import Section
from dynconn.report.seizure_periods import periods_section
from dynconn.report.seizures import after_periods
from dynconn.studies.seizures import period_tables as tables
from dynconn.studies.seizures.alignment import align_beyond, align_seizures, open_seizures
from dynconn.studies.seizures.periods import period_clips, period_networks

NAMES = ["007", "$G11$", "N/A", "<b>x</b>", "G1", "G2"]
SIDES = {"before": (-4, 0), "during": (0, 4)}


def seizure(seed):
    """Onset is at 8 s of 12. G1 always drives G2, 007 drives before it, and N/A after it."""
    forces, before = np.random.default_rng(seed).normal(size=(2400, 6)), np.arange(2400) < 1600
    forces[:, 5] += 0.6 * np.roll(forces[:, 4], 2)
    forces[:, 1] += 0.6 * before * np.roll(forces[:, 0], 4)
    forces[:, 3] += 0.6 * ~before * np.roll(forces[:, 2], 7)
    return pd.DataFrame(lfilter([1], [1, -0.4], forces, axis=0), columns=NAMES)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """The entries and paths of three seizures, of which the last starts at its onset."""
    folder, entries = tmp_path_factory.mktemp("periods"), []
    for number, (table, onset) in enumerate(
        [(seizure(0), 8), (seizure(1), 8), (seizure(2)[1600:], 0)]
    ):
        dc.as_recording(table.to_numpy(), 200, NAMES).to_netcdf(path := folder / f"{number}.nc")
        entries.append({"path": str(path), "onset": onset, "sfreq": None, "variable": None})
    return entries, [entry["path"] for entry in entries]


@pytest.fixture(scope="module")
def aligned(files):
    return align_seizures(open_seizures(*files), (-4, 4), reference=None)


@pytest.fixture(scope="module")
def periods(aligned, tmp_path_factory):
    save(period_networks(aligned, SIDES), path := tmp_path_factory.mktemp("stored") / "periods.nc")
    return load(path)


def section_of(periods, aligned, folder):
    figures = PeriodFigures(periods, channel_layout(aligned, grid=(2, 3)), ["N/A"])
    drawn = {"edge": figures.edges(), "change": figures.changes(), "role": figures.roles()}
    for name, figure in drawn.items():
        figure.savefig(folder / f"{name}.png", dpi=20)
    pngs = {f"{name}_figure": folder / f"{name}.png" for name in drawn}
    periods_section(figures, pngs).write(folder / "section.json")
    return Section.read(folder / "section.json")


def test_no_sample_is_in_two_periods_and_a_clip_counts_where_it_can(aligned):
    before, during = (period_clips(aligned, span) for span in SIDES.values())
    assert [len(clip) for clip in before + during] == [800] * 5
    assert (before[0].time[-1], during[0].time[0]) == (-0.005, 0)


def test_edges_delays_and_changes_are_the_planted_ones(periods):
    edges = tables.period_edge_table(periods)
    assert set(edges.iloc[:, :4].itertuples(index=False)) == {
        ("before", "007", "$G11$", 0.02),
        ("before", "G1", "G2", 0.01),
        ("during", "N/A", "<b>x</b>", 0.035),
        ("during", "G1", "G2", 0.01),
    }
    changes = tables.change_table(periods)[["source", "change", "delay", "compared_with"]]
    assert sorted(changes.to_numpy().tolist()) == [
        ["007", "vanished", 0.02, "before"],
        ["N/A", "appeared", 0.035, "before"],
    ]
    assert periods.n_recordings.values.tolist() == [2, 3]


def test_a_pair_without_direction_is_listed_once_and_is_no_edge(periods):
    unsure = periods.assign(directed=periods.directed & (periods.source != "G1"))
    assert "G1" not in tables.period_edge_table(unsure)["source"].tolist()
    links = tables.undirected_table(unsure).query("channel == 'G1' and other == 'G2'")
    assert links["period"].tolist() == ["before", "during"]
    assert (links["q_value"] < 1e-6).all()


def test_senders_are_scored_against_the_onset_zone(periods):
    channels = tables.period_channel_table(periods, ["N/A"])
    during = channels.query("period == 'during'").set_index("channel")
    assert during["edges_out"].tolist() == [0, 0, 1, 0, 1, 0]
    assert during["edges_in"].tolist() == [0, 0, 0, 1, 0, 1]
    assert tables.period_zone_table(channels)["edges_out_auc"].tolist() == pytest.approx([0.3, 0.9])


def test_the_section_opens_with_the_periods(periods, aligned, tmp_path):
    course = Section("Seizures: p", ["Few.", "No device."], "Fitted.", trust="Rough.")
    section = after_periods(section_of(periods, aligned, tmp_path), course, ["Stuck."])
    assert section.findings[0].startswith("2 directed edges in 'before' (−4 to 0 s) and 2 ")
    assert section.findings[0].endswith("1 appeared, 1 vanished.")
    views = section.graphs[0].views
    assert list(views) == ["before", "during", "changes from before to during"]
    assert ("N/A", "35 ms, repeatability 1.00") in [(e.source, e.label) for e in views["during"]]
    assert (section.parts[0].findings, section.parts[0].warnings) == (
        ["Few.", "Rough."],
        ["Stuck."],
    )


def test_a_channel_that_one_period_lacks_is_untested_there(aligned):
    lacking = aligned.copy(deep=True)
    lacking["signal"].loc[{"seizure": 3, "channel": "G2"}] = np.nan
    periods = period_networks(lacking, SIDES)
    assert periods.directed.sel(source="G1", target="G2").values.tolist() == [True, False]
    assert not periods.changed.sel(target="G2").any()
    assert tables.period_channel_table(periods).query("channel == 'G2'").period.tolist() == [
        "before"
    ]


@pytest.mark.parametrize(("span", "reason"), [((-0.2, 0), "too short"), ((-9, -8), "covers it")])
def test_a_period_without_enough_data_is_an_error_unless_optional(aligned, span, reason):
    asked = SIDES | {"before": span}
    with pytest.raises(dc.InputError, match=f"'before'.*{reason}"):
        period_networks(aligned, asked)
    periods = period_networks(aligned, asked, optional=True)
    assert periods.period.values.tolist() == ["during"] and reason in periods.left_out
    assert tables.change_table(periods).empty


def test_without_any_period_the_time_course_leads(aligned, tmp_path):
    save(period_networks(aligned, {"during": (0, 0.1)}, optional=True), tmp_path / "periods.nc")
    periods = load(tmp_path / "periods.nc")
    makers = tables.period_edge_table, tables.undirected_table, tables.change_table
    assert all(make(periods).empty for make in makers)
    assert tables.period_zone_table(tables.period_channel_table(periods, ["G1"])).empty
    course = Section("Seizures: p", ["Few.", "No device."], "Fitted.")
    section = after_periods(section_of(periods, aligned, tmp_path), course, [])
    assert section.findings[0] == "Few." and "too short" in section.findings[1]


def test_a_period_outside_the_window_is_read_for_itself(files, aligned):
    asked, reading = {"early": (-8, -4), **SIDES}, {"window": (-4, 4), "reference": None}
    beyond = align_beyond(asked, files[1], recordings=files[0], context=0, **reading)
    assert list(beyond) == ["early"]
    clip = period_clips(beyond["early"], (-8, -4))[1]
    np.testing.assert_allclose(clip, seizure(1)[:800])
    periods = period_networks(aligned, asked, beyond=beyond)
    assert tables.change_table(periods)["period"].tolist() == ["during"] * 2
    xr.testing.assert_equal(periods.compared, periods.period != "early")


@pytest.mark.parametrize(
    ("window", "expected"),
    [((-4, 4), SIDES), ((0, 4), {"during": (0, 4)}), ((-9, -2), {"before": (-9, -2)})],
)
def test_default_periods_split_the_window(files, window, expected):
    assert SeizureSettings(recordings=files[0], window=window).named_periods() == expected


def test_an_uncovered_period_and_a_delay_in_milliseconds_are_found_before_the_run(files):
    survey, periods = Survey(SimpleNamespace(at_hand=Path)), {"a": (0, 4), "b": (50, 60)}
    check(SeizureSettings(recordings=files[0], periods=periods, max_delay=50), survey)
    uncovered, delay = survey.problems
    assert "the period 'b'" in uncovered and "0.005 to 1, not 50" in delay
    assert survey.megabytes == pytest.approx(((12 + 12 + 4) * 200 * 6 + 3 * 20 * 36) * 8 / 1e6)


def test_a_channel_marked_bad_in_one_file_stays_out_of_a_period_beyond_the_window(tmp_path):
    paths = [str(tmp_path / f"{number}_raw.fif") for number in range(2)]
    for number, path in enumerate(paths):
        raw = mne.io.RawArray(seizure(number).T, mne.create_info(NAMES, 200, "ecog"))
        raw.info["bads"] = ["G2"] * number
        raw.save(path)
    entries = [{"onset": 8, "sfreq": None, "variable": None}] * 2
    reading = {"recordings": entries, "window": (-4, 4), "context": 0, "reference": None}
    early = align_beyond({"early": (-8, -4)}, paths, **reading)["early"]
    assert early.signal.sel(channel="G2").notnull().any("time").values.tolist() == [True, False]


def test_an_edge_that_only_changes_sign_is_not_said_to_grow_or_shrink(aligned, tmp_path):
    sign = xr.where((aligned.channel == "G2") & (aligned.time >= 0), -1, 1)
    periods = period_networks(aligned.assign(signal=aligned.signal * sign), SIDES)
    changes = tables.change_table(periods).set_index(["source", "target"])["change"]
    assert list(changes[changes == "changed sign"].index) == [("G1", "G2")]
    assert "1 changed sign" in section_of(periods, aligned, tmp_path).findings[0]
