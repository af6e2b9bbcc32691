"""What a scan runs over."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Self

from pydantic import Field, model_validator

from core.errors import RankspanError
from core.types import Notice
from worker.dataset import Dataset
from worker.schema import DataSummary, Spec


class Over(Spec):
    """Give one of `combinations`, `window` and `groups`."""

    combinations: int | None = Field(default=None, ge=1, le=100_000)
    """One estimate for each set of this many series: 2 for every pair."""
    window: int | None = Field(default=None, ge=2, le=10**9)
    """One estimate for each window of this many observations."""
    step: int | None = Field(default=None, ge=1, le=10**9)
    """Observations from the end of one window to the end of the next; 1 if left out."""
    expanding: bool | None = None
    """Whether every window starts at the first observation, and so grows by `step`."""
    groups: Annotated[str, Field(min_length=1, max_length=2000)] | None = None
    """One estimate for each value of this column, in a long table."""

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if [self.combinations, self.window, self.groups].count(None) != 2:
            raise ValueError("give exactly one of combinations, window and groups")
        if self.window is None and (self.step or self.expanding):
            raise ValueError("step and expanding go only with window")
        return self


@dataclass(frozen=True)
class Group:
    name: str
    # Or why the group's series could not be read.
    data: Dataset | RankspanError


@dataclass(frozen=True)
class Groups:
    """At least one of the `members` has data. The rest tell how the whole table was read."""

    members: Sequence[Group]
    summary: DataSummary
    notices: Sequence[Notice]
