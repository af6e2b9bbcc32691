"""Forecast the last observations one step ahead, each from its own past alone."""

import numpy as np

from core.banded.analysis import Analysis
from core.banded.options import Settings
from core.banded.result import BandedForecast, BandedForecastStep
from core.banded.selection.arrangement import column_order
from core.types import Array, Notice


def forecast_holdout(series: Array, settings: Settings, count: int) -> BandedForecast:
    """Means, scales, bandwidth, penalty and coefficients are all chosen again at every step.

    So are the seasonal pattern and the drivers. The order of the columns is found once, before the
    first step, as the settings' numbers of lags and drivers were.
    """
    series = series[:, column_order(series[:-count], settings)]
    steps = []
    for time in range(len(series) - count, len(series)):
        past = Analysis(series[:time], settings)
        forecast = past.panel.next_forecast(past.fit(past.bandwidth))
        errors = series[time] - forecast, series[time] - series[time - 1]
        steps.append(BandedForecastStep(time + 1, past.bandwidth, *map(_mean_square, errors)))
    return BandedForecast(
        sum(step.mse / count for step in steps),
        sum(step.random_walk_mse / count for step in steps),
        steps,
    )


def holdout_notices(holdout: BandedForecast | None) -> list[Notice]:
    if holdout is None or holdout.mse <= holdout.random_walk_mse:
        return []
    message = (
        f"Over the holdout the forecasts (mean squared error {holdout.mse:.4g}) did worse than "
        f"repeating the last observation ({holdout.random_walk_mse:.4g})."
    )
    return [Notice("worse_than_random_walk", message)]


def _mean_square(errors: Array) -> float:
    # The bound keeps a wild forecast of a huge series finite.
    return float(np.sum(np.minimum(np.abs(errors), 1e153) ** 2 / len(errors)))
