"""The paper's five procedures against the plain implementation, and the robust test's level."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from core.hankel.fitting.windows import ConvolvedWindow, DenseWindow
from core.hankel.selection.analysis import Analysis, Settings, ranks_of_stack
from core.hankel.selection.elimination import elimination_ranks, gaussian_elimination
from core.hankel.selection.moments import Blocks, Moments
from core.hankel.simulation.design import Design, draw_samples
from tests.reference import hankel as reference

PUBLISHED = ["gaussian_elimination", "bartlett", "aic", "bic", "rule_of_thumb"]


def samples(count, **design):
    return draw_samples(Design(**design), [np.random.default_rng([7, i]) for i in range(count)])


def analyse(series, k, p, **settings):
    return Analysis(Moments.of(series), Settings(blocks=Blocks(k, p), **settings))


@pytest.mark.parametrize(
    ("m", "k", "p", "min_rank", "n_obs"),
    [
        (3, 2, 2, 1, 250),
        (3, 3, 3, 0, 250),
        (3, 4, 4, 1, 600),
        (2, 2, 4, 0, 250),
        (2, 3, 1, 2, 250),
        (1, 5, 5, 0, 250),
        (1, 1, 1, 0, 250),
        (4, 2, 2, 0, 40),  # Fewer observations than distinct products.
    ],
)
@pytest.mark.parametrize("freedom", ["covariance_rank", "printed"])
def test_ranks_equal_the_reference_alone_and_in_a_stack(m, k, p, min_rank, n_obs, freedom):
    stack = samples(6, n_obs=n_obs, n_series=m, modulus=0.6, noisy=True)
    chosen = {"min_rank": min_rank, "elimination_freedom": freedom}
    expected = [reference.ranks(series, k, p, min_rank, freedom == "printed") for series in stack]
    assert ranks_of_stack(stack, PUBLISHED, Settings(blocks=Blocks(k, p), **chosen)) == expected
    for series, ranks in zip(stack, expected, strict=True):
        analysis = analyse(series, k, p, **chosen)
        assert {method: analysis.rank(method) for method in PUBLISHED} == ranks


@pytest.mark.parametrize(("k", "p"), [(2, 2), (3, 2), (3, 3)])
def test_statistics_equal_the_reference(k, p):
    series = samples(1, n_obs=700, noisy=True)[0]
    y = reference.standardise(series)
    hankel, correlations = reference.hankel_and_correlations(y, k, p)
    covariance, ranks = reference.hankel_covariance(y, k, p), range(len(correlations))
    analysis = analyse(series, k, p)
    assert_allclose(analysis.moments.hankel(Blocks(k, p)), hankel, atol=1e-12)
    assert_allclose(
        analysis.table("bartlett").statistics,
        [reference.bartlett_statistic(correlations, 700, 3 * (k + p), r) for r in ranks],
        rtol=1e-7,
    )
    assert_allclose(
        analysis.table("gaussian_elimination").statistics,
        [reference.elimination_statistic(hankel, covariance, 700, r) for r in ranks],
        rtol=1e-5,
    )


@pytest.mark.parametrize("kind", ["nearly collinear", "random walks", "high level", "long"])
def test_correlations_equal_those_by_qr_on_hard_data(kind):
    series = samples(1, n_obs=30_001 if kind == "long" else 800)[0]
    given = {
        "nearly collinear": series[:, :1] + series * [0, 1e-5, 1e-5],
        "random walks": series.cumsum(axis=0),
        "high level": series + 1e8,
        "long": series,
    }[kind]
    hankel, correlations = reference.hankel_and_correlations(reference.standardise(given), 3, 4)
    analysis = analyse(given, 3, 4)
    assert_allclose(analysis.correlations, correlations, atol=1e-7)
    assert_allclose(analysis.singular_values, np.linalg.svdvals(hankel), atol=1e-9)


@pytest.mark.parametrize(
    ("n_obs", "m"), [(40_000, 1), (4_097, 9), (21_760, 3), (12_289, 3), (8_200, 21)]
)
def test_products_of_a_long_sample_equal_their_sums(n_obs, m):
    moments = Moments.of(samples(1, n_obs=n_obs, n_series=m)[0].cumsum(axis=0))
    white = moments.white
    expected = [white[:, lag:] @ white[:, : n_obs - lag].T for lag in range(300)]
    for count in (3, 128, 129, 300):
        assert_allclose(moments.products(count), expected[:count], rtol=0, atol=1e-13 * n_obs)


@pytest.mark.parametrize("skip", [2, 5])
def test_window_covariance_equals_that_of_the_windows(skip):
    moments = Moments.of(samples(1, n_obs=60)[0])
    padded = np.vstack([np.zeros((5, 3)), moments.white.T])
    windows = np.hstack([padded[5 + skip - lag : 65 - lag] for lag in range(6)])
    expected = np.cov(windows, rowvar=False, bias=True)
    assert_allclose(moments.window_covariance(5, skip=skip), expected, atol=1e-9)


def test_robust_wald_keeps_its_level_where_bartlett_does_not():
    stack = samples(300, n_obs=1000, n_series=1, order=0, errors="garch")
    found = ranks_of_stack(
        stack, ["robust_wald", "bartlett"], Settings(blocks=Blocks(3, 3), alpha=0.05)
    )
    assert 0.02 < np.mean([ranks["robust_wald"] > 0 for ranks in found]) < 0.09
    assert np.mean([ranks["bartlett"] > 0 for ranks in found]) > 0.15


def test_robust_wald_rejects_ranks_that_are_too_low():
    stack = samples(20, n_obs=2000, family="well_separated")
    found = ranks_of_stack(stack, ["robust_wald"], Settings(blocks=Blocks(4, 4), alpha=1e-4))
    assert [ranks["robust_wald"] for ranks in found] == [3] * 20


@pytest.mark.parametrize("skip", [3, 20])
def test_a_window_by_convolution_equals_the_matrix(skip):
    rng = np.random.default_rng(0)
    moments, weights = Moments.of(rng.normal(size=(90, 2)).cumsum(axis=0)), rng.normal(size=(3, 42))
    ours, plain = ConvolvedWindow(moments, 20, skip), DenseWindow(moments, 20, skip)
    np.testing.assert_allclose(ours.times(weights), plain.times(weights), atol=1e-12)
    np.testing.assert_allclose(ours.past(5), plain.past(5), atol=1e-12)


@pytest.mark.parametrize("blocks", [Blocks(2, 2), Blocks(3, 3)])
def test_single_precision_does_not_decide_a_close_test(blocks):
    moments = Moments.of(draw_samples(Design(), [np.random.default_rng(seed) for seed in range(4)]))
    for sample in range(4):
        p_value = gaussian_elimination(moments[sample], blocks, "covariance_rank").p_values[3]
        below, above = (
            elimination_ranks(moments, blocks, "covariance_rank", p_value * factor, 3)[sample]
            for factor in (1 - 1e-8, 1 + 1e-8)
        )
        assert below == 3 < above
