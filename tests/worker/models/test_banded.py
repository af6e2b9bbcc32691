import json
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from core.banded import bands
from core.banded.estimation import analyse
from core.banded.options import Options
from core.errors import InputError
from core.sample import Sample
from core.simulation.replication import Streams
from service.presenting.models.banded import text
from tests.reference import banded as reference
from tests.samples import ROOT
from worker.dataset import Dataset
from worker.models.banded import Banded
from worker.models.banded.specs import BandedDesign, BandedOptions
from worker.settings import Limits
from worker.study import run_study

MODEL = Banded()
ESTIMATORS = ["penalised_likelihood", "limited_information", "yule_walker", "reduced_equations"]


def sample(replication=0, **design):
    design = {"n_obs": 400, "n_series": 18, "bandwidth": 2} | design
    return MODEL.sample(BandedDesign(**design), Streams(5), replication)


def estimate(series, **options):
    data, options = Dataset.from_array(series), BandedOptions(seed=1, **options)
    MODEL.check(data, options)
    return MODEL.estimate(data, options)


def codes(result):
    return {warning.code for warning in result.warnings}


def dense(band):
    return bands.to_dense(np.array(band))


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


def test_clean_data_get_their_bandwidth_and_no_warning():
    result = estimate(sample())
    assert (result.estimate, result.method, result.warnings) == (2, "pooled_score", [])
    assert result.fit.column_order == result.data.names
    assert [row.bandwidth for row in result.methods["ratio"].table] == [1, 2, 3, 4]
    assert {(row.value, row.estimate) for row in result.sensitivity} == {(2, 2), (4, 2)}
    assert "error_correlation" in [check.name for check in result.residual_checks]


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_the_reported_fit_explains_the_data_in_their_own_units(estimator):
    series = sample() * np.linspace(1, 3, 18) + 50
    result = estimate(series, estimator=estimator, holdout=1)
    fit = result.fit
    a, b = dense(fit.a), dense(fit.b)
    errors = series[1:] - series[1:] @ a.T - series[:-1] @ b.T - fit.intercept
    assert_allclose(errors.std(axis=0), fit.error_sd)
    assert np.abs(errors.mean(axis=0) / fit.error_sd).max() < 0.05
    impact = np.linalg.inv(np.eye(18) - a)
    assert_allclose(fit.next_forecast, impact @ (fit.intercept + b @ series[-1]))
    assert fit.spectral_radius == pytest.approx(np.abs(np.linalg.eigvals(impact @ b)).max())
    echoed = BandedOptions.model_validate_json(result.options.model_dump_json())
    again = MODEL.estimate(Dataset.from_array(series), echoed)
    assert again == MODEL.result_type.model_validate_json(result.model_dump_json())


def test_the_published_methods_match_the_textbook():
    series = sample() * np.linspace(1, 2, 18)
    result = estimate(series, methods=["ratio"], estimator="yule_walker", equations=2)
    assert result.estimate == reference.ratio_rule(series, 4, 3.0, 2)[0]
    a, b = reference.yule_walker(series, result.estimate, 2)
    assert_allclose(dense(result.fit.a), a, atol=1e-9)
    assert_allclose(dense(result.fit.b), b, atol=1e-9)


@pytest.mark.parametrize(
    ("estimator", "units"),
    [(name, np.full(18, 1e-90)) for name in ESTIMATORS]
    + [(name, np.logspace(12, -6, 18)) for name in ESTIMATORS[:2]],
)
def test_units_and_levels_do_not_matter(estimator, units):
    plain = estimate(sample(), estimator=estimator)
    scaled = estimate((sample() + 100) * units, estimator=estimator)
    for name, method in plain.methods.items():
        assert scaled.methods[name].estimate == method.estimate
    assert codes(scaled) == codes(plain)
    assert_allclose(dense(scaled.fit.a) * units / units[:, None], dense(plain.fit.a), atol=1e-4)
    assert_allclose(scaled.fit.next_forecast / units - 100, plain.fit.next_forecast, atol=1e-4)


