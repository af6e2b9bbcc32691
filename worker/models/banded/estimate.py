"""Run one estimate and put it into the result's records."""

import numpy as np

from core.banded.diagnostics import diagnose, sensitivity_reach
from core.banded.estimation import Analysis, Selection
from core.banded.holdout import forecast_holdout, holdout_notices
from core.banded.pooled_score import PooledScore
from worker.dataset import Dataset
from worker.models.banded.result import (
    BandedFit,
    BandedForecast,
    BandedMethod,
    BandedRatioRow,
    BandedResult,
    BandedScoreRow,
)
from worker.models.banded.specs import BandedOptions
from worker.schema import ResidualCheckRow, ResultWarning, SensitivityRow

_ORDER_NOTE = (
    "The order of the columns is part of this model: distance means the number of places apart "
    "in column_order, and another order gives another bandwidth. Set it with prepare.columns."
)


def estimate(data: Dataset, options: BandedOptions) -> BandedResult:
    n_obs, n_series = data.values.shape
    settings = options.settings(n_obs, n_series)
    reach = sensitivity_reach(n_obs, n_series, settings.max_bandwidth)
    analysis = Analysis(data.values, settings, reach=reach)
    selections = {name: analysis.select(name) for name in settings.methods}
    headline = selections[settings.methods[0]]
    bandwidth = analysis.bandwidth
    panel, fit = analysis.panel, analysis.fit(bandwidth)
    process = panel.in_own_units(fit.process)
    radius = fit.process.spectral_radius()
    diagnosis = diagnose(analysis, fit, radius, data.summary.names)
    holdout = forecast_holdout(data.values, settings, options.holdout) if options.holdout else None
    notices = diagnosis.notices + (holdout_notices(holdout) if holdout else [])
    resolved = {"max_bandwidth": settings.max_bandwidth}
    if settings.estimator == "reduced_equations":
        resolved["kept_equations"] = settings.kept_equations
    return BandedResult(
        estimate=bandwidth,
        method=settings.methods[0] if settings.bandwidth is None else "fixed",
        methods={name: _method(selection) for name, selection in selections.items()},
        fit=BandedFit(
            bandwidth=bandwidth,
            estimator=settings.estimator,
            column_order=data.summary.names,
            order_note=_ORDER_NOTE,
            a=process.a.tolist(),
            b=process.b.tolist(),
            intercept=panel.intercept_in_own_units(fit).tolist(),
            error_sd=(panel.scale * fit.residuals(panel.standard).std(axis=0)).tolist(),
            row_bandwidths=headline.row_bandwidths.tolist(),
            spectral_radius=radius,
            half_life=fit.weighting.half_life if fit.weighting else None,
            next_forecast=panel.forecast(fit).tolist(),
            forecast=BandedForecast.model_validate(holdout) if holdout else None,
        ),
        warnings=[ResultWarning.model_validate(notice) for notice in notices],
        sensitivity=[SensitivityRow.model_validate(row) for row in diagnosis.sensitivity],
        residual_checks=[ResidualCheckRow.model_validate(row) for row in diagnosis.residual_checks],
        data=data.summary,
        options=options.model_copy(update=resolved),
    )


def _method(selection: Selection) -> BandedMethod:
    def rows_at(bandwidth: int) -> int:
        return int(np.count_nonzero(selection.row_bandwidths == bandwidth))

    if isinstance(selection, PooledScore):
        scores = [
            BandedScoreRow(bandwidth=k, log_bayes_factor=factor, rows=rows_at(k))
            for k, factor in enumerate(selection.log_bayes_factors.tolist(), 1)
        ]
        return BandedMethod(estimate=selection.estimate, table=scores)
    ratios = [
        BandedRatioRow(
            bandwidth=k,
            rss=selection.rss[:, k].mean(),
            median_ratio=np.median(column),
            max_ratio=column.max(),
            rows=rows_at(k),
        )
        for k, column in enumerate(selection.ratios.T, 1)
    ]
    return BandedMethod(estimate=selection.estimate, table=ratios)
