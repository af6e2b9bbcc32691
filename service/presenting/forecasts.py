"""Any model's forecast as a table, for the report and the terminal."""

from collections.abc import Sequence

import numpy as np

from service.presenting.report.page import Table
from service.presenting.report.tables import cut_note, sentences
from service.presenting.text import number, shorten
from worker.schema import ForecastResult

_MOST_STEPS, _MOST_SERIES = 4, 40


def forecast_table(forecast: ForecastResult, names: Sequence[str]) -> Table:
    steps = len(forecast.mean)
    paths = np.reshape([forecast.lower, forecast.mean, forecast.upper], (3, steps, -1))
    chosen = np.unique(np.linspace(0, steps - 1, _MOST_STEPS).round().astype(int)).tolist()
    labels = forecast.times or [f"step {step + 1}" for step in range(steps)]
    rows = [
        [shorten(name), *(show_interval(*paths[:, step, column]) for step in chosen)]
        for column, name in enumerate(names[:_MOST_SERIES])
    ]
    note = f"The {forecast.level:.0%} interval is in brackets."
    cut = cut_note(_MOST_SERIES, len(names), "series")
    return Table("", ["series", *(labels[step] for step in chosen)], rows, sentences(note, cut))


def show_interval(lower: float, mean: float, upper: float) -> str:
    return f"{number(mean)} ({number(lower)} to {number(upper)})"
