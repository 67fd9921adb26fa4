"""What users stored with a release opens, whole, and the analysis can go on from it."""

import shutil

import numpy as np
import pandas as pd
import pytest
import yaml
from dynconn.events.pooling import unfold
from dynconn.networks.averages import select_networks
from dynconn.networks.onset import channel_table, edge_table

import dynconn as dc
from dynconn.io.store import FORMAT_VERSION

pytestmark = pytest.mark.filterwarnings("ignore::dynconn.DynconnWarning")


def test_every_format_up_to_the_present_one_is_pinned(root):
    pinned = {path.name for path in root.glob("tests/released/format*")}
    assert pinned >= {f"format{version}" for version in range(1, max(FORMAT_VERSION, 2))}


def test_every_value_and_attribute_is_what_the_release_read(release, record):
    read = {
        path: record.contents(record.opened(release.folder / path)) for path in release.contents
    }
    assert read == release.contents


def test_links_are_found_in_stored_innovations(release):
    folder, columns = release.results / "fields/sheet", ["source", "target", "lag", "correlation"]
    links = dc.find_links(dc.load(folder / "innovations.nc"))
    stored = dc.load_table(folder / "links.tsv")
    assert stored[["source", "target"]].values.tolist() == [[0, 29]]
    pd.testing.assert_frame_equal(links[columns], stored[columns], check_dtype=False)
    refit = dc.whiten(dc.load(folder / "field.nc"), links=stored)
    np.testing.assert_allclose(refit["aic"], dc.load(folder / "refit.nc")["aic"])


def test_the_order_is_chosen_on_a_stored_panel(release):
    folder = release.results / "events/rat"
    orders = dc.select_order(unfold(dc.load(folder / "panels/0/on_0.nc")), max_order=2)
    stored = dc.load(folder / "orders.nc")["score"].squeeze("aligned_on")
    np.testing.assert_allclose(orders["score"], stored.transpose(*orders["score"].dims), rtol=1e-6)


def test_edges_are_selected_from_stored_fits_and_listed_from_stored_networks(release):
    folder = release.results / "seizures/p1"
    stored = dc.load(folder / "networks.nc")
    networks = select_networks(dc.load(folder / "signals.nc"), dc.load(folder / "fits/0.nc"))
    np.testing.assert_allclose(networks["edge_probability"], stored["edge_probability"])
    assert (
        np.corrcoef(*(n["edge_score"].fillna(0).values.ravel() for n in (networks, stored)))[0, 1]
        > 0.8
    )
    tables = {"edges": edge_table(stored), "channels": channel_table(stored, ["0", "1"])}
    for name, table in tables.items():
        expected = dc.load_table(folder / f"{name}.tsv", text=["source", "target", "channel"])
        pd.testing.assert_frame_equal(
            table[list(expected)].reset_index(drop=True), expected, check_dtype=False
        )


def test_a_stored_study_runs_again_in_place_and_keeps_every_output(
    release, record, run_workflow, tmp_path
):
    study = shutil.copytree(release.folder, tmp_path / "study")
    config = yaml.safe_load((study / "config.yaml").read_text())
    run_workflow(study, config)
    assert [path for path in release.outputs if not (study / path).exists()] == []
    run_workflow(study, config, "--forceall")
    for path in set(release.outputs) & set(release.contents):
        old, new = record.opened(release.folder / path), record.opened(study / path)
        if path.endswith(".tsv"):
            assert list(new)[: old.shape[1]] == list(old), path
        elif "/batches/" not in path:
            assert set(record.contents(old)) - {"@notes", "@warnings"} <= set(
                record.contents(new)
            ), path
