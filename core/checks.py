"""Checks that refuse unusable series by name. None depends on the series' units."""

from collections.abc import Sequence

import numpy as np
import scipy

from core.errors import InputError
from core.types import Array

# Variation this small beside a series' level is rounding error, not data.
_ROUNDING = 16 * np.finfo(np.float64).eps
# A series counts as a combination of others when they leave less than this share of its variance.
_UNEXPLAINED_SHARE = 1e-12
_MOST_NAMED = 50


def default_names(count: int) -> list[str]:
    return [f"y{index + 1}" for index in range(count)]


def short_list(items: Sequence[str], most: int) -> str:
    """Join the first `most` items with commas for a message, and count the rest."""
    listed = ", ".join(items[:most])
    return listed if len(items) <= most else f"{listed} and {len(items) - most} more"


def quote_names(names: Sequence[str], most: int = 8) -> str:
    """Names for a message: quoted, and cut short when there are many."""
    return short_list([repr(name) for name in names], most)


def standardise(series: Array) -> Array:
    """A copy of time × series with mean 0 and variance 1, safe from overflow at any scale."""
    largest = np.maximum(series.max(axis=0), -series.min(axis=0))
    # A power of two rescales exactly, so a large level costs no digits of the variation.
    scaled: Array = np.ldexp(series, -np.frexp(largest)[1])
    scaled -= scaled.mean(axis=0)
    scaled /= np.sqrt(np.einsum("ti,ti->i", scaled, scaled) / len(scaled))
    return scaled


def require_observations(n_obs: int, needed: int, purpose: str, *, field: str = "series") -> None:
    if n_obs < needed:
        raise InputError(
            "too_short",
            f"At least {needed} observations are needed {purpose}; there are {n_obs}.",
            field=field,
        )


def require_finite(series: Array, names: Sequence[str]) -> None:
    finite = np.isfinite(series)
    if not finite.all():
        row, column = divmod(int(np.argmin(finite)), finite.shape[1])
        raise InputError(
            "missing_value",
            f"Column {names[column]!r} has no finite value in row {row + 1}.",
            column=names[column],
            row=row + 1,
        )


def require_varying(
    series: Array, names: Sequence[str], *, what: str = "Column", leave_out: str = "out"
) -> None:
    high, low = series.max(axis=0), series.min(axis=0)
    flat = np.flatnonzero(high / 2 - low / 2 <= _ROUNDING * np.maximum(high, -low))
    if flat.size:
        others = [names[index] for index in flat[1:]]
        also = f" (so is {quote_names(others)})" if others else ""
        raise InputError(
            "constant_series",
            f"{what} {names[flat[0]]!r} is constant{also}. Leave it {leave_out}.",
            column=names[flat[0]],
        )


def require_independent(
    series: Array, names: Sequence[str], *, what: str = "Column", leave_out: str = "out"
) -> None:
    """Refuse the series that a constant and earlier series reproduce.

    The series must be finite and varying, with more observations than series.
    """
    scaled = standardise(series)
    correlation = scaled.T @ scaled / len(scaled)
    culprit, factor = _first_dependent(correlation)
    if culprit == len(correlation):
        return
    earlier = factor[:culprit, :culprit]
    loadings = scipy.linalg.solve_triangular(earlier, correlation[:culprit, culprit], lower=True)
    weights = np.abs(scipy.linalg.solve_triangular(earlier.T, loadings))
    partners = [names[index] for index in np.flatnonzero(weights > 1e-5 * weights.max()).tolist()]
    finding = f"{what} {names[culprit]!r} is a linear combination of {quote_names(partners)}."
    advice = f"Leave one of them {leave_out}."
    if others := [names[index] for index in _all_dependent(correlation)[1:]]:
        finding += f" {quote_names(others, _MOST_NAMED)} can be made from earlier ones too."
        advice = f"Leave {quote_names([names[culprit], *others], _MOST_NAMED)} {leave_out}."
    raise InputError("collinear_series", f"{finding} {advice}", column=names[culprit])


def _first_dependent(correlation: Array) -> tuple[int, Array]:
    """The first series that earlier ones reproduce, or their count; and the Cholesky factor."""
    factor, failed_at = scipy.linalg.lapack.dpotrf(correlation, lower=True)
    factored = failed_at - 1 if failed_at else len(correlation)
    weak = np.flatnonzero(np.diag(factor)[:factored] ** 2 < _UNEXPLAINED_SHARE)
    return int(weak[0]) if weak.size else factored, factor


def _all_dependent(correlation: Array) -> list[int]:
    """The series that earlier ones reproduce, up to as many as a message can name."""
    kept, found = list(range(len(correlation))), list[int]()
    while len(found) <= _MOST_NAMED:
        place = _first_dependent(correlation[np.ix_(kept, kept)])[0]
        if place == len(kept):
            break
        found.append(kept.pop(place))
    return found
