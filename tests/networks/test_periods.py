import numpy as np
import pytest
import xarray as xr
from scipy.io import loadmat
from scipy.signal import lfilter

import dynconn as dc
from dynconn.data.preprocess import rereference
from dynconn.networks.edges.stepwise import fit_stepwise
from dynconn.networks.edges.stretches import match_periods
from dynconn.networks.edges.terms import Design
from dynconn.networks.planted import plant_edges

pytestmark = pytest.mark.filterwarnings("ignore::dynconn.core.errors.DynconnWarning")


def signals(wiring=((0, 1, 6, 0.3),), n_times=3000, n_channels=5, seed=0):
    """Unlike autoregressions. Each (source, target, lag, weight) passes on an innovation."""
    own = np.random.default_rng(seed).normal(size=(n_times, n_channels))
    forces = own.copy()
    for source, target, lag, weight in wiring:
        forces[lag:, target] += weight * own[:-lag, source]
    poles = np.resize([0.3, 0.9, 0.6, 0.8], n_channels)
    return np.column_stack([lfilter([1], [1, -a], x) for a, x in zip(poles, forces.T, strict=True)])


def recorded(samples, names=None, sfreq=200):
    return dc.as_recording(samples, sfreq, names)


def edges(result, name="directed"):
    return sorted((int(source), int(target)) for target, source in np.argwhere(result[name].values))


def leaky(samples, share=0.3):
    n = samples.shape[1]
    return samples @ (np.eye(n) + share * (np.eye(n, k=1) + np.eye(n, k=-1)))


