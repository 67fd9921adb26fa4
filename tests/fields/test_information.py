import numpy as np
import pytest
from scipy import signal, stats
from sklearn.metrics import mutual_info_score

from dynconn.core.errors import InputError
from dynconn.fields import baselines
from dynconn.fields.autoregression import NeighbourModel
from dynconn.fields.histogram import histogram_information
from dynconn.fields.information import instantaneous_coupling, pair_information
from dynconn.fields.laplacian import Laplacian
from dynconn.fields.lattice import grid_graph
from dynconn.fields.simulate import PAIR, draw_system, oscillator_lattice, run_systems


def test_histogram_information_is_scikit_learns_less_the_bias():
    series = np.random.default_rng(0).standard_normal((3, 500))
    series[1] += series[0] ** 2
    matrix = histogram_information(series)
    for first, second in ((0, 1), (2, 0)):
        counts = np.histogram2d(series[first], series[second], 8)[0]
        expected = mutual_info_score(None, None, contingency=counts) - 49 / 1000
        assert matrix[first, second] == pytest.approx(expected)
    np.testing.assert_allclose(histogram_information(series * 1e-13), matrix)


def test_equation_20_splits_into_its_closed_forms():
    x, own, common = np.random.default_rng(0).standard_normal((3, 100_000))
    driven = pair_information(x[1:], own[1:] + x[:-1])
    assert driven == pytest.approx((0, 0.5 * np.log(2), 0), abs=0.005)
    together = pair_information(1e-13 * (x + common), own + common + 50)
    assert together == pytest.approx((-0.5 * np.log(0.75), 0, 0), abs=0.005)
    assert together.total == pytest.approx(together.instantaneous, abs=0.001)
    with pytest.raises(InputError, match="must vary"):
        pair_information(x, np.ones_like(x))


def test_equations_34_and_35_equal_two_regressions():
    data = oscillator_lattice(200).values
    model = NeighbourModel((data - data.mean(0)).T, Laplacian(grid_graph([64], [0])), 2)
    columns = np.concatenate([block for _, block in model.columns(1 / 9)])
    _, coupling = instantaneous_coupling(columns)

    def regress(site, *extra):
        design = np.column_stack([*columns[site, 1:], *extra])
        coefficients = np.linalg.lstsq(design, columns[site, 0])[0]
        return columns[site, 0] - design @ coefficients, coefficients[-1]

    for v, w in (PAIR, PAIR[::-1], (3, 4)):
        source, alone, (given, c) = regress(v)[0], regress(w)[0], regress(w, columns[v, 0])
        printed = 198 * (2 * c * np.mean(source * given) - c**2 * source.var()) / (2 * given.var())
        assert coupling.printed[w, v] == pytest.approx(printed)
        assert coupling.likelihood_ratio[w, v] == pytest.approx(
            99 * np.log(alone.var() / given.var())
        )


def test_a_damped_rotation_is_one_pop_mode():
    rotating = 0.9 * np.exp(2j * np.pi / 10)
    noise = np.random.default_rng(0).standard_normal((20_000, 2)) @ [1, 1j]
    series = signal.lfilter([1], [1, -rotating], noise)
    fit = baselines.fit_full_mar(np.c_[series.real, series.imag], 1)
    assert fit.transition[0, 1, 0] == pytest.approx(rotating.imag, abs=0.01)
    density = stats.multivariate_normal(cov=np.cov(fit.innovations.T, bias=True))
    assert fit.log_likelihood == pytest.approx(density.logpdf(fit.innovations).sum())
    modes = baselines.oscillation_patterns(fit.transition[0])
    assert modes["period"].item() == pytest.approx(10, rel=0.02)
    assert modes["damping_time"].item() == pytest.approx(-1 / np.log(0.9), rel=0.05)


def test_ica_reaches_the_likelihood_of_the_true_sources():
    rng, shapes = np.random.default_rng(0), [1.2, 1.5, 5]
    sources, mixing = (
        stats.gennorm.rvs(shapes, size=(4000, 3), random_state=rng),
        rng.normal(size=(3, 3)),
    )
    truth = stats.gennorm.logpdf(sources, shapes).sum() - 4000 * np.linalg.slogdet(mixing)[1]
    data = sources @ mixing
    fit = baselines.fit_generalised_gaussian_ica(data, baselines.fast_ica(data))
    assert abs(fit.log_likelihood - truth) < fit.n_parameters


def test_a_system_runs_the_same_alone_and_in_a_batch():
    systems = [draw_system((4, 5), seed) for seed in (1, 2)]
    together, alone = (
        run_systems(systems, [1, 2], 30, None),
        run_systems(systems[1:], [2], 30, None),
    )
    np.testing.assert_allclose(np.array(together)[:, 1], np.array(alone)[:, 0])


def test_the_simulated_noise_follows_equations_30_37_and_42():
    system = draw_system(seed=0)
    state = run_systems([system], [0], 4000)[0][0]
    past, around = state[1:-1], [np.roll(state[1:-1], side, 1) for side in (1, -1)]
    drive = (
        system.own[0] * past
        + system.own[1] * state[:-2]
        + (system.coupling[:, None] * around).sum(0)
    )
    noise = state[2:] - np.tanh(drive)
    assert np.corrcoef(noise[:, PAIR].T)[0, 1] == pytest.approx(1)
    white = (noise @ (np.eye(64) - grid_graph([64], [0]).toarray() / 9))[:, :12]
    np.testing.assert_allclose(np.cov((white / system.driving_sd[:12]).T), np.eye(12), atol=0.08)
