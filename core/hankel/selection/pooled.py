"""The moments of several runs of one system, pooled.

Each run is centred by itself, which allows it its own offset. No window reaches across two runs or
before the start of one, which allows it its own initial state.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from core.hankel.selection.moments import Blocks, Moments
from core.types import Array

# A window may take this share of a typical run. A longer one would leave few whole windows.
_WINDOW_SHARE = 0.4


@dataclass
class PooledMoments(Moments):
    """`white` holds the runs end to end, and `mean` is that of the last run."""

    parts: list[Moments] = field(default_factory=list)

    @property
    def runs(self) -> list[Moments]:
        return self.parts

    @property
    def max_window(self) -> int:
        lengths = np.sort([run.n_obs for run in self.parts])
        # Half of all observations lie in runs at least this long. A run that is shorter than a
        # window adds nothing to that window's covariance.
        typical = lengths[np.searchsorted(np.cumsum(lengths), self.n_obs / 2)]
        return int(_WINDOW_SHARE * typical)

    def products(self, count: int) -> Array:
        total: Array = np.sum([run.products(count) for run in self.parts], axis=0)
        return total

    def future_and_past(self, blocks: Blocks) -> tuple[Array, Array, Array]:
        if self.n_inputs:
            return super().future_and_past(blocks)
        each = [run.future_and_past(blocks) for run in self.parts if run.n_obs > sum(blocks)]
        future, cross, past = (np.sum(sums, axis=0) for sums in zip(*each, strict=True))
        return future, cross, past

    def window_covariance(self, lags: int, *, skip: int | None = None) -> Array:
        skip = lags if skip is None else skip
        total = np.zeros(((lags + 1) * self.n_series,) * 2)
        for run in self.parts:
            if run.n_obs > skip + 1:
                total += (run.n_obs - skip) * run.window_covariance(lags, skip=skip)
        return total / self.count_after(skip)

    def within_runs(self, times: NDArray[np.int64], before: int, after: int) -> NDArray[np.bool]:
        ends = np.cumsum([run.n_obs for run in self.parts])
        first, last = (np.searchsorted(ends, at, "right") for at in (times - before, times + after))
        inside: NDArray[np.bool] = (first == last) & super().within_runs(times, before, after)
        return inside


def centred_by_run(values: Array, lengths: Sequence[int]) -> tuple[Array, Array]:
    """Return time × series less each run's mean, and those means as runs × series."""
    runs = np.split(values, np.cumsum(lengths)[:-1])
    means = np.array([run.mean(axis=0) for run in runs])
    return values - np.repeat(means, lengths, axis=0), means


def pooled(joined: Moments, lengths: Sequence[int], means: Array) -> PooledMoments:
    """Split into runs the moments of a sample that `centred_by_run` gave, with its `means`."""
    whites = np.split(joined.white, np.cumsum(lengths)[:-1], axis=1)
    parts = [replace(joined, white=w, mean=mean) for w, mean in zip(whites, means, strict=True)]
    return PooledMoments(**vars(replace(joined, mean=means[-1])), parts=parts)


def moments_of_runs(values: Array, lengths: Sequence[int], n_inputs: int) -> Moments:
    """Return the moments of time × series that holds one or more runs end to end."""
    if len(lengths) == 1:
        return Moments.of(values, n_inputs)
    centred, means = centred_by_run(values, lengths)
    return pooled(Moments.of(centred, n_inputs), lengths, means)
