"""What seasons, breaks and regressors add to the changes, given the other parameters.

The likelihood leaves all their coefficients free. A break's regressor, though, belongs inside the
relations (it is "tied"), so its coefficient is here projected on the space of the adjustment
coefficients. Otherwise its noise would pass for a change of drift and be carried into forecasts.
"""

from dataclasses import dataclass

import numpy as np

from core.adjustments.terms import Regressors, Terms
from core.mecm.fitting.moments import deterministic_terms, stack_blocks
from core.mecm.fitting.table_model import TableModel
from core.types import Array

# The residual checks gain nothing from more observations than this.
_MOST_RESIDUALS = 100_000


@dataclass(frozen=True)
class DeterministicEffects:
    """The deterministic terms beyond the constant D.

    `coefficients` is terms × N₁ × N₂. `residuals` are the model's latest residuals, as time × N₁ ×
    N₂, without the observations that outliers absorb.
    """

    regressors: Regressors
    coefficients: Array
    residuals: Array

    @classmethod
    def of(
        cls, parameters: TableModel, series: Array, terms: Terms | None
    ) -> "DeterministicEffects":
        """Estimate the effects by least squares on what `parameters` leave of the changes."""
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
        tied = parameters.in_adjustment_space(coefficients[split:])
        free = _least_squares(columns[:, :split], rest - np.tensordot(columns[:, split:], tied, 1))
        return cls(regressors, np.concatenate([free, tied]), residuals)

    def exogenous_effects(self) -> dict[str, Array]:
        """What one unit of each regressor adds to the changes."""
        first, units = self.regressors.terms.seasons, self.regressors.unrestricted_units
        names = enumerate(self.regressors.exogenous, first)
        return {name: self.coefficients[at] / units[at - 1] for at, name in names}

    def at(self, start: int, stop: int) -> Array:
        """Sum the effects at the times from `start` to `stop`, which may be in the future."""
        if start == stop:
            return self.coefficients[:0]
        return np.tensordot(deterministic_terms(self.regressors, start, stop), self.coefficients, 1)


def _least_squares(columns: Array, values: Array) -> Array:
    solution = np.linalg.lstsq(columns, values.reshape(len(values), -1))[0]
    return np.asarray(solution, dtype=np.float64).reshape(-1, *values.shape[1:])
