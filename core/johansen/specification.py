"""The vector error correction model, and its regressors.

    Δy_t = α(β′y_{t−1} + ρ′d_t) + Σ_{j≤k} Γ_j Δy_{t−j} + ΦD_t + ε_t

d_t is the restricted deterministic term, if any; D_t holds the unrestricted ones and the seasonal
dummies. Time t counts observations from 1.
"""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from core.types import Array

Deterministic = Literal["none", "restricted_constant", "constant", "restricted_trend", "trend"]
# Each case is nested in the next.
CASES: tuple[Deterministic, ...] = get_args(Deterministic)
_POWERS = ("constant", "trend")


@dataclass(frozen=True, kw_only=True)
class Specification:
    """`lags` is k, the number of lagged differences. One season means no dummies."""

    lags: int
    deterministic: Deterministic
    seasons: int = 1

    @property
    def n_powers(self) -> int:
        """How many of the constant and the trend are unrestricted."""
        return CASES.index(self.deterministic) // 2

    @property
    def n_unrestricted(self) -> int:
        return self.n_powers + self.seasons - 1

    @property
    def n_restricted(self) -> int:
        return CASES.index(self.deterministic) % 2

    def unrestricted_names(self) -> list[str]:
        return [*_POWERS[: self.n_powers], *(f"season_{s}" for s in range(1, self.seasons))]

    def restricted_names(self) -> list[str]:
        return list(_POWERS[self.n_powers : self.n_powers + self.n_restricted])

    def n_short_run(self, n_series: int) -> int:
        return self.n_unrestricted + self.lags * n_series

    def n_regressors(self, n_series: int) -> int:
        return self.n_short_run(n_series) + self.n_restricted + n_series

    def fewest_observations(self, n_series: int) -> int:
        """With fewer, some canonical correlation is 1, or as good as 1, whatever the data."""
        return self.lags + 1 + self.n_regressors(n_series) + n_series + 1

    def terms(self, start: int, stop: int) -> tuple[Array, Array]:
        """D_t and d_t as terms × time, for the observations with indices start … stop − 1."""
        index = np.arange(start, stop)
        powers = np.ones((2, len(index)))
        powers[1] += index
        unrestricted = powers[: self.n_powers]
        if self.seasons > 1:
            dummies = index % self.seasons == np.arange(self.seasons - 1)[:, None]
            unrestricted = np.vstack([unrestricted, dummies - 1 / self.seasons])
        return unrestricted, powers[self.n_powers : self.n_powers + self.n_restricted]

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
