"""What every estimator returns: a process for the standardised series, and how it was reached."""

from dataclasses import dataclass, replace

import numpy as np

from core.banded.fitting.components import CommonShocks
from core.banded.fitting.regression import Regression
from core.banded.fitting.standard_errors import Curvature
from core.banded.fitting.trends import Weighting
from core.banded.process import Process
from core.types import Array


@dataclass(frozen=True)
class FittedProcess:
    process: Process
    intercept: Array
    converged: bool = True
    weighting: Weighting | None = None
    curvature: Curvature | None = None
    # The factor model of the errors, where the estimator has fitted one.
    shocks: CommonShocks | None = None

    @property
    def weights(self) -> Array | None:
        return self.weighting.weights if self.weighting else None

    def rescaled(self, scale: Array) -> "FittedProcess":
        """The same fit for the series multiplied by `scale`."""
        shocks = self.shocks
        if shocks:
            shocks = CommonShocks(shocks.loadings * scale[:, None], shocks.own_variances * scale**2)
        return replace(
            self,
            process=self.process.rescaled(scale),
            intercept=self.intercept * scale,
            curvature=replace(self.curvature, units=scale) if self.curvature else None,
            shocks=shocks,
        )

    def residuals(self, series: Array) -> Array:
        """Time × locations, for every observation after the first `process.memory`."""
        return self.process.errors(series) - self.intercept

    def forecast_errors(self, series: Array) -> Array:
        """The errors of the one-step forecasts in the sample: (I − A)⁻¹ times the residuals."""
        return self.process.solve(self.residuals(series).T).T

    def common_shocks(self, regression: Regression) -> Array | None:
        """The expected common shocks as rows × drivers, if the fit has any."""
        return self.shocks.expected(self.band_errors(regression)) if self.shocks else None

    def own_errors(self, regression: Regression, weights: Array | None = None) -> Array:
        """`band_errors` without the common shocks."""
        errors = self.band_errors(regression, weights)
        if self.shocks:
            errors -= self.shocks.expected(errors) @ self.shocks.loadings.T
        return errors

    def forecast(self, series: Array, steps: int) -> Array:
        """Steps × locations after the last observation, by iterating the process."""
        return self.process.run(np.tile(self.intercept, (steps, 1)), series)

    def band_errors(self, regression: Regression, weights: Array | None = None) -> Array:
        """The centred residuals of the bands, without the drivers' past."""
        errors = replace(self.process, common=None).errors(regression.series)
        return regression.residual_maker(weights)(errors[-regression.n_obs :])


def fitted_intercept(process: Process, regression: Regression, weights: Array | None) -> Array:
    """The intercept that gives the residuals a weighted mean of zero."""
    series, n_obs = regression.series, regression.n_obs
    shares = regression.row_weights(weights) / n_obs
    ends = range(len(series) - process.memory, len(series) + 1)
    means = np.stack([shares @ series[end - n_obs : end] for end in ends])
    return np.asarray(process.errors(means)[0])
