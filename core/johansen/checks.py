"""Refuse the series and options that the regression cannot be run with, naming the cause."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import solve_triangular

from core.adjustments.options import split
from core.checks import (
    quote_names,
    require_finite,
    require_independent,
    require_observations,
    require_varying,
)
from core.errors import InputError
from core.johansen.fitting.fixed_coefficients import FixedCoefficients, fixed_coefficients
from core.johansen.fitting.regression import Regression, redundant_variables, regress
from core.johansen.fitting.specification import Specification
from core.johansen.options import Options
from core.johansen.selection.bootstrap_tests import rejection_count
from core.sample import Sample
from core.types import Array

# Variances, and ratios of two series' units, must fit in a double.
_LARGEST, _SMALLEST = 1e100, 1e-100


def usable_regression(sample: Sample, options: Options) -> tuple[Sample, Regression]:
    """Return the series without the regressors, and their regression before anything is found.

    Raises InputError for a sample or options that no estimate can be made from.
    """
    series, terms = split(sample, options)
    # Sums and extremes over time are much quicker with each series in one piece.
    series = replace(series, values=np.asfortranarray(series.values))
    specification = options.specification(terms=terms)
    check_options(len(series.names), options, options.draws_for(sample.values.shape))
    restriction_matrices(options, len(series.names), specification)
    relation_restrictions(options, series.names, specification)
    return series, _nonsingular_regression(series.values, series.names, specification)


def require_length(
    n_obs: int, n_series: int, specification: Specification, field: str = "series"
) -> None:
    """Refuse a sample that is too short for the specification, and blame `field`."""
    purpose = (
        f"for {n_series} series with lags = {specification.lags} and "
        f"deterministic = {specification.deterministic}"
    )
    adjustments = specification.adjustments
    if (seasons := adjustments.terms.seasons) > 1:
        purpose += f" and {seasons} seasons"
    if others := len(adjustments.unrestricted_names + adjustments.restricted_names) - seasons + 1:
        purpose += f" and {others} regressors for outliers, breaks and exogenous"
    require_observations(n_obs, specification.fewest_observations(n_series), purpose, field=field)


def _nonsingular_regression(
    series: Array, names: Sequence[str], specification: Specification
) -> Regression:
    """The regression of time × series, or an InputError that says why there is none."""
    n_obs, n_series = series.shape
    lags_at_fault = n_obs >= specification.with_lags(0).fewest_observations(n_series)
    require_length(n_obs, n_series, specification, "lags" if lags_at_fault else "series")
    require_finite(series, names)
    require_varying(series, names)
    _require_moderate_units(series, names)
    require_independent(series, names)
    regression = regress(series, specification)
    if error := collinearity_error(regression, names):
        raise error
    return regression


def collinearity_error(regression: Regression, names: Sequence[str]) -> InputError | None:
    """The error that names the first variable which earlier ones reproduce, if there is one."""
    redundant = redundant_variables(regression)
    if not redundant.any():
        return None
    factor, specification = regression.factor, regression.specification
    culprit = int(np.argmax(redundant))
    sources_of = _source_columns(specification, names)
    earlier = factor[:culprit, :culprit]
    weights = solve_triangular(earlier.T, factor[culprit, :culprit]) if culprit else np.zeros(0)
    shares = np.abs(weights) * np.linalg.norm(earlier, axis=1)
    involved = [*np.flatnonzero(shares > 1e-4 * shares.max(initial=0)).tolist(), culprit]
    columns = list(dict.fromkeys(filter(None, (sources_of[j] for j in reversed(involved)))))
    columns.sort(key=lambda name: name not in specification.adjustments.exogenous)
    column, *others = columns or names
    if column in specification.adjustments.exogenous:
        sources = quote_names(others) + " and " if others else ""
        message = (
            f"The regressor {column!r} follows exactly from {sources}the deterministic terms, "
            "seasons or breaks. Leave it out of exogenous and of the data."
        )
        return InputError("collinear_series", message, field="exogenous", column=column)
    sources = "its own past" + (f", {quote_names(others)}" if others else "")
    return InputError(
        "collinear_series",
        f"With lags = {specification.lags}, column {column!r} follows exactly from {sources} and "
        "the deterministic terms, as a time index, a dummy or a shifted copy does. "
        "Leave it out.",
        column=column,
    )


def _source_columns(specification: Specification, names: Sequence[str]) -> list[str | None]:
    """The column behind each variable of the regression; None for a deterministic term."""
    exogenous = specification.adjustments.exogenous
    free = [name if name in exogenous else None for name in specification.unrestricted_names()]
    restricted = [None] * specification.n_restricted
    return [*free, *list(names) * specification.lags, *restricted, *names, *names]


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


def check_options(n_series: int, options: Options, draws: int) -> None:
    """Refuse a `fit_rank` above the number of series, and too few draws for `alpha`."""
    if options.fit_rank is not None and options.fit_rank > n_series:
        message = f"fit_rank is {options.fit_rank}, but there are only {n_series} series."
        raise InputError("invalid_field", message, field="fit_rank")
    needs_draws = options.needs_draws or (options.bootstraps and draws)
    if needs_draws and not rejection_count(options.alpha, draws):
        raise InputError(
            "invalid_field",
            f"With {draws} draws a bootstrap can never reject at alpha = {options.alpha:g}; "
            f"it needs at least {int(np.ceil(1 / options.alpha)) - 1}.",
            field="draws",
        )


def restriction_matrices(
    options: Options, n_series: int, specification: Specification
) -> dict[str, Array]:
    """The matrices H ("beta") and A ("alpha") of `options.restrictions`, or an InputError.

    Each has a row for each series. After those, H may have rows for the restricted terms.
    """
    matrices, rank, n_terms = {}, options.fit_rank, specification.n_restricted
    # Breaks that are found from the data cannot have been given rows.
    n_powers = n_terms - len(specification.adjustments.breaks)
    for name, rows in (options.restrictions or {}).items():
        if name not in ("beta", "alpha", "relations"):
            raise _refusal(f"restrictions has {name!r}; it takes beta, alpha and relations.", "")
        if rows is None or name == "relations":
            continue
        try:
            matrix = np.array(rows, dtype=np.float64)
        except (TypeError, ValueError):
            matrix = np.zeros(0)
        extra_rows = (0, n_powers, n_terms) if name == "beta" else (0,)
        heights = sorted({n_series + extra for extra in extra_rows})
        if matrix.ndim != 2 or len(matrix) not in heights or not np.isfinite(matrix).all():
            terms = f", or {heights[-1]} with the restricted terms last" if heights[1:] else ""
            raise _refusal(f"needs {n_series} rows of equal length, one a series{terms}.", name)
        height, width = matrix.shape
        lengths = np.linalg.norm(matrix, axis=0)
        if not (width and lengths.all()) or np.linalg.matrix_rank(matrix / lengths) < width:
            raise _refusal("needs columns that are linearly independent.", name)
        if width == height:
            raise _refusal("is square, and so restricts nothing.", name)
        if width < (rank or 0):
            raise _refusal(f"has {width} columns, too few for fit_rank = {rank}.", name)
        if (most := most_relations(matrix, n_series)) < (rank or 1):
            problem = f"has rank {most} in its rows for the series, too low for"
            raise _refusal(f"{problem} {f'fit_rank = {rank}' if rank else 'a relation'}.", name)
        matrices[name] = matrix
    return matrices


def relation_restrictions(
    options: Options, names: Sequence[str], specification: Specification
) -> FixedCoefficients | None:
    """The coefficients that `options.restrictions` fixes in each relation, or an InputError."""
    if (relations := (options.restrictions or {}).get("relations")) is None:
        return None
    return fixed_coefficients(relations, names, specification.restricted_names(), options.fit_rank)


def most_relations(matrix: Array, n_series: int) -> int:
    """The highest rank that H or A admits: deterministic terms alone are no relation."""
    lengths = np.linalg.norm(matrix[:n_series], axis=0)
    return int(np.linalg.matrix_rank(matrix[:n_series] / np.where(lengths, lengths, 1)))


def _refusal(problem: str, name: str) -> InputError:
    field = f"restrictions.{name}".rstrip(".")
    return InputError("invalid_restriction", f"{field} {problem}" if name else problem, field=field)
