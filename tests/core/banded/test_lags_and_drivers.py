"""Further lags and common drivers: their choice, and all that must follow it."""

from dataclasses import asdict

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.accuracy.banded_forecasts import death_rates
from benchmarks.accuracy.banded_panels import autoregression_errors, compare, read
from core import banded
from core.banded import bands
from core.banded.analysis import Analysis
from core.banded.fitting.components import CommonShocks
from core.banded.fitting.ridge import BlockedRidge
from core.banded.process import CommonTerm, Process
from core.errors import InputError


def codes(result):
    return {warning.code for warning in result.warnings}


def chosen(result):
    return result.estimate, result.options.lags, result.options.factors


def smooth_curves(noise=0.01):
    """Level, slope and curvature, all white in time."""
    rng, shapes = np.random.default_rng(3), np.vander(np.linspace(-1, 1, 24), 3)
    return rng.standard_normal((500, 3)) @ shapes.T + noise * rng.standard_normal((500, 24))


@pytest.mark.parametrize(
    "design",
    [
        {},
        {"lags": 2},
        {"factors": 2},
        {"factors": 2, "factors_enter": "equations"},
        {"factors": 1, "lags": 3},
        {"factors": 2, "bandwidth": 0, "factors_enter": "equations"},
    ],
    ids=str,
)
def test_the_bandwidth_is_that_of_what_remains(draw, design):
    design = {"bandwidth": 1, "lags": 1, "factors": 0} | design
    result = banded.estimate(draw(n_obs=1000, n_series=24, **design)[1])
    assert chosen(result) == (design["bandwidth"], design["lags"], design["factors"])
    assert result.warnings == []


def test_the_resolved_options_repeat_the_result(draw):
    series = draw(n_obs=600, bandwidth=1, lags=2, factors=1)[1]
    result = banded.estimate(series, holdout=2)
    again = banded.estimate(series, **asdict(result.options))
    assert chosen(result) == (1, 2, 1)
    assert (again.options, again.warnings) == (result.options, result.warnings)
    assert again.fit.forecast == result.fit.forecast
    assert_allclose(again.forecast.upper, result.forecast.upper)


def test_the_holdout_has_no_say_in_the_lags_and_the_drivers(draw):
    series = draw(n_obs=500, bandwidth=1, lags=2, factors=1)[1]
    series[-1] += 1e3 * np.cos(np.arange(20))
    step = banded.estimate(series, holdout=1).fit.forecast.steps[0]
    error = series[-1] - banded.estimate(series[:-1]).fit.next_forecast
    assert step.mse == pytest.approx(np.mean(error**2))


def test_a_written_specification_is_kept_and_told_what_it_leaves_out(draw):
    result = banded.estimate(draw(n_obs=800, lags=2, factors=2)[1], max_bandwidth=3)
    assert chosen(result)[1:] == (1, 0)
    messages = {warning.code: warning.message for warning in result.warnings}
    assert '{"factors": "auto"}' in messages["unmodelled_drivers"]
    assert '{"lags": "auto"}' in messages["too_few_lags"]


@pytest.mark.parametrize("options", [{"methods": ["ratio"]}, {"estimator": "yule_walker"}])
def test_the_published_methods_keep_the_published_model(draw, options):
    assert chosen(banded.estimate(draw(lags=2, factors=2)[1], **options))[1:] == (1, 0)


def test_smooth_curves_are_three_drivers_and_never_firmly_nothing():
    result = banded.estimate(smooth_curves())
    assert chosen(result) == (0, 1, 3)
    shapes = np.vander(np.linspace(-1, 1, 24), 3)
    assert_allclose(result.fit.loadings @ result.fit.loadings.T, shapes @ shapes.T, atol=0.35)
    assert_allclose(result.fit.error_sd, 0.01, rtol=0.2)
    assert banded.estimate(smooth_curves(), factors=0).support.level != "firm"


@pytest.mark.parametrize("estimator", ["penalised_likelihood", "limited_information"])
def test_errors_that_the_past_cannot_explain_are_never_firm(estimator):
    noise = np.random.default_rng(0).standard_normal((1500, 21))
    result = banded.estimate(noise[:, 1:] + noise[:, :-1], estimator=estimator)
    assert (chosen(result), result.support.level) == ((0, 1, 0), "tentative")
    assert "may reach farther" in result.support.reasons[0]


def test_units_levels_and_direction_do_not_matter(draw):
    series, units = draw(n_obs=600, bandwidth=1, lags=2, factors=2)[1], np.logspace(8, -8, 20)
    plain, other = banded.estimate(series), banded.estimate(((series + 50) * units)[:, ::-1])
    assert chosen(plain) == chosen(other) == (1, 2, 2)
    assert_allclose(other.forecast.upper[:, ::-1] / units - 50, plain.forecast.upper, atol=1e-3)


