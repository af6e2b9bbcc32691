"""The part of each run that is a free response: what follows the quiet and the hit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.types import Array

# The fewest samples of a run that are fitted.
MIN_LENGTH = 10
# As shares of its largest move from its first level: a run is still quiet, and it has risen.
_QUIET, _RISEN = 0.08, 0.25
# Normal noise practically never reaches this many times its median size.
_BEYOND_NOISE = 8
# The quiet before a hit lasts at least this many times as long as the rise that ends it.
_ABRUPT = 3


@dataclass(frozen=True)
class Responses:
    """Each of `runs` is time × outputs, from observation `starts[j]` (counted from 0) of run j on.

    The outputs were divided by `scale`, which gives each a largest move of about 1.
    """

    runs: list[Array]
    starts: list[int]
    scale: Array

    @classmethod
    def of(cls, runs: Sequence[Array], *, exact: bool = False) -> "Responses":
        """Cut whole runs. In `exact` data a response starts at the very first change."""
        largest = np.max([np.abs(run - run[-1]).max(axis=0) for run in runs], axis=0)
        # A power of two rescales without rounding.
        scale = np.ldexp(1.0, np.frexp(largest)[1])
        scaled = [run / scale for run in runs]
        starts = [_first_change(run) if exact else _end_of_hit(run) for run in scaled]
        return cls([run[start:] for run, start in zip(scaled, starts, strict=True)], starts, scale)

    @property
    def n_obs(self) -> int:
        return sum(map(len, self.runs))

    @property
    def n_outputs(self) -> int:
        return len(self.scale)

    @property
    def longest(self) -> int:
        return max(map(len, self.runs))


def _first_change(run: Array) -> int:
    """The sample at the impulse holds the feedthrough D, which is no part of the free response.

    That is the run's first sample or, after a quiet stretch, the first that differs from it.
    """
    onset = int(np.argmax(np.any(run != run[0], axis=1)))
    return onset + 1 if 1 < onset < len(run) - MIN_LENGTH else 1


def _end_of_hit(run: Array) -> int:
    """The first sample after the force has ended, or 1 if the run does not begin with a quiet."""
    moves = np.linalg.norm(run - np.median(run[:3], axis=0), axis=1)
    risen = int(np.argmax(moves > _RISEN * moves.max()))
    if risen < 2:
        return 1
    quiet = run[: (risen + 1) // 2]
    moves = np.linalg.norm(run - np.median(quiet, axis=0), axis=1)
    peak = moves.max()
    moves /= peak
    # Second differences have six times the variance of white noise, and ignore a smooth rise.
    wiggles = np.linalg.norm(np.diff(quiet, 2, axis=0), axis=1) / np.sqrt(6) / peak
    noise = np.median(wiggles) if len(wiggles) else 0.0
    threshold = np.clip(_BEYOND_NOISE * noise, _QUIET, _RISEN)
    onset = min(int(np.argmax(moves > threshold)), risen)
    # A force that takes some samples to rise takes about as many to fall.
    start = onset + 2 * (risen - onset) + 1
    abrupt = onset >= _ABRUPT * max(risen - onset, 1)
    if not abrupt or start > len(run) - MIN_LENGTH:
        return 1
    # The small beginning of a growing oscillation is no quiet.
    early, late = np.array_split(run[start:], 2)
    return start if early.var(axis=0).sum() > late.var(axis=0).sum() else 1
