"""Apply the methods that choose the order to one sample, or to a stack of samples."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

from core.hankel.selection import canonical
from core.hankel.selection.elimination import (
    DegreesOfFreedomCap,
    elimination_ranks,
    gaussian_elimination,
)
from core.hankel.selection.horizons import choose_blocks, choose_lags
from core.hankel.selection.likelihood import OrderSearch
from core.hankel.selection.moments import Blocks, Moments
from core.hankel.selection.robust_wald import robust_wald
from core.hankel.selection.tables import RankTable, default_alpha
from core.types import Array

Method = Literal[
    "likelihood", "robust_wald", "bartlett", "gaussian_elimination", "aic", "bic", "rule_of_thumb"
]


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The options that the methods use. One that is None is chosen from the data.

    `likelihood` uses `lags`, and every other method uses `blocks`.
    """

    blocks: Blocks | None = None
    lags: int | None = None
    alpha: float | None = None
    min_rank: int = 0
    elimination_freedom: DegreesOfFreedomCap = "covariance_rank"
    # This bounds the automatic choice of blocks; size_limits.py sets it for the costly methods.
    block_limit: int = 1_000
    quick: bool = False


class Analysis:
    """The methods' results for one sample. Each is computed when first needed, and then kept.

    If `blocks` is given, `moments` may be a stack of samples, for those tables that rest only on
    singular values or canonical correlations.
    """

    def __init__(self, moments: Moments, settings: Settings) -> None:
        self.moments, self.settings = moments, settings
        self.alpha = settings.alpha or default_alpha(moments.n_obs)
        self._tables: dict[Method, RankTable] = {}

    @cached_property
    def lags(self) -> int:
        return self.settings.lags or choose_lags(self.moments)

    @cached_property
    def blocks(self) -> Blocks:
        given = self.settings
        return given.blocks or choose_blocks(
            self.moments, self.lags, given.min_rank, given.block_limit
        )

    @cached_property
    def correlations(self) -> Array:
        return canonical.canonical_correlations(self.moments, self.blocks)

    @cached_property
    def singular_values(self) -> Array:
        return canonical.singular_values(self.moments, self.blocks)

    @cached_property
    def search(self) -> OrderSearch:
        return OrderSearch(
            self.moments, self.lags, self.settings.min_rank, quick=self.settings.quick
        )

    @cached_property
    def _order(self) -> int:
        return self.search.choose()

    def rank(self, method: Method) -> int:
        """Return the order that `method` chooses."""
        if method == "likelihood":
            return self._order
        return int(self.table(method).choose(self.alpha, self.settings.min_rank))

    def evidence_against(self, rank: int, method: Method) -> float:
        """Return a statistic that is large when `rank` is too low, for the bootstrap.

        For every method but `likelihood` this is Bartlett's statistic.
        """
        if method == "likelihood":
            return self.search.improvement_above(rank) if self._order > rank else -math.inf
        tests = canonical.bartlett(self.correlations, self.moments, self.blocks)
        return float(tests.statistics[rank]) if rank < len(tests.statistics) else -math.inf

    def largest_rank(self, method: Method) -> int:
        """Return the highest order that `method` could choose with these settings."""
        if method == "likelihood":
            return self.search.largest_order
        return self.blocks.largest_rank(self.moments.n_series, self.moments.n_inputs)

    def table(self, method: Method) -> RankTable:
        """Return the evidence of `method` for each rank. For `likelihood`, use `search.table()`."""
        if method not in self._tables:
            self._tables[method] = self._table(method)
        return self._tables[method]

    def varied(self, *, blocks: Blocks | None = None, lags: int | None = None) -> "Analysis":
        """Return an analysis of the same sample with other blocks or lags."""
        return Analysis(self.moments, replace(self.settings, blocks=blocks, lags=lags))

    def _table(self, method: Method) -> RankTable:
        n_obs = self.moments.n_obs
        match method:
            case "bartlett":
                return canonical.bartlett(self.correlations, self.moments, self.blocks)
            case "aic" | "bic":
                penalty = 2 if method == "aic" else math.log(n_obs)
                return canonical.information_criterion(
                    self.correlations, self.moments, self.blocks, penalty=penalty
                )
            case "rule_of_thumb":
                return canonical.rule_of_thumb(self.singular_values, n_obs)
            case "gaussian_elimination":
                freedom = self.settings.elimination_freedom
                return gaussian_elimination(self.moments, self.blocks, freedom)
            case "robust_wald":
                return robust_wald(self.moments, self.blocks)
        raise ValueError(f"{method} has no table of this kind")


def ranks_of_stack(
    samples: Array, methods: Sequence[Method], settings: Settings, n_inputs: int = 0
) -> list[dict[str, int]]:
    """Return each method's order for each sample. `samples` is samples × time × series.

    With given blocks, the paper's methods are computed for the whole stack at once, which is far
    quicker.
    """
    moments = Moments.of(samples, n_inputs)
    stacked_ranks: dict[Method, list[int]] = {}
    if (blocks := settings.blocks) and not n_inputs:
        stack = Analysis(moments, settings)
        for method in methods:
            if method == "gaussian_elimination":
                freedom = settings.elimination_freedom
                ranks = elimination_ranks(moments, blocks, freedom, stack.alpha, settings.min_rank)
            elif method not in ("likelihood", "robust_wald"):
                ranks = stack.table(method).choose(stack.alpha, settings.min_rank)
            else:
                continue
            stacked_ranks[method] = ranks.tolist()

    if len(stacked_ranks) == len(methods):
        return [
            dict(zip(methods, row, strict=True))
            for row in zip(*stacked_ranks.values(), strict=True)
        ]

    def one(sample: int) -> dict[str, int]:
        analysis = Analysis(moments[sample], settings)
        return {
            method: stacked_ranks[method][sample]
            if method in stacked_ranks
            else analysis.rank(method)
            for method in methods
        }

    return [one(sample) for sample in range(len(samples))]
