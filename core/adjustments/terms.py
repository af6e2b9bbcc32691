"""The terms that an error correction model allows for, and the regressors that they come to.

With k lagged differences, an outlier at t is absorbed by impulse dummies at t … t + k + 1. A level
shift needs impulses at t … t + k and a step in the relations. A trend break needs the same
impulses, a ramp in the relations and a step outside them (Johansen, Mosconi and Nielsen 2000).
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from core.adjustments.seasonal_pattern import LONGEST_SHORT_PERIOD, fourier_terms, own_harmonics
from core.automatic import Periods
from core.sample import Time
from core.types import Array

BreakKind = Literal["level", "trend"]

SHORTEST_REGIME = 5
# Among several periods, one up to this length gets dummies. A longer one gets its first harmonics.
LONGEST_DUMMY_PERIOD, _HARMONICS = 52, 4
# The observations that a regime's own slope needs, beside those that impulses absorb.
_FEWEST_FOR_SLOPE = 3
# A column counts as repeating if it does so this often, with a period no longer than this.
FEWEST_CYCLES, _LONGEST_CYCLE = 3, 366
# A column is slow if the means of this many stretches hold this share of its variance.
_SLOW_BLOCKS, _SLOW_SHARE = 8, 0.5


@dataclass(frozen=True, order=True)
class Break:
    """`index` counts from 0, and is the first observation of the new regime."""

    index: int
    kind: BreakKind

    def path(self, indices: NDArray[np.integer]) -> Array:
        """What a break of size 1 adds to the levels at these indices: a step or a ramp."""
        since = np.maximum(indices - self.index + 1.0, 0)
        return since if self.kind == "trend" else np.sign(since)


@dataclass(frozen=True, eq=False)
class Terms:
    """Seasons, outliers, breaks and exogenous columns. It is false if there are none."""

    n_obs: int = 0
    seasons: int = 1
    """The period of the seasonal dummies; 1 for none."""
    outliers: tuple[int, ...] = ()
    """Indices from 0."""
    breaks: tuple[Break, ...] = ()
    exogenous: Mapping[str, Array] = field(default_factory=dict)
    label: Callable[[int], Time] = lambda index: index + 1
    """Gives the time of an index, as the user knows it."""
    cycles: Periods = ()
    """Further periods, such as the year in daily data. They get sine and cosine waves."""
    future: Mapping[str, Sequence[float]] = field(default_factory=dict)
    """The values of exogenous columns after the sample, as far as the user gave them."""

    def __bool__(self) -> bool:
        return bool(self.periods or self.outliers or self.breaks or self.exogenous)

    @property
    def periods(self) -> Periods:
        """All the seasonal periods, whether they have dummies or waves."""
        return tuple(sorted({self.seasons, *self.cycles} - {1}))

    @cached_property
    def waves(self) -> dict[int, Array]:
        """Seasons × waves for each of `cycles`, without the frequencies that others cover."""
        waves: dict[int, Array] = {}
        for period in self.cycles:
            highest = period // 2 if period <= LONGEST_SHORT_PERIOD else _HARMONICS
            harmonics = own_harmonics(period, np.arange(1, highest + 1), [self.seasons, *waves])
            waves[period] = fourier_terms(period, harmonics)
        return waves

    def wave_columns(self, indices: NDArray[np.integer]) -> list[Array]:
        """The values of each wave at these indices."""
        return [x for period, waves in self.waves.items() for x in waves[indices % period].T]

    def level_paths(self) -> list[Array]:
        """The slow paths that the terms can add to the levels, one value for each observation.

        Their sizes cannot be told well from the changes, so a test on levels must fit them itself.
        """
        index = np.arange(self.n_obs)
        cumulated = [column.cumsum() for column in self.exogenous.values()]
        return [*(one.path(index) for one in self.breaks), *self.wave_columns(index), *cumulated]

    def impulses(self, lags: int) -> list[int]:
        """The indices that get an impulse dummy, which takes them out of the estimate."""
        dates = {index + step for index in self.outliers for step in range(lags + 2)}
        dates |= {one.index + step for one in self.breaks for step in range(lags + 1)}
        dates = {date for date in dates if lags < date < self.n_obs}
        # A regime that is left too short to estimate its slope gets impulses throughout.
        edges = [Break(0, "level"), *self.breaks, Break(self.n_obs, "level")]
        for first, second in pairwise(edges):
            regime = range(max(first.index, lags + 1), second.index)
            sloped = "trend" in (first.kind, second.kind)
            if sloped and len(regime) - sum(date in regime for date in dates) < _FEWEST_FOR_SLOPE:
                dates.update(regime)
        return sorted(dates)

    def with_periods(self, periods: Periods) -> "Terms":
        """Add seasonal periods. The longest of the short ones gets the dummies."""
        short = [period for period in periods if period <= LONGEST_DUMMY_PERIOD]
        seasons = max([self.seasons, *short])
        cycles = sorted(period for period in {*self.periods, *periods} if seasons % period)
        return replace(self, seasons=seasons, cycles=tuple(cycles))

    def without_seasonal_columns(self) -> "Terms":
        """Leave out the exogenous columns that the seasonal dummies cover."""
        kept = {name: x for name, x in self.exogenous.items() if not is_seasonal(x, self.seasons)}
        return replace(self, exogenous=kept)

    def free_rows(self, lags: int) -> NDArray[np.bool]:
        """Marks the observations that have all their lags and no impulse."""
        free = np.arange(self.n_obs) > lags
        free[self.impulses(lags)] = False
        return free

    def regressors(self, lags: int) -> "Regressors":
        """The regressors at these lags, less those that the impulses alone already cover."""
        if not (self.outliers or self.breaks or self.exogenous):
            return Regressors(self, [], [], {})
        free, start = self.free_rows(lags), 0
        breaks: list[Break] = []
        for one in self.breaks:
            if not free[one.index :].any():
                break
            if free[start : one.index].any():
                breaks.append(one)
            elif breaks and one.kind == "trend":
                # With nothing between them one break serves, and a trend break includes a shift.
                breaks[-1] = one
            start = one.index
        varying = {n: x for n, x in self.exogenous.items() if free.any() and np.ptp(x[free])}
        return Regressors(self, self.impulses(lags), breaks, varying)


@dataclass(frozen=True, eq=False)
class Regressors:
    """The regressors for one number of lags.

    The restricted ones enter only the relations. The unrestricted ones enter the equations for the
    changes directly.
    """

    terms: Terms
    impulses: list[int]
    breaks: list[Break]
    exogenous: Mapping[str, Array]

    @cached_property
    def unrestricted_names(self) -> list[str]:
        label, waves = self.terms.label, self.terms.waves
        return [
            *(f"season_{season}" for season in range(1, self.terms.seasons)),
            *self.exogenous,
            *(f"wave_{period}_{at + 1}" for period in waves for at in range(len(waves[period].T))),
            *(f"step_{label(one.index)}" for one in self.breaks if one.kind == "trend"),
            *(f"impulse_{label(index)}" for index in self.impulses),
        ]

    @cached_property
    def restricted_names(self) -> list[str]:
        shapes = {"level": "step", "trend": "ramp"}
        return [f"{shapes[one.kind]}_{self.terms.label(one.index)}" for one in self.breaks]

    @cached_property
    def unrestricted_units(self) -> Array:
        """What `unrestricted` divides each regressor by, so that none is of an extreme size."""
        units = np.ones(len(self.unrestricted_names))
        first = self.terms.seasons - 1
        units[first : first + len(self.exogenous)] = [
            np.abs(column).max() for column in self.exogenous.values()
        ]
        return units

    def unrestricted(self, start: int, stop: int) -> Array:
        """Regressors × time for the indices start … stop − 1, which may lie beyond the sample."""
        index, period = np.arange(start, stop), self.terms.seasons
        rows = [
            (index % period == np.arange(period - 1)[:, None]) - 1 / period,
            *(self._continued(name, index) for name in self.exogenous),
            *self.terms.wave_columns(index),
            *(index >= one.index for one in self.breaks if one.kind == "trend"),
            index == np.array(self.impulses, dtype=int)[:, None],
        ]
        return np.vstack(rows) / self.unrestricted_units[:, None]

    def restricted(self, start: int, stop: int) -> Array:
        """Like `unrestricted`, but lagged by one observation, as the levels beside them are."""
        lagged = np.arange(start - 1, stop - 1)
        return np.reshape([one.path(lagged) for one in self.breaks], (-1, stop - start))

    def assumptions(self) -> list[str]:
        """What a forecast takes for granted, in sentences."""
        said = []
        for name in self.exogenous:
            rule, count = _extrapolation(self._known(name))[0], len(self.terms.future.get(name, ()))
            if count:
                steps = "step" if count == 1 else f"{count} steps"
                rule = (
                    f"takes the values that you gave for the first {steps}, and after that {rule}"
                )
            said.append(f"{name!r} {rule}.")
        if self.terms.n_obs - 1 in self.terms.outliers:
            said.append("The outlier at the end is taken to last; if it is an error, leave it out.")
        return said

    def _known(self, name: str) -> Array:
        """An exogenous column, followed by its future values."""
        future = self.terms.future.get(name, ())
        return np.append(self.exogenous[name], future) if len(future) else self.exogenous[name]

    def _continued(self, name: str, index: NDArray[np.integer]) -> Array:
        """An exogenous column at these indices, with assumed values beyond those that are known."""
        known = self._known(name)
        values: Array = known[np.minimum(index, len(known) - 1)]
        if (ahead := index >= len(known)).any():
            repeated = _extrapolation(known)[1]
            values[ahead] = repeated[index[ahead] % len(repeated)]
        return values


def _extrapolation(column: Array) -> tuple[str, Array]:
    """What a regressor is taken to do after its last value: in words, and as values that repeat."""
    if period := cycle_length(column):
        return f"repeats every {period} observations", column[:period]
    is_step = np.count_nonzero(np.diff(column)) == 1 and column[-1] == column[-2]
    if is_step or is_slow(column):
        return "stays at its last value", column[-1:]
    return "is at its median", np.median(column, keepdims=True)


def cycle_length(column: Array) -> int | None:
    """The period of a column that repeats exactly, as a seasonal dummy does."""
    longest = min(_LONGEST_CYCLE, len(column) // FEWEST_CYCLES)
    # Its most unusual value recurs least often, and so leaves the fewest periods to try.
    at = int(np.abs(column[: longest + 1] - column.mean()).argmax())
    rounding = 1e-9 * np.ptp(column)
    recurs = np.abs(column[at + 2 : at + longest + 1] - column[at]) <= rounding
    periods: list[int] = (np.flatnonzero(recurs) + 2).tolist()
    return next((p for p in periods if np.abs(column[p:] - column[:-p]).max() <= rounding), None)


def is_seasonal(column: Array, period: int) -> bool:
    """Whether seasonal dummies of this period cover the column."""
    own = cycle_length(column)
    return own is not None and period % own == 0


def block_means(column: Array, count: int) -> Array:
    """The means of `count` stretches of equal length, which need not be whole observations."""
    edges = np.linspace(0, len(column), count + 1)
    sums = np.interp(edges, np.arange(len(column) + 1), np.append(0, column.cumsum()))
    means: Array = np.diff(sums) * count / len(column)
    return means


def is_slow(column: Array) -> bool:
    """Whether most of its variance lies between long stretches, as in a step or a random walk."""
    scaled = column / np.abs(column).max()
    return bool(block_means(scaled, _SLOW_BLOCKS).var() > _SLOW_SHARE * scaled.var())
