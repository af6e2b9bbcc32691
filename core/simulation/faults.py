"""The faults of real data, for study designs to add to their samples."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Interval

from core.declarations import Positive, ServiceLimit
from core.types import Array

_Size = Annotated[float, ServiceLimit(ge=-1e6, le=1e6)]

_SLUMP = np.array([1, 1 / 3])
_SLUMP_SPREAD = 0.2
_DATES = (0.2, 0.8)


@dataclass(frozen=True, kw_only=True)
class Faults:
    """What a design adds to the levels. Sizes are in standard deviations of the errors."""

    period: Annotated[Positive, ServiceLimit(le=366)] = 1
    """The period of the calendar that the samples follow."""
    seasonal_size: _Size = 0.0
    """The standard deviation of a fixed pattern of that period."""
    typo_size: _Size = 0.0
    """Added to one value."""
    slump_size: _Size = 0.0
    """All series fall by about this, then by a third of it, and are back."""
    shift_size: _Size = 0.0
    """Added to one series for good."""
    trend_break_size: _Size = 0.0
    """Added to one series' slope."""
    fault_date: Annotated[float, Interval(ge=0, le=1)] | None = None
    """As a share of the sample. Left out, each fault draws one from 0.2 to 0.8."""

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
