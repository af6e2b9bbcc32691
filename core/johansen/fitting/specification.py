"""The vector error correction model, and its regressors.

    Δy_t = α(β′y_{t−1} + ρ′d_t) + Σ_{j≤k} Γ_j Δy_{t−j} + ΦD_t + ε_t

d_t holds the restricted deterministic term, if any, and the breaks; D_t holds the unrestricted
ones and the other adjustments. Time t counts observations from 1.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from core.adjustments.limits import SlowRegressors
from core.adjustments.terms import Regressors, Terms
from core.types import Array

Deterministic = Literal["none", "restricted_constant", "constant", "restricted_trend", "trend"]
# Each case is nested in the next.
CASES: tuple[Deterministic, ...] = get_args(Deterministic)
_POWERS = ("constant", "trend")


@dataclass(frozen=True, kw_only=True)
class Specification:
    """Which regressors the model has. `lags` is k, the number of lagged differences."""

    lags: int
    deterministic: Deterministic
    adjustments: Regressors = field(default_factory=lambda: Terms().regressors(0))

    def with_lags(self, lags: int) -> "Specification":
        """The same model with these lags, and with the impulse dummies that so many lags need."""
        if lags == self.lags:
            return self
        return replace(self, lags=lags, adjustments=self.adjustments.terms.regressors(lags))

    @cached_property
    def limit_terms(self) -> SlowRegressors:
        """The breaks and regressors that change the limit distributions of the rank statistics."""
        return SlowRegressors.of(self.adjustments)

    @cached_property
    def n_powers(self) -> int:
        """How many of the constant and the trend are unrestricted."""
        return CASES.index(self.deterministic) // 2

    @cached_property
    def n_unrestricted(self) -> int:
        return len(self.unrestricted_names())

    @cached_property
    def n_restricted(self) -> int:
        return len(self.restricted_names())

    def unrestricted_names(self) -> list[str]:
        return [*_POWERS[: self.n_powers], *self.adjustments.unrestricted_names]

    def restricted_names(self) -> list[str]:
        return [*_POWERS[self._restricted_power], *self.adjustments.restricted_names]

    @property
    def _restricted_power(self) -> slice:
        return slice(self.n_powers, (CASES.index(self.deterministic) + 1) // 2)

    def n_short_run(self, n_series: int) -> int:
        """The number of regressors in D_t and the lagged differences."""
        return self.n_unrestricted + self.lags * n_series

    def n_regressors(self, n_series: int) -> int:
        return self.n_short_run(n_series) + self.n_restricted + n_series

    def fewest_observations(self, n_series: int) -> int:
        """The shortest usable sample. In a shorter one, an eigenvalue is always about 1."""
        return self.lags + 1 + self.n_regressors(n_series) + n_series + 1

    def terms(self, start: int, stop: int) -> tuple[Array, Array]:
        """D_t and d_t as terms × time, for the observations with indices start … stop − 1."""
        index = np.arange(start, stop)
        powers = np.ones((2, len(index)))
        powers[1] += index
        unrestricted, restricted = powers[: self.n_powers], powers[self._restricted_power]
        if self.adjustments.terms:
            unrestricted = np.vstack([unrestricted, self.adjustments.unrestricted(start, stop)])
            restricted = np.vstack([restricted, self.adjustments.restricted(start, stop)])
        return unrestricted, restricted

    def variables(self, samples: Array, start: int, stop: int) -> Array:
        """(D_t, Δy_{t−1}, …, Δy_{t−k} | d_t, y_{t−1} | Δy_t) as samples × variables × time.

        `samples` is samples × time × series, and `start` is at least k + 1.
        """
        count, _, n_series = samples.shape
        levels = np.ascontiguousarray(samples[:, start - self.lags - 1 : stop].mT)
        changes = levels[..., 1:] - levels[..., :-1]
        n = stop - start
        stacked = np.empty((count, self.n_regressors(n_series) + n_series, n))
        short_run = self.n_short_run(n_series)
        unrestricted, restricted = self.terms(start, stop)
        stacked[:, : self.n_unrestricted] = unrestricted
        for lag in range(1, self.lags + 1):
            row = self.n_unrestricted + (lag - 1) * n_series
            stacked[:, row : row + n_series] = changes[..., self.lags - lag : -lag]
        stacked[:, short_run : short_run + self.n_restricted] = restricted
        stacked[:, -2 * n_series : -n_series] = levels[..., self.lags : -1]
        stacked[:, -n_series:] = changes[..., self.lags :]
        return stacked