def test_holdout_forecasts_come_from_the_past_alone():
    series = sample(n_obs=200)
    series[-1] += 1e3 * noise(18)
    forecast = estimate(series, holdout=2).fit.forecast
    errors = [series[t] - estimate(series[:t]).fit.next_forecast for t in (198, 199)]
    assert_allclose([step.mse for step in forecast.steps], np.mean(np.square(errors), axis=1))
    assert forecast.mse == pytest.approx(np.mean(np.square(errors)))
    assert forecast.random_walk_mse == pytest.approx(np.mean(np.diff(series[-3:], axis=0) ** 2))


def test_more_locations_than_observations():
    assert estimate(sample(n_obs=80, n_series=150, bandwidth=1), max_bandwidth=3).estimate == 1


def test_a_fixed_bandwidth_is_the_estimate():
    result = estimate(sample(), bandwidth=1)
    assert (result.estimate, result.method, len(result.fit.a[0])) == (1, "fixed", 3)
    assert result.methods["pooled_score"].estimate == 2
    assert "bandwidth_too_narrow" in codes(result)


def explosive():
    series = noise(150, 8)
    for time in range(1, 150):
        series[time] += 1.03 * series[time - 1]
    return series


@pytest.mark.parametrize(
    ("code", "series", "options"),
    [
        ("not_banded", lambda: sample(n_series=30)[:, np.argsort(noise(30))], {}),
        ("at_max_bandwidth", sample, {"max_bandwidth": 2}),
        ("sensitive_to_setting", sample, {"max_bandwidth": 1}),
        ("correlated_errors", lambda: sample(error_correlation=0.5), {}),
        ("correlated_errors", lambda: noise(300, 9)[:, 1:] + noise(300, 9)[:, :-1], {}),
        ("explosive_fit", explosive, {}),
        ("non_stationary", lambda: noise(300, 8).cumsum(axis=0), {}),
        ("short_sample", lambda: sample(n_obs=60), {}),
        ("unreliable_method", sample, {"methods": ["ratio"]}),
        ("unequal_units", lambda: sample() * np.logspace(0, 3, 18), {"estimator": "yule_walker"}),
        ("too_few_equations", sample, {"estimator": "reduced_equations", "kept_equations": 5}),
        (
            "worse_than_random_walk",
            lambda: noise(60, 10).cumsum(axis=0),
            {"estimator": "yule_walker", "bandwidth": 2, "holdout": 5},
        ),
    ],
)
def test_doubtful_fits_get_a_warning(code, series, options):
    assert code in codes(estimate(series(), **options))


def test_correlated_errors_are_not_taken_for_a_wrong_order():
    result = estimate(sample(n_obs=2_000, error_correlation=0.7), estimator="limited_information")
    assert not codes(result) & {"not_banded", "correlated_errors"}


def with_column(values, n_obs=60, n_series=8):
    series = noise(n_obs, n_series)
    series[:, 2] = values(series)
    return series


