"""The workflow's path from files to links, run in one process and held against the plain API."""

import re

import mne
import numpy as np
import pandas as pd
import pytest

import dynconn as dc
from dynconn.data.containers import as_panel
from dynconn.events.simulate import perturbation_events, ripple_session, var_trials
from dynconn.io.writers import write_edf, write_neuroscope
from dynconn.pipeline.settings.events import EventsSettings
from dynconn.plots.events import plot_causality, plot_events, plot_orders
from dynconn.report.events import describe
from dynconn.studies.events.analysis import (
    panel_orders,
    panel_strengths,
    panel_tests,
    whitening_orders,
)
from dynconn.studies.events.channel_groups import Layout
from dynconn.studies.events.event_times import events_table, find_events
from dynconn.studies.events.gather import chosen_orders, gather_causality, gather_orders, stack
from dynconn.studies.events.pooling import pooled_panels, unfold
from dynconn.studies.events.sessions import Sessions
from dynconn.studies.events.tables import judge_links, links_table
from dynconn.studies.events.traces import Traces

pytestmark = pytest.mark.filterwarnings("ignore::dynconn.DynconnWarning")

SFREQ, WINDOW, MAX_ORDER = 1250, (-0.08, 0.04), 6
DETECTION = {"band": (140, 230), "threshold": 5}
REGIONS = {"CA3": [2, 3], "CA1": [0, 1]}


@pytest.fixture(scope="module")
def signal():
    return np.concatenate(list(ripple_session(2, 500, SFREQ, DETECTION["band"])))


def session(folder, samples, name="rat"):
    write_neuroscope(folder / f"{name}.eeg", [samples], SFREQ, samples.shape[1])
    return folder / f"{name}.eeg"


def cut(paths, window=WINDOW, **options):
    traces = Traces(paths[0].parent / "traces")
    events = find_events(
        Sessions.open(paths), traces, window=window, max_order=MAX_ORDER, **options
    )
    event_sets, align = Layout.of(events).event_sets, options.get("align", "peak")
    return events, list(pooled_panels(traces, events, event_sets, align=align))


