import json

import pytest

import dynconn as dc
from dynconn.events.simulate import ripple_session
from dynconn.io.writers import write_neuroscope

RAT = {
    "regions": {"CA1": [0, 1, 2, 3, 4], "CA3": [5, 6, 7, 8]},
    "band": [140, 230],
    "threshold": 5,
    "window": [-0.08, 0.04],
}


@pytest.fixture
def sessions(tmp_path):
    for seed in (1, 2):
        blocks = ripple_session(5, 250, 1252, (140, 230), seed)
        write_neuroscope(tmp_path / f"day {seed}.eeg", blocks, 1252, 10)
    return ["day 1.eeg", "day 2.eeg"]


def test_two_regions_from_sessions_to_the_report(tmp_path, sessions, run_workflow):
    rat = RAT | {"path": sessions, "keep_panels": False, "tested_pairs": 2, "shuffles": 40}
    run_workflow(tmp_path, {"events": {"rat": rat}}, "results/events/rat/section.json")
    folder = tmp_path / "results/events/rat"
    orders = dc.load(folder / "orders.nc")
    assert orders["best"].sizes == {"aligned_on": 2, "pair": 20, "criterion": 4}
    assert (orders["best"].sel(criterion="ensemble") == 4).all()
    assert dc.load_table(folder / "events.tsv")["aligned_on"].nunique() == 9
    assert set(dc.load_table(folder / "links.tsv")["source_region"][:40]) == {"CA3"}
    headline = json.loads((folder / "section.json").read_text())["findings"][0]
    assert headline.startswith("CA3 leads CA1 in 20 of 20 pairs")
    assert dc.load(folder / "directed_links.nc")["p_value"].count() == 2 * 2 * 20
    assert len(dc.load_table(folder / "directed_links.tsv")) == 2 * 2 * 20
    assert set(dc.load_table(folder / "links.tsv")["verdict"][:40]) <= {"directed", "indirect"}
    assert not (folder / "traces").exists()
    assert not list(folder.glob("panels/**/*.nc"))


def test_a_recording_takes_the_place_of_the_stand_in(tmp_path, sessions, run_workflow):
    config = {
        "papers": ["shao2022"],
        "events": {"mine": RAT | {"path": sessions, "paper_figure": 2}},
    }
    plan = run_workflow(tmp_path, config, "--dry-run").stdout
    assert "results/papers/shao2022/rat_all/orders.nc, results/events/mine/orders.nc" in plan
    assert "sessions/rat_1.eeg" not in plan
    assert "sessions/macaque_1.eeg" in plan
