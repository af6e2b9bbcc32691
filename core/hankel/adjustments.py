"""Remove a drift and a seasonal pattern, which would add states.

They are removed unasked only under the rule of `core.automatic`.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import stdtrit

from core.adjustments.seasonal_pattern import SeasonalPattern
from core.adjustments.seasons import Periods, choose_periods, written_periods
from core.automatic import is_automatic, suggestion
from core.checks import quote_names, require_finite
from core.errors import InputError
from core.hankel.checks import checked_moments
from core.hankel.fitting.plant import Plant
from core.hankel.options import Options
from core.hankel.record import Record
from core.hankel.selection.horizons import choose_lags
from core.hankel.selection.likelihood import OrderSearch
from core.hankel.selection.moments import Moments
from core.hankel.selection.pooled import centred_by_run, pooled
from core.result import Adjustment
from core.types import Array, Notice

# benchmarks/accuracy/hankel_constants.py varies _DRIFT_LEVEL and _COSINES.
# This is the chance of finding a drift in series that have none.
_DRIFT_LEVEL = 0.002
# This many low-frequency cosines estimate the long-run variance.
_COSINES = 12
# A long record is reduced to the means of this many batches, which show a drift as well.
_MAX_BATCHES = 2_048
# What is left below this share of a series' standard deviation is rounding.
_NOTHING_LEFT = 1e-9


@dataclass(frozen=True)
class AdjustedRecord:
    """A record without its drift and seasons, and what was removed from it."""

    moments: Moments
    names: list[str]
    # The drift of each series per observation, in its own units; None if none was removed.
    slopes: Array | None = None
    pattern: SeasonalPattern | None = None
    adjustments: list[Adjustment] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)

    @property
    def periods(self) -> Periods:
        return self.pattern.periods if self.pattern else ()

    def removed(self, start: int, stop: int) -> Array:
        """Return what was removed at these observations: time × series.

        They are counted from 0, and may lie beyond the sample.
        """
        part = np.zeros((stop - start, len(self.names)))
        if self.slopes is not None:
            part += np.outer(np.arange(start, stop) - (self.moments.n_obs - 1) / 2, self.slopes)
        return part + self.pattern.at(start, stop) if self.pattern else part


def adjust(
    record: Record, frequency: str | None, options: Options, *, seek_drift: bool = True
) -> AdjustedRecord:
    """Check the values, and remove the drift and seasons that the options ask for or the data show.

    `frequency` names the spacing of the dates. Several runs lose only their own means.
    """
    values, names, n_inputs = record.values, record.names, record.n_inputs
    if len(record.lengths) > 1:
        return AdjustedRecord(_checked_runs(record), names)
    unadjusted = AdjustedRecord(checked_moments(values, names, n_inputs), names)
    detrend, written = options.detrend is True, written_periods(options.seasons)
    adjusted = _without(unadjusted, values, written, detrend=detrend)

    def attempt(periods: Periods, *, detrend: bool) -> AdjustedRecord | None:
        """Return None where nothing would be left of a series."""
        try:
            return _without(unadjusted, values, periods, detrend=detrend)
        except InputError:
            return None

    periods, notices = choose_periods(values[:, n_inputs:], frequency, options)
    if periods != written:
        adjusted = attempt(periods, detrend=detrend) or adjusted
    drifting = _drifting(adjusted.moments) if seek_drift and not detrend else []
    if drifting and n_inputs and _integrates(adjusted.moments):
        # An integrator turns the mean of its input into a ramp, which is no drift.
        drifting = []
    if drifting and (found := attempt(adjusted.periods, detrend=True)):
        if is_automatic(options, "detrend"):
            adjusted = found
        else:
            which = quote_names([names[column] for column in drifting])
            finding = f"There is a drift in {which}, which adds a state."
            notices.append(suggestion("unmodelled_trend", finding, detrend=True))
    return replace(adjusted, notices=notices)


def _checked_runs(record: Record) -> Moments:
    require_finite(record.values, record.names)
    centred, means = centred_by_run(record.values, record.lengths)
    ranges = np.max([np.ptp(run, axis=0) for run in record.runs], axis=0)
    # What rounding leaves of a series that is constant within each run must not pass for data.
    centred[:, ranges == 0] = 0
    try:
        return pooled(
            checked_moments(centred, record.names, record.n_inputs), record.lengths, means
        )
    except InputError as error:
        error.message = f"Within the runs: {error.message}"
        raise


def _integrates(moments: Moments) -> bool:
    """Return whether a quick fit finds an integrator between the inputs and the outputs."""
    search = OrderSearch(moments, choose_lags(moments), quick=True)
    return Plant.of(search, search.realise(search.choose())).integrators > 0


def _without(
    unadjusted: AdjustedRecord, values: Array, periods: Periods, *, detrend: bool
) -> AdjustedRecord:
    """Remove a seasonal pattern with these periods and, if asked, a straight line."""
    if not periods and not detrend:
        return unadjusted
    moments, names, found = unadjusted.moments, unadjusted.names, []
    remainder = values / moments.scale - moments.mean / moments.scale
    pattern = slopes = None
    if periods:
        standardised = SeasonalPattern.fit(remainder, periods)
        remainder = standardised.removed_from(remainder)
        pattern = standardised.scaled(moments.scale)
        found += pattern.adjustments(names, moments.scale)
    if detrend:
        ramp = np.arange(len(remainder)) - (len(remainder) - 1) / 2
        slopes = ramp @ remainder / (ramp @ ramp)
        remainder -= np.outer(ramp, slopes)
        largest, slopes = int(np.argmax(np.abs(slopes))), slopes * moments.scale
        found.append(Adjustment("trend", None, names[largest], float(slopes[largest])))
    remainder[:, remainder.std(axis=0) < _NOTHING_LEFT] = 0
    try:
        left = checked_moments(remainder, names, moments.n_inputs)
    except InputError as error:
        error.message = f"Without its drift or seasons: {error.message}"
        raise
    left.mean, left.scale = moments.mean + left.mean * moments.scale, left.scale * moments.scale
    return AdjustedRecord(left, names, slopes, pattern, found)


def _drifting(moments: Moments) -> list[int]:
    """Return the outputs whose slope is significant, given their long-run variance.

    That variance is the larger of two estimates. One is from low-frequency cosines of the detrended
    series. The other is from a first-order autoregression, corrected for bias so that a random walk
    seldom passes for a drift.
    """
    stride = -(-moments.n_obs // _MAX_BATCHES)
    n = moments.n_obs // stride
    means = moments.white[:, : n * stride].reshape(-1, n, stride) @ np.full(stride, 1 / stride)
    series = moments.mixing[moments.n_inputs :] @ means
    times, count = (np.arange(n) + 0.5) / n, min(_COSINES, n // 4)
    cosines = np.cos(np.pi * np.outer(times, np.arange(2, count + 2)))
    basis = np.linalg.qr(np.column_stack([np.ones(n), times, cosines])).Q
    parts = series @ basis
    remainder = series - parts[:, :2] @ basis[:, :2].T
    variances = np.mean(remainder**2, axis=1) + 1e-300
    persistence = np.vecdot(remainder[:, 1:], remainder[:, :-1]) / n / variances
    corrected = np.minimum(persistence + (2 + 8 * persistence**2) / n, 1 - 2 / n)
    by_autoregression = variances * (1 - persistence**2) / (1 - corrected) ** 2
    long_run = np.maximum(np.mean(parts[:, 2:] ** 2, axis=1), by_autoregression)
    critical = stdtrit(2 * count, _DRIFT_LEVEL / 2 / len(series))
    found: list[int] = (
        moments.n_inputs + np.flatnonzero(parts[:, 1] ** 2 > critical**2 * long_run)
    ).tolist()
    return found
