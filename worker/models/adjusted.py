"""The options and design fields that johansen and mecm share."""

from collections.abc import Callable
from typing import Annotated, Self

from pydantic import Field

from core.adjustments.terms import BreakKind
from core.automatic import Auto
from core.sample import Time
from worker.schema import Options, Spec

_Time = Annotated[str, Field(max_length=100)] | Annotated[int, Field(ge=-(10**15), le=10**15)]
_Size = Annotated[float, Field(ge=-1e6, le=1e6)]


class Break(Spec):
    time: _Time
    """The first observation of the new regime."""
    kind: BreakKind = "level"
    """A trend break allows for a level shift too."""


class AdjustedOptions(Options):
    """Each is "auto" if left out, unless `lags`, `deterministic`, `seasons` or `ranks` is set."""

    seasons: Annotated[int, Field(ge=1, le=366)] | Auto | None = None
    """The period of centred seasonal dummies, such as 4 or 12; 1 means none."""
    outliers: Annotated[list[_Time], Field(max_length=200)] | Auto | None = None
    """Times, as labels or as observation numbers from 1."""
    breaks: Annotated[list[Break], Field(max_length=20)] | Auto | None = None
    exogenous: Annotated[list[str], Field(max_length=500)] | Auto | None = None
    """Columns that are regressors and not series; "auto" takes those of only 0s and 1s."""

    def with_times(self, exact: Callable[[Time, str], Time]) -> Self:
        update: dict[str, object] = {}
        if isinstance(self.outliers, list):
            update["outliers"] = [exact(time, "outliers") for time in self.outliers]
        if isinstance(self.breaks, list):
            update["breaks"] = [
                Break(time=exact(b.time, "breaks"), kind=b.kind) for b in self.breaks
            ]
        return self.model_copy(update=update)


class Faults(Spec):
    """Added to the levels, in standard deviations of the errors."""

    period: int = Field(default=1, ge=1, le=366)
    """The period of the calendar that the samples follow."""
    seasonal_size: _Size = 0.0
    """The standard deviation of a fixed pattern of that period."""
    typo_size: _Size = 0.0
    """Added to one value."""
    slump_size: _Size = 0.0
    """All series fall by about this, then by a third of it, and are back."""
    shift_size: _Size = 0.0
    """Added to one series for good."""
    trend_break_size: _Size = 0.0
    """Added to one series' slope."""
    fault_date: Annotated[float, Field(ge=0, le=1)] | None = None
    """As a share of the sample. Left out, each fault draws one from 0.2 to 0.8."""
