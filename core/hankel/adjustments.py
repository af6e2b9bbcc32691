"""Put the inputs first, and take a drift and seasons out, under the rule of `core.automatic`."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import stdtrit

from core.adjustments.seasonal_pattern import Pattern, fit_pattern, has_pattern
from core.automatic import calendar_period, is_automatic, suggestion
from core.checks import quote_names
from core.errors import InputError
from core.hankel.checks import checked_moments, input_columns
from core.hankel.options import Options
from core.hankel.selection.moments import Moments
from core.result import Adjustment
from core.sample import Sample
from core.types import Array, Notice

# benchmarks/accuracy/hankel_constants.py varies the first two.
# The chance of finding a drift in series that have none.
_LEVEL = 0.002
# The slowest cosines, which measure how far a series wanders by chance.
_COSINES = 12
# A drift shows as well in the means of this many stretches.
_MOST_STRETCHES = 2_048
# What is left below this share of a series' standard deviation is rounding.
_NOTHING_LEFT = 1e-9


@dataclass(frozen=True)
class Adjusted:
    """`moments` are of the columns `names`, less the `slopes` and the `pattern`."""

    moments: Moments
    names: list[str]
    slopes: Array | None = None
    pattern: Pattern | None = None
    adjustments: list[Adjustment] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)

    @property
    def period(self) -> int:
        return len(self.pattern.effects) if self.pattern else 1

    def removed(self, start: int, stop: int) -> Array:
        """At these observations, counted from 0. They may lie beyond the sample."""
        part = np.zeros((stop - start, len(self.names)))
        if self.slopes is not None:
            part += np.outer(np.arange(start, stop) - (self.moments.n_obs - 1) / 2, self.slopes)
        return part + self.pattern.at(start, stop) if self.pattern else part


def adjust(sample: Sample, options: Options) -> Adjusted:
    inputs = input_columns(sample.names, options.inputs)
    columns = inputs + [column for column in range(len(sample.names)) if column not in inputs]
    values = sample.values[:, columns] if inputs else sample.values
    names = [sample.names[column] for column in columns]
    plain = Adjusted(checked_moments(values, names, len(inputs)), names)
    adjusted, notices = plain, []

    def attempt(period: int, *, detrend: bool) -> Adjusted | None:
        """None where nothing would be left of a series."""
        try:
            return _without(plain, values, period, detrend=detrend)
        except InputError:
            return None

    asked = options.seasons if isinstance(options.seasons, int) else 1
    if asked > 1 or options.detrend is True:
        adjusted = _without(plain, values, asked, detrend=options.detrend is True)
    # A period that is a part of the calendar's, as 4 is of 12, may leave some of the pattern.
    period = calendar_period(sample)
    seasonal = period > asked and period % asked == 0
    if seasonal:
        rest = values - adjusted.removed(0, len(values)) if asked > 1 else values
        seasonal = has_pattern(rest[:, len(inputs) :], period)
    if seasonal and (found := attempt(period, detrend=options.detrend is True)):
        if is_automatic(options, "seasons"):
            adjusted = found
        else:
            finding = f"The series have a seasonal pattern of period {period}, which adds states."
            notices.append(suggestion("unmodelled_seasons", finding, seasons=period))
    drifting = [] if options.detrend is True else _drifting(adjusted.moments)
    if drifting and (found := attempt(adjusted.period, detrend=True)):
        if is_automatic(options, "detrend"):
            adjusted = found
        else:
            which = quote_names([names[column] for column in drifting])
            finding = f"There is a drift in {which}, which adds a state."
            notices.append(suggestion("unmodelled_trend", finding, detrend=True))
    return replace(adjusted, notices=notices)


def _without(plain: Adjusted, values: Array, period: int, *, detrend: bool) -> Adjusted:
    moments, names, found = plain.moments, plain.names, []
    rest = values / moments.scale - moments.mean / moments.scale
    pattern = slopes = None
    if period > 1:
        pattern = fit_pattern(rest, period)
        rest -= pattern.at(0, len(rest))
        sizes = pattern.effects.std(axis=0)
        most = int(np.argmax(sizes))
        size = float(sizes[most] * moments.scale[most])
        found.append(Adjustment("seasons", None, names[most], size, period))
        pattern = replace(pattern, effects=pattern.effects * moments.scale)
    if detrend:
        ramp = np.arange(len(rest)) - (len(rest) - 1) / 2
        slopes = ramp @ rest / (ramp @ ramp)
        rest -= np.outer(ramp, slopes)
        most, slopes = int(np.argmax(np.abs(slopes))), slopes * moments.scale
        found.append(Adjustment("trend", None, names[most], float(slopes[most])))
    rest[:, rest.std(axis=0) < _NOTHING_LEFT] = 0
    try:
        left = checked_moments(rest, names, moments.n_inputs)
    except InputError as error:
        error.message = f"Without its drift or seasons: {error.message}"
        raise
    left.mean, left.scale = moments.mean + left.mean * moments.scale, left.scale * moments.scale
    return Adjusted(left, names, slopes, pattern, found)


def _drifting(moments: Moments) -> list[int]:
    """The outputs whose slope is more than their own wandering would give.

    The long-run variance is the larger of two estimates: from the slowest cosines of what the line
    leaves, and from a first-order autoregression, corrected so that a random walk seldom passes.
    """
    stride = -(-moments.n_obs // _MOST_STRETCHES)
    n = moments.n_obs // stride
    means = moments.white[:, : n * stride].reshape(-1, n, stride) @ np.full(stride, 1 / stride)
    series = moments.mixing[moments.n_inputs :] @ means
    times, count = (np.arange(n) + 0.5) / n, min(_COSINES, n // 4)
    cosines = np.cos(np.pi * np.outer(times, np.arange(2, count + 2)))
    basis = np.linalg.qr(np.column_stack([np.ones(n), times, cosines])).Q
    parts = series @ basis
    rest = series - parts[:, :2] @ basis[:, :2].T
    variances = np.mean(rest**2, axis=1) + 1e-300
    persistence = np.vecdot(rest[:, 1:], rest[:, :-1]) / n / variances
    corrected = np.minimum(persistence + (2 + 8 * persistence**2) / n, 1 - 2 / n)
    by_autoregression = variances * (1 - persistence**2) / (1 - corrected) ** 2
    long_run = np.maximum(np.mean(parts[:, 2:] ** 2, axis=1), by_autoregression)
    critical = stdtrit(2 * count, _LEVEL / 2 / len(series))
    found: list[int] = (
        moments.n_inputs + np.flatnonzero(parts[:, 1] ** 2 > critical**2 * long_run)
    ).tolist()
    return found
