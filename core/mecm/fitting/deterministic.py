"""What the adjustments add to the changes, given the other parameters.

The likelihood leaves every coefficient free. That of a tied regressor is here confined to the
adjustment space, or its noise would pass for a change of drift and be carried into forecasts.
"""

from dataclasses import dataclass

import numpy as np

from core.adjustments.terms import Regressors, Terms
from core.mecm.fitting.moments import deterministic_terms, stack_blocks
from core.mecm.fitting.parameters import Parameters
from core.types import Array

_MOST_RESIDUALS = 100_000


@dataclass(frozen=True)
class Deterministic:
    """`coefficients` is terms × N₁ × N₂, beyond D. `residuals` are the latest without impulses."""

    regressors: Regressors
    coefficients: Array
    residuals: Array

    @classmethod
    def of(cls, parameters: Parameters, series: Array, terms: Terms | None) -> "Deterministic":
        lags, terms = parameters.lags, terms or Terms(len(series))
        start = lags + 1 if terms else max(lags + 1, len(series) - _MOST_RESIDUALS)
        kept, regressors = terms.free_rows(lags)[start:], terms.regressors(lags)
        rest = parameters.residuals(stack_blocks(series[start - lags - 1 :], lags))[kept]
        if not terms:
            return cls(regressors, np.zeros((1, *parameters.d.shape)), rest)
        columns = deterministic_terms(regressors, start, len(series))[kept]
        split = columns.shape[1] - len(regressors.breaks)
        coefficients = _least_squares(columns, rest)
        residuals = rest - np.tensordot(columns, coefficients, 1)
        rows = _projection(parameters.u1, parameters.sigma1)
        tied = rows @ coefficients[split:] @ _projection(parameters.u2, parameters.sigma2).T
        free = _least_squares(columns[:, :split], rest - np.tensordot(columns[:, split:], tied, 1))
        return cls(regressors, np.concatenate([free, tied]), residuals)

    def exogenous_effects(self) -> dict[str, Array]:
        """What one unit of each regressor adds to the changes."""
        first, units = self.regressors.terms.seasons, self.regressors.free_units
        names = enumerate(self.regressors.exogenous, first)
        return {name: self.coefficients[at] / units[at - 1] for at, name in names}

    def at(self, start: int, stop: int) -> Array:
        """For these indices, which may lie beyond the sample."""
        if start == stop:
            return self.coefficients[:0]
        return np.tensordot(deterministic_terms(self.regressors, start, stop), self.coefficients, 1)


def _least_squares(columns: Array, values: Array) -> Array:
    solution = np.linalg.lstsq(columns, values.reshape(len(values), -1))[0]
    return np.asarray(solution, dtype=np.float64).reshape(-1, *values.shape[1:])


def _projection(adjustment: Array, sigma: Array) -> Array:
    weighted = np.linalg.solve(sigma, adjustment)
    projection: Array = adjustment @ np.linalg.solve(adjustment.T @ weighted, weighted.T)
    return projection