def test_the_reported_fit_gives_the_next_forecast(draw):
    series = draw(n_obs=600, lags=2, factors=1)[1] * np.linspace(1, 4, 20) + 30
    result = banded.estimate(series, lags=2, factors=1)
    fit = result.fit
    a, first, second = map(bands.to_dense, (fit.a, fit.b, *fit.further_lags))
    right = fit.intercept + first @ series[-1] + second @ series[-2] + fit.next_driver_term
    assert_allclose(np.linalg.solve(np.eye(20) - a, right), fit.next_forecast)
    assert_allclose(result.forecast.mean[0], fit.next_forecast)


@pytest.mark.parametrize("estimator", ["penalised_likelihood", "limited_information"])
def test_intervals_for_every_lag_hold_their_level_beside_drivers(draw, estimator):
    held = []
    for seed in range(5):
        truth, series = draw(
            seed, n_obs=1200, n_series=40, bandwidth=1, lags=2, factors=2, factors_enter="equations"
        )
        options = {"bandwidth": 1, "max_bandwidth": 1, "lags": 2, "factors": 2}
        fit = banded.estimate(series, estimator=estimator, **options).fit
        errors = np.stack([fit.a, fit.b, *fit.further_lags]) - [truth.a, *truth.lag_bands]
        spreads = np.stack([fit.a_se, fit.b_se, *fit.further_lags_se])
        held.append((abs(errors) < 1.96 * spreads).sum((1, 2)) / (spreads > 0).sum((1, 2)))
    assert_allclose(np.mean(held, axis=0), 0.94, atol=0.05)


def test_a_forecast_with_two_lags_is_the_textbook_one(draw):
    series = draw(n_obs=3000, n_series=10, bandwidth=1, lags=2)[1]
    result = banded.estimate(series, lags=2, horizon=4)
    fit, forecast = result.fit, result.forecast
    impact = np.linalg.inv(np.eye(10) - bands.to_dense(fit.a))
    first, second = (impact @ bands.to_dense(band) for band in (fit.b, *fit.further_lags))
    shocks = np.cov((series[2:] - series[1:-1] @ first.T - series[:-2] @ second.T).T)
    path, responses = list(series[-2:]), [np.zeros((10, 10)), np.eye(10)]
    for _ in range(4):
        path.append(impact @ fit.intercept + first @ path[-1] + second @ path[-2])
        responses.append(first @ responses[-1] + second @ responses[-2])

    def errors(weights):
        return np.sqrt(np.cumsum([np.diag(one @ shocks @ one.T) for one in weights], axis=0))

    assert_allclose(forecast.mean, path[2:])
    assert_allclose(forecast.upper - forecast.mean, 1.96 * errors(responses[1:5]), rtol=0.01)
    assert_allclose(forecast.sum_errors, errors(np.cumsum(responses[1:5], axis=0)), rtol=0.01)


def test_forecasts_beside_drivers_beat_autoregressions_and_hold_their_level(draw):
    series = draw(n_obs=2000, factors=2, factor_persistence=0.9)[1]
    result = banded.estimate(series[:800], horizon=1)
    analysis = Analysis(series[:800], result.options.settings((800, 20)))
    panel, fit = analysis.panel, analysis.fit(result.estimate)
    errors = fit.forecast_errors((series - panel.mean) / panel.scale)[-1200:] * panel.scale
    assert np.mean(errors**2) < 0.9 * np.mean(autoregression_errors(series, 800) ** 2)
    half_width = result.forecast.upper - result.forecast.mean
    assert np.mean(abs(errors) < half_width) == pytest.approx(0.95, abs=0.015)


def test_confidence_draws_samples_with_the_lags_and_the_drivers(draw):
    series = draw(n_obs=600, n_series=12, bandwidth=1, lags=2, factors=1)[1]
    result = banded.estimate(series, confidence={"draws": 3, "level": 0.7})
    assert (chosen(result), result.confidence.recovery_rate) == ((1, 2, 1), 1)
    assert 0 not in result.confidence.plausible


def test_an_order_is_found_beside_a_driver(draw):
    series = draw(n_obs=1500, n_series=16, bandwidth=1, factors=1)[1]
    shuffle = np.random.default_rng(0).permutation(16)
    result = banded.estimate(series[:, shuffle], arrangement="from_data")
    assert chosen(result) == (1, 1, 1)
    assert set(np.abs(np.diff(shuffle[result.fit.column_places]))) == {1}


