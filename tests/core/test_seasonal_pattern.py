import numpy as np
import pytest
from scipy.signal import lfilter

from core.adjustments.seasonal_pattern import fit_pattern, has_pattern


def noise(n_obs, root, seed=0):
    shocks = np.random.default_rng(seed).standard_normal((n_obs, 9))
    return lfilter([1], [1, -root], shocks[:, 1:] + shocks[:, :1], axis=0)


@pytest.mark.parametrize("period", [2, 7, 12])
def test_a_short_pattern_is_the_regression_on_dummies_and_a_line(period):
    series, times = noise(101, 1), np.arange(101)
    regressors = np.column_stack([np.eye(period)[times % period], times])
    means = np.linalg.lstsq(regressors, series)[0][:-1]
    pattern = fit_pattern(series, period)
    expected = (means - means.mean(axis=0))[np.arange(101, 130) % period]
    np.testing.assert_allclose(pattern.at(101, 130), expected, atol=1e-9)
    assert pattern.n_parameters == period - 1


def test_a_long_pattern_keeps_only_its_own_harmonics():
    angles = 2 * np.pi * np.arange(2000)[:, None] / 365
    truth = 2 * np.cos(angles) + np.sin(3 * angles)
    pattern = fit_pattern(noise(2000, 0.3) + truth, 365)
    assert pattern.n_parameters == 4
    assert np.abs(pattern.at(0, 2000) - truth).max() < 0.4


@pytest.mark.parametrize("root", [-0.5, 0, 0.7, 1])
def test_a_pattern_in_one_series_is_found_and_none_is_invented(root):
    samples = [noise(120, root, seed) for seed in range(100)]
    assert sum(has_pattern(series, 4) for series in samples) <= 2
    for series in samples:
        series[::4, 3] += 6
    assert sum(has_pattern(series, 4) for series in samples) >= 95
