"""The options, and the settings that they come to for data of a given shape."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated

from annotated_types import MinLen

from core.adjustments.options import AdjustedOptions
from core.adjustments.terms import Terms
from core.declarations import Count, Probability
from core.mecm.selection.methods import Criterion, Method
from core.mecm.selection.procedure import (
    Optimizer,
    Pairs,
    Settings,
    ShortRun,
    default_max_lags,
    default_pairs,
    default_starts,
)


@dataclass(frozen=True, kw_only=True)
class Options(AdjustedOptions):
    methods: Annotated[Sequence[Method], MinLen(1)] = ("pooled_trace", "bic", "aic", "hq")
    lags: Count | None = None
    max_lags: Count | None = None
    lag_criterion: Criterion | None = None
    ranks: tuple[Count, Count] | None = None
    min_rank: Count = 0
    alpha: Probability = 0.01
    optimizer: Optimizer = "ml"
    starts: Count | None = None
    pairs: Pairs | None = None
    short_run: ShortRun = "kronecker"

    def settings(self, shape: tuple[int, ...], terms: Terms | None = None) -> Settings:
        size, headline = (shape[1], shape[2]), self.methods[0]
        most_lags = default_max_lags(shape[0], size, terms, self.short_run)
        most_lags = most_lags if self.max_lags is None else self.max_lags
        settings = Settings(
            methods=tuple(self.methods),
            lags=self.lags,
            max_lags=most_lags,
            lag_criterion=self.lag_criterion or ("bic" if headline == "pooled_trace" else headline),
            ranks=None if self.ranks is None else (self.ranks[0], self.ranks[1]),
            min_rank=self.min_rank,
            alpha=self.alpha,
            optimizer=self.optimizer,
            starts=default_starts(size) if self.starts is None else self.starts,
            terms=terms,
            short_run=self.short_run,
        )
        return replace(settings, pairs=self.pairs or default_pairs(size, settings))
