"""Scores, batches and summaries of the simulation study."""

import numpy as np
import pytest
import xarray as xr

from dynconn.papers.zhang2020 import replicates


def test_scores_leave_out_the_diagonal_and_halve_ties():
    edge = np.array([[0, 1, 1], [0, 0, 1], [0, 1, 0]], dtype=bool)
    scores = np.array([[9, 0.8, 0.3], [0.1, 9, 0.7], [0.3, 0.9, 9]])
    assert replicates.edge_auc(scores, edge) == pytest.approx(7.5 / 8)
    assert replicates.direction_accuracy(scores, edge) == 0.75
    assert np.isnan(replicates.direction_accuracy(scores, edge | edge.T))


@pytest.mark.parametrize(("design", "shared"), [("one_system", True), ("new_systems", False)])
def test_only_one_design_keeps_its_system(design, shared):
    first, second = (replicates.simulate(design, replicate, seed=1) for replicate in (0, 1))
    assert first.coupling.equals(second.coupling) == shared
    assert not first.recording.equals(second.recording)


def test_a_replicate_does_not_depend_on_its_batch():
    pair, alone = (
        replicates.score_replicates("driven_200", r, 1, 12, 12, 2) for r in ([0, 1], [1])
    )
    assert pair.sel(replicate=[1]).equals(alone)


def test_batches_of_different_designs_are_summarised_apart():
    def batch(design, numbers, values):
        coords = {"design": [design], "replicate": numbers, "estimator": ["paper"]}
        values = xr.DataArray(np.reshape(values, (1, -1, 1)), coords)
        return xr.Dataset({"auc": values, "direction": values})

    scores = replicates.join_batches(
        [
            batch("one_system", [0, 1], [0.9, 0.6]),
            batch("one_system", [2, 3], [0.7, 0.8]),
            batch("driven_200", [0], [0.5]),
        ]
    )
    summary = replicates.summarise(scores)
    assert summary["replicates"].tolist() == [4, 1]
    assert summary["median"].tolist() == [0.75, 0.5]
    assert replicates.median_replicate(scores) == 2
