import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.tsa import stattools
from statsmodels.tsa.adfvalues import mackinnonp

from core.adjustments.terms import Break, Terms
from core.checks import default_names
from core.diagnostics import unit_roots
from core.diagnostics.unit_roots import adf_p_values, unit_root_tests


def integration_notices(series, names):
    return unit_roots.integration_notices(series, names, unit_root_tests(series, names, Terms()))


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def codes(series):
    return [notice.code for notice in integration_notices(series, default_names(series.shape[1]))]


def plain_p_value(levels, most):
    changes = np.diff(levels)
    target, n = changes[most:], len(changes) - most
    fits = []
    for lags in range(most + 1):
        past = [changes[most - lag : -lag] for lag in range(1, lags + 1)]
        x = np.column_stack([levels[most:-1], np.ones(n), *past])
        slopes, (rss,), *_ = np.linalg.lstsq(x, target)
        ratio = slopes[0] / np.sqrt(rss / (n - x.shape[1]) * np.linalg.inv(x.T @ x)[0, 0])
        fits.append((n * np.log(rss) + lags * np.log(n), ratio))
    return mackinnonp(min(fits)[1])


def test_equals_separate_regressions():
    series = lfilter([1], [1, -1.5, 0.9, -0.38], noise(200, 8), axis=0)
    expected = [plain_p_value(column, most=5) for column in series.T]
    np.testing.assert_allclose(adf_p_values(series), expected, rtol=1e-6)


@pytest.mark.parametrize("n_obs", [50, 400])
def test_size_with_more_series_than_observations(n_obs):
    assert 0.035 < np.mean(adf_p_values(noise(n_obs, 3000).cumsum(axis=0)) < 0.05) < 0.085


def test_units_do_not_matter():
    series = noise(100, 3).cumsum(axis=0)
    rescaled = (series + 1000) * [1e200, 1, 1e-200]
    np.testing.assert_allclose(adf_p_values(rescaled), adf_p_values(series), rtol=1e-6)


def test_degenerate_series_get_p_values():
    time = np.arange(100.0)
    series = np.column_stack([np.ones(100), time, time**2, np.sin(time), time == 99, time == 0])
    p_values = adf_p_values(series)
    assert p_values[0] == 1
    assert np.all((p_values >= 0) & (p_values <= 1))
    assert adf_p_values(series[:4]).tolist() == [1] * 6


def test_notices_name_the_series():
    series = noise(200, 3)
    series[:, 1:] = series[:, 1:].cumsum(axis=0)
    series[:, 2] = series[:, 2].cumsum()
    stationary, twice = integration_notices(series, ["flat", "walk", "smooth"])
    assert (stationary.code, twice.code) == ("looks_stationary", "looks_i2")
    assert "'flat'" in stationary.message
    assert "'smooth'" in twice.message
    assert "'walk'" not in stationary.message + twice.message


@pytest.mark.parametrize("persistence", [0, 0.6])
def test_i1_series_are_rarely_flagged(persistence):
    changes = lfilter([1], [1, -persistence], noise(200, 100, 5), axis=1)
    assert np.mean([bool(codes(sample)) for sample in changes.cumsum(axis=1)]) < 0.04


def test_slowing_growth_is_not_called_stationary():
    series = (np.exp(-np.arange(100) / 80)[:, None] + 0.3 * noise(100, 1)).cumsum(axis=0)
    assert adf_p_values(series)[0] < 0.001
    assert "looks_stationary" not in codes(series)


def test_the_reported_tests_equal_statsmodels_with_a_trend_where_a_series_drifts():
    changes = noise(151, 4)
    series = (changes[1:] + [0, 0.6, 0, 0.6] * changes[:-1] + [0, 0, 1, 1]).cumsum(axis=0)
    tests = unit_root_tests(series, "abcd", Terms())
    assert [test.trend for test in tests] == [False, False, True, True]
    assert tests[1].lags > 0
    for column, test in zip(series.T, tests, strict=True):
        peer = stattools.adfuller(
            column, test.lags, "ct" if test.trend else "c", autolag=None, result_object=False
        )
        assert (test.statistic, test.p_value) == pytest.approx(peer[:2], rel=1e-6)


def test_the_level_holds_with_a_trend_break():
    terms = Terms(200, breaks=(Break(80, "trend"),))
    tests = unit_root_tests(noise(200, 1500).cumsum(axis=0), [str(n) for n in range(1500)], terms)
    assert 0.03 < np.mean([test.p_value < 0.05 for test in tests]) < 0.08


def test_growth_that_wanders_beneath_the_noise_is_named_and_short_persistence_is_not():
    rng = np.random.default_rng(0)

    def share_named(changes):
        notices = (integration_notices(one.cumsum(axis=0), ["a", "b"]) for one in changes)
        return np.mean([any(notice.code == "looks_i2" for notice in some) for some in notices])

    shocks = rng.standard_normal((2, 60, 200, 2))
    assert share_named(shocks[0] + 0.15 * shocks[1].cumsum(axis=1)) > 0.8
    assert share_named(shocks[0]) < 0.05
    assert share_named(lfilter([1], [1, -0.5], shocks[0], axis=1)[:, -60:]) < 0.07
