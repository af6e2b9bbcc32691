"""Seasons, outliers, breaks and regressors, in johansen and in mecm."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import eigh

from core import johansen, mecm
from core.adjustments.finding import adjust
from core.adjustments.interpolation import find_interpolated
from core.adjustments.limits import SlowRegressors
from core.adjustments.options import AdjustedOptions, split
from core.adjustments.terms import Break, Terms
from core.errors import InputError
from core.johansen import estimation
from core.johansen.fitting.regression import regress
from core.johansen.options import Options
from core.johansen.selection import limits
from core.mecm import estimation as matrix_estimation
from core.mecm.options import Options as MatrixOptions
from core.sample import Sample
from core.simulation.shapes import interpolated
from tests.economies import economy
from tests.samples import WAIT

QUICK = {"methods": ["corrected_trace"], "draws": 0}
TIME = np.arange(160)


def analyse(sample, **options):
    return estimation.analyse(sample, Options(**QUICK | options))


def with_added(sample, column, path):
    values = sample.values.copy()
    values[:, column] += path
    return replace(sample, values=values)


def with_column(sample, name, column):
    values = np.column_stack([sample.values, column])
    return replace(sample, values=values, names=[*sample.names, name])


def found(sample):
    options = AdjustedOptions()
    return adjust(*split(sample, options), options, 4, lambda _: True)


def codes(result):
    return {warning.code for warning in result.warnings}


def suggested(result, code):
    message = next(warning.message for warning in result.warnings if warning.code == code)
    return json.loads(message[message.index("{") : -1])


def either(model, values, beside=(), **options):
    """For four series, and regressors that the options may name."""
    beside = dict(beside)
    if model == "mecm":
        return mecm.estimate(values.reshape(-1, 2, 2), beside=beside, **options)
    names = ["a", "b", "c", "d", *beside]
    columns = np.column_stack([values, *beside.values()])
    return johansen.estimate(columns, names=names, **QUICK | options)


@pytest.mark.parametrize(
    ("path", "outliers", "shifts"),
    [
        (25.0 * (TIME == 70), [70], []),
        (1e6 * (TIME == 70), [70], []),
        (-15.0 * (TIME == 70) - 8 * (TIME == 71), [70, 71], []),
        (15.0 * (TIME >= 70), [], [70]),
        (15.0 * (TIME >= 40) - 20 * (TIME >= 110), [], [40, 110]),
        (25.0 * (TIME == 0), [0], []),
        (25.0 * (TIME == 159), [159], []),
        (15.0 * (TIME >= 157), [157, 158, 159], []),
    ],
)
def test_jumps_are_dated_and_told_apart(path, outliers, shifts):
    wanted = (tuple(outliers), tuple(Break(index, "level") for index in shifts))
    terms = [found(with_added(economy(seed), 1, path)).terms for seed in range(12)]
    assert sum((each.outliers, each.breaks) == wanted for each in terms) >= 10


def test_clean_samples_are_left_alone():
    assert sum(bool(found(economy(seed)).terms) for seed in range(150)) <= 7


def test_each_adjustment_has_its_date_series_and_size():
    sample = with_added(economy(0), 0, 25.0 * (TIME == 30) + np.tile([6, 0, -6, 0], 40))
    result = analyse(with_added(sample, 2, -15.0 * (TIME >= 90)))
    assert [(a.kind, a.time, a.series) for a in result.adjustments] == [
        ("seasons", None, "y1"),
        ("outlier", "1977-Q3", "y1"),
        ("break", "1992-Q3", "y3"),
    ]
    assert [a.size for a in result.adjustments] == pytest.approx([18**0.5, 25, -15], rel=0.15)
    assert result.estimate == 1
    assert ("adjustments", "none") in [(row.setting, row.value) for row in result.sensitivity]
    again = estimation.analyse(with_added(sample, 2, -15.0 * (TIME >= 90)), result.options)
    assert (again.methods, again.adjustments) == (result.methods, result.adjustments)


def test_a_written_specification_gets_warnings_whose_options_work():
    sample = with_column(economy(1, seasonal_size=4, typo_size=25), "law", 1.0 * (TIME % 37 == 5))
    result = analyse(with_added(sample, 1, 15.0 * (TIME >= 90)), lags=1)
    assert not result.adjustments
    messages = {warning.code: warning.message for warning in result.warnings}
    assert '{"seasons": 4}' in messages["unmodelled_seasons"]
    assert '{"breaks": [{"time": "1992-Q3", "kind": "level"}]}' in messages["unmodelled_break"]
    assert '{"exogenous": ["law"]}' in messages["dummy_column"]
    assert "unmodelled_outliers" in messages


def test_undated_seasons_and_a_trend_break_are_warned_of():
    undated = johansen.estimate(economy(2, seasonal_size=4).values, **QUICK)
    assert not undated.adjustments
    assert "unmodelled_seasons" in codes(undated)
    bent = analyse(with_added(economy(2), 0, 1.5 * np.maximum(TIME - 79, 0)), lags=1)
    assert not bent.adjustments
    message = next(w.message for w in bent.warnings if w.code == "trend_break")
    assert "'y1'" in message
    assert "near 1989" in message or "near 1990" in message


def test_seasonal_series_that_drift_are_not_said_to_have_no_drift():
    sample = economy(3, seasonal_size=20)
    assert "no_drift" not in codes(analyse(sample, deterministic="constant", seasons=4))


def test_the_statistics_equal_a_plain_regression_with_the_dummies():
    y, x = economy(4).values, np.random.default_rng(0).standard_normal(160)
    breaks = [{"time": 51, "kind": "level"}, {"time": 111, "kind": "trend"}]
    options = {"lags": 1, "outliers": [21], "breaks": breaks, "exogenous": ["y4"]}
    result = johansen.estimate(np.column_stack([y, x]), methods=["trace"], **options)
    t, changes = TIME[2:], np.diff(y, axis=0)
    impulses = [t == date for date in (20, 21, 22, 50, 51, 110, 111)]
    short = np.column_stack([t * 0 + 1, x[2:], t >= 110, *impulses, changes[:-1]])
    levels = np.column_stack([y[1:-1], t, t >= 51, np.maximum(t - 110, 0)])
    r0, r1 = (z - short @ np.linalg.lstsq(short, z)[0] for z in (changes[1:], levels))
    roots = eigh(r1.T @ r0 @ np.linalg.solve(r0.T @ r0, r0.T @ r1), r1.T @ r1)[0][-3:]
    trace = np.cumsum(-158 * np.log1p(-roots))[::-1]
    assert [row.statistic for row in result.methods["trace"].table] == pytest.approx(trace)


def test_the_p_values_of_johansen_mosconi_and_nielsen():
    terms = Terms(91, breaks=(Break(27, "trend"), Break(77, "trend")))
    law = limits.moments(5, "restricted_trend", "trace", SlowRegressors.of(terms.regressors(1)))
    p_values = limits.p_values(np.array([71.96, 29.50, 10.42]), law[:, 2:])
    assert p_values == pytest.approx([0.043, 0.621, 0.745], abs=0.02)


@pytest.mark.parametrize(("n_series", "kind"), [(2, "level"), (2, "trend"), (14, "trend")])
def test_the_limit_laws_hold_their_level_with_a_break(n_series, kind):
    n_obs, count = (400, 500) if n_series == 2 else (2_000, 120)
    terms, rng = Terms(n_obs, breaks=(Break(n_obs // 3, kind),)), np.random.default_rng(1)
    specification, p_values = Options().specification(0, terms), []
    for _ in range(count):
        walks = rng.standard_normal((n_obs, n_series)).cumsum(axis=0)
        regression = regress(walks, specification)
        selector = Options().selector(0)
        methods = ("corrected_trace", "max_eigenvalue")
        p_values.append([selector.select(regression, m).table[0].p_value for m in methods])
    assert np.mean(p_values, axis=0) == pytest.approx([0.5, 0.5], abs=0.08)
    assert np.all(np.mean(np.less(p_values, 0.05), axis=0) < 0.11)


@pytest.mark.parametrize("model", ["johansen", "mecm"])
def test_the_size_of_what_is_allowed_for_does_not_matter(model):
    breaks = [{"time": 61, "kind": "level"}, {"time": 121, "kind": "trend"}]
    options = {"lags": 1, "seasons": 4, "outliers": [31], "breaks": breaks}
    path = 900 * (TIME == 30) + 70 * (TIME >= 60) + 3 * np.maximum(TIME - 119, 0) + 9 * (TIME % 4)
    plain = economy(5, 4, 1).values
    results = [
        johansen.estimate(y, draws=99, **options)
        if model == "johansen"
        else mecm.estimate(y.reshape(-1, 2, 2), **options)
        for y in (plain, plain + np.outer(path, [1, -2, 0, 3]))
    ]
    first, second = ([(r.statistic, r.p_value) for r in x.methods[x.method].table] for x in results)
    np.testing.assert_allclose(first, second, rtol=1e-4, atol=0.05)
    if model == "johansen":
        future = np.arange(160, 168)
        moved = 70 + 3 * (future - 119) + 9 * (future % 4)
        gap = results[1].forecast.mean - results[0].forecast.mean
        np.testing.assert_allclose(gap, np.outer(moved, [1, -2, 0, 3]), atol=1e-6)


@pytest.mark.parametrize("model", ["johansen", "mecm"])
@pytest.mark.parametrize(
    ("shapes", "options"),
    [
        ([(155, "level")], {"lags": 4}),
        ([(154, "trend")], {"lags": 3}),
        ([(60, "level"), (65, "trend")], {"lags": 3}),
        ([(60, "trend"), (66, "level")], {"lags": 3}),
        ([], {"lags": 2, "outliers": [159]}),
    ],
)
def test_what_the_lags_leave_of_a_short_regime_spoils_nothing(model, shapes, options):
    time, plain = np.arange(168), economy(8, 4, 2).values
    path = sum(Break(*shape).path(time) for shape in shapes) + (time == 158) * (not shapes)
    added = np.outer(30 * path, [1, -2, 0, 3])
    options = options | {"breaks": [{"time": at + 1, "kind": kind} for at, kind in shapes]}
    options |= {"ranks": (1, 2)} if model == "mecm" else {"fit_rank": 2}
    first, second = (either(model, y, **options) for y in (plain, plain + added[:160]))
    assert second.fit.log_likelihood == pytest.approx(first.fit.log_likelihood, abs=1e-3)
    gap = (second.forecast.mean - first.forecast.mean).reshape(8, 4)
    np.testing.assert_allclose(gap, added[160:], atol=0.01)


def test_seasonal_dummies_in_the_data_serve_as_seasons():
    plain = with_added(economy(9, seasonal_size=4), 1, 15.0 * (TIME >= 90))
    sample = plain
    for season in range(3):
        sample = with_column(sample, f"q{season}", 1.0 * (season == TIME % 4))
    own, wanted = analyse(sample), analyse(plain)
    assert own.options.breaks == wanted.options.breaks == [{"time": "1992-Q3", "kind": "level"}]
    assert codes(own) == codes(wanted)
    np.testing.assert_allclose(own.forecast.mean, wanted.forecast.mean)
    partial = analyse(with_column(plain, "winter", 1.0 * (TIME % 4 == 0)))
    assert "leave out 'winter'" in partial.warnings[0].message
    advice = suggested(partial, "unmodelled_seasons")
    assert advice == {"seasons": 4, "breaks": wanted.options.breaks, "exogenous": []}


def test_suggested_options_keep_the_other_findings():
    shift = 15.0 * (TIME >= 40)
    undated = with_added(economy(2, seasonal_size=4), 1, shift).values
    advice = suggested(johansen.estimate(undated, **QUICK), "unmodelled_seasons")
    assert advice == {"seasons": 4, "breaks": [{"time": 41, "kind": "level"}]}
    bent = with_added(with_added(economy(2), 1, shift), 0, 2.0 * np.maximum(TIME - 99, 0))
    advice = suggested(analyse(bent, lags=1), "trend_break")
    assert [one["kind"] for one in advice["breaks"]] == ["level", "trend"]


@pytest.mark.parametrize(
    ("dummy", "path", "outliers", "shifts"),
    [
        (TIME == 80, 25.0 * (TIME == 80), (80,), []),
        (TIME // 2 == 40, -25.0 * (TIME // 2 == 40), (80, 81), []),
        (TIME == 80, 25.0 * (TIME >= 80), (), []),
        (TIME // 50 == 1, 25.0 * (TIME // 50 == 1) + 9 * (TIME >= 50), (100,), [50]),
        (TIME >= 80, 2.0 * np.maximum(TIME - 79, 0), (), []),
    ],
)
def test_what_a_dummy_explains_is_no_further_break(dummy, path, outliers, shifts):
    sample = with_column(with_added(economy(10), 0, path), "event", 1.0 * dummy)
    terms = found(sample).terms
    assert (terms.outliers, [one.index for one in terms.breaks]) == (outliers, shifts)
    assert not codes(analyse(sample)) & {"unmodelled_break", "trend_break"}


def test_a_recent_step_stays_in_the_forecast():
    regressors = Terms(160, exogenous={"reform": 1.0 * (TIME >= 153)}).regressors(0)
    assert regressors.unrestricted(160, 163).tolist() == [[1, 1, 1]]


@pytest.mark.parametrize("model", ["johansen", "mecm"])
def test_a_regressor_made_of_a_series_is_refused_by_name(model):
    values = economy(7, 4).values
    beside = {
        "x": np.sin(TIME**2),
        "growth": np.diff(values[:, 1], prepend=0),
        "z": np.sin(TIME**3),
    }
    with pytest.raises(InputError, match="regressor 'growth' follows") as caught:
        either(model, values, beside, exogenous=list(beside))
    assert caught.value.field == "exogenous"


def test_mecm_allows_for_a_slump_and_forecasts_the_seasons():
    design = {"shape": (2, 3), "ranks": (0, 0), "n_obs": 160, "period": 4}
    clean, spoiled = (mecm.simulate(**design, **f) for f in ({}, {"seasonal_size": 9.0}))
    spoiled[100:102] -= np.array([15, 8])[:, None, None]
    sample = replace(Sample.of_matrices(spoiled), frequency="quarterly")
    result = matrix_estimation.analyse(sample, MatrixOptions(confidence={"draws": 19}))
    assert (result.estimate, result.options.seasons) == ((0, 0), 4)
    assert result.options.outliers == [101, 102]
    wanted = mecm.estimate(clean).forecast.mean + (spoiled - clean)[:8]
    np.testing.assert_allclose(result.forecast.mean, wanted, atol=0.6)


def test_mecm_recovers_the_effect_of_a_regressor():
    oil = np.random.default_rng(2).standard_normal(400)
    effect = np.array([[2.0, 0], [0, -1]])
    walks = mecm.simulate(shape=(2, 2), ranks=(0, 0), n_obs=400)
    series = walks + oil.cumsum()[:, None, None] * effect
    result = mecm.estimate(series, beside={"oil": 1e6 * oil}, exogenous=["oil"])
    np.testing.assert_allclose(1e6 * result.fit.exogenous_effects["oil"], effect, atol=0.15)


def test_a_column_of_zeros_and_ones_is_a_regressor_and_a_random_walk_is_doubted():
    result = analyse(with_column(economy(6), "reform", 1.0 * (TIME >= 80)))
    assert (result.options.exogenous, result.fit.names) == (["reform"], ["y1", "y2", "y3"])
    assert result.forecast.assumptions == ["'reform' stays at its last value."]
    assert "exogenous_unit_root" in codes(analyse(economy(6, 3, 0), exogenous=["y3"]))


@pytest.mark.parametrize(
    ("options", "code", "word"),
    [
        ({"outliers": [161]}, "invalid_time", "161"),
        ({"breaks": [{"time": "2050-Q1"}]}, "invalid_time", "2050-Q1"),
        ({"breaks": [{"time": 2}]}, "break_too_close", "the start"),
        ({"breaks": [{"time": 159}]}, "break_too_close", "the end"),
        ({"breaks": [{"time": 50}, {"time": 52}]}, "break_too_close", "1982-Q4"),
        ({"breaks": [{"time": 50, "kind": "slope"}]}, "invalid_field", "kind"),
        ({"exogenous": ["oil"]}, "unknown_column", "'oil'"),
        ({"exogenous": ["flat"]}, "constant_series", "'flat'"),
        ({"exogenous": ["x", "twice"]}, "collinear_series", "'twice'"),
        ({"exogenous": ["spring"], "seasons": 4}, "collinear_series", "'spring'"),
    ],
)
@pytest.mark.parametrize("model", ["johansen", "mecm"])
def test_bad_adjustments_are_refused_by_name(model, options, code, word):
    x, sample = np.sin(TIME**2), economy(7, 4)
    columns = {"flat": 0 * x + 2, "x": x, "twice": 2 * x, "spring": 1.0 * (TIME % 4 == 1)}
    columns = {name: columns[name] for name in options.get("exogenous", ()) if name in columns}
    if model == "mecm":
        matrix = Sample.of_matrices(sample.values.reshape(-1, 2, 2), beside=columns)
        given = replace(matrix, times=sample.times), MatrixOptions(**options)
    else:
        for name, column in columns.items():
            sample = with_column(sample, name, column)
        given = sample, Options(**options)
    with pytest.raises(InputError) as caught:
        (matrix_estimation if model == "mecm" else estimation).check(*given)
    assert (caught.value.code, caught.value.field) == (code, next(iter(options)))
    assert word in caught.value.message


@pytest.mark.parametrize("gap", [2, 3, 4, 6])
def test_a_second_spike_soon_after_a_first_is_found(gap):
    first = 25.0 * (TIME == 100) + 10 * (TIME == 101) * (gap > 2)
    path = first + 14 * np.equal(TIME, 100 + gap)
    terms = [found(with_added(economy(seed), 1, path)).terms for seed in range(12)]
    assert sum({100, 100 + gap} <= set(each.outliers) and not each.breaks for each in terms) >= 11


def ramp(date):
    return np.maximum(TIME - date + 1, 0)


def trend_dates(sample):
    return [one.index for one in found(sample).terms.breaks if one.kind == "trend"]


@pytest.mark.parametrize("model", ["johansen", "mecm"])
def test_series_that_break_at_their_own_dates_get_each_break(model):
    values = economy(11, 4, 0).values + np.column_stack([3 * ramp(50), -3 * ramp(110)]) @ np.eye(
        2, 4
    )
    result = either(model, values)
    assert [one.change for one in result.adjustments] == ["trend", "trend"]
    assert [one.time for one in result.adjustments] == pytest.approx([51, 111], abs=3)
    assert [one.size for one in result.adjustments] == pytest.approx([3, -3], abs=0.7)
    assert not np.any(result.estimate)
    assert "trend_break" not in codes(result)


def test_a_small_break_is_found_through_the_relation_that_it_bends():
    rng, errors = np.random.default_rng(3), []
    for _ in range(20):
        walk, noise = rng.standard_normal((2, 160))
        pair = np.column_stack([walk.cumsum(), walk.cumsum() + noise + 0.25 * ramp(90)])
        errors += [abs(date - 90) for date in trend_dates(Sample.of(pair))]
    assert len(errors) == 20
    assert np.median(errors) <= 3


@pytest.mark.parametrize("shape", [{"wandering_growth": 0.15}, {"transitory_size": 1.5}])
def test_other_shapes_are_seldom_taken_for_trend_breaks(shape):
    assert sum(bool(trend_dates(economy(seed, 2, 0, **shape))) for seed in range(60)) <= 7


@pytest.mark.parametrize("model", ["johansen", "mecm"])
@pytest.mark.parametrize(
    ("kind", "words"),
    [
        ("linear", "linear interpolation, from about one real value in 12"),
        ("repeated", "repeating values, from about one real value in 12"),
        ("spline", "smooth interpolation"),
    ],
)
def test_interpolated_series_are_named_and_get_no_adjustments(model, kind, words):
    values = economy(12, 4, 0, n_obs=240).values
    values[:, 1:] = interpolated(values[:, 1:], 12, kind).round(3)
    result = either(model, values)
    message = next(w.message for w in result.warnings if w.code == "interpolated_series")
    assert words in message
    assert message.count("'") == 2 * 3
    assert not result.adjustments


def test_measured_series_are_not_called_interpolated():
    rng = np.random.default_rng(4)
    shocks = rng.standard_normal((200, 100))
    walks, rare = shocks.cumsum(axis=0), rng.random(shocks.shape) < 0.1
    cycle = 100 * np.sin(np.arange(200) * np.pi / 6)[:, None]
    kinds = [shocks, walks, walks.cumsum(axis=0), (walks / 3).round(), (shocks * rare).cumsum(0)]
    assert find_interpolated(np.hstack([*kinds, walks + cycle, 0 * walks])) == []


@pytest.mark.parametrize("model", ["johansen", "mecm"])
def test_daily_data_are_allowed_their_week_and_their_year(model):
    days, plain = np.arange(1208), economy(13, 4, 2, n_obs=1200).values
    added = np.outer(40 * np.cos(2 * np.pi * days / 365), [1, -2, 0, 3])
    added += np.outer(5.0 * (days % 7 > 4), [1, 0, 1, 1])

    def run(values, **options):
        if model == "johansen":
            return analyse(replace(Sample.of(values), frequency="daily"), **options)
        sample = replace(Sample.of_matrices(values.reshape(-1, 2, 2)), frequency="daily")
        return matrix_estimation.analyse(sample, MatrixOptions(**options))

    result = run(plain + added[:1200])
    assert result.options.seasons == [7, 365]
    assert [(a.kind, a.period) for a in result.adjustments] == [("seasons", 7), ("seasons", 365)]
    without = run(plain, **vars(result.options))
    assert result.estimate == without.estimate
    gap = (result.forecast.mean - without.forecast.mean).reshape(8, 4)
    np.testing.assert_allclose(gap, added[1200:], atol=0.01)
    advice = suggested(run(plain + added[:1200], seasons=7), "unmodelled_seasons")
    assert advice == {"seasons": [7, 365]}


@pytest.mark.parametrize("model", ["johansen", "mecm"])
def test_a_forecast_follows_the_future_values_of_a_regressor(client, model):
    oil = np.random.default_rng(5).standard_normal(160)
    values = economy(14, 4, 0).values + np.outer(oil.cumsum(), [4, 0, 0, 0])
    past = "".join(",".join(map(str, row)) + "\n" for row in np.column_stack([values, oil]))
    options = {"exogenous": ["oil"], "lags": 0, "horizon": 3}
    options |= {"ranks": [0, 0]} if model == "mecm" else QUICK | {"fit_rank": 0}

    def forecast(last_rows):
        text = "us_gdp,us_cpi,uk_gdp,uk_cpi,oil\n" + past + last_rows
        reply = client.post(
            f"/v1/estimates/{model}",
            files={"file": ("series.csv", text)},
            data={"options": json.dumps(options)},
            headers=WAIT,
        )
        assert reply.status_code == 200, reply.text
        return reply.json()["result"]["forecast"]

    unknown, known = forecast(""), forecast(",,,,5\n,,,,5\n")
    gap = np.subtract(known["mean"], unknown["mean"]).reshape(3, 4)
    np.testing.assert_allclose(gap[:, 0], 4 * (5 - np.median(oil)) * np.array([1, 2, 2]), rtol=0.1)
    assert "first 2 steps, and after that is at its median" in known["assumptions"][0]
