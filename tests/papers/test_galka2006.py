import numpy as np
import pytest
import xarray as xr

from dynconn.papers.galka2006 import experiments
from dynconn.papers.galka2006.claims import all_claims
from dynconn.papers.galka2006.figures import FIGURES
from dynconn.papers.galka2006.lengths import length_needed
from dynconn.papers.galka2006.misses import count_misses
from dynconn.papers.galka2006.section import paper_section
from dynconn.plots.style import save_figure


@pytest.fixture(scope="module")
def results():
    runs = experiments.realisations(0, 4, 6, 4)
    return (
        runs,
        experiments.comparisons(0, 2),
        experiments.logistic_runs(0, 2),
        count_misses(range(2), 0),
    )


def verdicts(*results):
    return {claim.claim: claim.verdict for claim in all_claims(*results)}


def test_the_length_needed_is_interpolated_on_a_log_scale():
    curve = xr.DataArray([1, 0.5, 0.1], {"length": [25, 100, 400]})
    assert [length_needed(curve, rate) for rate in (1, 0.75, 0.5, 0)] == [25, 50, 100, np.inf]


def test_a_system_misses_the_same_in_any_batch(results):
    xr.testing.assert_equal(count_misses([1], 0), results[3].sel(system=[1]))


def test_the_central_claims_hold_and_can_fail(results):
    runs, comparisons, logistic, misses = results
    true = verdicts(*results)
    spoilt = verdicts(
        runs.assign(correlation=runs["correlation"] / 5),
        comparisons.assign(aic_ICA=comparisons["aic_parsimonious"]),
        logistic.assign(found_by_paper=logistic["found_by_default"]),
        misses | True,
    )
    assert sum(claim.startswith("Table 1") for claim in true) == 48
    for claim in (
        "Whitened correlation of the pair, one data set",
        "The pair stands out after whitening",
        "AIC ranks parsimonious, MAR(1), MAR(2), ICA",
        "On the logistic lattice no matrix detects the pair",
        "Table 1, correlation, noise 0.1: length for a miss rate of 0",
    ):
        assert true[claim] in ("reproduced", "exceeded")
        assert spoilt[claim] == "not reproduced"


def test_the_section_holds_six_figures_and_the_table(results, tmp_path):
    example, paths = experiments.example(0), [tmp_path / f"{number}.png" for number in FIGURES]
    for draw, path in zip(FIGURES.values(), paths, strict=True):
        save_figure(draw(example), path)
    section = paper_section(example, *results, paths)
    assert len({picture.png for picture in section.pictures}) == 6
    assert len(section.tables[0].rows) == 24
    assert "0 of 2 runs, and default whitening in 2" in section.findings[-1]
