"""Times that are written as plain numbers: 1991, 199101, 1991.25, day counts and Unix times."""

from contextlib import suppress

import numpy as np

from core.types import Array
from service.reading.context import Reading
from service.reading.times.axis import DAY, Times, from_months, regularity, spacing, to_months
from service.reading.times.dates import NotATime, read_dates, read_formatted, with_centuries
from service.reading.times.spellings import SECOND

_EXCEL_1970, _MATLAB_1970 = 25_569, 719_529
_OTHER_PACKINGS = {4: ("%y%m",), 6: ("%y%m%d", "%m%Y", "%d%m%y", "%m%d%y"), 8: ("%d%m%Y", "%m%d%Y")}


def from_day_numbers(days: Array, epoch: int = _EXCEL_1970) -> Times:
    # Day numbers are rounded when saved; whole seconds are enough unless the steps are finer.
    fine = len(days) > 1 and np.median(np.diff(np.unique(days), prepend=-1e9)) * DAY < 0.9 * SECOND
    grain = 1000 if fine else SECOND
    ticks = np.rint((days - epoch) * (DAY / grain)).astype(np.int64) * grain
    return Times(ticks, "instant" if (ticks % DAY).any() else "day")


def from_numbers(numbers: Array, named: str | None, reading: Reading) -> Times:
    """The likeliest reading of distinct, finite numbers in a column whose name says `named`."""
    plain = Times(numbers, "number")
    low, high = numbers.min(), numbers.max()
    whole = bool((numbers == np.rint(numbers)).all())
    if low >= (1000 if named in ("year", "date") else 1500) and high < 2300:
        return (_months(numbers * 12, "year") if whole else _within_years(numbers)) or plain
    if named == "year" and whole and (low, high) == (0, 99) and len(numbers) < 100:
        return Times(from_months((with_centuries(numbers.astype(np.int64)) - 1970) * 12), "year")
    packed = _packed(numbers, reading) if whole else None
    if whole and (packed is None or regularity(packed) < 0.99):
        packed = (
            _packed_otherwise(numbers, max(regularity(packed or plain), regularity(plain)))
            or packed
        )
    for candidate in (packed, _counted(numbers, named)):
        if candidate is None or len(candidate.distinct()) < len(numbers):
            continue
        # A logger's "time" may be any count, but rarely one as large as Unix time.
        if named == "date" or (named == "time" and high >= 1e8) or candidate is packed:
            if regularity(candidate) > regularity(plain) - 0.05:
                return candidate
        elif _follows_a_calendar(candidate):
            return candidate
    return plain


def _follows_a_calendar(times: Times) -> bool:
    """Whether the days are working days, or all at the same place in their months."""
    grid = spacing(times)
    if times.span != "day" or grid.regularity < 0.8 or len(times) < 8:
        return False
    if not grid.in_months:
        return bool(grid.working_days and (grid.steps == 1).mean() >= 0.9)
    days = (times.ticks - from_months(to_months(times.ticks))) // DAY + 1
    return bool(not np.ptp(days) or (days <= 4).all() or (days >= 26).all())


def _months(months_since_year_0: Array, span: str) -> Times:
    return Times(from_months(np.rint(months_since_year_0).astype(np.int64) - 1970 * 12), span)


def _within_years(numbers: Array) -> Times | None:
    years = np.floor(numbers)
    hundredths = (numbers - years) * 100
    parts = np.rint(hundredths)
    if np.abs(hundredths - parts).max() < 1e-6 and parts.min() >= 1:
        if set(parts) <= {10, 20, 30, 40}:
            return _months(years * 12 + (parts / 10 - 1) * 3, "quarter")
        if parts.max() == 4 and np.ptp(years):
            return _months(years * 12 + (parts - 1) * 3, "quarter")
        if parts.max() <= 12:
            return _months(years * 12 + parts - 1, "month")
    step = np.median(np.diff(np.sort(numbers))) if len(numbers) > 1 else 0
    for span, count in (("half", 2), ("quarter", 4), ("month", 12)):
        if abs(step * count - 1) < 0.15 and np.ptp((numbers * count + 0.1) % 1) < 0.25:
            # The fraction may mark a period's start or its middle.
            return _months(np.floor(numbers * count + 0.1) * (12 // count), span)
    return None


def _packed(numbers: Array, reading: Reading) -> Times | None:
    """Digits run together, from 19911 for a quarter to 19910131235959."""
    digits = len(f"{numbers.max():.0f}")
    if digits not in (5, 6, 8, 10, 12, 14):
        return None
    if not 1500 <= numbers.min() / 10 ** (digits - 4) <= numbers.max() / 10 ** (digits - 4) < 2300:
        return None
    labels = [f"{number:.0f}" for number in numbers.tolist()]
    if digits == 5:
        labels = [f"{label[:4]}Q{label[4]}" for label in labels]
    elif digits == 10:
        labels = [label + "00" for label in labels]
    try:
        return read_dates(labels, reading).times()
    except NotATime:
        return None


def _packed_otherwise(numbers: Array, to_beat: float) -> Times | None:
    """Short years, or the year last. Only a calendar that is more regular can show it."""
    if not 8 <= len(numbers) <= 50_000 or not 0 < numbers.min() <= numbers.max() < 1e8:
        return None
    digits = len(f"{numbers.max():.0f}")
    digits += digits % 2
    labels = [f"{number:0{digits}.0f}" for number in numbers.tolist()]
    for pattern in _OTHER_PACKINGS.get(digits, ()):
        with suppress(NotATime):
            times = read_formatted(labels, pattern).times()
            if regularity(times) > max(to_beat, 0.95):
                return times
    return None


def _counted(numbers: Array, named: str | None) -> Times | None:
    """Days as spreadsheets and MATLAB count them, or seconds and their fractions since 1970."""
    low, high = numbers.min(), np.abs(numbers).max()
    if low >= (366 if named == "date" and high > 15_000 else 15_000) and high < 75_000:
        return from_day_numbers(numbers)
    if low >= 650_000 and high < 770_000:
        return from_day_numbers(numbers, _MATLAB_1970)
    for per_second in (1, 10**3, 10**6, 10**9):
        if 1e8 <= high / per_second < 4.2e9:
            ticks = np.rint(numbers * (SECOND / per_second)).astype(np.int64)
            return Times(ticks, "instant" if (ticks % DAY).any() else "day")
    return None
