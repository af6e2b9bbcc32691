"""Turn the fit of the whitened series into the tables and matrices that a result reports."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from core.hankel.fitting.modes import Clock, ModalAnalysis, label_poles
from core.hankel.fitting.plant import Plant, steady_state
from core.hankel.fitting.system import System, poles
from core.hankel.fitting.validation import validate
from core.hankel.result import (
    HankelCriterionRow,
    HankelFit,
    HankelRatioRow,
    HankelRealisation,
    HankelTestRow,
)
from core.hankel.selection.analysis import Analysis, Method
from core.hankel.selection.likelihood import Fitted, OrderSearch
from core.hankel.selection.moments import Moments
from core.hankel.selection.tables import RankCriteria, RankTests, SingularValueRatios

# Beyond these standard deviations Ω cannot be held in the data's units.
_SCALES = 1e-140, 1e140


def table_rows(analysis: Analysis, method: Method) -> Sequence[object]:
    """Return a method's evidence as the rows of its table."""
    if method == "likelihood":
        return analysis.search.table()
    return rows_of(analysis.table(method))


def rows_of(table: RankTests | RankCriteria | SingularValueRatios) -> Sequence[object]:
    if isinstance(table, RankTests):
        columns = np.column_stack([table.statistics, table.degrees_of_freedom, table.p_values])
        return [HankelTestRow(rank, *row) for rank, row in enumerate(columns.tolist())]
    values = enumerate(table.values.tolist())
    if isinstance(table, RankCriteria):
        return [HankelCriterionRow(rank, value) for rank, value in values]
    return [HankelRatioRow(rank, value, table.threshold) for rank, value in values]


def describe(analysis: Analysis, fitted: Fitted, modal: ModalAnalysis | None) -> HankelFit:
    """Assemble the result's `fit`."""
    moments, order, q = analysis.moments, fitted.system.order, analysis.moments.n_inputs
    found = poles(fitted.system.a)
    return HankelFit(
        order=order,
        singular_values=analysis.singular_values,
        canonical_correlations=analysis.correlations,
        realisation=_realisation(fitted.system, moments),
        poles=label_poles(found, modal, moments.n_obs) if modal else found,
        residuals=fitted.errors @ moments.mixing[q:, q:].T,
        **(vars(modal) if modal else {}),
    )


def with_plant(fit: HankelFit, search: OrderSearch, plant: Plant, clock: Clock) -> HankelFit:
    """Add what only a driven system has: its steady state and its validation."""
    scale = np.where(fit.realisation.standardised, 1, search.moments.scale)
    return replace(
        fit,
        validation=validate(search.moments, search.lags, fit.order, plant),
        **steady_state(search, plant, scale).fields(clock),
    )


def _realisation(white: System, moments: Moments) -> HankelRealisation:
    """Express the system of the whitened series in the units of the data."""
    q = moments.n_inputs
    standardised = bool(moments.scale.min() < _SCALES[0] or moments.scale.max() > _SCALES[1])
    scale = np.where(standardised, 1, moments.scale)
    system = white.transformed(moments.mixing, scale)
    if not q:
        return HankelRealisation(**vars(system), mean=moments.mean, standardised=standardised)
    unit = white.transformed(moments.mixing, np.ones(len(scale)))
    d = unit.feedthrough(q) * np.outer(scale[q:], 1 / scale[:q])
    noise = white.omega[q:, q:] - white.feedthrough(q) @ white.omega[:q, q:]
    into_units = scale[q:, None] * moments.mixing[q:, q:]
    omega, k = into_units @ noise @ into_units.T, system.b[:, q:]
    return HankelRealisation(
        a=system.a,
        b=system.b[:, :q] + k @ d,
        c=system.c[q:],
        omega=(omega + omega.T) / 2,
        mean=moments.mean[q:],
        standardised=standardised,
        d=d,
        k=k,
        input_mean=moments.mean[:q],
    )