def analyse(events, panels, shuffles=40, order=None):
    layout = Layout.of(events)
    scored = stack(stack(panel_orders(panel, layout, MAX_ORDER)) for panel in panels)
    strengths, tests = [], []
    for panel in panels:
        chosen = chosen_orders(scored, panel, layout, order)
        chosen = chosen if order else whitening_orders(panel, layout, chosen, MAX_ORDER)
        strengths += panel_strengths(panel, layout, chosen, MAX_ORDER, None)
        draws = {"baseline": None, "bootstraps": shuffles // 2, "shuffles": shuffles, "seed": 0}
        tests += panel_tests(panel, layout, chosen, layout.spread_pairs(2), MAX_ORDER, **draws)
    return gather_orders([scored], layout, MAX_ORDER), gather_causality(strengths, tests, layout)


def findings(events, orders, causality, **options):
    """What the report would say, after drawing its figures."""
    for figure in (plot_events(events, orders, 5), plot_orders(orders), plot_causality(causality)):
        assert figure.axes or figure.texts
    settings = EventsSettings(path="rat.eeg", **options).pick()
    return describe("rat", events, orders, causality, settings, {}).findings


@pytest.mark.parametrize("align", ["peak", "all"])
def test_every_pair_equals_the_plain_api(tmp_path, signal, align):
    path = session(tmp_path, signal[:200_000])
    orders, causality = analyse(*cut([path], regions=REGIONS, align=align, **DETECTION), shuffles=0)
    assert ("likely inflated" in orders.attrs.get("warnings", "")) == (align == "all")
    for pair, (region, detector) in ((1, ("CA3", 0)), (2, ("CA1", 1))):
        ours = orders.sel(pair=pair, aligned_on=region)
        names = [ours["first_channel"].item(), ours["second_channel"].item()]
        recording = dc.read_recording(path, channels=names)
        events = dc.detect_events(recording, names[detector], align=align, **DETECTION)
        panel = dc.extract_panel(recording, events, (WINDOW[0] - MAX_ORDER / SFREQ, WINDOW[1]))
        plain = dc.select_order(panel, MAX_ORDER)
        np.testing.assert_allclose(ours["score"], plain["score"], rtol=1e-6)
        order = causality["order"].sel(pair=pair, aligned_on=region).item()
        rdcs = dc.causal_strength(panel[:, MAX_ORDER - order :], order, bootstraps=0, shuffles=0)[
            "rdcs"
        ]
        np.testing.assert_allclose(
            causality["rdcs"].sel(pair=pair, aligned_on=region), rdcs, rtol=1e-3
        )


def test_the_planted_direction_and_order_are_reported(tmp_path, signal):
    events, panels = cut([session(tmp_path, signal)], regions=REGIONS, **DETECTION)
    orders, causality = analyse(events, panels)
    assert (orders["best"].sel(criterion="ensemble") == 4).all()
    links = links_table(causality)
    assert len(links) == 16
    assert links["rdcs_p_value"].count() == 8
    assert set(links["source"][:8]) == {"2", "3"}
    assert (links["rdcs_lower"] < links["rdcs"]).sum() == 8
    said = findings(events, orders, causality, regions=REGIONS, **DETECTION)
    assert re.match("CA3 (drives|appears to drive) CA1", said[0])
    assert not any(sentence.startswith("CA1") for sentence in said)


def test_sessions_are_matched_by_name_and_their_offsets_removed(tmp_path, signal):
    half = dc.as_recording(signal[:100_000], SFREQ, ["a", "b", "c", "d"])
    half.to_netcdf(tmp_path / "one.nc")
    (half.sel(channel=["d", "b", "a"]) + 5000).assign_attrs(half.attrs).to_netcdf(
        tmp_path / "two.nc"
    )
    with pytest.warns(dc.DynconnWarning, match="two.nc has no c"):
        events, (panel,) = cut(
            [tmp_path / "one.nc", tmp_path / "two.nc"], detect_on=["d"], **DETECTION
        )
    assert panel["channel"].to_numpy().tolist() == ["a", "b", "d"]
    np.testing.assert_allclose(
        panel[panel["session"] == 0], panel[panel["session"] == 1], atol=1e-3
    )
    assert set(events_table(events)["file"]) == {"one.nc", "two.nc"}


def test_faulty_channels_cost_only_their_own_pairs(tmp_path, signal, caplog):
    samples = signal[:200_000]
    quiet = np.random.default_rng(0).integers(-99, 99, len(samples), np.int16)
    faulty = np.c_[samples[:, [0, 2, 2]], quiet * 0, quiet, samples[:, 1]]
    faulty[100:300, 5] = faulty[:, 5].max()
    regions = {"A": [1], "B": [0, 2, 3, 4, 5]}
    with pytest.warns(dc.DynconnWarning) as caught:
        events, panels = cut([session(tmp_path, faulty)], regions=regions, **DETECTION)
        orders, causality = analyse(events, panels)
    said = " ".join(str(warning.message) for warning in caught) + caplog.text
    for text in (
        "2 is a copy of 1",
        "constant channels 3",
        "4 has no event",
        "saturated channels 5 (",
    ):
        assert text in said
    assert orders["second_channel"].to_numpy().tolist() == ["0", "4", "5"]
    assert orders["n_trials"].isnull().sum() == 1
    assert re.match(
        "A (drives|appears to drive) B",
        findings(events, orders, causality, regions=regions, **DETECTION)[0],
    )


def test_tables_annotations_and_epochs_give_the_same_trials(tmp_path, base_system):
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
        events, (panel,) = cut([tmp_path / path], window, **options)
        np.testing.assert_allclose(panel["time"], expected["time"])
        np.testing.assert_allclose(unfold(panel).diff("time"), expected.diff("time"), atol=1e-5)
    said = findings(events, *analyse(events, [panel]))
    assert said[0].startswith("$G11$ drives 007:")
    assert "BIC chooses order 1. In 1 of 1 fits" in said[3]
    assert "uses order 2" in said[3]
    too_low = findings(events, *analyse(events, [panel], order=1))
    assert any("caution: the residuals are not white" in sentence for sentence in too_low)


@pytest.mark.parametrize("seed", range(4))
def test_fifty_epochs_of_random_sign_show_one_link(tmp_path, base_system, seed):
    epochs = var_trials(base_system, 1, 5000, seed).to_numpy().reshape(50, 100, 3)
    signed = epochs * np.random.default_rng(seed).choice([-1, 1], (50, 1, 1))
    as_panel(signed, 100).to_netcdf(tmp_path / "epochs.nc")
    _, causality = analyse(*cut([tmp_path / "epochs.nc"], None))
    weights = causality["coefficient"].isel(aligned_on=0).mean("time")
    np.testing.assert_allclose(weights, base_system, atol=0.06)


def test_an_order_that_is_right_is_not_raised(tmp_path):
    perturbation_events(5, n_events=400)[0].to_netcdf(tmp_path / "pulses.nc")
    _, causality = analyse(*cut([tmp_path / "pulses.nc"], (-0.1, 0.1), band=(50, 70)), shuffles=0)
    assert (causality["order"] == 4).all()


def test_one_channel_gets_an_order_but_no_direction(tmp_path, signal):
    events, panels = cut([session(tmp_path, signal[:200_000])], channels=[2], **DETECTION)
    orders, causality = analyse(events, panels)
    assert orders["best"].sel(criterion="ensemble").item() == 2
    assert "no direction" in findings(events, orders, causality, **DETECTION)[0]


def test_an_order_that_the_trials_cannot_bear_is_explained(tmp_path, signal):
    events, panels = cut([session(tmp_path, signal[:30_000])], channels=[0, 2], **DETECTION)
    assert "too few to say" in findings(events, *analyse(events, panels, order=1), **DETECTION)[0]
    with pytest.raises(dc.InputError, match="Lower `order`"):
        analyse(events, panels, order=6)


def test_a_link_must_pass_under_every_alignment():
    links = pd.DataFrame(
        [("a", "b", "a", 0.01), ("a", "b", "b", 0.01), ("b", "a", "a", 0.6), ("b", "a", "b", 0.01)],
        columns=["source", "target", "aligned_on", "rdcs_p_value"],
    ).assign(rdcs=1.0, rdcs_excess=0.5, rdcs_at_rest=0.0, peak_time=0.0)
    judged = judge_links(links).set_index("source")
    assert judged["holds"].to_dict() == {"a": True, "b": False}
    assert judged.loc["b", "passes_on"] == ["b"]


def test_sessions_that_cannot_be_analysed_say_why(tmp_path, signal):
    path = session(tmp_path, signal[:20_000])
    write_edf(tmp_path / "slow.edf", dc.as_recording(signal[:5000], 500))
    (tmp_path / "ms.txt").write_text("1500\n3000\n")
    with pytest.raises(dc.InputError, match="rates differ"):
        Sessions.open([path, tmp_path / "slow.edf"])
    with pytest.raises(dc.InputError, match=r"threshold of 99 SD.*highest peak"):
        cut([path], band=(140, 230), threshold=99)
    with pytest.raises(dc.InputError, match="Give them in seconds"):
        cut([path], times=[tmp_path / "ms.txt"])
    with pytest.raises(dc.InputError, match="Nothing could be fitted"):
        gather_orders([stack([])], Layout({"0": ""}, ["0"]), MAX_ORDER)


def test_a_session_in_another_unit_is_scaled_to_the_first(tmp_path, signal, caplog):
    half = dc.as_recording(signal[:100_000], SFREQ)
    half.to_netcdf(tmp_path / "mv.nc")
    half.copy(data=1000 * half.values).to_netcdf(tmp_path / "uv.nc")
    _, (panel,) = cut([tmp_path / "mv.nc", tmp_path / "uv.nc"], detect_on=[2], **DETECTION)
    first, second = (panel[panel["session"] == number] for number in (0, 1))
    np.testing.assert_allclose(second, first, atol=1e-2)
    assert "uv.nc: its channels differ in size" in caplog.text


def test_a_link_of_some_pairs_is_named_by_its_channels(tmp_path):
    samples = np.random.default_rng(0).normal(0, 500, size=(60_000, 4))
    samples[1:, 0] += samples[:-1, 2]
    (tmp_path / "times.txt").write_text("\n".join(map(str, np.arange(1, 47, 0.2))))
    options = {"regions": REGIONS, "times": [str(tmp_path / "times.txt")]}
    events, panels = cut([session(tmp_path, samples.astype(np.int16))], **options)
    said = findings(events, *analyse(events, panels), **options)
    assert said[0].startswith("CA3 → CA1 passes")
    assert "1 of 2 tested pairs (2 → 0)" in said[0]
