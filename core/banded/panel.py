"""A panel in standard units, and the way back to the data's own."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from core.adjustments.seasonal_pattern import SeasonalPattern
from core.banded import bands
from core.banded.fitting.fitted import FittedProcess
from core.banded.process import Process
from core.checks import standardise
from core.types import Array


@dataclass(frozen=True)
class Panel:
    """Time × locations as `pattern + mean + scale * standard`. All fitting works on `standard`."""

    standard: Array
    mean: Array
    scale: Array
    pattern: SeasonalPattern

    @classmethod
    def of(cls, series: Array, periods: Collection[int] = ()) -> "Panel":
        """Remove a seasonal pattern of these periods, then each series' mean and scale."""
        pattern = SeasonalPattern.fit(series, periods)
        series = pattern.removed_from(series)
        standard = standardise(series)
        scale = np.ptp(series, axis=0) / np.ptp(standard, axis=0)
        return cls(standard, series.mean(axis=0), scale, pattern)

    @property
    def unused_share(self) -> float:
        """The share of the degrees of freedom that the seasonal pattern leaves."""
        return 1 - self.pattern.n_parameters / len(self.standard)

    def continued(self, steps: Array) -> Array:
        """Standardised steps × locations that follow the last observation, in the data's units."""
        n_obs = len(self.standard)
        return self.pattern.at(n_obs, n_obs + len(steps)) + self.mean + self.scale * steps

    def in_own_units(self, process: Process) -> Process:
        return process.rescaled(self.scale)

    def standard_errors(self, fit: FittedProcess) -> Process | None:
        """Those of A and each Bₗ in the data's units, laid out like them, if the fit has any."""
        errors = fit.curvature.standard_errors(fit.process.a) if fit.curvature else None
        if errors is None:
            return None
        a, lags = (bands.rescaled(band / np.sqrt(self.unused_share), self.scale) for band in errors)
        return Process.of_lags(a, lags)

    def intercept_in_own_units(self, fit: FittedProcess) -> Array:
        level = np.tile(self.mean / self.scale, (fit.process.memory + 1, 1))
        return np.asarray(self.scale * (fit.intercept + fit.process.errors(level)[0]))

    def next_forecast(self, fit: FittedProcess) -> Array:
        """The forecast of the observation after the last, in the data's units."""
        return np.asarray(self.continued(fit.forecast(self.standard, 1))[0])
