"""Put the methods' evidence and the fit into their reported form, in the data's units."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from core.banded.analysis import Analysis
from core.banded.fitting.fitted import FittedProcess
from core.banded.process import Process
from core.banded.result import BandedFit, BandedForecast, BandedRatioRow, BandedScoreRow
from core.banded.selection.pooled_score import PooledScore
from core.banded.selection.ratio import RatioRule
from core.types import Array, IntArray


def describe(
    analysis: Analysis,
    fit: FittedProcess,
    radius: float,
    names: Sequence[str],
    order: IntArray | slice,
    held_out: BandedForecast | None,
) -> BandedFit:
    """`radius` is the fit's spectral radius, and `names` are in the `order` of the analysis."""
    panel, settings = analysis.panel, analysis.settings
    process, errors = panel.in_own_units(fit.process), panel.standard_errors(fit)
    own_sd = np.sqrt(fit.shocks.own_variances) if fit.shocks else None
    described = BandedFit(
        bandwidth=process.bandwidth,
        estimator=settings.estimator,
        column_order=names,
        column_places=None if isinstance(order, slice) else order,
        a=process.a,
        b=process.b,
        further_lags=_further_lags(process),
        a_se=errors.a if errors else None,
        b_se=errors.b if errors else None,
        further_lags_se=_further_lags(errors) if errors else None,
        intercept=panel.intercept_in_own_units(fit),
        error_sd=panel.scale * (fit.residuals(panel.standard).std(0) if own_sd is None else own_sd),
        row_bandwidths=analysis.select(settings.methods[0]).row_bandwidths,
        spectral_radius=radius,
        half_life=fit.weighting.half_life if fit.weighting else None,
        next_forecast=panel.next_forecast(fit),
        forecast=held_out,
    )
    if not process.common:
        return described
    vectors = analysis.regression.components
    variances = (panel.standard @ vectors).var(axis=0)
    past = panel.mean + panel.scale * panel.standard[: -process.memory - 1 : -1]
    return replace(
        described,
        loadings=panel.scale[:, None] * vectors * np.sqrt(variances),
        driver_shares=variances / len(names),
        next_driver_term=process.common.effects @ np.tensordot(past, process.common.weights),
    )


def table_rows(selection: PooledScore | RatioRule) -> Sequence[object]:
    """A method's evidence for each bandwidth from 1."""

    def rows_at(bandwidth: int) -> int:
        return int(np.count_nonzero(selection.row_bandwidths == bandwidth))

    if isinstance(selection, PooledScore):
        factors = enumerate(selection.log_bayes_factors.tolist(), 1)
        return [BandedScoreRow(k, factor, rows_at(k)) for k, factor in factors]
    ratios, mean_rss = selection.ratios, selection.rss[:, 1:].mean(axis=0)
    figures = np.column_stack([mean_rss, np.median(ratios, axis=0), ratios.max(axis=0)]).tolist()
    return [
        BandedRatioRow(k, rss, median, largest, rows_at(k))
        for k, (rss, median, largest) in enumerate(figures, 1)
    ]


def _further_lags(process: Process) -> Array | None:
    return np.stack(process.further_lags) if process.further_lags else None
