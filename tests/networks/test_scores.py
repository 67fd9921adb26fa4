import numpy as np
import pytest
from scipy.signal import lfilter

from dynconn.networks.edges.mixing import unmixing_matrix
from dynconn.networks.edges.scores import Scores, _Fit, pool_scores, score_edges
from dynconn.networks.edges.selection import null_inflation, select_edges
from dynconn.networks.edges.surrogates import source_rows, surrogates_needed


def independent(n_times, n_channels, seed=0, loudness=1.0):
    rng = np.random.default_rng(seed)
    forces = (rng.normal(size=(n_times, n_channels)) * loudness).T
    poles = rng.uniform(0.3, 0.95, n_channels)
    return np.column_stack([lfilter([1], [1, -a], f) for a, f in zip(poles, forces, strict=True)])


def normal_scores(n_channels, rng, fdr=0.05):
    draws = rng.normal(size=(1 + surrogates_needed(fdr), n_channels, n_channels, 2))
    draws[:, np.eye(n_channels, dtype=bool)] = np.nan
    return Scores(draws[0], draws[1:], np.zeros(draws[0].shape, dtype=bool))


def selected(scores, fdr=0.05):
    sure = np.ones(scores.observed.shape[:2])
    return select_edges(scores, sure, sure, fdr).selected


def test_scores_agree_with_plain_least_squares():
    rng = np.random.default_rng(0)
    design, sources, response = (
        rng.normal(size=(80, 5)),
        rng.normal(size=(80, 3)),
        rng.normal(size=80),
    )
    fit = _Fit.of(response, design)

    def slow(column, others):
        weighted = fit.weight[:, None] * others
        e, r = (
            v - weighted @ np.linalg.lstsq(weighted, v)[0] for v in fit.weight * [response, column]
        )
        return (e @ r) / np.linalg.norm(e * r)

    np.testing.assert_allclose(fit.score(sources, sources**2), [slow(s, design) for s in sources.T])
    left_out = [slow(design[:, k], np.delete(design, k, axis=1)) for k in (3, 4)]
    np.testing.assert_allclose(fit.score_last(2), left_out)
    assert not fit.score(design, design**2).any()


def test_shared_bursts_do_not_widen_the_scores():
    loudness = np.exp(1.5 * np.sin(np.arange(600) / 15))[:, None]
    samples, segment = independent(600, 30, loudness=loudness), slice(0, 600)
    rows, _ = source_rows(600, segment, 20, np.random.default_rng(0))
    assert np.nanstd(score_edges(samples, segment, rows).observed) == pytest.approx(1, abs=0.1)


def test_unmixing_inverts_leakage_and_leaves_clean_channels_alone():
    sources = independent(20_000, 6) * [1, 2, 1, 0.5, 1, 1]
    leak = np.eye(6) + 0.2 * (np.eye(6, k=1) + np.eye(6, k=-1))
    np.testing.assert_allclose(unmixing_matrix(sources @ leak) @ leak, np.eye(6), atol=0.03)
    np.testing.assert_allclose(unmixing_matrix(sources), np.eye(6), atol=1e-6)


def test_unmixing_removes_a_shared_reference():
    sources = independent(2000, 13)
    matrix = unmixing_matrix(sources[:, 1:] + 2 * sources[:, :1])
    assert np.abs(matrix.sum(axis=1)).max() < 1e-9


@pytest.mark.parametrize("fdr", [0.05, 0.01])
def test_a_lone_edge_can_be_selected(fdr):
    scores = normal_scores(12, np.random.default_rng(1), fdr)
    scores.observed[3, 7, 1] = -9
    assert np.argwhere(selected(scores, fdr)).tolist() == [[3, 7]]


def test_the_rate_holds_on_normal_scores():
    rng, shares, any_at_all = np.random.default_rng(2), [], []
    truth = np.eye(12, k=1, dtype=bool)
    for _ in range(200):
        scores = normal_scores(12, rng, 0.1)
        any_at_all.append(selected(scores, 0.1).any())
        scores.observed[truth, 0] += 4
        chosen = selected(scores, 0.1)
        shares.append(chosen[~truth].sum() / max(1, chosen.sum()))
    assert np.mean(any_at_all) < 0.13
    assert 0.04 < np.mean(shares) < 0.11


def test_a_wide_bulk_is_measured_and_selects_nothing():
    scores = normal_scores(60, np.random.default_rng(3))
    scores.observed[..., 0] *= 1.6
    np.testing.assert_allclose(null_inflation(scores), [1.6, 1], rtol=0.06)
    assert not selected(scores).any()


def test_pooling_counts_only_the_repeats_that_tested_a_pair():
    first, second = (normal_scores(3, np.random.default_rng(seed)) for seed in (4, 5))
    second.observed[0] = second.null[:, 0] = np.nan
    pooled = pool_scores([first, second])
    np.testing.assert_allclose(pooled.observed[0], first.observed[0])
    np.testing.assert_allclose(pooled.null[:, 1], (first.null + second.null)[:, 1] / np.sqrt(2))
