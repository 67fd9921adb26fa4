"""The workflow's path from files to links, run in one process and held against the plain API."""

import re

import mne
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import dynconn as dc
from dynconn.data.containers import as_panel
from dynconn.events.simulate import perturbation_events, ripple_session, var_trials
from dynconn.io.source import Source
from dynconn.io.writers import write_edf, write_neuroscope
from dynconn.pipeline.settings.events import EventsSettings
from dynconn.plots.event_links import plot_directed
from dynconn.plots.events import plot_causality, plot_events, plot_orders
from dynconn.report.events import describe
from dynconn.studies.events.analysis import (
    panel_orders,
    panel_strengths,
    panel_tests,
    whitening_orders,
)
from dynconn.studies.events.channel_groups import Layout
from dynconn.studies.events.directed import DEPENDENT, directed_links, directed_table
from dynconn.studies.events.event_times import events_table, find_events
from dynconn.studies.events.gather import chosen_orders, gather_causality, gather_orders, stack
from dynconn.studies.events.pooling import pooled_panels, unfold
from dynconn.studies.events.sessions import Sessions
from dynconn.studies.events.tables import links_table, with_verdicts
from dynconn.studies.events.traces import Traces

pytestmark = pytest.mark.filterwarnings("ignore::dynconn.DynconnWarning")

SFREQ, WINDOW, MAX_ORDER = 1250, (-0.08, 0.04), 6
DETECTION = {"band": (140, 230), "threshold": 5}
REGIONS = {"CA3": [2, 3], "CA1": [0, 1]}


@pytest.fixture(scope="module")
def signal():
    return np.concatenate(list(ripple_session(2, 500, SFREQ, DETECTION["band"])))


@pytest.fixture
def base_system():
    """Three channels of a VAR(2), in which channel 0 drives channel 1."""
    system = np.eye(3)[:, :, None] * [0.5, -0.3]
    system[1, 0, 0] = 0.4
    return system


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


def direct(folder, events):
    return directed_links(Traces(folder / "traces"), events, max_order=MAX_ORDER)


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


def report(folder, events, orders, causality, draw=False, **options):
    directed = direct(folder, events)
    if draw:
        links = plot_directed(directed_table(directed), list(events["channel"].values), causality)
        for figure in (
            links,
            plot_events(events, orders, 5),
            plot_orders(orders),
            plot_causality(causality),
        ):
            assert figure.axes or figure.texts
    settings = EventsSettings(path="rat.eeg", **options).pick()
    return describe("rat", events, orders, causality, directed, settings, {})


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
    section = report(tmp_path, events, orders, causality, True, regions=REGIONS, **DETECTION)
    assert re.fullmatch(
        r"CA3 leads CA1 in 4 of 4 pairs of channels, by (2.4|3.2) ms.*; CA1 leads CA3 in none.",
        section.findings[0],
    )
    assert "and the later half 4: 4 in both, and 0 in opposite" in " ".join(section.findings)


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
    section = report(tmp_path, events, orders, causality, True, regions=regions, **DETECTION)
    assert section.findings[0].startswith("A leads B in 2 of 3 pairs")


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
    section = report(tmp_path, events, *analyse(events, [panel]), True)
    assert "$G11$ leads 007 by" in " ".join(section.findings)
    assert "BIC chooses order 1. In 1 of 1 fits" in section.parts[0].findings[0]
    assert "uses order 2" in section.parts[0].findings[0]
    too_low = report(tmp_path, events, *analyse(events, [panel], order=1))
    assert "whiteness check in 0 of 1" in too_low.parts[0].findings[1]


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
    assert (
        "two channels" in report(tmp_path, events, orders, causality, True, **DETECTION).findings[0]
    )


def test_an_order_that_the_trials_cannot_bear_is_explained(tmp_path, signal):
    events, panels = cut([session(tmp_path, signal[:30_000])], channels=[0, 2], **DETECTION)
    said = report(tmp_path, events, *analyse(events, panels, order=1), **DETECTION).findings[0]
    assert "6 trials are too few. Any p below 0.05 takes at least 7" in said
    with pytest.raises(dc.InputError, match="Lower `order`"):
        analyse(events, panels, order=6)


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
def test_one_source_seen_twice_is_dependent_and_no_more(tmp_path, signal):
    noise = np.random.default_rng(0).normal(0, [20, 120], (300_000, 2))
    path = session(tmp_path, (signal[:300_000, 2:3] + noise).astype(np.int16))
    events, panels = cut([path], **DETECTION)
    orders, causality = analyse(events, panels)
    links = with_verdicts(links_table(causality), directed_table(direct(tmp_path, events)))
    assert set(links["verdict"][links["source"] == "0"]) == {DEPENDENT}
    said = report(tmp_path, events, orders, causality, **DETECTION).findings
    assert said[0].startswith("No channel is shown to lead")
    assert said[1].startswith(f"1 pair is {DEPENDENT}: 0 and 1.")


def test_copies_of_an_event_are_tested_once(tmp_path, signal):
    path, counts = session(tmp_path, signal[:100_000]), []
    for align in ("peak", "all"):
        events, _ = cut([path], channels=[0, 2], align=align, **DETECTION)
        counts.append(direct(tmp_path, events)["n_trials"].to_numpy().tolist())
    assert counts[0] == counts[1]


def test_each_channel_is_read_once(tmp_path, signal, monkeypatch):
    read, asked = Source.read, []
    monkeypatch.setattr(
        Source, "read", lambda self, names: asked.extend(names) or read(self, names)
    )
    events, _ = cut([session(tmp_path, signal[:100_000])], regions=REGIONS, **DETECTION)
    direct(tmp_path, events)
    assert sorted(asked) == ["0", "1", "2", "3"]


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


def test_a_saved_recording_keeps_its_bridged_gap(tmp_path):
    bridged(30).to_netcdf(tmp_path / "cleaned.nc")
    (tmp_path / "times.csv").write_text("n,when\n1,2\n2,8.06\n3,14\n")
    given = {"times": [tmp_path / "times.csv"], "time_column": "when"}
    _, (stored,) = cut([tmp_path / "cleaned.nc"], (-0.2, 0.2), **given)
    assert stored["sample"].to_numpy().tolist() == [500, 3500]


def test_epochs_are_chosen_by_their_condition(tmp_path):
    samples = np.random.default_rng(0).standard_normal((40, 2, 60))
    onsets = np.c_[100 * np.arange(40), np.zeros(40, int), 1 + np.arange(40) % 2]
    info, kinds = mne.create_info(2, 100, "eeg"), {"rest": 1, "tone": 2}
    path = tmp_path / "x-epo.fif"
    mne.EpochsArray(samples, info, onsets, event_id=kinds, verbose=False).save(path, verbose=False)
    with pytest.warns(dc.DynconnWarning, match="rest, tone.*`annotation`"):
        cut([path], None)
    _, (panel,) = cut([path], None, annotation="tone")
    np.testing.assert_allclose(panel.diff("time"), np.diff(samples[1::2]).mT, atol=1e-5)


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
    said = report(tmp_path, events, *analyse(events, panels), **options).findings
    assert said[0].startswith("CA3 leads CA1 in 1 of 4 pairs of channels, by 0.8 ms;")
    assert said[1].startswith("The clearest: 2 leads 0 ")
