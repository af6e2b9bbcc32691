"""The methods' tables and the fit, as they are reported."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from core import result
from core.hankel.fitting.modes.found import Modal, Mode, SpectrumPoint, StabilisationPole, Tone
from core.hankel.fitting.modes.labels import labelled
from core.hankel.fitting.system import HankelPole, System, poles
from core.hankel.fitting.validation import Validation, validate
from core.hankel.options import Options
from core.hankel.selection.analysis import Analysis, Method
from core.hankel.selection.likelihood import Fitted
from core.hankel.selection.moments import Moments
from core.hankel.selection.tables import RankCriteria, RankTests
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
    """Of the series less their `mean`: in their units, or else `standardised`.

    With inputs, `b` and `d` multiply them and `k` the errors; `mean` is that of the outputs.
    """

    mean: Array
    standardised: bool
    d: Array | None = None
    k: Array | None = None
    input_mean: Array | None = None


@dataclass(frozen=True)
class Fit(result.ReportedFit):
    order: int
    singular_values: Array
    canonical_correlations: Array
    realisation: Realisation
    poles: list[HankelPole]
    # Of the outputs of unit variances: the latest times × outputs.
    residuals: Array
    # None where they were not sought.
    modes: list[Mode] | None = None
    tones: list[Tone] = field(default_factory=list)
    low_pass_filter: bool = False
    spectrum: list[SpectrumPoint] = field(default_factory=list)
    stabilisation: list[StabilisationPole] = field(default_factory=list)
    validation: Validation | None = None


Result = result.Result[int, Fit, Options]


def table_rows(analysis: Analysis, method: Method) -> Sequence[object]:
    if method == "likelihood":
        return analysis.search.table()
    table = analysis.table(method)
    if isinstance(table, RankTests):
        columns = np.column_stack([table.statistics, table.degrees_of_freedom, table.p_values])
        return [HankelTestRow(rank, *row) for rank, row in enumerate(columns.tolist())]
    values = enumerate(table.values.tolist())
    if isinstance(table, RankCriteria):
        return [HankelCriterionRow(rank, value) for rank, value in values]
    return [HankelRatioRow(rank, value, table.threshold) for rank, value in values]


def describe(analysis: Analysis, fitted: Fitted, modal: Modal | None) -> Fit:
    moments, order, q = analysis.moments, fitted.system.order, analysis.moments.n_inputs
    found = poles(fitted.system.a)
    return Fit(
        order,
        analysis.singular_values,
        analysis.correlations,
        _realisation(fitted.system, moments),
        labelled(found, modal, moments.n_obs) if modal else found,
        fitted.errors @ moments.mixing[q:, q:].T,
        **(vars(modal) if modal else {}),
        validation=validate(moments, analysis.lags, fitted.system) if q else None,
    )


def _realisation(white: System, moments: Moments) -> Realisation:
    q = moments.n_inputs
    standardised = bool(moments.scale.min() < _SCALES[0] or moments.scale.max() > _SCALES[1])
    scale = np.where(standardised, 1, moments.scale)
    system = white.transformed(moments.mixing, scale)
    if not q:
        return Realisation(**vars(system), mean=moments.mean, standardised=standardised)
    unit = white.transformed(moments.mixing, np.ones(len(scale)))
    d = unit.feedthrough(q) * np.outer(scale[q:], 1 / scale[:q])
    noise = white.omega[q:, q:] - white.feedthrough(q) @ white.omega[:q, q:]
    into_units = scale[q:, None] * moments.mixing[q:, q:]
    omega, k = into_units @ noise @ into_units.T, system.b[:, q:]
    matrices = system.a, system.b[:, :q] + k @ d, system.c[q:], (omega + omega.T) / 2
    return Realisation(*matrices, moments.mean[q:], standardised, d, k, moments.mean[:q])
