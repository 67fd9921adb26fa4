import numpy as np
import pytest
import xarray as xr

from dynconn.fields.simulate import PAIR, oscillator_lattice
from dynconn.papers.galka2006 import experiments
from dynconn.papers.galka2006.claims import all_claims
from dynconn.papers.galka2006.estimators import ESTIMATORS, K, analyse
from dynconn.papers.galka2006.figures import FIGURES
from dynconn.papers.galka2006.misses import count_misses, length_needed
from dynconn.papers.galka2006.section import paper_section
from dynconn.papers.scorecard import claims_table
from dynconn.plots.style import save_figure


def likelihood_gain(x, v, w):
    """Eq. 53 less Eq. 55, from the two regressions of Eqs. 33 and 34 on `x` (time, node)."""

    def regress(node, *more):
        past = [x[1:-1, node], x[:-2, node], x[1:-1, node - 1], x[1:-1, node + 1]]
        design = np.column_stack([np.ones(len(x) - 2), *past, *more])
        weights = np.linalg.lstsq(design, x[2:, node])[0]
        return x[2:, node] - design @ weights, weights[-1]

    (source, _), (alone, _), (given, c) = regress(v), regress(w), regress(w, x[2:, v])
    unmixing, both = np.array([[1, 0], [c, 1]]), np.array([source, given])
    covariance = unmixing @ np.diag(both.var(1)) @ unmixing.T  # Eq. 52
    misfit = np.sum(both * np.linalg.solve(covariance, both))
    coupled = len(source) * np.linalg.slogdet(covariance)[1] + misfit
    return (len(source) * (np.log(source.var() * alone.var()) + 2) - coupled) / 2


def test_the_parametric_estimator_is_the_gain_in_likelihood():
    data = oscillator_lattice(seed=3).values
    filtered = data - (np.roll(data, 1, 1) + np.roll(data, -1, 1)) / K
    expected = max(likelihood_gain(filtered, *PAIR), likelihood_gain(filtered, *PAIR[::-1]))
    assert analyse(data).pair[ESTIMATORS.index("parametric")] == pytest.approx(expected)


def test_the_length_needed_is_interpolated_on_a_log_scale():
    curve = xr.DataArray([1, 0.5, 0.1], {"length": [25, 100, 400]})
    assert [length_needed(curve, rate) for rate in (1, 0.75, 0.5, 0)] == [25, 50, 100, np.inf]


@pytest.fixture(scope="module")
def results():
    return (
        experiments.realisations(0, 4, 4, 3),
        experiments.comparisons(0, 2),
        experiments.logistic_runs(0, 1),
        count_misses(range(2), 0),
    )


@pytest.mark.slow
def test_a_system_misses_the_same_in_any_batch(results):
    xr.testing.assert_equal(count_misses([1], 0), results[3].sel(system=[1]))


@pytest.mark.slow
def test_observation_noise_defeats_the_quadratic_model(results):
    found = results[2]["found_by_default"].isel(run=0)
    assert found.sel(driving=0.02, noise=0)
    assert found.sel(driving=0.25, noise=0.1)
    assert not found.sel(driving=0.02, noise=0.1)


@pytest.mark.slow
def test_the_section_shows_a_ring_that_switches(results, tmp_path):
    example, paths = experiments.example(0), [tmp_path / f"{name}.png" for name in FIGURES]
    assert (example["data"].quantile(0.08, "time") < 0).all()
    assert (example["data"].quantile(0.92, "time") > 0).all()
    for draw, path in zip(FIGURES.values(), paths, strict=True):
        save_figure(draw(example), path)
    section = paper_section(example, *results, claims_table(all_claims(*results)), paths)
    assert len({picture.png for picture in section.pictures}) == 6
    assert section.findings[0].startswith("Of the paper's 10 figures, tables and claims")
    assert len(section.parts[0].tables[0].rows) == 15
