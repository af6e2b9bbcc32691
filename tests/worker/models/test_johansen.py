import csv
from pathlib import Path
from typing import get_args

import numpy as np
import pytest

from core.errors import InputError
from core.johansen.fitting.specification import CASES
from core.johansen.selection.methods import Method
from core.simulation.replication import Streams
from service.presenting.models.johansen.text import findings, headline
from worker.dataset import Dataset
from worker.models.johansen import Johansen
from worker.models.johansen.result import JohansenResult
from worker.models.johansen.specs import JohansenDesign, JohansenOptions

MODEL = Johansen()
EXAMPLE = Path(__file__).resolve().parents[3] / "examples" / "us_macro.csv"
TIME = np.arange(200.0)


def options(**values):
    return JohansenOptions(**{"seed": 1, "draws": 99, **values})


def estimate(series, **values):
    return MODEL.estimate(Dataset.from_array(series), options(**values))


def sample(replication=0, **design):
    return MODEL.sample(JohansenDesign(**design), Streams(1), replication)


def codes(result):
    return {warning.code for warning in result.warnings}


def read(path, columns):
    with path.open() as file:
        return np.array([[float(row[name]) for name in columns] for row in csv.DictReader(file)])


def refusal(series, **values):
    with pytest.raises(InputError) as caught:
        MODEL.check(Dataset.from_array(series), options(**values))
    return caught.value


def test_canada_equals_urca(shared_data):
    # R, urca 1.3-3: ca.jo(x, type = "trace", K = 3, ecdet = "trend").
    series = read(shared_data / "canada.csv", ["e", "prod", "rw", "U"])
    table = estimate(series, lags=2).methods["trace"].table
    expected = [84.917023, 36.418371, 18.719749, 3.854428]
    np.testing.assert_allclose([row.statistic for row in table], expected, rtol=1e-6)


def test_every_method_finds_a_clear_rank():
    result = estimate(sample(n_obs=600, n_series=4, rank=2), methods=list(get_args(Method)))
    assert {method.estimate for method in result.methods.values()} == {2}
    assert (result.method, result.fit.lags, codes(result)) == ("union_bootstrap", 0, set())
    assert {row.setting for row in result.sensitivity} == {"lags", "deterministic"}
    assert JohansenResult.model_validate_json(result.model_dump_json()) == result


def test_the_echoed_options_reproduce_the_result():
    data = Dataset.from_array(np.log(read(EXAMPLE, ["gdp", "consumption", "investment"])))
    result = MODEL.estimate(data, JohansenOptions(seed=5))
    echoed = JohansenOptions.model_validate_json(result.options.model_dump_json())
    assert None not in echoed.model_dump(exclude={"restrictions"}).values()
    assert MODEL.estimate(data, echoed) == result


def test_the_fit_can_take_another_rank():
    result = estimate(sample(), fit_rank=2)
    assert (result.estimate, result.fit.rank, result.fit.normalised_on) == (1, 2, ["y2", "y3"])
    assert result.fit.beta[1:] == [[1, 0], [0, 1]]


@pytest.mark.parametrize("written", [{"lags": 1}, {"deterministic": "constant"}, {"seasons": 1}])
def test_only_a_written_specification_keeps_the_released_headline(written):
    data = Dataset.from_array(sample(lags=1))
    released = MODEL.estimate(data, JohansenOptions(seed=1, draws=249, **written))
    default = MODEL.estimate(data, JohansenOptions(seed=1, draws=249))
    assert default.options.methods == ["union_bootstrap", *released.options.methods]
    assert released.method == "corrected_bootstrap"
    second = (result.methods["corrected_bootstrap"].table[-1] for result in (released, default))
    assert [row.draws for row in second] == [249, 199]


@pytest.mark.parametrize("first", ["wild_bootstrap", "union_bootstrap"])
def test_spread_draws_give_the_same_result(first):
    data = Dataset.from_array(sample(lags=1))
    chosen = options(methods=[first, "trace", "corrected_bootstrap"], draws=299)
    rows = np.concatenate([MODEL.resample(data, chosen, part) for part in (range(2), range(2, 6))])
    assert MODEL.estimate(data, chosen, rows) == MODEL.estimate(data, chosen)
    assert MODEL.estimate(data, chosen, rows + 1e6).estimate == 0
    assert MODEL.resampling((200, 3), chosen) is None
    assert MODEL.resampling((2_000, 20), options(draws=9_999)).draws == 200


