from dataclasses import replace

import numpy as np
import pytest
from statsmodels.tsa.vector_ar.vecm import VECM, coint_johansen

from core.johansen.fitting import regression as regression_module
from core.johansen.fitting.likelihood import fit_at_rank
from core.johansen.fitting.regression import regress
from core.johansen.fitting.reporting import describe_fit
from core.johansen.fitting.specification import CASES
from core.johansen.options import Options
from core.johansen.selection.finite_sample import trace_moments, trace_moments_by_lags
from tests.reference.johansen import johansen


def fit_rank(regression, rank):
    return describe_fit(fit_at_rank(regression, rank), "abcdefgh")


def sample(n_obs=120, seed=0):
    rng = np.random.default_rng(seed)
    trends = (rng.standard_normal((n_obs, 2)) + 0.2).cumsum(axis=0)
    return trends @ rng.standard_normal((2, 4)) + rng.standard_normal((n_obs, 4)) + [5, 0, -20, 1]


def run(series, lags=1, case="restricted_trend", seasons=1):
    return regress(series, Options(deterministic=case, seasons=seasons).specification(lags))


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(("lags", "seasons", "rank"), [(0, 1, 1), (1, 4, 0), (2, 3, 2), (3, 1, 4)])
def test_equals_the_textbook(case, lags, seasons, rank):
    series = sample()
    regression = run(series, lags, case, seasons)
    fit, plain = fit_rank(regression, rank), johansen(series, lags, case, seasons, rank)
    pairs = [
        (regression.trace_statistics, plain.trace),
        (regression.max_eigenvalue_statistics, plain.max_eigenvalue),
        (fit.alpha @ np.vstack([fit.beta, fit.rho]).T, plain.long_run),
        (fit.pi, plain.long_run[:, :4]),
        (np.hstack([fit.phi, *fit.gamma]), plain.short_run),
        (fit.residuals, plain.residuals),
        (fit.log_likelihood, plain.log_likelihood),
    ]
    for ours, expected in pairs:
        np.testing.assert_allclose(ours, expected, rtol=1e-7, atol=1e-8)


@pytest.mark.parametrize(("case", "order"), [("none", -1), ("constant", 0)])
def test_statistics_equal_statsmodels(case, order):
    expected = coint_johansen(sample(), order, 2).trace_stat
    np.testing.assert_allclose(run(sample(), 2, case).trace_statistics, expected, rtol=1e-7)


@pytest.mark.parametrize(("case", "name"), [("restricted_constant", "ci"), ("constant", "co")])
def test_standard_errors_equal_statsmodels(case, name):
    fit = fit_rank(run(sample(), 1, case), 2)
    peer = VECM(sample(), k_ar_diff=1, coint_rank=2, deterministic=name).fit()
    np.testing.assert_allclose(fit.beta, peer.beta, atol=1e-8)
    np.testing.assert_allclose(fit.alpha_se, peer.stderr_alpha, rtol=1e-6)
    errors = np.vstack([fit.beta_se, fit.rho_se])
    # statsmodels computes these row by row, then lays them out column by column.
    np.testing.assert_allclose(errors[2:].ravel(), peer.stderr_coint[2:].ravel("F"), rtol=1e-6)


@pytest.mark.parametrize("case", ["restricted_constant", "restricted_trend"])
def test_cointegrated_series_drive_the_next_change(case):
    series = sample()
    fit = fit_rank(run(series, 0, case), 2)
    explained = fit.cointegrated_series[:-1] @ fit.alpha.T + fit.phi.sum(axis=1)
    np.testing.assert_allclose(explained + fit.residuals, np.diff(series, axis=0), atol=1e-9)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("case", CASES)
def test_invariances(case, seed):
    series, rng = sample(seed=seed), np.random.default_rng(seed)
    changed = series @ rng.standard_normal((4, 4))
    if case != "none":
        changed += 1e4 * rng.standard_normal(4)
        changed += rng.standard_normal((4, 4))[np.arange(120) % 4]
    if case in ("restricted_trend", "trend"):
        changed += np.outer(np.arange(120), 10 * rng.standard_normal(4))
    changed *= [1e12, 1, 1e-6, 1e-40]
    np.testing.assert_allclose(
        run(changed, 2, case, 4).trace_statistics,
        run(series, 2, case, 4).trace_statistics,
        rtol=1e-6,
    )


def test_nearly_collinear_series_keep_their_digits():
    series = sample()
    mixed = series[:, :1] + series * [0, 1e-5, 1e-5, 1e-5]
    np.testing.assert_allclose(run(mixed).trace_statistics, run(series).trace_statistics, rtol=1e-8)


def test_a_long_sample_is_read_in_passes(monkeypatch):
    monkeypatch.setattr(regression_module, "_VALUES_PER_BLOCK", 1)
    series = sample(500)
    fit, plain = fit_rank(run(series, 2, "trend", 4), 2), johansen(series, 2, "trend", 4, 2)
    np.testing.assert_allclose(fit.residuals, plain.residuals, atol=1e-8)


def test_fewer_lags_on_the_common_sample():
    series = sample()
    m, largest = series.shape[1], run(series, 3, seasons=4)
    expected = johansen(series[2:], 1, "restricted_trend", 4, rank=m).log_likelihood
    assert largest.full_rank_log_likelihood(largest.nested_factors())[1] == pytest.approx(expected)
    alone = trace_moments(regress(series[2:], replace(largest.specification, lags=1)))
    np.testing.assert_allclose(trace_moments_by_lags(largest, 0)[:, 1], alone)


def test_normalisation_avoids_a_series_outside_the_relation():
    rng = np.random.default_rng(0)
    walks = rng.standard_normal((20_000, 2)).cumsum(axis=0)
    series = np.column_stack([walks, 2 * walks[:, 1] + rng.standard_normal(20_000)])
    fit = fit_rank(run(series, 0), 1)
    assert fit.normalised_on != ["a"]
    np.testing.assert_allclose(fit.beta[:, 0] / fit.beta[2, 0], [0, -2, 1], atol=0.01)
