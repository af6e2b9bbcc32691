import numpy as np
import pytest
from scipy import signal
from statsmodels.tsa.arima.model import ARIMA

from core.hankel import estimate
from core.hankel.estimation import analyse
from core.hankel.options import Options
from core.sample import Sample

NOISE = np.random.default_rng(1).normal(size=612)
STATIONARY = signal.lfilter([1], [1, -0.6], NOISE)
FIXED = np.tile(np.random.default_rng(2).normal(0, 3, 12), 51) + 0.02 * np.arange(612)


def monthly(series, **options):
    return analyse(Sample(series[:, None], ["x"], frequency="monthly"), Options(**options))


def test_a_drift_and_seasons_are_taken_out_and_carried_on():
    result = monthly((STATIONARY + FIXED)[:600], horizon=12)
    assert (result.estimate, result.options.seasons, result.options.detrend) == (1, 12, True)
    assert [one.kind for one in result.adjustments] == ["seasons", "trend"]
    assert result.adjustments[1].size == pytest.approx(0.02, abs=0.002)
    plain = monthly(STATIONARY[:600], horizon=12)
    assert plain.adjustments == []
    assert result.forecast.mean[:, 0] == pytest.approx(
        plain.forecast.mean[:, 0] + FIXED[600:], abs=0.7
    )
    again = monthly((STATIONARY + FIXED)[:600], **vars(result.options))
    assert (again.adjustments, again.warnings) == (result.adjustments, result.warnings)


def test_a_written_specification_gets_warnings_instead():
    result = monthly(STATIONARY + FIXED, lags=14)
    assert (result.adjustments, result.estimate > 1) == ([], True)
    assert {"unmodelled_seasons", "unmodelled_trend"} <= {each.code for each in result.warnings}


def test_a_period_that_leaves_some_of_the_pattern_gets_a_warning():
    def advice(series):
        found = monthly(series, seasons=4, detrend=True, methods=["bic"]).warnings
        return [each.message for each in found if each.code == "unmodelled_seasons"]

    assert '{"seasons": 12}' in advice(STATIONARY + FIXED)[0]
    assert advice(STATIONARY + np.tile([3, -1, 0, -2], 153)) == []


def test_a_random_walk_is_no_drift():
    walks = np.random.default_rng(3).normal(size=(10, 200)).cumsum(axis=1)
    assert not any(estimate(walk, methods=["bic"]).adjustments for walk in walks)


def test_the_forecast_agrees_with_statsmodels():
    series = 10 + 3 * signal.lfilter([1, 0.4], [1, -0.7], NOISE)
    theirs = ARIMA(series, order=(1, 0, 1)).fit().get_forecast(8)
    ours = estimate(series).forecast
    assert ours.mean[:, 0] == pytest.approx(theirs.predicted_mean, abs=0.1)
    assert (ours.upper - ours.mean)[:, 0] / 1.96 == pytest.approx(theirs.se_mean, rel=0.03)
    assert estimate(series, horizon=0).forecast is None


def test_a_yearly_cycle_in_daily_data_adds_no_states():
    days = np.arange(1_500)
    noise = signal.lfilter([1], [1, -0.6], np.random.default_rng(0).standard_normal(len(days)))
    series = noise + 3 * np.sin(2 * np.pi * days / 365)
    result = analyse(Sample(series[:, None], ["x"], frequency="daily"), Options())
    assert (result.estimate, result.options.seasons) == (1, 365)
