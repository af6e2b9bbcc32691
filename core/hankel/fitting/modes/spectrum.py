"""The smoothed spectrum of a record, and the edge of a low-pass filter in it."""

import math

import numpy as np

from core.hankel.fitting.modes.bands import Record
from core.hankel.fitting.modes.found import SpectrumPoint, Tone

_MOST_POINTS = 600
# Cosines in a point, two of which make a line of the periodogram.
_FEWEST_COSINES = 6
# The fall within 15% of the frequency, from the lowest level in the 40% before. The tail of a mode
# gives 6 at most, and `scipy.signal.decimate` about 40.
_CLIFF = 12.0


def smoothed(record: Record, low: float, high: float, tones: list[Tone]) -> list[SpectrumPoint]:
    """The mean density of the series, with the `tones` that were taken out put back.

    It is averaged over widths that grow with the frequency, as the widths of modes do.
    """
    power = 2 * np.mean(record.cosines(low, high) ** 2, axis=0)
    first = int(2 * low * record.n_obs)
    for tone in tones:
        place = min(int(2 * tone.frequency * record.n_obs) - first, len(power) - 1)
        power[place] += record.n_obs * np.mean(tone.amplitude**2)
    growth = math.log1p(len(power) / max(first, 100)) / _MOST_POINTS
    edges = [0]
    while edges[-1] + _FEWEST_COSINES <= len(power):
        width = max(_FEWEST_COSINES, math.ceil(growth * (first + edges[-1])))
        edges.append(min(edges[-1] + width, len(power)))
    starts, widths = np.array(edges[:-1], dtype=np.int64), np.diff(edges)
    sums = np.add.reduceat(power[: edges[-1]], starts)
    frequencies = (first + starts + (widths - 1) / 2) / (2 * record.n_obs)
    return list(map(SpectrumPoint, frequencies.tolist(), (sums / widths).tolist()))


def has_low_pass_edge(record: Record) -> bool:
    """Whether the spectrum falls for good, and faster than the tail of any mode."""
    power = np.mean(record.cosines(0, 0.5) ** 2, axis=0)
    edges = (len(power) / 1.05 ** np.arange(200)).astype(np.int64)
    edges = edges[edges > 200][::-1]
    if len(edges) < 14:
        return False
    # Bins 5% wide, with enough in each to be steady.
    levels = np.add.reduceat(power, edges[:-1]) / np.diff(edges)
    beyond = np.maximum.accumulate(levels[::-1])[::-1]
    before = np.lib.stride_tricks.sliding_window_view(levels, 10).min(axis=1)
    return bool(np.any(before[:-3] > _CLIFF * beyond[12:]))
