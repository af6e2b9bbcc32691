"""The one rule for a forecast that overflows, as that of an explosive fit does."""

from dataclasses import replace

import numpy as np

from core.result import Forecast
from core.types import Notice


def finite_part(forecast: Forecast | None) -> tuple[Forecast | None, list[Notice]]:
    """The steps before the first that overflows, with a warning if any had to be left out."""
    if forecast is None:
        return None, []
    horizon = len(forecast.mean)
    bounds = np.stack([forecast.mean, forecast.lower, forecast.upper], axis=1)
    finite = np.isfinite(bounds).all(axis=tuple(range(1, bounds.ndim)))
    if finite.all():
        return (forecast if horizon else None), []
    steps = int(np.argmin(finite))
    message = (
        f"The forecast is left out from step {steps + 1} of {horizon}, where the fitted model's "
        "values grow too large to hold."
    )
    mean, lower, upper = bounds[:steps].swapaxes(0, 1)
    sums = None if forecast.sum_errors is None else forecast.sum_errors[:steps]
    shortened = replace(forecast, mean=mean, lower=lower, upper=upper, sum_errors=sums)
    return shortened if steps else None, [Notice("forecast_left_out", message)]
