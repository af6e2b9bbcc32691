"""A study's design from an estimate's fit. See `core.simulation.fitted_design`."""

from typing import Any

import numpy as np

from core.adjustments.seasons import written_periods
from core.banded import bands
from core.banded.options import Options
from core.banded.process import Process
from core.banded.selection.dynamics import resolved_options
from core.sample import Sample
from core.simulation.fitted_design import (
    FittedDesign,
    kept_patterns,
    kept_residuals,
    stationary_radius,
    without_patterns,
)
from core.types import Array

TRUTH = FIT_OPTION = "bandwidth"
_MOST_PERSISTENCE = 0.99


def fitted_truth(result: Any) -> int:
    return int(result.fit.bandwidth)


def from_fit(result: Any, sample: Sample | None, asked: Options, resolved: Options) -> FittedDesign:
    fit = result.fit
    process = Process(
        np.array(fit.a), np.array(fit.b), tuple(map(np.array, fit.further_lags or ()))
    )
    system: dict[str, Any] = {"error_sd": fit.error_sd, "loadings": fit.loadings}
    design: dict[str, Any] = {}
    if sample is not None:
        values = sample.values if fit.column_places is None else sample.values[:, fit.column_places]
        series, patterns = without_patterns(values, written_periods(resolved.seasons))
        if fit.loadings is not None:
            series, design["factor_persistence"] = _without_drivers(series, np.array(fit.loadings))
        system["residuals"] = kept_residuals(process.errors(series))
        system["seasonal_patterns"] = kept_patterns(patterns)
    radius = process.spectral_radius()
    lowered, differences = stationary_radius(radius, result.data.n_obs)
    if lowered < radius:
        process = process.damped(radius / lowered)
    system |= {
        "a": process.a.tolist(),
        "b": process.b.tolist(),
        "further_lags": [band.tolist() for band in process.further_lags] or None,
    }
    # Stating the seasons would otherwise turn off the choice of these two.
    chosen = resolved_options(asked)
    options = {"lags": chosen.lags, "factors": chosen.factors, "seasons": resolved.seasons}
    design["shuffled"] = fit.column_places is not None
    return FittedDesign(
        design | {"system": system},
        options | {"bandwidth": None, "holdout": None},
        _weakening(fit.estimator) if bands.bandwidth_of(process.a) else "",
        differences,
    )


def _weakening(estimator: str) -> str:
    if estimator == "penalised_likelihood":
        return "A fit overstates weak structure, but this one's penalty has shrunk it already."
    return (
        f"A fit overstates weak structure, and {estimator} shrinks none: expect less of real data."
    )


def _without_drivers(series: Array, loadings: Array) -> tuple[Array, float]:
    """The series less their common drivers, and the drivers' mean first autocorrelation."""
    scale = series.std(axis=0)
    drivers = np.linalg.lstsq(loadings / scale[:, None], (series / scale).T)[0].T
    persistence = np.mean((drivers[1:] * drivers[:-1]).sum(axis=0) / (drivers**2).sum(axis=0))
    return series - drivers @ loadings.T, float(np.clip(persistence, -1, 1) * _MOST_PERSISTENCE)
