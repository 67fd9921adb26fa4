"""A patient's files through alignment, fits and selection to the tables."""

import os

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.signal import lfilter

import dynconn as dc
from dynconn.io.recordings import open_recording
from dynconn.io.writers import write_edf
from dynconn.papers.zhang2020 import simulated_patient as patient
from dynconn.papers.zhang2020.patient import isolation_rank, patient_claims, recovery
from dynconn.plots.electrodes import channel_layout
from dynconn.plots.seizures import PatientFigures
from dynconn.report.seizures import CAPTIONS, patient_section
from dynconn.studies.seizures.alignment import Seizure, align_seizures
from dynconn.studies.seizures.averages import select_networks
from dynconn.studies.seizures.onset import channel_table, edge_table, zone_table
from dynconn.studies.seizures.segments import fit_segments

pytestmark = pytest.mark.filterwarnings("ignore::dynconn.core.errors.DynconnWarning")
QUICK = {"sweeps": 40, "chains": 2}
NAMES = ["007", "$G11$", "N/A", "<b>x</b>", "G1", "G2"]


def signals(seed, seconds=6):
    """007 drives $G11$ for three seconds, and then $G11$ drives N/A."""
    rng = np.random.default_rng(seed)
    forces, early = rng.normal(size=(200 * seconds, 6)), np.arange(1, 200 * seconds) < 600
    forces[1:, 1] += 0.8 * early * forces[:-1, 0]
    forces[1:, 2] += 0.8 * ~early * forces[:-1, 1]
    return pd.DataFrame(lfilter([1], [1, -0.4], forces, axis=0), columns=NAMES)


def aligned_from(folder, tables, window=(-2, 2), **options):
    seizures = []
    for number, (table, onset) in enumerate(tables):
        dc.as_recording(table, 200).to_netcdf(path := folder / f"sz{number}.nc")
        seizures.append(Seizure.at(open_recording(path), onset))
    return align_seizures(seizures, window, **({"reference": None, "context": 5} | options))


def analyse(aligned, starts, segment=1, **options):
    return select_networks(aligned, fit_segments(aligned, starts, segment, **QUICK), **options)


def section_of(aligned, networks, zone=()):
    figures = PatientFigures(networks, channel_layout(aligned), zone)
    settings = {"line": None, "reference": None, "method": "innovation", "window": (-2, 2)}
    return patient_section("p", figures, dict.fromkeys(CAPTIONS, os.devnull), settings)


@pytest.fixture(scope="module")
def messy(tmp_path_factory):
    gappy = signals(3)
    gappy.iloc[250:270] = np.nan
    tables = [
        (signals(0), 3),
        (signals(1).iloc[:, ::-1].drop(columns="G2"), 3),
        (signals(2).iloc[600:].reset_index(drop=True), 0),
        (gappy.assign(G2=gappy["G1"]), 3),
    ]
    aligned = aligned_from(tmp_path_factory.mktemp("messy"), tables, window=(-2, 4))
    return aligned, analyse(aligned, [-2, -1, 0, 1, 3])


def test_seizures_are_matched_by_name_and_count_where_they_can(messy):
    _, networks = messy
    assert networks.n_seizures.to_series().to_dict() == {-2: 2, -1: 3, 0: 4, 1: 4}
    table = edge_table(networks)
    assert table[["start", "source", "target"]].values.tolist() == [
        [-2, "007", "$G11$"],
        [-1, "007", "$G11$"],
        [0, "$G11$", "N/A"],
        [1, "$G11$", "N/A"],
    ]
    for said in ("lacks G2", "another order", "G2 (a copy of G1)", "gap", "start at 3 s"):
        assert said in networks.notes
    own = edge_table(networks, by_seizure=True).query("start == -1 and source == '007'")
    assert own["file"].tolist() == ["sz0.nc", "sz1.nc", "sz3.nc"]


def test_scores_and_their_auc(messy):
    channels = channel_table(messy[1], ["007"])
    before = channels.query("start == -1").set_index("channel")
    assert (before["out_strength"].idxmax(), before["in_strength"].idxmax()) == ("007", "$G11$")
    assert zone_table(channels).set_index("start").loc[-1, "out_strength_auc"] == 1
    assert zone_table(channel_table(messy[1])).empty


def test_awkward_names_are_drawn_as_they_are(messy, tmp_path):
    aligned, networks = messy
    figures = PatientFigures(networks, channel_layout(aligned, grid=(2, 2)), ["G1"])
    overview, maps = figures.overview(), figures.heat_maps()
    overview.savefig(tmp_path / "network.png")
    assert [text.get_text() for text in overview.axes[0].texts] == NAMES
    assert [label.get_text() for label in maps.axes[0].get_yticklabels()] == NAMES


