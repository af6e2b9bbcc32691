"""Refuse, by name, the series that the regression cannot be run on."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular

from core.checks import (
    quote_names,
    require_finite,
    require_independent,
    require_observations,
    require_varying,
)
from core.errors import InputError
from core.johansen.regression import Regression, regress
from core.johansen.specification import Specification
from core.types import Array

# Variances, and ratios of two series' units, must fit in a double.
_LARGEST, _SMALLEST = 1e100, 1e-100
# A variable is a combination of earlier ones when they leave less than this share of its length,
_UNEXPLAINED_LENGTH = 1e-9
# or no more than the rounding error of its levels, which are at most 2 in working units.
_ROUNDING = 64 * np.finfo(np.float64).eps


def require_length(
    n_obs: int, n_series: int, specification: Specification, field: str = "series"
) -> None:
    purpose = (
        f"for {n_series} series with lags = {specification.lags} and "
        f"deterministic = {specification.deterministic}"
    )
    if specification.seasons > 1:
        purpose += f" and {specification.seasons} seasons"
    require_observations(n_obs, specification.fewest_observations(n_series), purpose, field=field)


def checked_regression(
    series: Array, names: Sequence[str], specification: Specification
) -> Regression:
    """The regression of time × series, or an InputError that says why there is none."""
    n_obs, n_series = series.shape
    lags_at_fault = n_obs >= replace(specification, lags=0).fewest_observations(n_series)
    require_length(n_obs, n_series, specification, "options.lags" if lags_at_fault else "series")
    require_finite(series, names)
    require_varying(series, names)
    _require_moderate_units(series, names)
    require_independent(series, names)
    regression = regress(series, specification)
    if error := dependence(regression, names):
        raise error
    return regression


def is_regular(regression: Regression) -> bool:
    return not _redundant(regression).any()


def dependence(regression: Regression, names: Sequence[str]) -> InputError | None:
    """Names the first variable of the regression that the earlier ones reproduce."""
    redundant = _redundant(regression)
    if not redundant.any():
        return None
    factor, specification = regression.factor, regression.specification
    culprit = int(np.argmax(redundant))
    owners = _owners(specification, len(names))
    earlier = factor[:culprit, :culprit]
    weights = solve_triangular(earlier.T, factor[culprit, :culprit]) if culprit else np.zeros(0)
    shares = np.abs(weights) * np.linalg.norm(earlier, axis=1)
    involved = [*np.flatnonzero(shares > 1e-4 * shares.max(initial=0)).tolist(), culprit]
    columns = [names[i] for i in dict.fromkeys(owners[j] for j in reversed(involved)) if i >= 0]
    column, *others = columns or names
    sources = "its own past" + (f", {quote_names(others)}" if others else "")
    return InputError(
        "collinear_series",
        f"With lags = {specification.lags}, column {column!r} follows exactly from {sources} and "
        "the deterministic terms, as a time index, a dummy or a shifted copy does. "
        "Leave it out with prepare.columns.",
        column=column,
    )


def _redundant(regression: Regression) -> NDArray[np.bool]:
    lengths = np.linalg.norm(regression.factor, axis=1)
    least = np.maximum(_UNEXPLAINED_LENGTH * lengths, _ROUNDING * np.sqrt(regression.n))
    redundant: NDArray[np.bool] = np.abs(np.diag(regression.factor)) <= least
    return redundant


def _owners(specification: Specification, n_series: int) -> list[int]:
    """The series behind each variable of the regression; −1 for a deterministic term."""
    series = list(range(n_series))
    short_run = [-1] * specification.n_unrestricted + series * specification.lags
    return short_run + [-1] * specification.n_restricted + series * 2


def _require_moderate_units(series: Array, names: Sequence[str]) -> None:
    sizes = np.maximum(series.max(axis=0), -series.min(axis=0))
    for name, size in zip(names, sizes, strict=True):
        if not _SMALLEST <= size <= _LARGEST:
            raise InputError(
                "extreme_units",
                f"Column {name!r} is of size {size:.1e}, too extreme for its variance to be "
                "reported. Change its units; the rank does not depend on them.",
                column=name,
            )
