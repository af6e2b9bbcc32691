"""Samples a second, from a time column."""

import re

import numpy as np

from service.reading.times.axis import DAY, Times, spacing
from service.reading.times.spellings import SECOND
from service.reading.words import SECONDS_IN, fold

_PLAIN_NAMES = {"time", "t", "elapsed", "zeit", "temps", "tiempo", "tempo", "x", "value", "axis"}
# The share of steps that must lead to the very next sample.
_EVEN = 0.9


def seconds_in_unit(heading: str, times: Times) -> float | None:
    """The unit of a time in plain numbers, from all the header cells above it.

    A bare "time" that advances by fractions is in seconds; whole numbers may be a count.
    """
    words = re.findall(r"[^\W\d_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)))
    if units := {SECONDS_IN[word] for word in words if word in SECONDS_IN}:
        return min(units) if len(units) == 1 else None
    return 1.0 if set(words) <= _PLAIN_NAMES and spacing(times).size < 1 else None


def sample_rate(times: Times) -> float | None:
    """Of increasing times that are evenly spaced, less than a day apart."""
    unit = 1 / SECOND if times.span in ("instant", "clock") else times.seconds_in_unit
    if unit is None or len(times) < 3:
        return None
    grid = spacing(times)
    if grid.regularity < _EVEN or grid.in_months or grid.size * unit >= 0.9 * DAY / SECOND:
        return None
    steps = np.diff(times.ticks)[grid.steps == 1]
    drift = np.cumsum(steps - steps.mean())
    if np.ptp(drift) > steps.mean() * max(1, len(steps) / 1000):
        return None
    # Saved times are rounded, so take the shortest figure that they allow: 256, not 255.998.
    rate, slack = float(1 / (steps.mean() * unit)), np.ptp(drift) / steps.sum() + 1e-12
    if not 0 < rate < np.inf:
        return None
    figures = (float(f"{rate:.{digits}g}") for digits in range(1, 18))
    return next(figure for figure in figures if abs(figure / rate - 1) <= slack)