def test_large_data_skip_the_bootstrap_and_keep_the_result_small():
    result = estimate(sample(n_obs=130_000, n_series=2), draws=None)
    assert (result.estimate, result.options.draws) == (1, 0)
    assert "bootstrap_skipped" in codes(result)
    assert len(result.model_dump_json()) < 100_000


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(("n_series", "lags"), [(1, 0), (2, 1), (6, 2)])
def test_the_shortest_sample_works_and_one_less_is_refused(case, n_series, lags):
    settings = {"lags": lags, "deterministic": case, "methods": list(get_args(Method))}
    needed = MODEL.core_options(options(**settings)).specification().fewest_observations(n_series)
    series = sample(n_series=n_series)[:needed]
    assert 0 <= estimate(series, **settings).estimate <= n_series
    error = refusal(series[:-1], **settings)
    assert (error.code, error.field) == ("too_short", "options.lags" if lags else "series")
    assert str(needed) in error.message


@pytest.mark.parametrize(
    ("make", "settings", "code"),
    [
        (lambda y: 0 * TIME + 3, {}, "constant_series"),
        (lambda y: y[:, 0] - 2 * y[:, 1] + 5, {}, "collinear_series"),
        (lambda y: y[:, 0] + 0.1 * TIME, {}, "collinear_series"),
        (lambda y: 1959 + TIME / 12, {}, "collinear_series"),
        (lambda y: 1e9 + TIME / 10, {"deterministic": "constant"}, "collinear_series"),
        (lambda y: TIME**2, {}, "collinear_series"),
        (lambda y: 1.01**TIME, {"deterministic": "none"}, "collinear_series"),
        (lambda y: TIME % 4, {"seasons": 4}, "collinear_series"),
        (lambda y: 2.0 * (TIME == 0), {}, "collinear_series"),
        (lambda y: np.roll(y[:, 0], 1), {}, "collinear_series"),
        (lambda y: np.sin(TIME), {"lags": 1}, "collinear_series"),
        (lambda y: 1e200 * y[::-1, 0], {}, "extreme_units"),
    ],
)
def test_unusable_columns_are_named(make, settings, code):
    series = sample()
    error = refusal(np.column_stack([series, make(series)]), **settings)
    assert (error.code, error.column) == (code, "y4")


@pytest.mark.parametrize(
    ("settings", "field"),
    [
        ({"fit_rank": 4}, "options.fit_rank"),
        ({"draws": 50, "alpha": 0.01}, "options.draws"),
        ({"draws": 0, "methods": ["bootstrap"]}, "options.draws"),
    ],
)
def test_unusable_options_are_named(settings, field):
    assert refusal(sample(), **settings).field == field


@pytest.mark.parametrize(
    ("make", "settings", "code"),
    [
        (lambda: np.diff(sample(), axis=0), {}, "looks_stationary"),
        (lambda: sample(rank=0).cumsum(axis=0), {}, "looks_i2"),
        (lambda: sample(drift=1.0), {"deterministic": "restricted_constant"}, "drift_ignored"),
        (lambda: sample(), {"deterministic": "constant"}, "no_drift"),
        (lambda: sample(lags=1), {"lags": 0}, "too_few_lags"),
        (lambda: sample(lags=2), {"max_lags": 1}, "lags_at_limit"),
        (lambda: sample() + 1.04 ** TIME[:, None], {}, "explosive_fit"),
        (lambda: np.column_stack([sample(), np.roll(sample()[:, 0], 3)]), {}, "exact_lag_relation"),
        (lambda: sample(n_obs=100, n_series=6, rank=3), {"lags": 0}, "sensitive_to_setting"),
        (lambda: sample(errors="garch"), {}, "residual_arch"),
    ],
)
def test_warnings(make, settings, code):
    assert code in codes(estimate(make(), **settings))


def test_a_short_sample_points_to_the_bootstrap():
    short, long = (
        estimate(sample(n_obs=n, n_series=15, rank=0), methods=["trace"]) for n in (100, 3_000)
    )
    (warning,) = (warning for warning in short.warnings if warning.code == "short_sample")
    assert "bootstrap" in warning.message
    assert "short_sample" not in codes(long)


