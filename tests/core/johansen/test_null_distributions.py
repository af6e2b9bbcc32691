import numpy as np
import pytest
from scipy.stats import chi2

from benchmarks.tables.johansen import STATISTICS, draw_limits
from core.johansen.fitting.regression import regress
from core.johansen.fitting.specification import CASES, Specification
from core.johansen.selection import finite_sample, limits
from core.johansen.selection.rank_tests import (
    corrected_trace_tests,
    max_eigenvalue_tests,
    trace_tests,
)
from tests.reference.johansen import published_critical_values


def walks(count, n_obs, n_series, lags=0):
    rng = np.random.default_rng(n_series)
    specification = Specification(lags=lags, deterministic="restricted_trend")
    for _ in range(count):
        yield regress(rng.standard_normal((n_obs, n_series)).cumsum(axis=0), specification)


@pytest.mark.parametrize("statistic", STATISTICS)
@pytest.mark.parametrize("case", CASES)
def test_published_critical_values_have_their_level(case, statistic):
    moments = limits.moments(12, case, statistic)[:, ::-1]
    for level, critical in published_critical_values(case, statistic).items():
        np.testing.assert_allclose(limits.p_values(critical, moments), level, rtol=0.06)
        np.testing.assert_allclose(limits.critical_values(level, moments), critical, rtol=0.006)


def test_one_drifting_trend_gives_chi_squared():
    values = np.array([0.01, 1, 3.84, 20])
    moments = limits.moments(1, "constant", "trace")
    np.testing.assert_allclose(limits.p_values(values, moments), chi2.sf(values, 1))


def test_the_table_fits_fresh_draws_with_55_trends():
    draws = draw_limits([55], 100, np.random.default_rng(7))
    for (case, statistic, trends), values in draws.items():
        mean, variance, _ = limits.moments(trends, case, statistic)[:, 0]
        assert abs(values.mean() - mean) < 0.35 * np.sqrt(variance)
        assert 0.75 < values.std() / np.sqrt(variance) < 1.25


@pytest.mark.parametrize("statistic", STATISTICS)
@pytest.mark.parametrize("case", CASES)
def test_critical_values_rise_with_the_trends(case, statistic):
    critical = limits.critical_values(0.05, limits.moments(2_000, case, statistic))
    assert np.all(np.diff(critical) < 0)


def test_size_on_15_long_random_walks():
    regressions = list(walks(400, 3_000, 15))
    for tests in (trace_tests, max_eigenvalue_tests):
        assert 0.025 < np.mean([tests(each, 0.05)[0].p_value < 0.05 for each in regressions]) < 0.09


@pytest.mark.parametrize(("n_obs", "n_series", "lags"), [(50, 10, 0), (100, 15, 0), (200, 10, 1)])
def test_short_samples_are_corrected_and_their_size_is_foreseen(n_obs, n_series, lags):
    regressions = list(walks(400, n_obs, n_series, lags))
    plain, corrected = (
        np.mean([tests(each, 0.05)[0].p_value < 0.05 for each in regressions])
        for tests in (trace_tests, corrected_trace_tests)
    )
    foreseen = np.mean([finite_sample.asymptotic_sizes(each, 0.05)[0] for each in regressions])
    assert 0.015 < corrected < 0.08
    assert plain > 0.25
    assert foreseen == pytest.approx(plain, abs=0.1)
    largest = np.mean([each.max_eigenvalue_statistics[0] for each in regressions])
    assert finite_sample.max_eigenvalue_moments(regressions[0])[0, 0] == pytest.approx(
        largest, rel=0.1
    )
