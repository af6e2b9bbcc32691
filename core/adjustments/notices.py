"""Warnings of what the data show and the model leaves out."""

from collections.abc import Iterable, Iterator

import numpy as np

from core.adjustments.finding import Adjusted
from core.adjustments.options import SHORTEST_REGIME, as_options, dummy_columns
from core.adjustments.seasonal_pattern import fit_pattern, has_pattern
from core.adjustments.terms import Terms, is_seasonal, is_slow
from core.automatic import suggestion
from core.checks import quote_names, standardise
from core.diagnostics.unit_roots import adf_p_values
from core.sample import Sample
from core.types import Array, Notice

_MOST_NAMED = 6
_FEWEST_FOR_TREND, _TRIMMED, _LONG_CHANGE = 40, 0.1, 8
# Of the largest Wald statistic, growing with ln m: about 1% of clean samples exceed it.
_TREND_BAR, _TREND_BAR_GROWTH = 15.0, 2.5


def adjustment_notices(whole: Sample, adjusted: Adjusted) -> Iterator[Notice]:
    """`whole` is the sample with its regressors."""
    terms, seen = adjusted.terms, adjusted.seen
    used, wanted = as_options(terms), as_options(seen)
    if seen.seasons != terms.seasons:
        finding = (
            f"The series have a seasonal pattern of period {seen.seasons}, which hides relations."
        )
        yield _seasons_notice(finding, terms, seen.seasons)
    elif (
        seen.seasons == 1 and not whole.frequency and (period := _undated_period(adjusted.cleaned))
    ):
        finding = f"There are no dates, but the series repeat a pattern of period {period}."
        yield _seasons_notice(finding, terms, period)
    if new := [time for time in wanted["outliers"] if time not in used["outliers"]]:
        finding = f"Outliers at {_times(new)} can make or hide a relation."
        yield suggestion("unmodelled_outliers", finding, outliers=wanted["outliers"])
    if new := [one["time"] for one in wanted["breaks"] if one not in used["breaks"]]:
        finding = f"A level shift at {_times(new)} can hide a relation."
        yield suggestion("unmodelled_break", finding, breaks=wanted["breaks"])
    if broken := _trend_break(adjusted.cleaned, terms.exogenous.values()):
        yield _trend_notice(adjusted, *broken)
    unused = [name for name in dummy_columns(whole) if name not in terms.exogenous]
    covered = [
        n for n in unused if n in whole.beside and is_seasonal(whole.beside[n], terms.seasons)
    ]
    if dummies := [name for name in unused if name not in covered]:
        finding = f"{quote_names(dummies)}: a column of 0s and 1s is a regressor, not a series."
        yield suggestion("dummy_column", finding, exogenous=[*terms.exogenous, *dummies])
    if wandering := [name for name, column in terms.exogenous.items() if _wanders(column)]:
        yield Notice(
            "exogenous_unit_root",
            f"The regressor {quote_names(wandering)} seems to have a unit root, which it would add "
            "to the changes of the series. Give its differences, or make it one of the series.",
        )


def _seasons_notice(finding: str, terms: Terms, period: int) -> Notice:
    """Setting `seasons` ends the search for the other terms, so the options repeat those."""
    wanted = terms.with_seasons(period)
    options = {name: value for name, value in as_options(wanted).items() if value}
    if covered := [name for name in terms.exogenous if name not in wanted.exogenous]:
        finding += f" First leave out {quote_names(covered)}, which seasons would cover."
        options["exogenous"] = list(wanted.exogenous)
    return suggestion("unmodelled_seasons", finding, **options)


def _times(times: list[object]) -> str:
    named = (time if isinstance(time, str) else f"observation {time}" for time in times)
    more = f" and {len(times) - _MOST_NAMED} more" if len(times) > _MOST_NAMED else ""
    return ", ".join(list(named)[:_MOST_NAMED]) + more


def _wanders(column: Array) -> bool:
    is_dummy = len(np.unique(column)) <= 2
    return not is_dummy and is_slow(column) and bool(adf_p_values(column[:, None])[0] > 0.05)


def _undated_period(series: Array) -> int | None:
    """4 or 12, the usual periods of economic series."""
    recent = series[-1_200:]
    if not has_pattern(recent, 12):
        return None
    return 12 if has_pattern(recent - fit_pattern(recent, 4).at(0, len(recent)), 12) else 4


def _trend_break(series: Array, exogenous: Iterable[Array]) -> tuple[int, int] | None:
    """The observation and the column at which the mean change moves most, if beyond chance."""
    if len(series) < _FEWEST_FOR_TREND:
        return None
    changes = np.diff(standardise(series), axis=0)
    changes -= changes.mean(axis=0)
    # A step among the regressors moves the mean change already.
    if slow := [column[1:] for column in exogenous if is_slow(column) and np.ptp(column[1:])]:
        known = standardise(np.column_stack(slow))
        changes -= known @ np.linalg.lstsq(known, changes)[0]
    n, columns = len(changes), np.arange(changes.shape[1])
    counts = np.arange(max(SHORTEST_REGIME, int(_TRIMMED * n)), int((1 - _TRIMMED) * n))
    sums = changes.cumsum(axis=0)[counts - 1]
    explained = sums**2 * (n / (counts * (n - counts)))[:, None]
    best = explained.argmax(axis=0)
    before, total = counts[best], sums[best, columns]
    changes -= np.where(np.arange(n)[:, None] < before, total / before, -total / (n - before))
    squares = np.vecdot(changes.T, changes.T) + np.finfo(np.float64).eps
    # The long-run variance of an AR(1), with the bias of its coefficient made good.
    persistence = np.vecdot(changes[1:].T, changes[:-1].T) / squares
    persistence = np.clip(persistence + (3 + 5 * persistence) / n, 0, 0.97)
    variance = squares / n * (1 + persistence) / (1 - persistence)
    # Slow adjustment hides from the first autocorrelation, but not from longer changes.
    levels = changes.cumsum(axis=0)
    longer = np.mean((levels[_LONG_CHANGE:] - levels[:-_LONG_CHANGE]) ** 2, axis=0) / _LONG_CHANGE
    wald = explained[best, columns] / np.maximum(variance, longer)
    column = int(wald.argmax())
    found = wald[column] > _TREND_BAR + _TREND_BAR_GROWTH * np.log(len(columns))
    return (int(before[column]) + 1, column) if found else None


def _trend_notice(adjusted: Adjusted, index: int, column: int) -> Notice:
    terms = adjusted.seen
    # A trend break includes a shift, so it takes the place of one nearby.
    near = [one for one in terms.breaks if abs(one.index - index) < SHORTEST_REGIME]
    time = terms.label(near[0].index if near else index)
    breaks = [{"time": terms.label(b.index), "kind": b.kind} for b in terms.breaks if b not in near]
    finding = (
        f"The trend of {adjusted.sample.names[column]!r} seems to break near {_times([time])}, "
        "which can make or hide a relation."
    )
    return suggestion("trend_break", finding, breaks=[*breaks, {"time": time, "kind": "trend"}])
