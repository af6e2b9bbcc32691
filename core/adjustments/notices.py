"""Warnings of what the data show and an error correction model leaves out."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from core.adjustments.effects import Effects
from core.adjustments.finding import Adjusted
from core.adjustments.interpolation import Interpolated
from core.adjustments.options import as_options, dummy_columns
from core.adjustments.seasonal_pattern import has_pattern
from core.adjustments.seasons import Periods, pattern_in_words
from core.adjustments.terms import Terms, is_seasonal, is_slow
from core.automatic import suggestion
from core.checks import quote_names, short_list
from core.diagnostics.unit_roots import adf_p_values
from core.sample import Sample, Time
from core.types import Array, Notice

_MOST_NAMED = 6
# Without dates, this many of the latest observations are tested for the usual periods.
_MOST_UNDATED = 1_200
_FILLINGS = {
    "repeated": "by repeating values",
    "linear": "by linear interpolation",
    "smooth": "by smooth interpolation or a filter",
}


def adjustment_notices(whole: Sample, adjusted: Adjusted) -> Iterator[Notice]:
    """`whole` is the sample as it was sent, with any columns that became regressors."""
    if adjusted.interpolated:
        yield _interpolation_notice(adjusted.interpolated, adjusted.sample.names)
    terms, seen = adjusted.terms, adjusted.seen
    used, wanted = as_options(terms), as_options(seen)
    if periods := tuple(period for period in seen.periods if period not in terms.periods):
        finding = f"The series have {pattern_in_words(periods)}, which can hide relations."
        yield _seasons_notice(finding, terms, periods)
    elif not (seen.periods or whole.frequency) and (period := _undated_period(adjusted)):
        finding = f"There are no dates, but the series repeat a pattern of period {period}."
        yield _seasons_notice(finding, terms, (period,))
    if new := [time for time in wanted["outliers"] if time not in used["outliers"]]:
        finding = f"Outliers at {_times(new)} can make or hide a relation."
        yield suggestion("unmodelled_outliers", finding, outliers=wanted["outliers"])
    if new := [one["time"] for one in wanted["breaks"] if one not in used["breaks"]]:
        finding = f"A level shift at {_times(new)} can hide a relation."
        yield suggestion("unmodelled_break", finding, breaks=wanted["breaks"])
    if adjusted.unmodelled_trend_breaks:
        yield _trend_notice(adjusted)
    yield from _regressor_notices(whole, terms)


def _interpolation_notice(found: Sequence[Interpolated], names: Sequence[str]) -> Notice:
    fillings = " or ".join(dict.fromkeys(_FILLINGS[one.kind] for one in found))
    steps = {one.step for one in found}
    step = steps.pop() if len(steps) == 1 else None
    spacing = f", from about one real value in {step}" if step else ""
    return Notice(
        "interpolated_series",
        f"The values of {quote_names([names[one.column] for one in found])} seem to be filled in "
        f"{fillings}{spacing}. The tests count each value as news, so they can find false "
        "relations. Send only the real observations, for all series at that lower frequency.",
    )


def _seasons_notice(finding: str, terms: Terms, periods: Periods) -> Notice:
    """Setting `seasons` ends the search for the other terms, so the suggestion repeats those."""
    wanted = terms.with_periods(periods).without_seasonal_columns()
    options = {name: value for name, value in as_options(wanted).items() if value}
    if covered := [name for name in terms.exogenous if name not in wanted.exogenous]:
        finding += f" First leave out {quote_names(covered)}, which seasons would cover."
        options["exogenous"] = list(wanted.exogenous)
    return suggestion("unmodelled_seasons", finding, **options)


def _undated_period(adjusted: Adjusted) -> int | None:
    """Try 4 and 12, the usual periods of economic series."""
    filled_in = [one.column for one in adjusted.interpolated]
    recent = np.delete(adjusted.cleaned[-_MOST_UNDATED:], filled_in, axis=1)
    if not (recent.size and has_pattern(recent, 12)):
        return None
    return 12 if has_pattern(recent, 12, beyond=[4]) else 4


def _trend_notice(adjusted: Adjusted) -> Notice:
    new = adjusted.unmodelled_trend_breaks
    # A trend break takes the place of a level shift at the same date.
    by_date = {one.index: one for one in (*adjusted.seen.breaks, *new)}
    wanted = replace(adjusted.seen, breaks=tuple(sorted(by_date.values())))
    effects = Effects.of(adjusted.flat, wanted)
    slopes = effects.slopes[[one in new for one in wanted.breaks]]
    columns = dict.fromkeys(np.abs(slopes / effects.noise).argmax(axis=1).tolist())
    finding = (
        f"The trend of {quote_names([adjusted.sample.names[column] for column in columns])} seems "
        f"to break near {_times([wanted.label(one.index) for one in new])}, which can make or hide "
        "a relation."
    )
    return suggestion("trend_break", finding, breaks=as_options(wanted)["breaks"])


def _regressor_notices(whole: Sample, terms: Terms) -> Iterator[Notice]:
    def is_covered(name: str) -> bool:
        by_seasons = name in whole.beside and is_seasonal(whole.beside[name], terms.seasons)
        return by_seasons or name in terms.exogenous

    if dummies := [name for name in dummy_columns(whole) if not is_covered(name)]:
        finding = f"{quote_names(dummies)}: a column of 0s and 1s is a regressor, not a series."
        yield suggestion("dummy_column", finding, exogenous=[*terms.exogenous, *dummies])
    if integrated := [name for name, x in terms.exogenous.items() if _has_unit_root(x)]:
        yield Notice(
            "exogenous_unit_root",
            f"The regressor {quote_names(integrated)} seems to have a unit root, which it would "
            "add to the changes of the series. Give its differences, or make it one of the series.",
        )


def _has_unit_root(column: Array) -> bool:
    is_dummy = len(np.unique(column)) <= 2
    return not is_dummy and is_slow(column) and bool(adf_p_values(column[:, None])[0] > 0.05)


def _times(times: Sequence[Time]) -> str:
    named = [time if isinstance(time, str) else f"observation {time}" for time in times]
    return short_list(named, _MOST_NAMED)
