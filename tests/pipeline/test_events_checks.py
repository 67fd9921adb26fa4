import numpy as np
import pytest

from dynconn.pipeline.plan import make_plan, merge

GOOD = {
    "path": "lfp.npy",
    "sfreq": 1000,
    "channels": [0, 1],
    "band": [100, 200],
    "window": [-0.1, 0.1],
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("lfp.npy", np.random.default_rng(0).normal(size=(5000, 12)))


def problems(**changes):
    return make_plan({"events": {"x": GOOD | changes}}).problems


def test_a_sound_dataset_has_no_problem():
    assert problems() == []


def test_problems_are_reported_together():
    found = problems(band=[100, 600], channels=[0, 40, "CA1"], window=[-400, 200])
    assert len(found) == 4
    for text in ("half the sampling rate", "'40'", "'CA1'", "It is in seconds"):
        assert any(text in problem for problem in found)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"channels": None}, "`detect_on`"),
        ({"band": None}, "Give a `band`"),
        ({"window": None}, "Give `window`"),
        ({"band": None, "annotation": "ripple"}, "no annotation 'ripple'"),
        ({"annotation": "ripple"}, "not both"),
        ({"channels": None, "regions": {"A": [0]}}, "two lists"),
        ({"channels": None, "regions": {"A": [0, 1], "B": [1]}}, "in both regions"),
        ({"paper_figure": 2}, "named CA3 and CA1"),
        ({"order": 11}, "above `max_order`"),
        ({"baseline": [-1, -0.5]}, "inside `window`"),
        ({"resample": 2000}, "would raise the rate"),
        ({"max_delay": 30}, "`max_delay` is in seconds"),
        ({"time_column": "t"}, "needs `times`"),
        ({"shuffles": 5}, "at least 20"),
    ],
)
def test_each_mistake_is_named(changes, message):
    (problem,) = problems(**changes)
    assert message in problem


def test_the_hc3_example_is_the_papers_analysis(root):
    (rat,) = make_plan(merge([root / "config/examples/crcns_hc3.yaml"], {})).config.events.values()
    assert (rat.n_batches(), rat.keeps_panels(), rat.paper_figure) == (8, False, 2)
