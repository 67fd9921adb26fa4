import numpy as np
import pytest
from scipy.signal import lfilter

import dynconn as dc
from dynconn.data.contacts import shared_by_name
from dynconn.data.preprocess import bipolar_pairs
from dynconn.networks.edges.jumps import without_jumps
from dynconn.networks.planted import SCENARIOS, plant_edges, planted_benchmark, summarise_benchmark

pytestmark = pytest.mark.filterwarnings("ignore::dynconn.core.errors.DynconnWarning")
QUICK = {"sweeps": 40, "chains": 1}


def base(n_times=3000, n_channels=3, lag=1, seed=0):
    """A VAR in which channel 0 drives channel 1."""
    forces = np.random.default_rng(seed).normal(size=(n_times, n_channels))
    forces[lag:, 1] += 0.4 * lfilter([1], [1, -0.5, 0.3], forces[:, 0])[:-lag]
    return lfilter([1], [1, -0.5, 0.3], forces, axis=0)


def edges(network):
    target, source = np.nonzero(network.selected.values)
    return list(zip(network.source.values[source], network.target.values[target], strict=True))


@pytest.mark.parametrize(("n_channels", "lag"), [(2, 1), (3, 1), (3, 2), (12, 1)])
def test_finds_the_one_edge(n_channels, lag):
    network = dc.find_edges(base(n_channels=n_channels, lag=lag), **QUICK)
    assert edges(network) == [("0", "1")]
    assert (network.selected == (network.q_value <= 0.05)).all()


def test_one_second_given_whole(tmp_path):
    network = dc.find_edges(dc.as_recording(base(200, 5, seed=2), 200), **QUICK)
    assert (edges(network), network.surrogates) == ([("0", "1")], "rotation")
    network.to_netcdf(tmp_path / "network.nc")


def test_the_span_is_fitted_and_a_long_recording_uses_the_papers_rule():
    samples = np.r_[base(8000)[:, ::-1], base(400, seed=1)]
    samples[100] = np.nan
    recording = dc.as_recording(samples, 200)
    network = dc.find_edges(recording, start=40.5, stop=42, **QUICK)
    assert (edges(network), network.surrogates) == ([("0", "1")], "distant")
    fit = dc.fit_network(recording[8100:], **QUICK)
    np.testing.assert_array_equal(network.edge_probability, fit.edge_probability)


@pytest.mark.parametrize("unit", [1e-13, 1e6])
def test_units_offset_and_order_change_nothing(unit):
    samples = base(600, 9)
    plain = dc.find_edges(samples, **QUICK)
    other = dc.find_edges(unit * (samples[:, ::-1] + 100), **QUICK)
    np.testing.assert_allclose(other.edge_score[::-1, ::-1], plain.edge_score, atol=1e-3)
    np.testing.assert_array_equal(other.selected[::-1, ::-1], plain.selected)


def test_copies_and_flat_channels_make_no_edge():
    samples = base()
    network = dc.find_edges(np.c_[samples, np.ones(3000), -2 * samples[:, 2]], **QUICK)
    assert edges(network) == [("0", "1")]
    assert network.channel.values.tolist() == ["0", "1", "2", "4"]


def test_leakage_between_unlike_channels_is_no_edge():
    forces = np.random.default_rng(1).normal(size=(2, 5000))
    sources = np.c_[lfilter([1], [1, -0.95], forces[0]), lfilter([1], [1, -1.2, 0.8], forces[1])]
    network = dc.find_edges(sources @ [[1, 0.2], [0.2, 1]], **QUICK)
    assert network.edge_probability.max() > 0.99
    assert not edges(network)


@pytest.mark.parametrize("n_contacts", [3, 4, 12])
def test_a_shared_contact_is_no_edge(n_contacts):
    forces = np.random.default_rng(2).normal(size=(n_contacts, 3000))
    contacts = [lfilter([1], [1, -0.9 * (n % 2)], force) for n, force in enumerate(forces)]
    recording = dc.as_recording(np.transpose(contacts), 200, [f"G{n}" for n in range(n_contacts)])
    network = dc.find_edges(dc.preprocess(recording, reference="bipolar"), **QUICK)
    assert network.edge_probability.max() > 0.99
    assert not edges(network)


def test_mains_left_in_warns():
    hum = np.sin(2 * np.pi * 50 * np.arange(3000) / 200)[:, None]
    assert "Mains at 50 Hz" in dc.find_edges(dc.as_recording(base() + hum, 200), **QUICK).warnings


