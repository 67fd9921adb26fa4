import numpy as np
import pytest
import xarray as xr

from dynconn.core.errors import DynconnWarning, InputError
from dynconn.core.statistics import auc
from dynconn.data.containers import as_recording
from dynconn.networks.fit import fit_network
from dynconn.networks.posterior import fit_arrays
from dynconn.networks.simulate import driven_oscillators, paper_system

pytestmark = pytest.mark.filterwarnings("ignore:The chains have not converged")

QUICK = {"sweeps": 200, "chains": 2}


def autoregression(n_times=5000, n_channels=3, weight=0.4, lag=1):
    """Channel 0 drives channel 1."""
    data = np.random.default_rng(0).normal(size=(n_times, n_channels))
    for t in range(2, n_times):
        data[t] += 0.5 * data[t - 1] - 0.3 * data[t - 2]
        data[t, 1] += weight * data[t - lag, 0]
    return data


@pytest.fixture(scope="module")
def base():
    return autoregression()


@pytest.fixture(scope="module")
def network(base):
    return fit_network(base)


def edge_auc(system, **settings):
    pairs = ~np.eye(system.sizes["channel"], dtype=bool)
    probability = fit_arrays(system.recording.values, **QUICK, **settings).edge_probability
    return auc(probability[pairs], system.edge.values[pairs])


def test_the_one_edge_is_found_with_its_weight(network):
    assert np.argwhere(network.edge_probability.values > 0.2).tolist() == [[1, 0]]
    assert network.edge_probability[1, 0] > 0.999 and network.edge_evidence[1, 0] > 300
    scale = network.channel_scale.values
    assert network.coefficient[1, 0] * scale[1] / scale[0] == pytest.approx(0.4, abs=0.03)
    np.testing.assert_allclose(network.own_coefficient, [[0, 0.5, -0.3]] * 3, atol=0.04)
    assert network.converged == 1 and "warnings" not in network.attrs


def test_an_edge_at_the_second_lag_is_level_less_velocity():
    posterior = fit_arrays(autoregression(lag=2), **QUICK)
    level, velocity = posterior.mean.source[1, 0]
    assert level > 0.3 and velocity == pytest.approx(-level, abs=0.04)


@pytest.mark.slow
def test_one_second_of_unequal_modules_that_share_rhythms_is_recovered():
    shape = {"sizes": (8, 12, 14, 16), "frequencies": (6, 6, 12, 12)}
    assert np.mean([edge_auc(driven_oscillators(200, seed, **shape)) for seed in range(3)]) > 0.91


def test_driven_oscillators_are_recovered():
    assert edge_auc(driven_oscillators(1000, seed=3)) > 0.98


def test_the_papers_system_is_recovered_with_its_own_prior_too():
    assert edge_auc(paper_system(3)) > 0.95
    assert edge_auc(paper_system(3), p0=0.9, mu=0.0, between=0.0, min_slab=4.0) > 0.9


def test_an_edge_between_modules_is_found_and_marked():
    rng = np.random.default_rng(0)
    module = np.arange(12) // 6
    coupling = 0.18 * rng.choice([-1, 1], (12, 12)) * (module[:, None] == module)
    coupling[8, 2] = 0.3
    data = rng.normal(size=(2000, 12))
    for t in range(1, 2000):
        data[t] += coupling @ data[t - 1]
    network = fit_network(data, **QUICK)
    assert (network.within_module == (module[:, None] == module)).all()
    assert network.edge_probability[8, 2] > 0.99 and network.within_probability[8, 2] < 0.1
    confined = fit_arrays(data, between=0.0, **QUICK)
    np.testing.assert_allclose(confined.edge_probability, confined.within_probability)


@pytest.mark.parametrize("burst", [1.0, 8.0])
def test_independent_channels_get_no_edges_even_through_a_shared_burst(burst):
    data = np.random.default_rng(0).normal(size=(300, 30))
    data[100:120] *= burst
    probability = fit_arrays(data, **QUICK).edge_probability
    assert probability.max() < 0.9 and probability.mean() < 0.01


