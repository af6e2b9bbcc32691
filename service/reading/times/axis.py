"""Times as numbers, with their labels and their spacing."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.types import IntArray
from service.reading.times.spellings import SECOND

DAY = 86_400 * SECOND
MONTHS_IN = {"year": 12, "half": 6, "quarter": 3, "month": 1}
FREQUENCIES = {
    "year": "annual",
    "half": "semiannual",
    "quarter": "quarterly",
    "month": "monthly",
    "week": "weekly",
    "day": "daily",
}
# Markets close for up to seven working days, as at the lunar new year.
LONGEST_HOLIDAY = 7


def to_months(ticks: NDArray[Any]) -> IntArray:
    return ticks.astype("M8[us]").astype("M8[M]").astype(np.int64)


def from_months(months: NDArray[Any]) -> IntArray:
    return months.astype("M8[M]").astype("M8[us]").astype(np.int64)


@dataclass(frozen=True)
class Times:
    """`ticks` are the microseconds from 1970 at which the periods start, or plain numbers.

    `span` is a key of FREQUENCIES, "instant", "clock" (a time of day) or "number".
    """

    ticks: NDArray[Any]
    span: str
    # For plain numbers, where the header tells it.
    seconds_in_unit: float | None = None

    def __len__(self) -> int:
        return len(self.ticks)

    def __getitem__(self, rows: NDArray[Any] | slice | list[int]) -> "Times":
        return replace(self, ticks=self.ticks[rows])

    def distinct(self) -> "Times":
        """In increasing order. Sorting is much faster than np.unique on rows nearly in order."""
        ticks = np.sort(self.ticks, kind="stable")
        return replace(self, ticks=ticks[np.concatenate([[True], ticks[1:] != ticks[:-1]])])

    def label(self, row: int) -> str:
        return self[[row]].labels()[0]

    def labels(self) -> list[str]:
        if self.span == "number":
            return [f"{tick:.15g}" for tick in self.ticks.tolist()]
        if self.span in ("half", "quarter"):
            letter, length = self.span[0].upper(), MONTHS_IN[self.span]
            months = to_months(self.ticks).tolist()
            return [f"{1970 + m // 12}-{letter}{m % 12 // length + 1}" for m in months]
        unit: Any = {"year": "Y", "month": "M", "week": "D", "day": "D"}.get(self.span)
        if unit is None:
            unit = (
                "us" if (self.ticks % 1000).any() else "ms" if (self.ticks % SECOND).any() else "s"
            )
        labels: list[str] = []
        for start in range(0, len(self), 100_000):
            moments = self.ticks[start : start + 100_000].astype("M8[us]")
            labels += np.datetime_as_string(moments, unit).tolist()
        return [label.partition("T")[2] for label in labels] if self.span == "clock" else labels


@dataclass(frozen=True)
class Spacing:
    """How increasing times lie on a grid of months, working days or equal steps."""

    frequency: str | None
    # Periods from each time to the next: 1 for neighbours, 0 where they fit no grid.
    steps: IntArray
    size: float = 1
    in_months: bool = False
    working_days: list[bool] | None = None

    @property
    def breaks(self) -> IntArray:
        """The times after which something other than the next period or a holiday follows."""
        longest = LONGEST_HOLIDAY + 1 if self.working_days else 1
        return np.flatnonzero((self.steps < 1) | (self.steps > longest))

    @property
    def regularity(self) -> float:
        neighbours = self.steps <= (2 if self.working_days else 1)
        return float(np.mean(neighbours & (self.steps > 0))) if len(self.steps) else 0.0

    def advance(self, ticks: NDArray[Any], periods: IntArray) -> NDArray[Any]:
        moved: NDArray[Any]
        if self.in_months:
            months = to_months(ticks)
            target = months + periods * int(self.size)
            last_day = from_months(target + 1) - DAY + ticks % DAY
            moved = np.minimum(from_months(target) + ticks - from_months(months), last_day)
        elif self.working_days:
            days = (ticks // DAY).astype("M8[D]")
            days = np.busday_offset(days, periods, "backward", self.working_days)
            moved = days.astype(np.int64) * DAY + ticks % DAY
        else:
            moved = ticks + (periods * self.size).astype(ticks.dtype)
        return np.where(periods == 0, ticks, moved)


def spacing(times: Times) -> Spacing:
    """The grid of distinct, increasing times."""
    if len(times) < 2:
        return Spacing(FREQUENCIES.get(times.span), np.zeros(0, np.int64))
    differences = np.diff(times.ticks)
    usual = float(np.quantile(differences, 0.5, method="lower"))
    if times.span == "number":
        return Spacing(None, _multiples(differences, usual), usual)
    if times.span in MONTHS_IN or (usual >= 28 * DAY and (differences != 28 * DAY).any()):
        return _monthly(times)
    if 0.9 * DAY <= usual <= 1.1 * DAY or (times.span == "day" and usual < 4 * DAY):
        daily = _daily(times.ticks)
        if usual <= 1.1 * DAY or daily.regularity > 0.5:
            return daily
    return Spacing(_name(usual), _multiples(differences, usual), usual)


def _multiples(differences: NDArray[Any], size: float) -> IntArray:
    """Rounding forgives a logger's jitter and a weekly date that a holiday moved."""
    multiples: IntArray = np.rint(np.fmin(differences / size, 1e15)).astype(np.int64)
    return multiples


def _monthly(times: Times) -> Spacing:
    # A month's last or first working day may be given; neither leaves its month.
    differences = np.diff(to_months(times.ticks))
    size = max(int(np.quantile(differences, 0.5, method="lower")), 1)
    if size not in (1, 3, 6) and size % 12 and (differences != size).any():
        size = int(np.gcd.reduce(differences))
    names = {months: FREQUENCIES[span] for span, months in MONTHS_IN.items()}
    other = f"every {size} months" if size % 12 else f"every {size // 12} years"
    steps = np.where(differences % size, 0, differences // size)
    return Spacing(names.get(size, other), steps, size, in_months=True)


def _daily(ticks: IntArray) -> Spacing:
    days = ticks // DAY
    # 1 January 1970 was a Thursday.
    counts = np.bincount((days + 3) % 7, minlength=7)
    working = (counts > counts.max() / 5) | (np.arange(7) < 4)
    if working.all() or days[-1] - days[0] < len(days):
        return Spacing("daily", _multiples(np.diff(ticks), DAY), DAY)
    dates, week = days.astype("M8[D]"), working.tolist()
    steps = np.maximum(np.busday_count(dates[:-1], dates[1:], week), np.diff(days) > 0)
    return Spacing("business daily", steps.astype(np.int64), DAY, working_days=week)


def _name(size: float) -> str:
    units = {"week": 7 * DAY, "day": DAY, "hour": DAY // 24, "minute": 60 * SECOND}
    for unit, length in units.items():
        count = round(size / length)
        if count and abs(size - count * length) < 0.01 * length:
            single = {"week": "weekly", "day": "daily", "hour": "hourly"}.get(unit, "every minute")
            return single if count == 1 else f"every {count} {unit}s"
    return f"every {size / SECOND:.4g} s"


def regularity(times: Times) -> float:
    """The share of distinct times whose successor is the next period."""
    return spacing(times.distinct()).regularity
