"""The methods' tables and the fit, as they are reported."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core import result
from core.hankel.options import Options
from core.hankel.selection import Analysis, Method
from core.hankel.system import HankelPole, System, poles
from core.hankel.tables import Criteria, Tests
from core.types import Array

# Beyond these standard deviations Ω cannot be held in the data's units.
_SCALES = 1e-140, 1e140


@dataclass(frozen=True)
class HankelTestRow:
    """A test of "the rank is at most `rank`"."""

    rank: int
    statistic: float
    degrees_of_freedom: float
    p_value: float


@dataclass(frozen=True)
class HankelCriterionRow:
    rank: int
    criterion: float
    """The smallest wins."""


@dataclass(frozen=True)
class HankelRatioRow:
    rank: int
    ratio: float
    """The next singular value over the first. Above `threshold` it speaks for a higher rank."""
    threshold: float


@dataclass(frozen=True)
class Realisation(System):
    """Of the series less their `mean`: in their units, or else `standardised`."""

    mean: Array
    standardised: bool


@dataclass(frozen=True)
class Fit:
    order: int
    singular_values: Array
    canonical_correlations: Array
    realisation: Realisation
    poles: list[HankelPole]
    # Of the series of unit variances: the latest times × series.
    residuals: Array


Result = result.Result[int, Fit, Options]


def table_rows(analysis: Analysis, method: Method) -> Sequence[object]:
    if method == "likelihood":
        return analysis.search.table()
    table = analysis.table(method)
    if isinstance(table, Tests):
        columns = np.column_stack([table.statistics, table.degrees_of_freedom, table.p_values])
        return [HankelTestRow(rank, *row) for rank, row in enumerate(columns.tolist())]
    values = enumerate(table.values.tolist())
    if isinstance(table, Criteria):
        return [HankelCriterionRow(rank, value) for rank, value in values]
    return [HankelRatioRow(rank, value, table.threshold) for rank, value in values]


def fit_order(analysis: Analysis, order: int) -> Fit:
    moments = analysis.moments
    system, errors = analysis.search.realise(order)
    standardised = bool(moments.scale.min() < _SCALES[0] or moments.scale.max() > _SCALES[1])
    system = system.transformed(moments.mixing, np.where(standardised, 1, moments.scale))
    realisation = Realisation(**vars(system), mean=moments.mean, standardised=standardised)
    spectra = analysis.singular_values, analysis.correlations
    return Fit(order, *spectra, realisation, poles(system.a), errors @ moments.mixing.T)
