"""Standard errors, forecasts, seasons and the order of the columns."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.accuracy.banded_forecasts import death_rates, random_walk
from core import banded
from core.banded import bands
from core.banded.estimation import analyse
from core.banded.fitting import forecasts, standard_errors
from core.banded.fitting.likelihood import penalised_likelihood
from core.banded.fitting.regression import Regression
from core.banded.options import Options
from core.banded.process import Process
from core.checks import standardise
from core.errors import InputError
from core.sample import Sample


def codes(result):
    return {warning.code for warning in result.warnings}


def dated(series, frequency, **options):
    return analyse(replace(Sample.of(series), frequency=frequency), Options(**options))


def wave(n_obs, period, n_series=20):
    return 3 * np.cos(2 * np.pi * np.arange(n_obs)[:, None] / period + np.arange(n_series))


@pytest.mark.parametrize(
    ("estimator", "correlation"), [("penalised_likelihood", 0), ("limited_information", 0.6)]
)
def test_intervals_for_the_coefficients_hold_their_level(draw, estimator, correlation):
    held, units = [], np.logspace(0, 2, 40)
    for seed in range(4):
        truth, series = draw(seed, n_obs=1500, n_series=40, error_correlation=correlation)
        fit = banded.estimate(series * units, bandwidth=2, max_bandwidth=2, estimator=estimator).fit
        truth = truth.rescaled(units)
        pairs = (fit.a - truth.a, fit.a_se), (fit.b - truth.b, fit.b_se)
        held.append([(abs(error) < 1.96 * se)[se > 0].mean() for error, se in pairs])
    assert_allclose(np.mean(held, axis=0), 0.94, atol=0.04)


def test_intervals_hold_where_all_rows_are_alike():
    """The prior then shrinks all rows to one mean, whose own error is all that is left."""
    inside, held = bands.inside(14, 2), []
    truth = Process(inside * [0, 0.4, 0, 0, 0], inside * [0.2, -0.15, 0.3, 0, 0])
    for seed in range(12):
        errors = np.random.default_rng(seed).standard_normal((300, 14))
        fit = banded.estimate(truth.run(errors, errors[0])[50:], bandwidth=2).fit
        held.append((abs(fit.a - truth.a) < 1.96 * fit.a_se)[fit.a_se > 0].mean())
    assert np.mean(held) > 0.88


def test_the_banded_hessian_gives_nearly_the_errors_of_the_whole_one(draw):
    fit = penalised_likelihood(Regression.of(standardise(draw(n_obs=2000, n_series=12)[1])), 2)
    near = bands.nearest_first(2)[1:]
    entries = [(i, e, i + d) for i in range(12) for e, d in enumerate(near) if 0 <= i + d < 12]
    rows, places, columns = np.transpose(entries)
    g = np.linalg.inv(np.eye(12) - bands.to_dense(fit.process.a))[np.ix_(columns, rows)]
    own = fit.curvature.a_hessian[rows[:, None], places[:, None], places] * (rows[:, None] == rows)
    whole = np.sqrt(np.diag(np.linalg.inv(own + 1999 * g * g.T)))
    ours = bands.to_dense(
        replace(fit.curvature, prior_means=None).standard_errors(fit.process.a)[0]
    )
    assert_allclose(ours[rows, columns], whole, rtol=0.03)


def test_with_no_band_the_standard_error_is_that_of_an_autoregression(draw):
    fit = banded.estimate(draw(n_obs=4000, bandwidth=0)[1], bandwidth=0).fit
    assert_allclose(fit.b_se, np.sqrt((1 - fit.b**2) / 4000), rtol=0.02)


def test_published_estimators_and_large_systems_leave_tables_out(draw, monkeypatch):
    series = draw()[1]
    assert banded.estimate(series, estimator="yule_walker").fit.a_se is None
    monkeypatch.setattr(standard_errors, "_MOST_HESSIAN_VALUES", 100)
    monkeypatch.setattr(forecasts, "_MOST_VALUES", 100)
    result = banded.estimate(series)
    assert (result.fit.a_se, result.forecast) == (None, None)
    assert "at most 5" in result.warnings[-1].message


def test_a_stationary_forecast_is_the_textbook_one(draw):
    series = draw(n_obs=3000)[1] * np.linspace(1, 5, 20) + 10
    result = banded.estimate(series, horizon=4)
    fit, forecast = result.fit, result.forecast
    impact = np.linalg.inv(np.eye(20) - bands.to_dense(fit.a))
    phi, constant = impact @ bands.to_dense(fit.b), impact @ fit.intercept
    shocks = np.cov((series[1:] - series[:-1] @ phi.T).T)
    mean, variance = series[-1], np.zeros((20, 20))
    for step in range(4):
        mean, variance = constant + phi @ mean, phi @ variance @ phi.T + shocks
        assert_allclose(forecast.mean[step], mean)
        assert_allclose(forecast.upper[step] - mean, 1.96 * np.sqrt(variance.diagonal()), rtol=0.01)
    assert banded.estimate(series, horizon=0).forecast is None


def test_death_rates_are_forecast_better_than_by_a_random_walk():
    rng, errors, held = np.random.default_rng(7), [], []
    for _ in range(16):
        past, future = np.split(death_rates(3e7, True, rng), [55])
        forecast = banded.estimate(past, horizon=10).forecast
        errors.append(((np.stack([forecast.mean, random_walk(past)]) - future) ** 2).mean(axis=2))
        held.append((forecast.lower < future) & (future < forecast.upper))
    ours, walk = np.mean(errors, axis=0)
    assert ((ours / walk)[[0, 4, 9]] < [0.9, 0.9, 1]).all()
    assert 0.9 < np.mean(held) < 0.995
    assert "drift" in forecast.assumptions[0]


@pytest.mark.parametrize(("frequency", "period"), [("monthly", 12), ("daily", 7), ("daily", 365)])
def test_seasons_are_found_removed_and_carried_on(draw, frequency, period):
    series, pattern = draw(n_obs=1200)[1], wave(1208, period)
    plain, result = dated(series, frequency), dated(series + pattern[:-8], frequency)
    assert (plain.options.seasons, plain.adjustments) == (1, [])
    assert (result.estimate, result.options.seasons, result.warnings) == (2, period, [])
    assert result.adjustments[0].size == pytest.approx(3 / np.sqrt(2), rel=0.1)
    assert_allclose(result.forecast.mean, plain.forecast.mean + pattern[-8:], atol=0.5)
    assert_allclose(result.forecast.mean[0], result.fit.next_forecast)


def test_a_written_specification_gets_a_warning_and_no_seasons(draw):
    result = dated(draw()[1] + wave(400, 12), "monthly", max_bandwidth=3)
    assert (result.options.seasons, result.adjustments) == (1, [])
    assert '{"seasons": 12}' in result.warnings[0].message


def test_a_period_that_leaves_some_of_the_pattern_is_told_the_whole(draw):
    result = dated(draw()[1] + wave(400, 12), "monthly", seasons=4)
    assert '{"seasons": 12}' in result.warnings[0].message


def test_daily_data_lose_both_the_week_and_the_year(draw):
    series, pattern = draw(n_obs=1200)[1], wave(1208, 365) + wave(1208, 7) / 3
    plain, result = dated(series, "daily"), dated(series + pattern[:-8], "daily")
    assert (result.estimate, result.options.seasons, result.warnings) == (2, [7, 365], [])
    assert_allclose(result.forecast.mean, plain.forecast.mean + pattern[-8:], atol=0.5)


def test_few_cycles_of_seasons_invent_no_band():
    noise = np.random.default_rng(0).standard_normal((30, 300))
    result = banded.estimate(noise, seasons=12)
    assert result.estimate == 0
    assert not codes(result) & {"not_banded", "correlated_errors"}


def test_a_shuffled_panel_gets_its_order_back(draw):
    series, shuffle = draw(n_obs=1500, bandwidth=1)[1], np.random.default_rng(0).permutation(20)
    options = {"holdout": 1, "confidence": {"draws": 2}, "max_bandwidth": 2}
    plain = banded.estimate(series, arrangement="from_data", **options)
    assert plain.fit.column_places.tolist() == list(range(20))
    result = banded.estimate(series[:, shuffle], arrangement="from_data", **options)
    assert set(np.abs(np.diff(shuffle[result.fit.column_places]))) == {1}
    assert result.fit.column_order == [f"y{place + 1}" for place in result.fit.column_places]
    assert (result.estimate, result.confidence.recovery_rate) == (1, 1)
    assert_allclose(result.forecast.upper, plain.forecast.upper[:, shuffle], atol=1e-3)
    assert result.fit.forecast.mse == pytest.approx(plain.fit.forecast.mse, rel=1e-3)


def test_unrelated_series_keep_their_order(draw):
    result = banded.estimate(draw(bandwidth=0)[1], arrangement="from_data")
    assert (result.estimate, result.fit.column_places.tolist()) == (0, list(range(20)))


@pytest.mark.parametrize(
    ("shape", "options", "words"),
    [
        ((40, 8), {"seasons": 24}, "49 observations are needed for seasons 24"),
        ((40, 8), {"seasons": 4}, "Without its seasons, column 'y1' is constant"),
        ((40, 20), {"arrangement": "from_data"}, "60 observations"),
        ((40, 501), {"arrangement": "from_data"}, "at most 500 locations"),
    ],
)
def test_what_the_data_cannot_support_is_refused(shape, options, words):
    series = np.random.default_rng(0).standard_normal(shape)
    series[:, 0] = np.arange(40) % 4
    with pytest.raises(InputError, match=words):
        banded.estimate(series, **options)
