"""The faults and shapes of real data, which the designs of johansen and mecm can add."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Interval

from core.declarations import Positive, ServiceLimit
from core.simulation import shapes
from core.types import Array

_Size = Annotated[float, ServiceLimit(ge=-1e6, le=1e6)]

# The depth of a slump in its two observations, and how much the depth differs among the series.
_SLUMP = np.array([1, 1 / 3])
_SLUMP_SPREAD = 0.2
# The range of a fault's date, as shares of the sample.
_DATES = (0.2, 0.8)


@dataclass(frozen=True, kw_only=True)
class Faults:
    """What a design adds to the levels. Sizes are in standard deviations of the errors."""

    period: Annotated[Positive, ServiceLimit(le=366)] = 1
    """The period of the calendar that the samples follow."""
    seasonal_size: _Size = 0.0
    """The standard deviation of a fixed seasonal pattern of that period."""
    typo_size: _Size = 0.0
    """An error of this size is added to one value."""
    slump_size: _Size = 0.0
    """All series lie lower by about this at one time, and by a third of it at the next."""
    shift_size: _Size = 0.0
    """The level of one series moves by this for good."""
    trend_break_size: _Size = 0.0
    """The slope of one series moves by this, which bends the relations that hold it."""
    fault_date: Annotated[float, Interval(ge=0, le=1)] | None = None
    """The date of those four faults, as a share of the sample. Left out, each draws its own from
    0.2 to 0.8."""
    wandering_growth: _Size = 0.0
    """The growth rate of each common trend gains a random walk with steps of this size, such as
    0.15. At rank 0 each series is a common trend."""
    slope_change: _Size = 0.0
    """The slope of each common trend moves up or down by this, such as 0.8, at a date of its own
    in the middle half of the sample."""
    transitory_size: _Size = 0.0
    """Each series gains a stationary AR(1) with errors of this size, such as 1.5."""
    transitory_root: Annotated[float, Interval(gt=-1, lt=1)] = 0.5
    """The coefficient of that AR(1)."""
    interpolation_step: Annotated[Positive, ServiceLimit(le=10_000)] = 1
    """Only one value in this many is kept, such as 12, and the others are filled in."""
    interpolation: shapes.Interpolation = "linear"
    """How they are filled in."""

    def added_to(
        self,
        sample: Array,
        rng: np.random.Generator,
        unit: float = 1.0,
        relations: Array | None = None,
    ) -> Array:
        """Return the sample with the shapes and faults. Those left at 0 draw no random numbers.

        `sample` is time × series or time × rows × columns, and `unit` is the standard deviation of
        its errors. `relations` is the true β as series × rank, with the cells of a matrix running
        row by row. None stands for rank 0.
        """
        series = sample.reshape(len(sample), -1)
        if relations is None:
            relations = np.empty((series.shape[1], 0))
        series = series + unit * self._shapes(len(series), relations, rng)
        if self.interpolation_step > 1:
            series = shapes.interpolated(series, self.interpolation_step, self.interpolation)
        return (series + unit * self._faults(*series.shape, rng)).reshape(sample.shape)

    def _shapes(self, n_obs: int, relations: Array, rng: np.random.Generator) -> Array:
        n_series, rank = relations.shape
        added = np.zeros((n_obs, n_series))
        if self.wandering_growth:
            trends = shapes.wandering_growth(n_obs, n_series - rank, rng)
            added += self.wandering_growth * trends @ shapes.trend_loadings(relations).T
        if self.slope_change:
            trends = shapes.slope_changes(n_obs, n_series - rank, rng)
            added += self.slope_change * trends @ shapes.trend_loadings(relations).T
        if self.transitory_size:
            parts = shapes.transitory_parts(n_obs, n_series, self.transitory_root, rng)
            added += self.transitory_size * parts
        return added

    def _faults(self, n_obs: int, n_series: int, rng: np.random.Generator) -> Array:
        """Each fault draws its own date and series."""
        index, added = np.arange(n_obs), np.zeros((n_obs, n_series))

        def date() -> int:
            share = rng.uniform(*_DATES) if self.fault_date is None else self.fault_date
            return min(int(share * n_obs), n_obs - len(_SLUMP))

        if self.seasonal_size:
            pattern = self.seasonal_size * rng.standard_normal((self.period, n_series))
            added += pattern[index % self.period]
        if self.typo_size:
            added[date(), rng.integers(n_series)] += self.typo_size
        if self.slump_size:
            depths = self.slump_size * (1 + _SLUMP_SPREAD * rng.standard_normal(n_series))
            added[date() :][: len(_SLUMP)] -= np.outer(_SLUMP, depths)
        if self.shift_size:
            added[date() :, rng.integers(n_series)] += self.shift_size
        if self.trend_break_size:
            ramp = np.maximum(index - date() + 1, 0)
            added[:, rng.integers(n_series)] += self.trend_break_size * ramp
        return added
