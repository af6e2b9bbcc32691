"""The faults of real data, for study designs to add to their samples."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from core.arguments import Positive
from core.types import Array

_SLUMP = np.array([1, 1 / 3])
_SLUMP_SPREAD = 0.2
_DATES = (0.2, 0.8)


@dataclass(frozen=True, kw_only=True)
class Faults:
    """Sizes are in standard deviations of the errors."""

    period: Positive = 1
    seasonal_size: float = 0.0
    typo_size: float = 0.0
    slump_size: float = 0.0
    shift_size: float = 0.0
    trend_break_size: float = 0.0
    fault_date: Annotated[float, 0, 1] | None = None

    def added_to(self, sample: Array, rng: np.random.Generator, unit: float = 1.0) -> Array:
        """Each fault draws its own date and series."""
        n_obs, n_series = len(sample), sample[0].size
        index, faults = np.arange(n_obs), np.zeros((n_obs, n_series))

        def date() -> int:
            share = rng.uniform(*_DATES) if self.fault_date is None else self.fault_date
            return min(int(share * n_obs), n_obs - len(_SLUMP))

        if self.seasonal_size:
            pattern = self.seasonal_size * rng.standard_normal((self.period, n_series))
            faults += pattern[index % self.period]
        if self.typo_size:
            faults[date(), rng.integers(n_series)] += self.typo_size
        if self.slump_size:
            depths = self.slump_size * (1 + _SLUMP_SPREAD * rng.standard_normal(n_series))
            faults[date() :][: len(_SLUMP)] -= np.outer(_SLUMP, depths)
        if self.shift_size:
            faults[date() :, rng.integers(n_series)] += self.shift_size
        if self.trend_break_size:
            ramp = np.maximum(index - date() + 1, 0)
            faults[:, rng.integers(n_series)] += self.trend_break_size * ramp
        return sample + unit * faults.reshape(sample.shape)