def test_the_papers_test_is_an_option():
    network = dc.find_edges(base(400, 4), test="probability", fdr=0.15, **QUICK)
    assert ("0", "1") in edges(network)
    assert network.cluster[0] == network.cluster[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fdr": 5}, "`fdr`"),
        ({"start": 2, "stop": 1}, "forwards"),
        ({"stop": 99}, "within 0 to 15 s"),
        ({"stop": 0.05}, "at least"),
        ({"test": "evidence"}, "`test`"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(dc.InputError, match=message):
        dc.find_edges(dc.as_recording(base(), 200), **options)


def test_planted_edges_are_the_only_dependence():
    same_everywhere = base(4000)[:, :1] + 0.1 * base(4000, 9, seed=1)
    planted = plant_edges(dc.as_recording(same_everywhere, 200), duration=15, reference=0)
    samples, edge = planted.recording.values, planted.edge.values
    past = np.c_[samples[1:-1], samples[:-2]]
    effect = np.abs(np.linalg.lstsq(past, samples[2:])[0][:8].T)
    assert edge.sum() == 12
    assert effect[edge].min() > 2 * effect[~edge & ~np.eye(8, dtype=bool)].max()


@pytest.mark.slow
def test_the_rate_holds_on_a_real_background(public_data):
    raw = dc.read_recording(public_data / "kramer2008_ecog/sz4_pre_clean.mat", sfreq=400)
    scenarios = {name: SCENARIOS[name] for name in ("shared reference", "leakage", "no edges, 1 s")}
    counts = planted_benchmark(dc.preprocess(raw), scenarios=scenarios, runs=3, sweeps=80, chains=2)
    summary = summarise_benchmark(counts)
    assert (summary["found"][:2] > 0.7).all()
    assert (summary["false_share"][:2] < 0.1).all()
    assert summary.loc["no edges, 1 s", "false_edges"] <= 1


def test_no_network_is_fitted_across_a_long_gap_that_was_bridged():
    samples = base(4000)
    samples[300:304] = samples[2000:2400] = np.nan
    clean = dc.preprocess(dc.as_recording(samples, 400), reference=None)
    assert np.isfinite(clean).all()
    for fit in (dc.fit_network, dc.find_edges):
        with pytest.raises(dc.InputError, match=r"missing, the first in channel 0 at 5 s"):
            fit(clean, **QUICK)
    before = dc.find_edges(clean, stop=5, **QUICK)
    assert "stretch without gaps" in before.notes


@pytest.mark.parametrize("n_channels", [4, 6, 12])
def test_an_average_reference_does_not_make_a_driver_a_hub(n_channels):
    recording = dc.preprocess(dc.as_recording(base(20_000, n_channels), 200))
    assert edges(dc.find_edges(recording, **QUICK)) == [("0", "1")]


def test_without_a_reference_a_true_hub_keeps_its_edges():
    forces = np.random.default_rng(0).normal(size=(3000, 5))
    forces[1:, 1:4] += 0.3 * forces[:-1, :1]
    assert edges(dc.find_edges(forces, **QUICK)) == [("0", "1"), ("0", "2"), ("0", "3")]


@pytest.mark.parametrize("contact", ["G{}", "EEG G{}-Ref", "L-A{}", "G{}-LE"])
def test_neighbours_in_a_bipolar_chain_are_known_to_share_a_contact(contact):
    chain = list(bipolar_pairs([contact.format(number) for number in range(1, 5)]))
    assert np.argwhere(np.triu(shared_by_name(chain))).tolist() == [[0, 1], [1, 2]]


@pytest.mark.parametrize(
    ("channels", "stop", "flagged"),
    [(slice(3), 3, True), (slice(1), 3, False), (slice(3), 2, False)],
)
def test_a_jump_in_many_channels_within_the_span_is_flagged(channels, stop, flagged):
    samples = base(1000, n_channels=8)
    samples[500:, channels] += 80
    recording = dc.as_recording(samples * np.logspace(-9, 0, 8), 200)
    network = dc.find_edges(recording, start=1, stop=stop, **QUICK)
    assert ("jump at once" in str(network.attrs.get("warnings"))) == flagged


@pytest.mark.parametrize("decay", [0.1, 20, np.inf])
def test_a_shared_pop_or_step_makes_no_edge(decay):
    samples = base(1000, n_channels=8)
    size = 20 * samples.std(axis=0) * np.linspace(0.5, 1.5, 8)
    samples[400:] += np.outer(np.exp(-np.arange(600) / decay), size)
    network = dc.find_edges(dc.as_recording(samples, 200), **QUICK)
    assert edges(network) == [("0", "1")]
    assert "leaves those moments out" in network.notes


def test_the_ends_of_a_smooth_recording_are_no_jumps():
    forces = np.random.default_rng(0).normal(size=(3000, 8))
    samples = lfilter([1], np.poly([0.995, 0.995]), forces, axis=0)[1000:]
    mended, jumps = without_jumps(dc.as_recording(samples, 200))
    assert not jumps.any()
    np.testing.assert_array_equal(mended, samples)


@pytest.mark.parametrize("row", [0, -1])
def test_a_pop_at_either_end_is_a_jump(row):
    samples = base(1000, n_channels=8)
    samples[row] += 80
    assert without_jumps(dc.as_recording(samples, 200))[1][row]


def test_removed_components_make_no_edges():
    rng = np.random.default_rng(0)
    samples = np.column_stack(
        [lfilter([1], [1, -pole], rng.normal(size=2000)) for pole in np.linspace(0.2, 0.95, 16)]
    )
    removed = np.linalg.qr(rng.normal(size=(16, 3)))[0]
    with pytest.warns(dc.DynconnWarning, match="lost 3 in rank"):
        network = dc.find_edges(samples - samples @ removed @ removed.T, **QUICK)
    assert edges(network) == []


def test_a_planted_delay_is_where_the_correlation_peaks():
    noise = dc.as_recording(np.random.default_rng(0).normal(size=(4000, 9)), 200)
    options = {"duration": 20, "delays": (3, 8), "reference": 0, "edges_per_channel": 1.25}
    whole, thinned = (plant_edges(noise, **options, switched_off=share) for share in (0, 0.3))
    assert (whole["edge"].sum(), (whole["edge"] & thinned["edge"]).sum()) == (10, 7)
    x = thinned["recording"].values
    lags = np.abs([x[lag:].T @ x[:-lag] for lag in range(1, 12)]).argmax(axis=0) + 1
    edge = thinned["edge"].values
    np.testing.assert_allclose(lags[edge] / 200, whole["delay"].values[edge])


@pytest.mark.parametrize("delays", [(0, 1), (3, 2)])
def test_impossible_delays_are_refused(delays):
    with pytest.raises(dc.InputError, match="`delays`"):
        plant_edges(dc.as_recording(base(), 200), delays=delays)