def test_replications_equal_estimates_in_any_batch():
    design, streams = JohansenDesign(n_obs=60, lags=1), Streams(2)
    chosen = options(methods=list(get_args(Method)))
    outcomes = MODEL.replicate(design, chosen, streams, range(5))
    assert outcomes[3:] == MODEL.replicate(design, chosen, streams, range(3, 5))
    for index, outcome in enumerate(outcomes):
        series, seed = MODEL.sample(design, streams, index), streams.method_seed(index)
        result = estimate(series, methods=chosen.methods, seed=seed)
        assert outcome.estimates == {name: each.estimate for name, each in result.methods.items()}


def test_a_design_too_short_for_the_lags_is_refused():
    with pytest.raises(InputError) as caught:
        MODEL.check_design(JohansenDesign(n_obs=50, n_series=20), options(lags=1))
    assert caught.value.field == "design.n_obs"


def test_each_fitted_rank_is_recovered():
    data, chosen = Dataset.from_array(sample(n_obs=300, rank=2)), options()
    result = MODEL.estimate(data, chosen)
    assert MODEL.candidates(result) == [0, 1, 2, 3]
    for candidate in (0, 1, 2):
        found = MODEL.recover(data, chosen, result, candidate, Streams(3), range(20))
        assert sum(recovery.estimate == candidate for recovery in found) >= 16
        assert found[17:] == MODEL.recover(
            data, chosen, result, candidate, Streams(3), range(17, 20)
        )


def test_a_true_rank_that_is_hard_to_see_is_not_ruled_out():
    data = Dataset.from_array(sample(n_obs=100, n_series=8, rank=4, adjustment=0.3))
    chosen = options(lags=0, methods=["corrected_trace"])
    result = MODEL.estimate(data, chosen)
    assert result.estimate < 4
    found = MODEL.recover(data, chosen, result, 4, Streams(3), range(40))
    assert sum(recovery.estimate <= result.estimate for recovery in found) > 8


def test_the_words_agree_with_the_corrected_tests_and_name_the_fitted_rank():
    overruled = 0
    for replication in range(4):
        result = estimate(sample(replication, n_obs=60, n_series=4, rank=0), lags=1, fit_rank=1)
        rank, _, adjusting, caution, *_ = findings(result)
        assert f"by {result.fit.se_factor:.1f} or more" in caution.text
        assert "at rank 1, as you asked" in rank.text
        fit = result.fit
        for test, (speed,), (error,) in zip(fit.series_tests, fit.alpha, fit.alpha_se, strict=True):
            clear, confirmed = abs(speed) > 1.96 * error, test.weak_exogeneity.p_value <= 0.05
            assert adjusting.text.count(test.series) == clear * (2 - confirmed)
            overruled += clear and not confirmed
    assert overruled


def test_restricted_relations_carry_the_caution_of_a_short_sample():
    restrictions = {"relations": [{"y1": 1, "y2": 0}]}
    result = estimate(sample(n_obs=60, n_series=4), lags=1, fit_rank=1, restrictions=restrictions)
    words = " ".join(paragraph.text for paragraph in findings(result))
    assert "Restricted relation 1" in words
    assert f"by {result.fit.se_factor:.1f} or more" in words


def test_the_standard_errors_need_no_factor_in_a_long_sample():
    short, long = (estimate(sample(n_obs=n), lags=1, fit_rank=1) for n in (50, 1_000))
    assert short.fit.se_factor > 1.3
    assert long.fit.se_factor == pytest.approx(1, abs=0.12)
    assert estimate(sample(), fit_rank=0).fit.se_factor is None


def test_a_stationary_series_is_not_shown_as_an_equation():
    rng = np.random.default_rng(0)
    series = np.column_stack([rng.standard_normal((200, 2)).cumsum(axis=0), rng.normal(size=200)])
    result = estimate(series, draws=99)
    assert "y3 is stationary by itself, with no long-run relation" in headline(result)
    assert "=" not in next(findings(result)).text


def test_an_inconclusive_answer_shows_the_next_relation():
    result = estimate(sample(n_obs=60, n_series=4, adjustment=0.1), draws=99)
    opening, relation = findings(result)
    assert opening.text.startswith("Rank 1 is not established")
    assert relation.text.startswith(f"{result.fit.next_relation.normalised_on[0]} = ")