def test_results_do_not_depend_on_the_batches(messy):
    aligned, _ = messy
    apart = xr.concat([fit_segments(aligned, [start], 1, **QUICK) for start in (0, 1)], "start")
    xr.testing.assert_identical(apart, fit_segments(aligned, [0, 1], 1, **QUICK))


def test_any_segment_and_step_and_the_papers_test(tmp_path):
    aligned = aligned_from(tmp_path, [(signals(4), 3), (signals(5), 3)])
    table = edge_table(analyse(aligned, [-2, -1.75, -0.25, 0.5], segment=1.5))
    assert {(-1.75, "007"), (0.5, "$G11$")} <= set(zip(table.start, table.source, strict=True))
    published = analyse(aligned, [-1], test="probability", fdr=0.15, sweeps=20)
    assert published.selected.sel(start=-1, source="007", target="$G11$")
    assert "does not hold its false discovery rate" in section_of(aligned, published).trust


def test_layouts_keep_a_grids_places_and_put_bipolar_channels_between(tmp_path):
    table = signals(6).set_axis([f"G{n}" for n in range(1, 7)], axis=1)
    grid = channel_layout(aligned_from(tmp_path, [(table, 3)], exclude=["G2"]), grid=(2, 3))
    np.testing.assert_allclose(grid.loc[["G3", "G4"]] - grid.loc["G1"], [[2, 0], [0, -1]])
    bipolar = aligned_from(tmp_path, [(table, 3)], reference="bipolar")
    tilted = pd.DataFrame(np.outer([0, 1, 2, 3, 4, 7], [1, 2, 2]), table.columns, list("xyz"))
    np.testing.assert_allclose(np.diff(channel_layout(bipolar, tilted)["x"]), [1, 1, 1, 2])


@pytest.mark.slow
def test_the_simulated_onset_channel_is_the_most_isolated(tmp_path):
    seizures = []
    for number in range(4):
        made = patient.simulate_seizure(number, small=True, seed=3)
        write_edf(path := tmp_path / f"{number}.edf", made.recording, {"onset": patient.ONSET})
        seizures.append(Seizure.at(open_recording(path), "Onset"))
    aligned = align_seizures(seizures, (-4, 1))
    networks = select_networks(aligned, fit_segments(aligned, [-4, -1, 0], 1, sweeps=120, chains=2))
    found, false = recovery(networks, made.edge)
    assert isolation_rank(networks)[0] == 1
    assert found > 0.8
    assert false < 0.08

    wave, ramp = np.sin(2 * np.pi * 7 * np.arange(200) / 200), np.linspace(0, 1e-3, 200)
    states = xr.DataArray(
        np.array([wave, wave, ramp])[..., None], dims=("model", "time", "channel")
    )
    claims = patient_claims(networks, states.assign_coords(model=["observed", "MODDM", "MIDDM"]))
    assert {claim.verdict for claim in claims} == {"needs data"}
    assert claims[-2].ours.endswith("1.00 against -0.00")
    assert claims[-1].ours == "median 0 cycles in the second, against 7 for MODDM"


def test_splines_that_miss_the_signal_are_reported(tmp_path):
    aligned = aligned_from(tmp_path, [(signals(0), 3)])
    fits = fit_segments(aligned, [0], 1, method="smoothing", **QUICK)
    assert "Raise `n_basis`" in select_networks(aligned, fits).warnings


@pytest.mark.filterwarnings("error::dynconn.core.errors.DynconnWarning")
def test_an_onset_that_may_be_on_the_files_own_clock_is_questioned(tmp_path):
    signals(0).assign(time=np.arange(1200) / 200 - 2).to_csv(tmp_path / "sz.csv", index=False)
    source = open_recording(tmp_path / "sz.csv")
    assert "time stamps start at -2 s" in source.read().notes
    assert Seizure.at(source, 2).onset == 2
    with pytest.warns(dc.DynconnWarning, match="own clock, add 2 s"):
        Seizure.at(source, 0)


def test_the_segment_with_a_stimulus_artefact_is_named(tmp_path, messy):
    stimulated = signals(1)
    stimulated.iloc[500] += 100
    networks = analyse(aligned_from(tmp_path, [(signals(0), 3), (stimulated, 3)]), [-2, -1, 0])
    assert "Distrust the segments that start at -1 s." in str(networks.attrs["warnings"])
    assert "jump" not in str(messy[1].attrs["warnings"])


def test_an_auc_is_not_credited_to_a_segment_that_lacks_the_onset_zone(tmp_path):
    clips = [(signals(0)[:600], 3), (signals(1).drop(columns="G2"), 0)]
    aligned = aligned_from(tmp_path, clips)
    *_, roles, auc, _ = section_of(aligned, analyse(aligned, [-1, 0]), ["G2"]).findings
    assert roles.startswith("From 0 to 1 s") and auc.startswith("From −1 to 0 s the onset zone")
