"""banded's one-step forecasts of real panels, against autoregressions and a ridge VAR.

python -m benchmarks.accuracy.banded_panels FILE ...

Each file is a table as `rankspan estimate` reads it, with a header and perhaps dates in its first
column. The last 30% of it is forecast in three blocks. Every method makes all its choices from the
observations before a block, and the rivals work on the series less the seasons that banded found.
"""

import sys
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.accuracy.tables import show
from core import banded
from core.banded.analysis import Analysis
from core.banded.fitting.regression import lag_windows
from core.types import Array

MOST_LAGS = 14


def autoregression_errors(series: Array, start: int) -> Array:
    """The errors from `start` on of each series' own autoregression, whose lags AIC picks."""
    n_fitted, errors = start - MOST_LAGS, []
    for column in series.T:
        x = np.insert(lag_windows(column[:, None], MOST_LAGS)[:, 0], 0, 1, axis=1)
        y = column[MOST_LAGS:]
        q, r = np.linalg.qr(x[:n_fitted])
        projections = y[:n_fitted] @ q
        rss = y[:n_fitted] @ y[:n_fitted] - np.cumsum(projections**2)
        size = 2 + int(np.argmin((n_fitted * np.log(rss) + 2 * np.arange(len(rss)))[1:]))
        coefficients = np.linalg.solve(r[:size, :size], projections[:size])
        errors.append(y[n_fitted:] - x[n_fitted:, :size] @ coefficients)
    return np.transpose(errors)


def ridge_var_errors(series: Array, start: int) -> Array:
    """The same for a ridge VAR. Generalised cross-validation picks its lags, its ridge, and whether
    it is shrunk towards white noise or towards random walks."""
    scale, n_fitted = series[:start].std(axis=0), start - MOST_LAGS
    standard = series / scale
    past, best = lag_windows(standard, MOST_LAGS), (np.inf, np.empty(0))
    for lags in (1, 2, 3, 7, MOST_LAGS):
        x = past[:, :, :lags].reshape(len(past), -1)
        x = x - x[:n_fitted].mean(axis=0)
        left, sizes, right = np.linalg.svd(x[:n_fitted], full_matrices=False)
        for centre, ridge in product((0, 1), np.geomspace(1e-2, 1e5, 22)):
            y = standard[MOST_LAGS:] - centre * past[:, :, 0]
            y = y - y[:n_fitted].mean(axis=0)
            shares = sizes**2 / (sizes**2 + ridge)
            coefficients = right.T @ ((shares / sizes)[:, None] * (left.T @ y[:n_fitted]))
            errors = (y - x @ coefficients) * scale
            criterion = np.mean(errors[:n_fitted] ** 2) / (1 - (shares.sum() + 1) / n_fitted) ** 2
            if criterion < best[0]:
                best = criterion, errors[n_fitted:]
    return best[1]


def compare(frame: pd.DataFrame) -> list[str]:
    """banded's choices for the last block, and each squared error over the better rival's."""
    edges, errors = np.linspace(0.7 * len(frame), len(frame), 4).astype(int), []
    for start, stop in pairwise(edges):
        result, values = banded.estimate(frame[:start], horizon=0), frame.to_numpy()[:stop]
        analysis = Analysis(values[:start], result.options.settings(values[:start].shape))
        panel, series = analysis.panel, analysis.panel.pattern.removed_from(values)
        ours = analysis.fit(result.estimate).forecast_errors((series - panel.mean) / panel.scale)
        rivals = autoregression_errors(series, start), ridge_var_errors(series, start)
        errors.append([ours[start - stop :] * panel.scale, *rivals])
    squares = np.mean(np.concatenate(errors, axis=1) ** 2, axis=(1, 2))
    chosen = result.options.seasons, result.options.lags, result.options.factors, result.estimate
    return [*map(str, chosen), *(f"{value:.3f}" for value in squares / squares[1:].min())]


def read(path: Path) -> pd.DataFrame:
    frame = pd.read_csv(path)
    first = frame.columns[0]
    if pd.api.types.is_numeric_dtype(frame[first]):
        return frame
    return frame.drop(columns=first).set_index(pd.to_datetime(frame[first]))


if __name__ == "__main__":
    header = ["panel", "seasons", "lags", "drivers", "bandwidth", "banded", "AR", "ridge VAR"]
    show(header, ([path.stem, *compare(read(path))] for path in map(Path, sys.argv[1:])))
