"""The verdict on each link, and the report's words for it."""

import numpy as np
import pytest
import xarray as xr

from dynconn.studies.events.directed import DEPENDENT, directed_table
from dynconn.studies.events.tables import links_table, with_verdicts

pytestmark = pytest.mark.filterwarnings("ignore::dynconn.DynconnWarning")


def verdicts(forward, back, indirect=False, back_in_a_half=1):
    """Of a -> b and b -> a, from their p-values under two alignments."""
    p_value = np.array([[[np.nan, b], [f, np.nan]] for f, b in zip(forward, back, strict=True)])
    axes = ("aligned_on", "target", "source")
    directed = xr.Dataset(
        dict.fromkeys(["p_value", "score", "delay", "start", "stop", "via"], (axes, p_value))
        | {"lagged_p_value": (axes, np.fmin(p_value, p_value.mT))}
        | {"indirect": (axes, np.full(p_value.shape, indirect))},
        {axis: ["a", "b"] for axis in axes},
    ).assign_coords(source_region=("source", ["", ""]))
    halves = np.stack([p_value, [[[np.nan, back_in_a_half], [1, np.nan]]] * 2], axis=1)
    directed["half_p_value"] = (("aligned_on", "half", "target", "source"), halves)
    return directed_table(directed).groupby("source")["verdict"].agg(set).tolist()


def test_alignments_are_corrected_for_and_must_not_clash():
    assert verdicts([0.01, 1], [1, 1]) == [{"directed"}, {"not found"}]
    assert verdicts([0.01, 1], [1, 1], indirect=True) == [{"indirect"}, {"not found"}]
    assert verdicts([0.04, 1], [1, 1]) == [{"not found"}, {"not found"}]
    assert verdicts([0.01, 1], [1, 0.01]) == [{DEPENDENT}, {DEPENDENT}]
    assert verdicts([0.01, 1], [1, 1], back_in_a_half=0.01) == [{DEPENDENT}, {DEPENDENT}]


@pytest.mark.slow
def test_one_source_seen_twice_is_dependent_and_no_more(study, signal):
    noise = np.random.default_rng(0).normal(0, [20, 120], (300_000, 2))
    path = study.session((signal[:300_000, 2:3] + noise).astype(np.int16))
    events, panels = study.cut([path], **study.DETECTION)
    orders, causality = study.analyse(events, panels)
    links = with_verdicts(links_table(causality), directed_table(study.direct(events)))
    assert set(links["verdict"][links["source"] == "0"]) == {DEPENDENT}
    said = study.report(events, orders, causality, **study.DETECTION).findings
    assert said[0].startswith("No channel is shown to lead")
    assert said[1].startswith(f"1 pair is {DEPENDENT}: 0 and 1.")


def test_copies_of_an_event_are_tested_once(study, signal):
    path, counts = study.session(signal[:100_000]), []
    for align in ("peak", "all"):
        events, _ = study.cut([path], channels=[0, 2], align=align, **study.DETECTION)
        counts.append(study.direct(events)["n_trials"].to_numpy().tolist())
    assert counts[0] == counts[1]


def test_a_steady_train_of_events_is_tested_a_window_apart(study, tmp_path):
    samples = np.random.default_rng(0).normal(0, 500, size=(25_000, 2))
    samples[3:, 1] += 0.5 * samples[:-3, 0]
    np.savetxt(tmp_path / "times.txt", np.arange(1, 19, 0.008))
    events, _ = study.cut([study.session(samples.astype(np.int16))], times=[tmp_path / "times.txt"])
    directed = study.direct(events)
    assert directed["n_trials"].item() == pytest.approx(18 * study.SFREQ / 156, abs=2)
    best = directed_table(directed).iloc[0]
    assert best[["source", "target", "verdict"]].tolist() == ["0", "1", "directed"]


def test_a_link_of_some_pairs_is_named_by_its_channels(study, tmp_path):
    samples = np.random.default_rng(0).normal(0, 500, size=(60_000, 4))
    samples[1:, 0] += samples[:-1, 2]
    (tmp_path / "times.txt").write_text("\n".join(map(str, np.arange(1, 47, 0.2))))
    options = {"regions": study.REGIONS, "times": [str(tmp_path / "times.txt")]}
    events, panels = study.cut([study.session(samples.astype(np.int16))], **options)
    said = study.report(events, *study.analyse(events, panels), **options).findings
    assert said[0].startswith("CA3 leads CA1 in 1 of 4 pairs of channels, by 0.8 ms;")
    assert said[1].startswith("The clearest: 2 leads 0 ")
