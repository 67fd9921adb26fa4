"""The study's rules: one batch is run, and the paper scale is planned."""

import re

from dynconn.io.store import load

FOLDER = "results/papers/zhang2020"


def test_a_batch_scores_every_estimator(tmp_path, run_workflow):
    batch = f"{FOLDER}/batches/new_systems.1-1.nc"
    run_workflow(tmp_path, {"papers": ["zhang2020"]}, "--", batch)
    auc = load(tmp_path / batch).auc.sel(design="new_systems", replicate=1).to_series()
    assert auc.notna().all()
    assert auc["innovation"] > auc["correlation"] > auc["partial correlation"]


def test_the_paper_scale_has_each_replicate_once(tmp_path, run_workflow):
    config = {"papers": ["zhang2020"], "scale": "paper"}
    plan = run_workflow(tmp_path, config, "--dry-run", "--", f"{FOLDER}/table1.nc").stdout
    for design, count in (("one_system", 100), ("new_systems", 25)):
        spans = re.findall(rf"wildcards: design={design}, first=(\d+), last=(\d+)", plan)
        numbers = [n for first, last in spans for n in range(int(first), int(last) + 1)]
        assert sorted(numbers) == list(range(count))
