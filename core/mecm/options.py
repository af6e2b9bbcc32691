"""The options, and the settings that they come to for data of a given shape."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated

from annotated_types import MinLen

from core.adjustments.options import AdjustedOptions
from core.adjustments.terms import Terms
from core.automatic import Auto, is_automatic
from core.declarations import Count, Probability, ServiceLimit
from core.mecm.selection.dynamics import Dynamics, can_carry_free
from core.mecm.selection.methods import Criterion, Method
from core.mecm.selection.placebo import MOST_SERIES
from core.mecm.selection.procedure import (
    Fitted,
    Optimizer,
    Pairs,
    Settings,
    ShortRun,
    default_max_lags,
    default_pairs,
    default_starts,
)

Lags = Annotated[Count, ServiceLimit(le=100)]
Rank = Annotated[Count, ServiceLimit(le=1000)]


@dataclass(frozen=True, kw_only=True)
class Options(AdjustedOptions):
    methods: Annotated[Sequence[Method], MinLen(1)] = ("pooled_trace", "bic", "aic", "hq")
    """How to choose the ranks. The first gives the headline; `pooled_trace` is recommended."""
    lags: Lags | None = None
    """The number of lagged differences, p. Left out, it is chosen together with the ranks."""
    max_lags: Lags | None = None
    """The most lags to compare. Left out, up to 4, while the sample is twice as long as they
    need."""
    lag_criterion: Criterion | None = None
    """Chooses the lags, which all methods share. Left out, the first method, or `bic` for
    `pooled_trace`."""
    ranks: tuple[Rank, Rank] | None = None
    """Report the fit at these row and column ranks; [0, 0] is no cointegration. The headline
    method is then `fixed`, and the others still report their choices."""
    min_rank: Rank = 0
    """The smallest rank that a method may choose on either side. The paper starts at 1."""
    alpha: Annotated[Probability, ServiceLimit(ge=1e-6, le=0.5)] = 0.01
    """The level of the `pooled_trace` tests."""
    optimizer: Optimizer = "ml"
    """`ml` searches for the global maximum. `gradient_ascent` is the paper's Algorithm 1, which
    stops short of any maximum."""
    starts: Annotated[Count, ServiceLimit(le=10_000)] | None = None
    """Extra starts of `ml` for each pair of ranks. Left out, 288/(N₁N₂), from 2 to 24; a single
    row or column needs none."""
    pairs: Pairs | None = None
    """`promising` skips the pairs of ranks that no method could choose, and leaves them out of the
    tables. Left out, `all` up to about 32 × 32 series."""
    short_run: ShortRun = "kronecker"
    """`unrestricted` gives each lag a free matrix for all the cells (the paper's Remark 2)."""
    dynamics: Dynamics | Auto | None = None
    """`kronecker` is the paper's model. Under `free`, only the relations split into rows and
    columns. `free_variances` frees each cell's variance, for tables too large for that. "auto"
    leaves the paper's model where the data reject it, and is the default unless you write a
    specification or set `optimizer`."""
    placebo: bool | Auto | None = None
    """Whether a relation must also pass the placebo test. "auto" means true for up to 150 series,
    and is the default unless you write a specification or put another method first."""

    def resolved(self, settings: Settings, fitted: Fitted) -> "Options":
        """Return the options with what was chosen in place of what was left out."""
        return replace(
            self,
            lags=fitted.moments.lags,
            max_lags=settings.max_lags,
            lag_criterion=settings.lag_criterion,
            starts=settings.starts,
            pairs=settings.pairs,
            dynamics=fitted.dynamics,
            placebo=settings.placebo,
        )

    def settings(self, shape: tuple[int, ...], terms: Terms | None = None) -> Settings:
        """Fill in the defaults for data of this shape (time, rows, columns) and these terms."""
        size, headline = (shape[1], shape[2]), self.methods[0]
        most_lags = default_max_lags(shape[0], size, terms, self.short_run)
        while (
            self.dynamics == "free"
            and most_lags
            and not can_carry_free(shape[0], size[0] * size[1], most_lags)
        ):
            most_lags -= 1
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
            dynamics=self._dynamics,
            placebo=self._requires_placebo(size[0] * size[1]),
            seed=self.seed,
        )
        return replace(settings, pairs=self.pairs or default_pairs(size, settings))

    @property
    def _dynamics(self) -> Dynamics | Auto:
        if self.dynamics is not None:
            return self.dynamics
        return "auto" if self.optimizer == "ml" and is_automatic(self, "dynamics") else "kronecker"

    def _requires_placebo(self, n_series: int) -> bool:
        if self.placebo is None and (self.methods[0], self.optimizer) != ("pooled_trace", "ml"):
            return False
        return n_series <= MOST_SERIES if is_automatic(self, "placebo") else bool(self.placebo)
