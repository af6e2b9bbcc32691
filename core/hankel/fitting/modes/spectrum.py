"""The smoothed spectrum of a record, and the edge of a low-pass filter in it."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from core.hankel.fitting.modes.bands import CosineTransform
from core.hankel.fitting.modes.results import HankelTone, SpectrumPoint

_MAX_POINTS = 600
# The fewest cosine coefficients that are averaged into a point. Two make one periodogram ordinate.
_MIN_COEFFICIENTS = 6
# A filter's edge is a fall in power by this factor within 15% of the frequency, counted from the
# lowest level in the 40% before. The tail of a mode gives 6 at most, `scipy.signal.decimate` 40.
_EDGE_FALL = 12.0


def smoothed_spectrum(
    transform: CosineTransform, low: float, high: float, removed_tones: list[HankelTone]
) -> list[SpectrumPoint]:
    """The spectral density, averaged over the channels, with `removed_tones` put back.

    It is smoothed over widths that grow with the frequency, as the widths of modes do.
    """
    power = 2 * np.mean(transform.coefficients(low, high) ** 2, axis=0)
    n_obs, first = transform.n_obs, int(2 * low * transform.n_obs)
    for tone in removed_tones:
        index = min(int(2 * tone.frequency * n_obs) - first, len(power) - 1)
        power[index] += n_obs * np.mean(tone.amplitude**2)
    relative_width = math.log1p(len(power) / max(first, 100)) / _MAX_POINTS
    edges = [0]
    while edges[-1] + _MIN_COEFFICIENTS <= len(power):
        width = max(_MIN_COEFFICIENTS, math.ceil(relative_width * (first + edges[-1])))
        edges.append(min(edges[-1] + width, len(power)))
    starts, widths = np.array(edges[:-1], dtype=np.int64), np.diff(edges)
    sums = np.add.reduceat(power[: edges[-1]], starts)
    frequencies = (first + starts + (widths - 1) / 2) / (2 * n_obs)
    return list(map(SpectrumPoint, frequencies.tolist(), (sums / widths).tolist()))


def low_pass_edge(transform: CosineTransform) -> float | None:
    """The frequency from which the spectrum falls for good, faster than the tail of any mode."""
    power = np.mean(transform.coefficients(0, 0.5) ** 2, axis=0)
    # The bins are 5% wide, and start where each holds enough coefficients to be steady.
    edges = (len(power) / 1.05 ** np.arange(200)).astype(np.int64)
    edges = edges[edges > 200][::-1]
    if len(edges) < 14:
        return None
    levels = np.add.reduceat(power, edges[:-1]) / np.diff(edges)
    highest_beyond = np.maximum.accumulate(levels[::-1])[::-1]
    lowest_before = sliding_window_view(levels, 10).min(axis=1)
    falls = np.flatnonzero(lowest_before[:-3] > _EDGE_FALL * highest_beyond[12:])
    return float(edges[falls[0] + 11] / (2 * len(power))) if falls.size else None
