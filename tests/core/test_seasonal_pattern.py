from types import SimpleNamespace

import numpy as np
import pytest
from scipy.signal import lfilter

from core.adjustments.seasonal_pattern import SeasonalPattern, has_pattern
from core.adjustments.seasons import choose_periods, find_periods
from core.automatic import calendar_periods


def noise(n_obs, root, seed=0):
    shocks = np.random.default_rng(seed).standard_normal((n_obs, 9))
    return lfilter([1], [1, -root], shocks[:, 1:] + shocks[:, :1], axis=0)


@pytest.mark.parametrize("period", [2, 7, 12])
def test_a_short_pattern_is_the_regression_on_dummies_and_a_line(period):
    series, times = noise(101, 1), np.arange(101)
    regressors = np.column_stack([np.eye(period)[times % period], times])
    means = np.linalg.lstsq(regressors, series)[0][:-1]
    pattern = SeasonalPattern.fit(series, [period])
    expected = (means - means.mean(axis=0))[np.arange(101, 130) % period]
    np.testing.assert_allclose(pattern.at(101, 130), expected, atol=1e-9)
    assert pattern.n_parameters == period - 1


def test_a_long_pattern_keeps_only_its_own_harmonics():
    angles = 2 * np.pi * np.arange(2000)[:, None] / 365
    truth = 2 * np.cos(angles) + np.sin(3 * angles)
    pattern = SeasonalPattern.fit(noise(2000, 0.3) + truth, [365])
    assert pattern.n_parameters == 4
    assert np.abs(pattern.at(0, 2000) - truth).max() < 0.4


@pytest.mark.parametrize("root", [-0.5, 0, 0.7, 1])
def test_a_pattern_in_one_series_is_found_and_none_is_invented(root):
    samples = [noise(120, root, seed) for seed in range(100)]
    assert sum(has_pattern(series, 4) for series in samples) <= 2
    for series in samples:
        series[::4, 3] += 6
    assert sum(has_pattern(series, 4) for series in samples) >= 95


def wave(n_obs, period):
    return 2 * np.cos(2 * np.pi * np.arange(n_obs)[:, None] / period + np.arange(8))


@pytest.mark.parametrize(
    ("frequency", "n_obs", "periods"),
    [
        ("daily", 1500, ()),
        ("daily", 1500, (7,)),
        ("daily", 1500, (365,)),
        ("daily", 1500, (7, 365)),
        ("business daily", 1500, (5, 261)),
        ("hourly", 1500, (24,)),
        ("hourly", 1500, (24, 168)),
        ("hourly", 20_000, (24, 168, 8760)),
        ("every 30 minutes", 1500, (48, 336)),
    ],
)
def test_every_cycle_of_the_calendar_is_found_removed_and_carried_on(frequency, n_obs, periods):
    truth = sum((wave(n_obs + 30, period) for period in periods), np.zeros((n_obs + 30, 8)))
    series = noise(n_obs, 0.5) + 20 * truth[:n_obs]
    assert choose_periods(series, frequency, SimpleNamespace(seasons=None)) == (periods, [])
    pattern = SeasonalPattern.fit(series, periods)
    assert np.abs(pattern.at(n_obs, n_obs + 30) - 20 * truth[n_obs:]).max() < 1.5
    assert [one.period for one in pattern.adjustments("abcdefgh", np.ones(8))] == list(periods)


@pytest.mark.parametrize(
    ("frequency", "periods", "written", "advice"),
    [
        ("daily", (7, 365), 1, "[7, 365]"),
        ("daily", (7, 365), 365, "[7, 365]"),
        ("daily", (7, 365), [365, 7], None),
        ("monthly", (12,), 4, "12"),
        ("monthly", (4,), 4, None),
    ],
)
def test_written_seasons_are_told_what_they_leave_out(frequency, periods, written, advice):
    series = noise(1500, 0.5) + sum(wave(1500, period) for period in periods)
    used, notices = choose_periods(series, frequency, SimpleNamespace(seasons=written))
    assert set(used) == set(np.atleast_1d(written)) - {1}
    sent = [notice.message.partition('{"seasons": ')[2][:-2] for notice in notices]
    assert sent == ([advice] if advice else [])


def test_a_slow_swing_is_seldom_taken_for_the_year():
    samples = (0.2 * noise(1100, 0.995, seed) + noise(1100, 0, seed + 99) for seed in range(60))
    assert sum(bool(find_periods(series, calendar_periods("daily"))) for series in samples) <= 3
