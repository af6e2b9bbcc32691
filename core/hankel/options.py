"""The options."""

from collections.abc import Sequence
from dataclasses import dataclass

from core.arguments import Count, Positive, Share, SharedOptions
from core.hankel.elimination import Freedom
from core.hankel.moments import Blocks
from core.hankel.selection import Method, Settings


@dataclass(frozen=True, kw_only=True)
class Options(SharedOptions):
    methods: Sequence[Method] | None = None
    blocks: Positive | tuple[Positive, Positive] | None = None
    lags: Positive | None = None
    alpha: Share | None = None
    min_rank: Count = 0
    elimination_freedom: Freedom = "covariance_rank"

    def settings(self) -> Settings:
        sizes = (self.blocks, self.blocks) if isinstance(self.blocks, int) else self.blocks
        return Settings(
            blocks=Blocks(*sizes) if sizes else None,
            lags=self.lags,
            alpha=self.alpha,
            min_rank=self.min_rank,
            elimination_freedom=self.elimination_freedom,
        )
