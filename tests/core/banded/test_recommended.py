import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import chi2

from core.banded import bands
from core.banded.analysis import Analysis
from core.banded.diagnostics.holdout import forecast_holdout
from core.banded.fitting.regression import Regression
from core.banded.options import Settings
from core.banded.process import Process
from core.banded.selection.bayes_factor import BayesFactor
from core.banded.selection.scores import distance_scores, far_scores
from core.banded.simulation.design import coefficient_errors
from core.checks import standardise
from tests.reference import banded as reference


def settings(**changes):
    return Settings(**{"max_bandwidth": 4, "kept_equations": 10} | changes)


def fitted(series, bandwidth, estimator="penalised_likelihood"):
    analysis = Analysis(series, settings(estimator=estimator))
    return analysis.panel.in_own_units(analysis.fit(bandwidth).process)


def log_death_rates(seed, n_years=90):
    """Rates that fall together, with two catastrophes, seen through counts."""
    rng, ages = np.random.default_rng(seed), np.arange(24)
    level = np.cumsum(rng.normal(-0.02, 0.02, n_years))
    level[[20, 45]] += 1
    rates = 0.004 * np.exp(0.04 * ages + np.outer(level, 1.2 - 0.02 * ages))
    return np.log(rng.poisson(2e5 * rates) / 2e5)


@pytest.mark.parametrize("case", [1, 2])
@pytest.mark.parametrize("bandwidth", [0, 1, 3, 5])
def test_the_bandwidth_is_found(draw, case, bandwidth):
    _, series = draw(bandwidth, n_obs=500, n_series=50, bandwidth=bandwidth, case=case)
    assert Analysis(series, settings(max_bandwidth=7)).bandwidth == bandwidth


@pytest.mark.parametrize(("narrow", "wide"), [(1, 3), (2, 3)])
def test_a_few_wide_rows_are_found_and_named(draw, narrow, wide):
    design = {"bandwidth": wide, "wide_rows": 5, "narrow_bandwidth": narrow}
    truth, series = draw(1, n_obs=2_000, n_series=100, **design)
    found = Analysis(series, settings(max_bandwidth=5)).select("pooled_score")
    assert found.estimate == wide
    is_wide = truth.b[:, [0, -1]].any(axis=1)
    assert np.count_nonzero((found.row_bandwidths > narrow) != is_wide) <= 2


@pytest.mark.parametrize("correlation", [0.3, 0.8])
def test_correlated_errors_do_not_widen_the_band(draw, correlation):
    _, series = draw(n_obs=2_000, n_series=30, error_correlation=correlation)
    assert Analysis(series, settings()).bandwidth == 2


def test_independent_random_walks_have_no_band():
    walks = np.random.default_rng(0).normal(size=(4, 400, 40)).cumsum(axis=1)
    assert [Analysis(series, settings()).bandwidth for series in walks] == [0] * 4


def test_scores_are_chi_squared_under_changing_volatility():
    rng = np.random.default_rng(1)
    series = standardise(rng.normal(size=(600, 400)) * np.exp(np.sin(np.arange(600) / 20))[:, None])
    scores = distance_scores(Regression.of(series), 1)[1:-1]
    assert np.mean(scores > chi2.isf(0.1, 2)) == pytest.approx(0.1, abs=0.04)


def test_far_scores_match_explicit_regressions():
    errors, lagged = np.random.default_rng(2).normal(size=(2, 50, 9))
    band, both = lagged[:, 2:5], np.column_stack([errors[:, 3], lagged[:, 8]])
    products = np.prod(both - band @ np.linalg.lstsq(band, both)[0], axis=1)
    expected = products.sum() ** 2 / (products @ products) * 46 / 50
    assert far_scores(errors, lagged[:, :, None], np.array([3]), 1)[0, 8] == pytest.approx(expected)


def test_the_bayes_factor_is_a_ratio_of_densities():
    statistics = np.array([0.5, 30.0])
    ratios = chi2.pdf(statistics / 17, 2) / 17 / chi2.pdf(statistics, 2)
    expected = (ratios.prod() + ((1 + ratios) / 2).prod()) / 2
    found = BayesFactor(statistics, np.full(2, 2.0), in_all=(), in_some=(16,))
    assert found.log_value == pytest.approx(np.log(expected))
    assert (found.effect_probabilities() > 0.5).tolist() == [False, True]


def test_the_likelihood_beats_yule_walker_and_the_truth(draw):
    truth, series = draw(n_obs=1_000, n_series=40, bandwidth=3)
    ours, plain = fitted(series, 3), fitted(series, 3, "yule_walker")
    assert coefficient_errors(ours, truth)[0] < 0.6 * coefficient_errors(plain, truth)[0]
    at_fit, at_truth = (
        reference.log_likelihood(series, bands.to_dense(process.a), bands.to_dense(process.b))
        for process in (ours, truth)
    )
    assert at_fit > at_truth


@pytest.mark.parametrize(
    ("estimator", "correlation"), [("penalised_likelihood", 0.0), ("limited_information", 0.7)]
)
def test_estimators_close_in_on_the_truth(estimator, correlation):
    inside = bands.inside(8, 1)
    truth = Process(np.array([0.3, 0, -0.2]) * inside, np.array([-0.4, 0.1, 0.4]) * inside)
    covariance = correlation ** np.abs(np.subtract.outer(range(8), range(8)))
    errors = np.random.default_rng(3).multivariate_normal(np.zeros(8), covariance, 60_000)
    found = fitted(truth.run(errors, np.zeros(8)), 1, estimator)
    # Covariances with the past cannot identify the second row from either end.
    rows = slice(None) if estimator == "penalised_likelihood" else [0, 2, 3, 4, 5, 7]
    assert_allclose(found.a[rows], truth.a[rows], atol=0.04)
    assert_allclose(found.b[rows], truth.b[rows], atol=0.04)


def test_reversing_the_columns_mirrors_the_fit(draw):
    series = draw()[1]
    assert_allclose(fitted(series[:, ::-1], 2).a[::-1, ::-1], fitted(series, 2).a, atol=1e-4)


def test_forecasts_of_trending_series_beat_a_random_walk():
    holdout = forecast_holdout(log_death_rates(0), settings(), 8)
    assert holdout.mse < 0.85 * holdout.random_walk_mse


def test_only_trending_series_are_reweighted(draw):
    assert Analysis(log_death_rates(1), settings()).fit(1).weighting is not None
    assert Analysis(log_death_rates(1), settings(reweight=False)).fit(1).weighting is None
    assert Analysis(draw()[1], settings()).fit(1).weighting is None