@pytest.mark.parametrize(("gain", "offset"), [(1e-13, 0.0), (1e6, 1e9), ([1, 1e-6, 1e3], -5.0)])
def test_units_and_offsets_do_not_matter(base, network, gain, offset):
    other = fit_network(base * gain + offset)
    for name in ("edge_probability", "edge_evidence", "cluster_probability", "coefficient"):
        np.testing.assert_allclose(other[name], network[name], atol=1e-4)


def test_channel_order_and_integer_input_do_not_matter(base, network):
    names = network.channel.values[[2, 0, 1]]
    other = fit_network(
        as_recording((1000 * base[:, [2, 0, 1]]).astype(np.int16), 1.0, list(names))
    )
    expected = network.edge_probability.sel(target=names, source=names)
    np.testing.assert_allclose(other.edge_probability, expected, atol=0.02)


def test_the_seed_fixes_the_result_which_survives_netcdf(base, network, tmp_path):
    fit_network(base).to_netcdf(tmp_path / "network.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "network.nc"), network)
    assert (fit_network(base, seed=1).edge_evidence != network.edge_evidence).any()


def test_a_flat_channel_is_named_and_dropped(base, network):
    recording = as_recording(np.column_stack([base, np.full(len(base), 7.0)]), 1.0)
    other = fit_network(recording)
    xr.testing.assert_allclose(other, network)
    assert "flat channel(s): 3" in other.notes and "notes" not in recording.attrs


def test_copies_are_reported_and_never_joined(base):
    with pytest.warns(DynconnWarning, match="3 of 2"):
        network = fit_network(np.column_stack([base, 1 - 2 * base[:, 2]]), **QUICK)
    assert network.edge_probability[2, 3] == network.edge_probability[3, 2] == 0
    assert network.edge_probability[1, 0] > 0.999


def test_an_average_reference_and_a_noiseless_channel_give_finite_results():
    data = autoregression(400, 6)
    data = np.column_stack([data - data.mean(axis=1, keepdims=True), np.sin(np.arange(400) / 3)])
    posterior = fit_arrays(data, order=4, **QUICK)
    assert np.isfinite(posterior.edge_evidence).all() and np.isfinite(posterior.mean.own).all()
    assert posterior.edge_probability[1, 0] > 0.9 and posterior.edge_probability[6].max() < 0.5


def test_more_channels_than_samples_are_fitted():
    data = np.random.default_rng(0).normal(size=(40, 60))
    assert fit_arrays(data, **QUICK).edge_probability.mean() < 0.02


def test_a_fit_that_has_not_converged_says_so():
    with pytest.warns(DynconnWarning, match="not converged"):
        network = fit_network(paper_system(0).recording, sweeps=16)
    assert network.converged == 0 and "Raise `sweeps`" in network.warnings


def test_a_gap_is_refused_with_its_place(base):
    data = base.copy()
    data[250, 1] = np.nan
    with pytest.raises(InputError, match=r"channel 1 at 2\.5 s"):
        fit_network(as_recording(data, 100.0))


@pytest.mark.parametrize(
    ("shape", "message"),
    [((20, 3), "at least 30"), ((99, 1), "of 2"), ((500, 5000), "GB"), ((10**8, 8), "GB")],
)
def test_sizes_are_refused_before_anything_is_allocated(shape, message):
    with pytest.raises(InputError, match=message):
        fit_arrays(np.broadcast_to(np.float32(0), shape))


@pytest.mark.parametrize(
    "settings",
    [
        {"method": "smooth"},
        {"sweeps": 3},
        {"chains": 1.5},
        {"order": 1},
        {"order": 2000},
        {"n_basis": 9},
    ],
)
def test_bad_settings_are_named(base, settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        fit_network(base, **settings)
