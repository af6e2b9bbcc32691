"""Refuse, by name, the series that the regression cannot be run on."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import solve_triangular

from core.checks import (
    quote_names,
    require_finite,
    require_independent,
    require_observations,
    require_varying,
)
from core.errors import InputError
from core.johansen.options import Options
from core.johansen.regression import Regression, redundant_variables, regress
from core.johansen.sequence import rejection_count
from core.johansen.specification import Specification
from core.types import Array

# Variances, and ratios of two series' units, must fit in a double.
_LARGEST, _SMALLEST = 1e100, 1e-100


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
    require_length(n_obs, n_series, specification, "lags" if lags_at_fault else "series")
    require_finite(series, names)
    require_varying(series, names)
    _require_moderate_units(series, names)
    require_independent(series, names)
    regression = regress(series, specification)
    if error := dependence(regression, names):
        raise error
    return regression


def dependence(regression: Regression, names: Sequence[str]) -> InputError | None:
    """Names the first variable of the regression that the earlier ones reproduce."""
    redundant = redundant_variables(regression)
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
        "Leave it out.",
        column=column,
    )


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


def check_options(shape: tuple[int, ...], options: Options) -> None:
    if options.fit_rank is not None and options.fit_rank > shape[1]:
        message = f"fit_rank is {options.fit_rank}, but there are only {shape[1]} series."
        raise InputError("invalid_field", message, field="fit_rank")
    draws = options.draws_for(shape)
    drawing = options.needs_draws or (options.bootstraps and draws)
    if drawing and not rejection_count(options.alpha, draws):
        raise InputError(
            "invalid_field",
            f"With {draws} draws a bootstrap can never reject at alpha = {options.alpha:g}; "
            f"it needs at least {int(np.ceil(1 / options.alpha)) - 1}.",
            field="draws",
        )
