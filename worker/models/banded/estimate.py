"""Run one estimate and put it into the result's records."""

import numpy as np

from core.banded.estimation import Analysis, Selection
from core.banded.holdout import forecast_holdout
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

_ORDER_NOTE = (
    "The order of the columns is part of this model: distance means the number of places apart "
    "in column_order, and another order gives another bandwidth. Set it with prepare.columns."
)


def estimate(data: Dataset, options: BandedOptions) -> BandedResult:
    settings = options.settings(*data.values.shape)
    analysis = Analysis(data.values, settings)
    selections = {name: analysis.select(name, settings.max_bandwidth) for name in settings.methods}
    headline = selections[settings.methods[0]]
    bandwidth = headline.estimate if settings.bandwidth is None else settings.bandwidth
    panel, fit = analysis.panel, analysis.fit(bandwidth)
    process = panel.in_own_units(fit.process)
    holdout = forecast_holdout(data.values, settings, options.holdout) if options.holdout else None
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
            spectral_radius=fit.process.spectral_radius(),
            next_forecast=panel.forecast(fit).tolist(),
            forecast=BandedForecast.model_validate(holdout) if holdout else None,
        ),
        warnings=[],
        data=data.summary,
        options=options.model_copy(update={"max_bandwidth": settings.max_bandwidth}),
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