@pytest.mark.parametrize(
    ("series", "options", "code", "words"),
    [
        (noise(99, 5), {}, "too_few_series", "At least 6 locations"),
        (noise(99, 12), {"max_bandwidth": 3}, "too_few_series", "At least 14 locations"),
        (noise(99, 12), {"bandwidth": 4}, "too_few_series", "At least 18 locations"),
        (noise(15, 12), {}, "too_short", "At least 16 observations"),
        (noise(1, 12), {}, "too_short", "At least 16 observations"),
        (noise(30, 30), {"max_bandwidth": 5}, "too_short", "At least 32 observations"),
        (noise(30, 12), {"lags": 50}, "too_short", "for lags 50"),
        (noise(30, 12), {"holdout": 99}, "too_short", "At least 115 observations"),
        (noise(20, 12), {"equations": 9}, "too_short", "At least 24 observations"),
        (with_column(lambda y: 1), {}, "constant_series", "'y3'"),
        (with_column(lambda y: np.arange(60) > 55), {"holdout": 9}, "constant_series", "'y3'"),
        (with_column(lambda y: y[:, 0] + y[:, 7]), {}, "collinear_series", "'y3'"),
        (with_column(lambda y: 1 - 2 * y[:, 30], 20, 40), {}, "collinear_series", "'y31'"),
        (with_column(lambda y: 1e200 * y[:, 2]), {}, "extreme_scale", "'y3'"),
        (noise(60, 8), {"bandwidth": 1, "confidence": True}, "invalid_field", "confidence"),
    ],
)
def test_unusable_input_is_refused_by_name(series, options, code, words):
    options = BandedOptions(**options)
    assert MODEL.cost(series.shape, options).seconds < 10
    with pytest.raises(InputError, match=words) as caught:
        MODEL.check(Dataset.from_array(series), options)
    assert caught.value.code == code


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize(
    "series",
    [
        noise(16, 6),
        with_column(lambda y: np.arange(60)),
        with_column(lambda y: np.arange(60) == 30),
        np.sin(np.outer(np.arange(40), np.linspace(0.1, 1, 8))),
        np.lib.stride_tricks.sliding_window_view(noise(47), 8).copy(),
        noise(20, 3) @ noise(3, 30),
        noise(40, 8) * np.logspace(-140, 140, 8),
    ],
    ids=["smallest", "line", "spike", "sines", "delays", "low_rank", "units"],
)
def test_degenerate_series_give_finite_results(series, estimator):
    result = estimate(series, estimator=estimator, bandwidth=1)
    assert np.isfinite(json.loads(result.model_dump_json())["fit"]["next_forecast"]).all()


@pytest.mark.parametrize("shape", [(16, 625_000), (80, 125_000), (3_000, 3_333), (10**6, 10)])
def test_ten_million_values_fit_the_default_limits(shape):
    cost, limits = MODEL.cost(shape, BandedOptions()), Limits()
    assert cost.seconds < limits.time_limit_seconds
    assert cost.memory_bytes < limits.memory_limit_bytes


def test_recovery_finds_each_candidate_that_the_data_hold_however_draws_are_split():
    series = sample(n_obs=800)
    data, result = Dataset.from_array(series), estimate(series)
    assert MODEL.candidates(result) == [1, 2, 3, 4]

    def recover(candidate, draws):
        found = MODEL.recover(data, result.options, result, candidate, Streams(1), draws)
        return [recovery.estimate for recovery in found]

    assert recover(2, range(4)) == [2] * 4
    assert recover(1, range(4)) == recover(1, range(1)) + recover(1, range(1, 4))
    assert 2 not in recover(1, range(4))


def test_a_study_reports_errors_and_signal_whatever_its_chunks():
    design = {"n_obs": 500, "n_series": 18, "bandwidth": 1}
    spec = {"model": "banded", "design": design, "replications": 4, "seed": 1}
    cell = run_study(spec).cells[0]
    assert cell == run_study(spec, chunk_seconds=1e-3).cells[0]
    assert cell.methods["pooled_score"].hit_rate == 1
    assert cell.measures["a_error"].mean < 0.4
    assert 1.05 < cell.measures["signal_to_noise"].mean < 1.6


def test_the_paper_preset_covers_the_five_tables():
    spec = {"preset": "banded-paper", "design": {"n_obs": 60, "n_series": 42}, "replications": 1}
    cells = run_study(spec).cells
    assert not any(cell.failed for cell in cells)
    seen = {(c.truth, c.parameters["estimator"], c.parameters["equations"]) for c in cells}
    assert {(3, "yule_walker", 3), (1, "reduced_equations", 1)} <= seen
    assert {c.truth for c in cells if c.parameters.get("ratio_constant") == 0} == {1, 3}


@pytest.mark.parametrize("design", [{"n_series": 6, "bandwidth": 3}, {"n_obs": 10}])
def test_impossible_designs_are_refused(design):
    with pytest.raises(InputError, match="At least"):
        run_study({"model": "banded", "design": design})


