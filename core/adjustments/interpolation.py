"""Recognise series that were filled in between fewer real observations.

Repeated values change only at the real observations, and straight lines bend only there. So their
first or second differences vanish except at evenly spaced knots. A spline or a filter has no such
knots, but it leaves the second differences smooth, which those of measured data are not.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from core.types import Array

_FEWEST_OBSERVATIONS, _MOST_OBSERVATIONS = 24, 5_000
_FEWEST_KNOTS = 7
# A difference marks a knot if it exceeds this share of a typical large one. The larger shares make
# room for rounding, for logs and for months of unequal length.
_BEND_SHARES, _STEP_SHARES = (0.003, 0.02, 0.1), (1e-9,)
# This share of the gaps between knots must be whole steps, give or take a tenth of a step.
_REGULAR_SHARE, _STEP_TOLERANCE = 0.85, 0.11
# The first autocorrelation of the second differences is −0.5 for a random walk, 0 for an I(2)
# series, and 0.6 or more for a cubic spline through every third value.
_SMOOTH_AUTOCORRELATION = 0.5
# Second differences with this autocorrelation at some long lag come from a cycle.
_CYCLE_AUTOCORRELATION = 0.85


@dataclass(frozen=True)
class Interpolated:
    """A series that seems to be filled in."""

    column: int
    kind: Literal["repeated", "linear", "smooth"]
    step: int | None = None
    """The number of observations from one real value to the next, where the knots show it."""


def find_interpolated(series: Array) -> list[Interpolated]:
    """Examine the latest rows of each column of time × series."""
    if len(series) < _FEWEST_OBSERVATIONS:
        return []
    recent = series[-_MOST_OBSERVATIONS:]
    changes = np.diff(recent, axis=0) / (np.ptp(recent, axis=0) + np.finfo(np.float64).tiny)
    bends = np.diff(changes, axis=0)
    steps, knots = _knot_spacing(changes, _STEP_SHARES), _knot_spacing(bends, _BEND_SHARES)
    found = [Interpolated(column, "repeated", step) for column, step in steps.items()]
    found += [Interpolated(at, "linear", step) for at, step in knots.items() if at not in steps]
    smooth = [column for column in _smooth_columns(bends) if column not in steps | knots]
    found += [Interpolated(column, "smooth") for column in smooth]
    return [one for one in found if not _is_cycle(bends[:, one.column])]


def _knot_spacing(differences: Array, shares: tuple[float, ...]) -> dict[int, int]:
    """The step of each column whose differences vanish between evenly spaced knots."""
    sizes = np.abs(differences)
    # The few largest are passed over, since they may be outliers.
    typical = np.partition(sizes, -4, axis=0)[-4]
    steps: dict[int, int] = {}
    for share in shares:
        is_knot = sizes > share * typical + 1e-12
        counts = is_knot.sum(axis=0)
        sparse = (counts >= _FEWEST_KNOTS) & (2 * counts <= len(sizes) + 4)
        for column in np.flatnonzero(sparse).tolist():
            gaps = np.diff(np.flatnonzero(is_knot[:, column]))
            step = int(np.median(gaps))
            misses = np.abs(gaps / step - np.maximum(np.round(gaps / step), 1))
            if step > 1 and np.mean(misses < _STEP_TOLERANCE) >= _REGULAR_SHARE:
                steps.setdefault(column, step)
    return steps


def _smooth_columns(bends: Array) -> list[int]:
    """Neighbouring values and longer stretches are both tried, since rounding hides the former."""
    autocorrelations = [_first_autocorrelation(bends)]
    if len(bends) >= 4 * _FEWEST_OBSERVATIONS:
        # These are the second differences of every other observation.
        autocorrelations.append(
            _first_autocorrelation((bends[2:] + 2 * bends[1:-1] + bends[:-2])[::2])
        )
    smooth = np.max(autocorrelations, axis=0) > _SMOOTH_AUTOCORRELATION
    columns: list[int] = np.flatnonzero(smooth).tolist()
    return columns


def _first_autocorrelation(values: Array) -> Array:
    centred = values - values.mean(axis=0)
    # The added constant gives 0 for a straight line, whose bends are only rounding errors.
    ratios: Array = np.vecdot(centred[1:].T, centred[:-1].T) / (np.sum(centred**2, axis=0) + 1e-20)
    return ratios


def _is_cycle(bends: Array) -> bool:
    """Whether the second differences nearly repeat themselves at some long lag."""
    n, centred = len(bends), bends - bends.mean()
    lags = np.arange(n // 6, n // 3)
    products = np.fft.irfft(np.abs(np.fft.rfft(centred, 2 * n)) ** 2)[lags]
    squares = np.cumsum(centred**2)
    norms = np.sqrt(squares[n - lags - 1] * (squares[-1] - squares[lags - 1]))
    return bool(np.any(products > _CYCLE_AUTOCORRELATION * norms))
