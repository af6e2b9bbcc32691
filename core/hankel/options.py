"""The options."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Literal

from annotated_types import Interval, MinLen

from core.automatic import Auto
from core.declarations import Count, Positive, Probability
from core.hankel.selection.analysis import Method, Settings
from core.hankel.selection.elimination import DegreesOfFreedomCap
from core.hankel.selection.moments import Blocks
from core.options import SharedOptions

Search = Literal["quick", "thorough"]

# From this many values the thorough search takes more than a few tenths of a second.
_LARGE_SAMPLE = 15_000


@dataclass(frozen=True, kw_only=True)
class Options(SharedOptions):
    methods: Annotated[Sequence[Method], MinLen(1)] | None = None
    blocks: Positive | tuple[Positive, Positive] | None = None
    lags: Positive | None = None
    alpha: Probability | None = None
    min_rank: Count = 0
    elimination_freedom: DegreesOfFreedomCap = "covariance_rank"
    search: Search | None = None
    order: Count | None = None
    inputs: Sequence[str] = ()
    modes: bool | None = None
    sample_rate: Annotated[float, Interval(ge=1e-30, le=1e30)] | None = None
    band: tuple[float, float] | None = None
    detrend: bool | Auto | None = None
    seasons: Positive | Sequence[Positive] | Auto | None = None

    @property
    def seeks_modes(self) -> bool:
        if self.modes is not None:
            return self.modes
        return bool(self.band) or not self.methods or "likelihood" in self.methods

    def for_sample(self, n_values: int) -> "Options":
        """With `search` decided. A written specification keeps the thorough one."""
        quick = n_values >= _LARGE_SAMPLE and not (self.lags or self.blocks or self.inputs)
        return replace(self, search=self.search or ("quick" if quick else "thorough"))

    def settings(self) -> Settings:
        sizes = (self.blocks, self.blocks) if isinstance(self.blocks, int) else self.blocks
        return Settings(
            blocks=Blocks(*sizes) if sizes else None,
            lags=self.lags,
            quick=self.search == "quick",
            alpha=self.alpha,
            min_rank=self.min_rank,
            elimination_freedom=self.elimination_freedom,
        )