def test_italian_mortality_beats_the_published_forecast(shared_data):
    rates = np.loadtxt(shared_data / "italy_mortality.csv", delimiter=",", skiprows=1)[:, 1:]
    result = estimate(np.log(rates), holdout=9)
    assert result.fit.forecast.random_walk_mse == pytest.approx(0.0120, abs=5e-5)
    assert result.fit.forecast.mse < 0.00896
    assert "non_stationary" in codes(result)


def test_irish_wind_is_not_banded(shared_data):
    wind = np.genfromtxt(shared_data / "irish_wind.csv", delimiter=",", skip_header=1)[:, 1:]
    found = codes(estimate(wind, lags=1, factors=0))
    assert {"not_banded", "correlated_errors", "coefficients_at_bound"} <= found
    assert {"too_few_lags", "unmodelled_drivers"} <= found
    assert "not_converged" not in found


def test_the_example_gets_its_bandwidth_and_seasons():
    command = [sys.executable, ROOT / "examples/make_river.py"]
    table = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert table == (ROOT / "examples/simulated_river.csv").read_text()
    levels = np.loadtxt(table.splitlines(), delimiter=",", skiprows=1, usecols=range(1, 15))
    result = analyse(replace(Sample.of(levels), frequency="monthly"), Options())
    assert (result.estimate, result.options.seasons, result.warnings) == (2, 12, [])


def test_irish_wind_loses_its_yearly_pattern(shared_data):
    wind = np.genfromtxt(shared_data / "irish_wind.csv", delimiter=",", skip_header=1)[:, 1:]
    result = analyse(replace(Sample.of(wind), frequency="daily"), Options())
    assert [one.period for one in result.adjustments] == [365]


def test_a_study_of_shuffled_columns_scores_the_order_that_was_found():
    design = {"n_obs": 1000, "n_series": 14, "bandwidth": 1, "shuffled": True}
    grid = {"arrangement": ["as_given", "from_data"]}
    given, found = run_study(
        {"model": "banded", "design": design, "grid": grid, "replications": 3, "seed": 1}
    ).cells
    assert [cell.methods["pooled_score"].hit_rate for cell in (given, found)] == [0, 1]
    assert found.measures["a_error"].mean < 0.25 < given.measures["a_error"].mean


def test_the_headline_and_the_tables_follow_the_lags_and_the_drivers():
    result = estimate(sample(n_obs=1000, n_series=24, bandwidth=1, lags=2, factors=2))
    assert text.headline(result) == (
        "The bandwidth is 1, with two lags: two common drivers, and beyond them one neighbour on "
        "each side."
    )
    loadings, effects = list(text.fit_tables(result))[-2:]
    assert [row[1:] for row in loadings.rows] == result.fit.loadings
    # A has 46 entries, and each of B₁ and B₂ has 70.
    assert len(effects.rows) == 46 + 2 * 70
    assert ("y3", "y2", 2, result.fit.further_lags[0][1][2]) in [row[:4] for row in effects.rows]


def test_a_study_chooses_lags_and_drivers_only_where_its_design_or_options_have_them():
    design = {"n_obs": 600, "n_series": 20, "bandwidth": 1}
    grid = [{"design.factors": [0, 1]}, {"design.factors": [1], "options.factors": [0]}]
    plain, chosen, written = run_study(
        {"model": "banded", "design": design, "grid": grid, "replications": 2, "seed": 1}
    ).cells
    assert "factors_right" not in plain.measures | written.measures
    assert chosen.measures["factors_right"].mean == 1
    assert [cell.methods["pooled_score"].hit_rate for cell in (chosen, written)] == [1, 0]


def test_the_order_and_the_clearest_effect_are_put_in_words():
    result = estimate(
        sample(1, n_obs=1500, bandwidth=1)[:, np.argsort(noise(18))], arrangement="from_data"
    )
    order, effects, _ = (paragraph.text for paragraph in text.findings(result))
    assert ", ".join(result.fit.column_order) in order
    source, target = re.findall(r"y\d+", effects)
    assert abs(result.fit.column_order.index(source) - result.fit.column_order.index(target)) == 1
    assert len(list(text.findings(estimate(sample(error_correlation=0.5), horizon=0)))) == 1
