import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import kurtosistest, skewtest
from statsmodels.tsa.api import VAR

from core.diagnostics.residuals import check_residuals, residual_notices


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def p_values(residuals):
    return [check.p_value for check in check_residuals(residuals, fitted_parameters=0)]


def codes(residuals):
    checks = check_residuals(residuals, fitted_parameters=0)
    return [notice.code for notice in residual_notices(checks)]


def test_portmanteau_equals_statsmodels_at_a_steady_variance():
    # Large residuals never come within 12 lags of each other, so nothing is corrected.
    fit = VAR(noise(300, 3) * np.resize([3, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1], (300, 1))).fit(2)
    expected = fit.test_whiteness(nlags=12, adjusted=True)
    check = check_residuals(fit.resid, fitted_parameters=18)[0]
    assert check.statistic == pytest.approx(expected.test_statistic)
    assert check.p_value == pytest.approx(expected.pvalue)


@pytest.mark.parametrize("shape", [(100, 3), (60, 150)])
def test_size(shape):
    rates = np.mean(np.array([p_values(sample) for sample in noise(250, *shape)]) < 0.05, axis=0)
    assert np.all((rates > 0.005) & (rates < 0.1))


@pytest.mark.parametrize("width", [8, 60])
def test_a_shared_changing_variance_is_not_taken_for_serial_correlation(width):
    volatility = np.repeat([1, 4, 1, 1], 100)[:, None]
    found = [codes(sample * volatility) for sample in noise(40, 400, width)]
    assert sum("residual_serial_correlation" in sample for sample in found) <= 2
    assert all("residual_arch" in sample for sample in found)


@pytest.mark.parametrize("n_obs", [20, 500])
def test_normal_scores_equal_scipys(n_obs):
    skewed, heavy = np.exp(noise(n_obs, 1) / 3), noise(n_obs // 2, 1) ** 3
    for sample in skewed, np.vstack([heavy, -heavy]):
        expected = max(abs(skewtest(sample).statistic[0]), kurtosistest(sample).statistic[0])
        assert check_residuals(sample, fitted_parameters=0)[2].statistic == pytest.approx(expected)


@pytest.mark.parametrize("width", [2, 60])
def test_a_fault_in_one_series_is_found(width):
    clean = noise(1000, width)
    assert codes(clean) == []
    correlated, clustered, heavy = clean.copy(), clean.copy(), clean.copy()
    correlated[:, 1] = lfilter([1], [1, -0.3], clean[:, 1])
    clustered[500:, 1] *= 3
    heavy[:, 1] **= 3
    assert "residual_serial_correlation" in codes(correlated)
    assert "residual_arch" in codes(clustered)
    assert codes(heavy) == ["residual_normality"]


def test_units_do_not_matter():
    residuals = noise(100, 3)
    np.testing.assert_allclose(p_values(residuals * [1e200, 1, 1e-200]), p_values(residuals))


def test_degenerate_residuals():
    column = noise(100)
    awkward = np.column_stack([column, column, np.zeros(100), np.arange(100) % 2])
    assert np.isfinite(p_values(awkward)).tolist() == [True] * 3
    assert p_values(awkward[:5]) == p_values(np.zeros((50, 2))) == []
