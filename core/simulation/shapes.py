"""Shapes that real series have and a short autoregression lacks, for the study designs.

None of them changes the cointegration rank. Wandering growth and changes of slope enter through
the common trends, which the relations cancel. A transitory part is stationary, and interpolation
is the same linear filter for every series.
"""

from typing import Literal

import numpy as np
import scipy

from core.types import Array

Interpolation = Literal["linear", "spline", "repeated"]

# A change of slope falls in the middle half of the sample.
_SLOPE_DATES = (0.25, 0.75)


def trend_loadings(relations: Array) -> Array:
    """Series × common trends, orthonormal, that the series × rank `relations` cancel.

    Without relations each series is a common trend of its own.
    """
    n_series, rank = relations.shape
    if rank == 0:
        return np.eye(n_series)
    loadings: Array = np.linalg.qr(relations, mode="complete").Q[:, rank:]
    return loadings


def wandering_growth(n_obs: int, n_trends: int, rng: np.random.Generator) -> Array:
    """Time × trends, whose growth rates are independent standard random walks."""
    return rng.standard_normal((n_obs, n_trends)).cumsum(axis=0).cumsum(axis=0)


def slope_changes(n_obs: int, n_trends: int, rng: np.random.Generator) -> Array:
    """Time × trends, each of which turns up or down by 1 at a date of its own."""
    dates = (rng.uniform(*_SLOPE_DATES, n_trends) * n_obs).astype(int)
    signs = rng.choice([-1.0, 1.0], n_trends)
    ramps: Array = signs * np.maximum(np.arange(n_obs)[:, None] - dates + 1, 0)
    return ramps


def transitory_parts(n_obs: int, n_series: int, root: float, rng: np.random.Generator) -> Array:
    """Time × series: independent stationary AR(1) processes with standard normal errors."""
    parts = rng.standard_normal((n_obs, n_series))
    parts[0] /= np.sqrt(1 - root**2)
    for time in range(1, n_obs):
        parts[time] += root * parts[time - 1]
    return parts


def interpolated(series: Array, step: int, kind: Interpolation) -> Array:
    """Keep the rows 0, step, 2·step, … and the last of time × series, and fill in the others."""
    times = np.arange(len(series))
    if kind == "repeated":
        return series.take(times - times % step, axis=0)
    kept = np.union1d(times[::step], times[-1])
    degree = min(3 if kind == "spline" else 1, len(kept) - 1)
    filled: Array = scipy.interpolate.make_interp_spline(kept, series[kept], k=degree)(times)
    return filled
