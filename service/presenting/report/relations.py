"""The cointegrated series, which both cointegration models report in the same form."""

from collections.abc import Iterator, Sequence

import numpy as np

from service.presenting.report.page import Plot
from service.presenting.report.series import Timeline, series_plot
from worker.dataset import Dataset
from worker.models.johansen import JohansenResult
from worker.models.mecm import MecmResult


def relation_plots(
    result: JohansenResult | MecmResult, data: Dataset | None, names: Sequence[str]
) -> Iterator[Plot]:
    values = np.array(result.fit.cointegrated_series, dtype=float)
    apart = ", apart from what the adjustments add" if result.adjustments else ""
    if values.size:
        yield series_plot(
            "The cointegrated series",
            "Each long-run relation, named after the series on which it is normalised, should keep "
            f"returning to one level{apart}.",
            values,
            [f"Relation {n}: {name}" for n, name in enumerate(names, 1)],
            Timeline(result.data.n_obs, data.times if data else None),
            result.fit.cointegrated_step,
        )
