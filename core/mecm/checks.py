"""Refuse, by name, the data and settings for which the likelihood has no maximum."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.adjustments.options import require_distinct
from core.adjustments.terms import Terms
from core.checks import (
    require_finite,
    require_independent,
    require_observations,
    require_varying,
    standardise,
)
from core.errors import InputError
from core.mecm.fitting.moments import deterministic_terms, sample_moments
from core.mecm.fitting.parameters import Ranks
from core.mecm.selection.dynamics import LONGEST_WEIGHTED_SIDE, MOST_FREE_SERIES
from core.mecm.selection.procedure import Settings, minimum_observations
from core.sample import Sample
from core.types import Array

# Σ holds squares of the changes and U₁U₃′ their ratios, which larger scales would overflow.
_LARGEST_SCALE = 1e60
# A residual this small, relative to what it is a residual of, is rounding error.
_EXACT = 1e-10
_FIRST_OBSERVATIONS = 2000


@dataclass(frozen=True)
class Names:
    """The names of the N₁ rows, of the N₂ columns, and of the N₁N₂ cells taken row by row."""

    rows: Sequence[str]
    columns: Sequence[str]
    cells: Sequence[str]

    @classmethod
    def of(cls, sample: Sample) -> "Names":
        return cls(sample.row_names, sample.column_names, sample.names)


def check_settings(shape: tuple[int, ...], settings: Settings, *, field: str = "series") -> None:
    """Refuse settings that data of this shape (time, rows, columns) cannot carry.

    A sample that is too short is blamed on `field` if there are no lags, and else on the option
    that asks for them.
    """
    size, lags = (shape[1], shape[2]), settings.most_lags
    _check_ranks(size, settings.ranks, settings.min_rank)
    for option, published in (
        ("pairs", "all"),
        ("short_run", "kronecker"),
        ("dynamics", "kronecker"),
    ):
        if settings.optimizer == "gradient_ascent" and getattr(settings, option) != published:
            message = (
                f"gradient_ascent is the published algorithm, and needs {option} {published!r}."
            )
            raise InputError("invalid_field", message, field=option)
    if lags:
        field = "max_lags" if settings.lags is None else "lags"
    purpose = f"for {size[0]} × {size[1]} series with lags = {lags}"
    if lags and settings.short_run != "kronecker":
        purpose += " of an unrestricted short run"
    if settings.terms:
        purpose += " and these adjustments"
    needed = minimum_observations(size, lags, settings.terms, settings.short_run)
    require_observations(shape[0], needed, purpose, field=field)
    _check_dynamics(shape[0], size, settings)


def _check_dynamics(n_obs: int, shape: tuple[int, int], settings: Settings) -> None:
    n_series, lags, size = shape[0] * shape[1], settings.most_lags, f"{shape[0]} × {shape[1]}"
    if settings.dynamics == "free":
        if n_series > MOST_FREE_SERIES:
            message = (
                f"Free dynamics take at most {MOST_FREE_SERIES} series, and the table is {size}. "
                "Use dynamics 'free_variances'."
            )
            raise InputError("invalid_field", message, field="dynamics")
        regressors = (settings.terms or Terms()).regressors(lags)
        needed = (
            (lags + 3) * n_series
            + lags
            + 2
            + len(regressors.unrestricted_names + regressors.restricted_names)
        )
        purpose = f"for free dynamics of {size} series with lags = {lags}"
        require_observations(n_obs, needed, purpose, field="dynamics")
    if settings.dynamics == "free_variances" and max(shape) > LONGEST_WEIGHTED_SIDE:
        message = (
            f"Free variances take at most {LONGEST_WEIGHTED_SIDE} rows and columns, and the table "
            f"is {size}. Use dynamics 'kronecker'."
        )
        raise InputError("invalid_field", message, field="dynamics")


def _check_ranks(shape: tuple[int, int], ranks: Ranks | None, min_rank: int) -> None:
    size = f"{shape[0]} × {shape[1]} series"
    if min_rank > min(shape):
        message = f"min_rank is {min_rank}, but at most {min(shape)} is possible for {size}."
        raise InputError("invalid_rank", message, field="min_rank")
    if ranks is None:
        return
    if ranks[0] > shape[0] or ranks[1] > shape[1]:
        message = f"Ranks {list(ranks)} are too large for {size}."
        raise InputError("invalid_rank", message, field="ranks")
    if min(ranks) == 0 < max(ranks):
        message = "One rank of 0 means no cointegration at all; write it as [0, 0]."
        raise InputError("invalid_rank", message, field="ranks")


def check_series(series: Array, names: Names, settings: Settings) -> None:
    """Refuse `series` (time × rows × columns) if the likelihood would have no maximum."""
    check_settings(series.shape, settings)
    flat, lags = series.reshape(len(series), -1), settings.most_lags
    require_finite(flat, names.cells)
    require_varying(flat, names.cells)
    sizes = np.maximum(flat.max(axis=0), -flat.min(axis=0))
    _require_moderate_scale(sizes, names.cells)
    changes = np.diff(flat, axis=0)
    for index in np.flatnonzero(np.ptp(changes, axis=0) <= 1e-14 * sizes).tolist():
        name = names.cells[index]
        message = f"Column {name!r} is a straight line, which the constant D already covers."
        raise InputError("constant_series", message, column=name)
    _require_independent_changes(changes, series.shape[1:], names)
    if settings.terms:
        _require_distinct_terms(settings.terms, lags)
    # What holds exactly in the whole sample holds in its start, which is quicker to look at.
    if settings.terms or _exactly_fitted(series[:_FIRST_OBSERVATIONS], lags) is not None:
        cell = _exactly_fitted(series, lags, settings.terms)
        if cell is not None:
            if settings.terms:
                _blame_regressor(series, lags, settings.terms, names.cells[cell])
            raise InputError(
                "collinear_series",
                f"Column {names.cells[cell]!r} follows exactly from past values and the other "
                f"series and regressors (with lags = {lags}). Leave it out, or use fewer lags.",
                column=names.cells[cell],
            )


def _blame_regressor(series: Array, lags: int, terms: Terms, cell: str) -> None:
    """Refuse the exogenous column that makes the fit exact, if one does."""
    columns = list(terms.exogenous.items())

    def is_exact(count: int) -> bool:
        fewer = replace(terms, exogenous=dict(columns[:count]))
        return _exactly_fitted(series, lags, fewer) is not None

    if count := bisect_left(range(len(columns)), True, key=is_exact):
        name = columns[count - 1][0]
        message = (
            f"The regressor {name!r} follows exactly from {cell!r} and the other terms of the "
            "model. Leave it out of exogenous and of the data."
        )
        raise InputError("collinear_series", message, field="exogenous", column=name)


def _require_distinct_terms(terms: Terms, lags: int) -> None:
    regressors = replace(terms.regressors(lags), impulses=[])
    columns = deterministic_terms(regressors, 0, terms.n_obs)[terms.free_rows(lags), 1:]
    if columns.size:
        require_distinct(columns, regressors.unrestricted_names + regressors.restricted_names)


def _require_moderate_scale(sizes: Array, names: Sequence[str]) -> None:
    for index in np.flatnonzero((sizes > _LARGEST_SCALE) | (sizes < 1 / _LARGEST_SCALE)).tolist():
        raise InputError(
            "extreme_scale",
            f"Column {names[index]!r} is of size {sizes[index]:.0e}, too extreme for its variance "
            "to be reported. Change its units.",
            column=names[index],
        )


def _require_independent_changes(changes: Array, shape: tuple[int, ...], names: Names) -> None:
    what = "Apart from a trend, column"
    if len(changes) > changes.shape[1] + 1:
        require_independent(changes, names.cells, what=what)
        return
    # More series than observations are always collinear. Copies and whole rows can still be told.
    scaled = standardise(changes)
    copies = np.abs(np.triu(scaled.T @ scaled, 1)) > len(scaled) * (1 - 1e-13)
    for pair in np.argwhere(copies).tolist():
        require_independent(changes[:, pair], [names.cells[index] for index in pair], what=what)
    centred = (changes - changes.mean(axis=0)).reshape(-1, *shape)
    for stacked, labels, kind in (
        (centred.mT, names.rows, "Matrix row"),
        (centred, names.columns, "Matrix column"),
    ):
        # Equal weights, so that one row's units cannot hide the others.
        stacked = stacked / np.abs(stacked).max(axis=(0, 2), keepdims=True)
        require_independent(stacked.reshape(-1, len(labels)), labels, what=kind)


def _exactly_fitted(series: Array, lags: int, terms: Terms | None = None) -> int | None:
    """Find a cell whose level or change follows exactly from the other regressors, if any does."""
    moments = sample_moments(series, lags, terms)
    triangle = moments.root.reshape(len(moments.root), -1)
    norms = np.linalg.norm(triangle, axis=0)
    exact = norms <= 1e-14 * np.abs(moments.means.ravel())
    if terms:
        # The terms may leave nothing of a block but rounding errors.
        steps = np.median(np.abs(np.diff(series, axis=0)), axis=0)
        exact |= norms <= _EXACT * np.tile(steps.ravel(), lags + 2)
    testable = min(len(norms), moments.n_residuals - moments.partialled - 1)
    exact[:testable] |= np.abs(np.diag(triangle))[:testable] <= _EXACT * norms[:testable]
    return int(exact.argmax()) % moments.n_series if exact.any() else None
