"""The claims, on made-up results: one as published, and some wrong."""

import numpy as np
import pytest
import xarray as xr
from scipy.stats import fisher_exact

from dynconn.papers.galka2006.claims import AIC, OTHER_VALUES, PAIR_VALUES, SHARE, all_claims
from dynconn.papers.galka2006.misses import MISS_RATES, NOISES
from dynconn.papers.galka2006.table_claims import OVER, TABLE_1, compatible_rates, table_claims

LENGTHS = np.arange(10, 880, 5)


def along(dim, columns):
    size = max(map(np.size, columns.values()))
    return xr.Dataset({key: (dim, np.resize(value, size)) for key, value in columns.items()})


def realisations():
    rng = np.random.default_rng(0)
    columns = {key: rng.normal(mean, sd, 400) for key, (*_, mean, sd) in PAIR_VALUES.items()}
    columns |= {key: rng.normal(value, value / 10, 400) for key, (_, value) in OTHER_VALUES.items()}
    columns |= {"next_raw_correlation": 0.9, "next_raw_histogram": 0.6, "switching": 0.9}
    columns |= {"raw_largest_skewness": 1.0, "raw_thin_tailed": 0.7, "nearer_gaussian": 0.8}
    return along("run", columns).assign_coords(system=("run", np.arange(400) % 20))


def comparisons():
    columns = {f"aic_{model}": aic + np.array([-500, 0, 500]) for model, aic in AIC.items()}
    columns |= {f"share_{model}": share for model, share in SHARE.items()}
    columns |= {f"log_likelihood_{m}": -n for n, m in enumerate(["MAR(1)", "parsimonious", "ICA"])}
    columns |= {"mar_shrinkage": 0.5, "mar_finds_pair": True, "ica_spiky": 0.9}
    return along(
        "system", columns | {"ica_correlation": 0.0, "ica_histogram": [0.01, 0.011, 0.012]}
    )


def logistic(found):
    coords = {"driving": [0.25], "noise": [0.1], "run": range(5)}
    return xr.Dataset({"found_by_paper": xr.DataArray(found, coords, list(coords))})


def missed(n_systems, stretch=1.0):
    """Runs whose miss rates pass through Table 1, with its lengths times `stretch`."""

    def curve(row):
        lengths = [1000 - 10 * k if length == OVER else length for k, length in enumerate(row)]
        return np.interp(LENGTHS / stretch, [0, *lengths[::-1]], [1, *MISS_RATES[::-1]])

    rates = [[curve(row) for row in rows] for rows in TABLE_1.values()]
    names = [*TABLE_1, "raw_correlation", "raw_histogram"]
    rate = xr.DataArray(
        [*rates, *np.ones_like(rates[:2])],
        {"estimator": names, "noise": list(NOISES), "length": LENGTHS},
    )
    return rate > xr.DataArray((np.arange(n_systems) + 0.5) / n_systems, dims="system")


@pytest.mark.parametrize("n_systems", [30, 500])
def test_every_claim_can_fail(every_claim_can_fail, n_systems):
    runs, fits, misses = realisations(), comparisons(), missed(n_systems).to_dataset(name="missed")
    reversed_fits = (1e-3 - fits.astype(float)).assign(
        mar_finds_pair=~fits["mar_finds_pair"],
        mar_shrinkage=fits["mar_shrinkage"] + 1,
        ica_histogram=fits["ica_histogram"] + 0.1,
    )
    every_claim_can_fail(
        all_claims(runs, fits, logistic(False), misses),
        all_claims(-runs / 5, reversed_fits, logistic(True), misses | True),
        all_claims(
            runs.assign(raw_correlation=runs["raw_correlation"] + 1),
            fits,
            logistic(True),
            misses & False,
        ),
    )


@pytest.mark.parametrize("stretch", [0.6, 1.5])
def test_lengths_that_are_too_short_fail_as_do_those_too_long(stretch):
    cells = [c for c in table_claims(missed(500, stretch)) if "noise 0.2" in c.claim]
    assert {c.verdict for c in cells if c.claim.endswith("0.5")} == {"not reproduced"}


@pytest.mark.parametrize("published", [0.0, 0.25, 0.9])
def test_the_compatible_rates_are_those_of_fishers_test(published):
    theirs = round(500 * published)
    tables = [[[ours, 40 - ours], [theirs, 500 - theirs]] for ours in range(41)]
    p = [min(fisher_exact(table, side).pvalue for side in ("less", "greater")) for table in tables]
    allowed = np.flatnonzero(np.array(p) >= 0.05 / 48 / 2) / 40
    assert compatible_rates(published, 40, 48) == (allowed[0], allowed[-1])