def test_death_rates_keep_the_papers_model_and_get_calibrated_intervals():
    rates = death_rates(6e7, True, np.random.default_rng(0))
    plain, written = banded.estimate(rates), banded.estimate(rates, max_bandwidth=8)
    assert chosen(plain)[1:] == (1, 0)
    assert (plain.options.intervals, written.options.intervals) == ("calibrated", "conservative")
    assert_allclose(plain.forecast.mean, written.forecast.mean)
    assert (plain.forecast.upper < written.forecast.upper)[1:].all()


@pytest.mark.parametrize(
    ("shape", "options", "field", "words"),
    [
        ((60, 12), {"lags": 6}, "lags", "66 observations are needed for lags 6"),
        ((60, 12), {"factors": 6}, "factors", "14 locations are needed for factors 6"),
        ((40, 30), {"factors": 9}, "factors", "44 observations are needed for factors 9"),
        ((60, 30), {"lags": 3, "max_bandwidth": 4}, "max_bandwidth", "lags 3 .* at most 3"),
        ((60, 12), {"lags": 2, "estimator": "yule_walker"}, "lags", "published estimator"),
        ((60, 12), {"lags": 0}, "lags", "cannot be 0"),
    ],
)
def test_more_than_the_sample_can_carry_is_refused_by_name(shape, options, field, words):
    with pytest.raises(InputError, match=words) as caught:
        banded.estimate(np.random.default_rng(0).standard_normal(shape), **options)
    assert caught.value.field == field


@pytest.mark.parametrize("estimator", ["penalised_likelihood", "limited_information"])
@pytest.mark.parametrize(
    ("series", "options"),
    [
        (np.random.default_rng(0).standard_normal((66, 6)), {"lags": 6}),
        (np.random.default_rng(0).standard_normal((44, 20)), {"factors": 9}),
        (smooth_curves(0)[:30], {"factors": 4}),
        (np.sin(np.outer(np.arange(400), np.linspace(0.1, 1, 8))), {}),
        (np.lib.stride_tricks.sliding_window_view(np.cos(np.arange(207) ** 2.0), 8).copy(), {}),
    ],
    ids=["most_lags", "most_factors", "low_rank", "sines", "delays"],
)
def test_the_largest_models_and_degenerate_series_give_finite_results(series, options, estimator):
    result = banded.estimate(series, estimator=estimator, **options)
    assert np.isfinite([result.fit.next_forecast, *result.forecast.upper]).all()


def test_a_process_with_lags_and_drivers_matches_its_dense_form():
    rng, inside = np.random.default_rng(0), bands.inside(8, 1)
    a, first, second = 0.15 * rng.standard_normal((3, 8, 3)) * inside
    common = CommonTerm(rng.standard_normal((8, 2)), 0.05 * rng.standard_normal((3, 8, 2)))
    process = Process(a, first, (second,), common)
    dense = common.effects @ common.weights.mT
    dense[:2] += bands.to_dense(first), bands.to_dense(second)
    errors, start = rng.standard_normal((6, 8)), rng.standard_normal((3, 8))
    series = np.vstack([start, process.run(errors, start)])
    past = sum(series[3 - lag : -lag] @ dense[lag - 1].T for lag in (1, 2, 3))
    assert_allclose(series[3:] - series[3:] @ bands.to_dense(a).T - past, errors, atol=1e-12)
    assert_allclose(process.errors(series), errors, atol=1e-12)
    assert process.damped(2).spectral_radius() == pytest.approx(process.spectral_radius() / 2)


def test_the_factor_model_solves_the_likelihood_equations():
    rng = np.random.default_rng(0)
    errors = rng.standard_normal((900, 2)) @ rng.standard_normal((2, 12))
    errors += rng.standard_normal(errors.shape) * np.linspace(0.5, 1.5, 12)
    shocks = None
    for _ in range(30):
        shocks = CommonShocks.fit(errors, 2, shocks)
    sample, loadings = errors.T @ errors / 900, shocks.loadings
    model = loadings @ loadings.T + np.diag(shocks.own_variances)
    assert_allclose(sample @ np.linalg.solve(model, loadings), loadings, atol=1e-4)
    assert_allclose(shocks.expected(errors), errors @ np.linalg.solve(model, loadings))


def test_the_ridge_keeps_a_signal_and_drops_noise():
    x, noise = np.split(np.random.default_rng(0).standard_normal((2000, 8)), [6], axis=1)
    ridge, truth = BlockedRidge(x), np.arange(12).reshape(6, 2) / 10
    assert_allclose(ridge.fit(x @ truth + noise).coefficients, truth, atol=0.07)
    assert ridge.fit(x @ truth + noise).gain == pytest.approx(np.sum(truth**2), rel=0.1)
    assert_allclose(ridge.fit(noise).coefficients, 0, atol=0.01)


def test_a_rivers_flow_is_forecast_as_well_as_by_a_ridge_var(shared_data):
    assert float(compare(read(shared_data / "danube.csv")[:1500])[4]) < 1.02
