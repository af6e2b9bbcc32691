"""A forecast of logarithms or differences, taken back to the data's own units."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from core.result import Forecast
from core.types import Array, Matrices, Matrix


@dataclass(frozen=True)
class ForecastLevels:
    """The forecast in the data's own units, shaped like its `mean`."""

    median: Matrix | Matrices
    """The exponential of a mean of logarithms is a median, not a mean."""
    lower: Matrix | Matrices
    upper: Matrix | Matrices


def in_own_units(
    forecast: Forecast, transforms: Sequence[str], last_levels: Array
) -> ForecastLevels | None:
    """None if nothing was transformed, or if the levels cannot be given or would overflow.

    Each of the forecast's series has a transform: "none", "log", "diff" or "log_diff". The
    differenced ones start from `last_levels`, their last observations before the transform.
    """
    shape = forecast.mean.shape[1:]
    logged = np.reshape(["log" in transform for transform in transforms], shape)
    differenced = np.reshape(["diff" in transform for transform in transforms], shape)
    if not (logged | differenced).any():
        return None
    paths = np.stack([forecast.mean, forecast.lower, forecast.upper])
    with np.errstate(all="ignore"):
        if differenced.any():
            if forecast.sum_errors is None:
                return None
            last = last_levels.reshape(shape)
            centre = np.where(logged, np.log(last), last) + forecast.mean.cumsum(axis=0)
            half_width = NormalDist().inv_cdf((1 + forecast.level) / 2) * forecast.sum_errors
            summed = np.stack([centre, centre - half_width, centre + half_width])
            paths = np.where(differenced, summed, paths)
        paths = np.where(logged, np.exp(paths), paths)
    return ForecastLevels(*paths) if np.isfinite(paths).all() else None
