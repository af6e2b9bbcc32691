"""The methods' tables and the fit, as they are reported."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core import result
from core.banded.analysis import Selection
from core.banded.diagnostics.holdout import BandedForecast
from core.banded.options import Estimator, Options
from core.banded.selection.pooled_score import PooledScore
from core.types import Array, IntArray


@dataclass(frozen=True)
class BandedScoreRow:
    bandwidth: int
    log_bayes_factor: float
    """The evidence that some rows reach this distance. Above 5 it counts."""
    rows: int
    """How many rows have this as their own bandwidth."""


@dataclass(frozen=True)
class BandedRatioRow:
    bandwidth: int
    rss: float
    """RSSᵢ(k) of the standardised series, averaged over the rows."""
    median_ratio: float
    """Over the rows, of (RSSᵢ(k − 1) + w) / (RSSᵢ(k) + w)."""
    max_ratio: float
    rows: int
    """How many rows have their largest ratio here."""


@dataclass(frozen=True)
class Fit(result.ReportedFit):
    """yₜ = intercept + Ayₜ + Byₜ₋₁ + εₜ in the data's units, with `a` and `b` by diagonals."""

    bandwidth: int
    estimator: Estimator
    column_order: Sequence[str]
    column_places: IntArray | None
    a: Array
    b: Array
    a_se: Array | None
    b_se: Array | None
    intercept: Array
    error_sd: Array
    row_bandwidths: IntArray
    spectral_radius: float
    half_life: float | None
    next_forecast: Array
    forecast: BandedForecast | None


Result = result.Result[int, Fit, Options]


def table_rows(selection: Selection) -> Sequence[object]:
    def rows_at(bandwidth: int) -> int:
        return int(np.count_nonzero(selection.row_bandwidths == bandwidth))

    if isinstance(selection, PooledScore):
        factors = enumerate(selection.log_bayes_factors.tolist(), 1)
        return [BandedScoreRow(k, factor, rows_at(k)) for k, factor in factors]
    ratios, rss = selection.ratios, selection.rss[:, 1:].mean(axis=0)
    figures = np.column_stack([rss, np.median(ratios, axis=0), ratios.max(axis=0)]).tolist()
    return [BandedRatioRow(k, a, b, c, rows_at(k)) for k, (a, b, c) in enumerate(figures, 1)]