def test_an_edge_has_its_delay_weight_and_repeatability(tmp_path):
    network = dc.pool_edges(recorded(signals([(0, 1, 6, -0.3)], 20_000)))
    assert edges(network) == [(0, 1)]
    edge = network.isel(target=1, source=0)
    assert edge["delay"] == 0.03
    assert edge["weight"] == pytest.approx(-0.3 / np.hypot(1, 0.3), abs=0.02)
    assert -edge["score"] > 3 * abs(network["score"][0, 1])
    assert (edge["repeatability"], network.agreement, network.overlap) == (1, 1, 1)
    network.to_netcdf(tmp_path / "network.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "network.nc"), network)


@pytest.mark.parametrize("arrow", [0, 1])
def test_scores_agree_with_plain_least_squares(arrow):
    samples = signals([(0, 1, 2, 0.5), (0, 1, 5, 0.4), (2, 1, 3, 0.4)], n_times=1000)
    (period,) = match_periods({"": recorded(samples)}, max_delay=0.05, fdr=0.05).periods
    design = Design.of(period)
    fitted, terms = fit_stepwise(design), (design.forward, design.backward)[arrow]
    own, weight = terms.own(1), design.weight[1]

    def residual(series, chosen):
        columns = [np.ones(len(weight)), *own[1:], *(terms.columns(*each) for each in chosen)]
        matrix = (np.array(columns) * weight).T
        return series * weight - matrix @ np.linalg.lstsq(matrix, series * weight)[0]

    chosen = fitted.chosen[1]
    assert {0, 2} <= {source for source, _ in chosen}
    variance = np.sum(residual(own[0], chosen) ** 2) / (len(weight) - len(own) - len(chosen))
    for source in (0, 2, 3):
        others = [each for each in chosen if each[0] != source]
        left = np.array([residual(terms.columns(source, term), others) for term in range(30)])
        z = left @ residual(own[0], others) / np.linalg.norm(left, axis=1) / np.sqrt(variance)
        np.testing.assert_allclose(fitted.given[arrow].z[1, source], z, atol=5e-3)


def test_a_relay_is_not_skipped():
    samples = signals()
    samples[3:, 2] += lfilter([0.3], [1, -0.6], samples[:-3, 1])
    assert edges(dc.pool_edges(recorded(samples))) == [(0, 1), (1, 2)]


@pytest.mark.parametrize("mix", [np.asarray, leaky])
def test_a_two_way_pair_keeps_both_edges(mix):
    network = dc.pool_edges(recorded(mix(signals([(0, 2, 3, 0.35), (2, 0, 8, 0.35)]))))
    assert edges(network) == [(0, 2), (2, 0)]


def test_more_sources_than_channels_make_dependence_but_no_edge():
    mixing = np.random.default_rng(1).random((12, 8)) ** 3
    network = dc.pool_edges(recorded(signals([], 10_000, 12) @ mixing))
    assert network["dependent"].sum() > 10
    assert edges(network) == []
    assert np.isnan(network.agreement)


def test_a_shared_drift_is_no_edge():
    drift = lfilter([0.05], np.poly([0.95, 0.95]), np.random.default_rng(1).normal(size=6000))
    network = dc.pool_edges(recorded(signals([], 6000, 8) + np.outer(drift, np.arange(1, 9) / 4)))
    assert network["dependent"].any()
    assert edges(network) == []


@pytest.mark.parametrize("n_channels", [5, 12])
def test_an_average_reference_does_not_make_a_driver_a_hub(n_channels):
    recording = recorded(signals([(0, 1, 4, 0.6)], 10_000, n_channels))
    assert edges(dc.pool_edges(rereference(recording, "average"))) == [(0, 1)]


def test_removed_components_warn_and_leave_the_true_edge():
    samples = signals(n_channels=16)
    removed = np.linalg.qr(np.random.default_rng(0).normal(size=(16, 3)))[0]
    with pytest.warns(dc.DynconnWarning, match="lost 3 in rank"):
        network = dc.pool_edges(recorded(samples - samples @ removed @ removed.T))
    assert edges(network) == [(0, 1)]


def test_bipolar_neighbours_are_not_tested():
    chain = np.diff(signals([(0, 6, 4, 0.5)], n_channels=7))
    network = dc.pool_edges(recorded(chain, [f"LA{n}-{n + 1}" for n in range(1, 7)]))
    assert edges(network) == [(0, 5)]
    assert (np.diag(network["q_value"], 1) == 1).all()


@pytest.mark.parametrize("decay", [0.1, 20, np.inf])
def test_a_shared_pop_or_step_changes_no_edge(decay):
    samples = signals(n_channels=8)
    samples[1400:] += np.outer(np.exp(-np.arange(1600) / decay), np.linspace(20, 60, 8))
    network = dc.pool_edges(recorded(samples))
    assert edges(network, "dependent") == edges(network) == [(0, 1)]
    assert "jump at once" in network.notes


@pytest.mark.parametrize("as_gaps", [False, True])
def test_no_lag_reaches_across_a_seam(as_gaps):
    pieces = signals([], 60 * 80, 2).reshape(80, 60, 2)
    pieces[1:, :8, 1] += 2 * pieces[:-1, -8:, 0]
    assert edges(dc.pool_edges(recorded(np.vstack(pieces)))) == [(0, 1)]
    gapped = np.vstack(np.pad(pieces, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan))
    given = recorded(gapped) if as_gaps else [recorded(piece) for piece in pieces]
    assert edges(dc.pool_edges(given), "dependent") == []


def test_recordings_are_matched_by_name_whatever_their_order_and_units():
    one, other = (recorded(signals(seed=seed), list("abcde")) for seed in (0, 1))
    plain = dc.pool_edges([one[:, :4], other[:, :4]])
    shuffled = dc.pool_edges([one, (1e-6 * other[:, 3::-1] + 1).assign_attrs(other.attrs)])
    xr.testing.assert_allclose(shuffled, plain, atol=1e-3)
    assert "lack them: e" in shuffled.notes


def test_flat_and_copied_channels_are_named_and_not_tested():
    samples = signals()
    samples[:, 3], samples[:, 4] = 7, 2 * samples[:, 0]
    network = dc.pool_edges(recorded(samples))
    assert edges(network) == [(0, 1)]
    assert "some recording: 3, 4" in network.notes


def test_an_edge_of_some_recordings_repeats_less():
    steady, fickle = (0, 1, 6, 0.3), [(2, 3, 4, weight) for weight in (0.5, 0.5, 0.5, -0.2)]
    network = dc.pool_edges([recorded(signals([steady, x], seed=n)) for n, x in enumerate(fickle)])
    assert network["repeatability"].values[[1, 3], [0, 2]].tolist() == [1, 0.75]


def test_edges_that_turn_round_between_recordings_do_not_agree():
    both = [recorded(signals([wire])) for wire in ((0, 1, 6, 0.3), (1, 0, 6, 0.3))]
    network = dc.pool_edges(both)
    assert (network.agreement, network.overlap) == (0, 0)


def test_only_edges_that_differ_have_changed():
    steady = (0, 1, 6, 0.3)
    first = recorded(leaky(signals([steady, (2, 4, 3, 0.4)], n_channels=8)))
    second = recorded(10 * leaky(signals([steady, (7, 5, 8, -0.4)], n_channels=8, seed=1)))
    changes = dc.compare_edges(first, second)
    assert edges(changes, "changed") == [(2, 4), (7, 5)]
    np.testing.assert_allclose(
        changes["difference"].values[[4, 5], [2, 7]], [-0.37, 0.37], atol=0.08
    )


def test_an_edge_missed_in_a_short_period_has_not_changed():
    long, short = (recorded(signals([(0, 1, 6, 0.12)], n, seed=n)) for n in (8000, 300))
    assert [edges(dc.pool_edges(x)) for x in (long, short)] == [[(0, 1)], []]
    assert not dc.compare_edges(long, short)["changed"].any()


@pytest.mark.parametrize(
    ("recordings", "options", "message"),
    [
        (lambda x: [], {}, "no recordings"),
        (lambda x: x[:3], {}, "too short"),
        (lambda x: x[:150], {}, "too short"),
        (lambda x: x.where(np.arange(len(x))[:, None] % 30 > 0), {}, "too short"),
        (lambda x: [x, x.assign_coords(channel=list("abcde"))], {}, "no channel in common"),
        (lambda x: x[:, :1], {}, "only one channel"),
        (lambda x: x.copy(data=np.ones(x.shape)), {}, "signals of their own"),
        (lambda x: [x, recorded(x.values, sfreq=250)], {}, "different rates"),
        (lambda x: x, {"max_delay": 0.001}, "`max_delay` is in seconds"),
        (lambda x: x, {"max_delay": 50}, "`max_delay` is in seconds"),
        (lambda x: x, {"fdr": 5}, "`fdr`"),
    ],
)
def test_refusals(recordings, options, message):
    given = recordings(recorded(signals()))
    with pytest.raises(dc.InputError, match=message):
        dc.pool_edges(given, **options)
    with pytest.raises(dc.InputError, match=message):
        dc.compare_edges(given, given, **options)


@pytest.mark.slow
@pytest.mark.parametrize("n_times", [200, 1000])
def test_unrelated_channels_rarely_show_an_edge(n_times):
    runs = [dc.pool_edges(recorded(signals([], n_times, 8, seed))) for seed in range(40)]
    assert sum(bool(run["dependent"].any()) for run in runs) <= 5


@pytest.mark.slow
def test_delayed_edges_in_a_leaky_real_background(public_data):
    raw = dc.read_recording(public_data / "kramer2008_ecog/sz4_ict_clean.mat", sfreq=400)
    bed = plant_edges(dc.preprocess(raw), duration=10, delays=(3, 8), leak=0.2)
    network = dc.pool_edges(rereference(bed["recording"], "average"))
    found, truth = network["directed"].values, bed["edge"].values
    assert found[truth].mean() > 0.85
    assert truth[found].mean() > 0.92
    assert np.mean(abs(network["delay"] - bed["delay"]).values[found] < 0.006) > 0.8


@pytest.mark.slow
def test_neural_masses_simulated_by_others(public_data):
    stored = loadmat(public_data / "neural_mass/erpN30S10N20100ds4.mat")
    truth = (stored["Connectivity"] != 0) & ~np.eye(30, dtype=bool)
    found = dc.pool_edges(recorded(stored["Data"].T, sfreq=250))["directed"].values
    assert found[truth].mean() > 0.85
    assert truth[found].mean() > 0.95


def test_an_average_of_few_channels_warns():
    samples = signals(n_channels=3)
    with pytest.warns(dc.DynconnWarning, match="average of only 3"):
        dc.pool_edges(recorded(samples - samples.mean(axis=1, keepdims=True)))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda x: x + np.sin(np.pi / 2 * np.arange(len(x)))[:, None], "Mains at 50 Hz"),
        (lambda x: x - x.mean(axis=1, keepdims=True), "average of only 5"),
        (lambda x: np.c_[x[:, :4], x[:, 2] + x[:, 3]], "lost 1 in rank"),
    ],
)
def test_a_fault_in_a_shorter_recording_warns_too(spoil, message):
    spoilt = spoil(signals(n_times=2000, seed=1))
    assert message in dc.pool_edges([recorded(signals()), recorded(spoilt)]).warnings


def test_a_channel_whose_gap_costs_the_others_is_named():
    samples = signals()
    samples[1500:, 3] = np.nan
    network = dc.pool_edges(recorded(samples))
    assert "Gaps in 3 count for all" in network.notes
    assert network.seconds == 7.5
