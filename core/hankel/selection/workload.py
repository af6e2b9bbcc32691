"""Forecasts of time and memory, and the choices that depend on them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import get_args

from core.hankel.checks import NO_ELIMINATION, fewest_blocks, observations_for_robust_wald
from core.hankel.fitting.modes.record import longest_piece
from core.hankel.fitting.predictor import step_operations
from core.hankel.options import Options
from core.hankel.selection.horizons import most_blocks, most_lags
from core.hankel.selection.likelihood import (
    MOST_QUICK_OPERATIONS,
    MOST_STEP_OPERATIONS,
    horizons,
    near_lags,
    predictor_memory,
)
from core.hankel.selection.methods import Method, Settings
from core.hankel.selection.moments import Blocks, by_fourier
from core.hankel.selection.robust_wald import FEWEST_STRETCHES, MOST_STRETCHES
from core.types import Cost, Notice

METHODS: tuple[Method, ...] = get_args(Method)
# Their work grows with a high power of the blocks and the series.
_HEAVY: tuple[Method, ...] = ("robust_wald", "gaussian_elimination")
_SECONDS_BY_DEFAULT = 0.25
_SECONDS_ON_REQUEST = 20.0

_OPERATIONS_PER_SECOND = 2e10


@dataclass(frozen=True)
class Workload:
    """Settings that the data will choose are taken at values usual for a system of `order`."""

    n_obs: int
    n_series: int
    settings: Settings
    order: int = 4
    n_inputs: int = 0

    @classmethod
    def planned(cls, shape: tuple[int, ...], options: Options, order: int = 4) -> "Planned":
        """With the methods that the options name, or else those that are quick enough."""
        workload = cls(
            shape[0],
            shape[1],
            options.settings(),
            max(order, options.order or 0),
            len(options.inputs),
        )
        methods = options.methods or workload.default_methods()
        return workload.limited(methods), methods

    @property
    def blocks(self) -> Blocks:
        m = self.n_series
        usual = min(self.order // m + 2, most_blocks(self.n_obs, m), self.settings.block_limit)
        return self.settings.blocks or max(
            Blocks(usual, usual), fewest_blocks(m - self.n_inputs, self.settings.min_rank)
        )

    @property
    def lags(self) -> int:
        usual = round((self.n_obs / 100) ** 0.25 * (2 + 2 * self.order / self.n_series))
        return self.settings.lags or max(1, min(usual, most_lags(self.n_obs, self.n_series)))

    def default_methods(self) -> list[Method]:
        too_short = self.n_obs < observations_for_robust_wald(self.blocks)
        return [
            method
            for method in METHODS
            if (method not in _HEAVY or self._own(method).seconds <= _SECONDS_BY_DEFAULT)
            and not (method == "robust_wald" and too_short)
            and not (method == "gaussian_elimination" and self.n_inputs)
        ]

    def limited(self, methods: Sequence[Method]) -> "Workload":
        """With the choice of blocks bounded so that each of `methods` stays within reach."""
        heavy = [method for method in methods if method in _HEAVY]
        if self.settings.blocks or not heavy:
            return self
        limit = most_blocks(self.n_obs, self.n_series)
        if "robust_wald" in heavy:
            limit = min(limit, (self.n_obs - 1) // FEWEST_STRETCHES)
        while limit > 2:
            at_limit = replace(self, settings=Settings(blocks=Blocks(limit, limit)))
            if all(at_limit._own(method).seconds <= _SECONDS_ON_REQUEST for method in heavy):
                break
            limit -= 1 + limit // 8
        return replace(self, settings=replace(self.settings, block_limit=limit))

    def ranks(self, methods: Sequence[Method]) -> Cost:
        """Of the ranks alone, for one sample among many."""
        parts = [self._sample(), *(self._own(method, table=False) for method in methods)]
        if set(methods) != {"likelihood"}:
            parts.append(self._canonical())
        if not self.settings.blocks or "likelihood" in methods:
            parts.append(self._choices())
        return _in_turn(parts)

    def estimate(self, methods: Sequence[Method], options: Options) -> Cost:
        """With the tables, the realisation, the checks and the headline's two neighbours."""
        m, search = self.n_series, self._likelihood()
        memory = predictor_memory(self.n_obs, m, self.lags)
        parts = [self._sample(), self._choices(), self._decomposition(self.blocks), search]
        parts += [self._own(method) for method in methods if method != "likelihood"]
        if methods[0] == "likelihood":
            # The neighbours find the lagged products made, and in a quick search the fits too.
            again = (search.seconds - self._products(memory)) * (1 if self.settings.quick else 2)
            parts.append(Cost(again, 0))
        else:
            wider = Blocks(self.blocks.future + 1, self.blocks.past + 1)
            neighbour = replace(self, settings=replace(self.settings, blocks=wider))
            parts += [self._own(methods[0]), neighbour._own(methods[0]), neighbour._canonical()]
        parts.append(Cost(0.005 + 2e-7 * min(self.n_obs, 20_000) * m, 0))
        steps = options.horizon * m * m * (min(m * memory, options.horizon * m) + 2 * m)
        parts.append(Cost(2 * steps / _OPERATIONS_PER_SECOND, 32 * options.horizon * m * m))
        if options.seeks_modes:
            parts.append(self.modes())
        total = _in_turn(parts)
        return replace(total, memory_bytes=total.memory_bytes + 24 * self.n_obs * self.n_series)

    def modes(self) -> Cost:
        if self.n_inputs:
            return self._likelihood()
        m = self.n_series
        longest = longest_piece(m)
        values = m * min(self.n_obs, longest)
        pieces = 1 + (self.n_obs > longest)
        seconds = 0.005 + 2e-4 * math.sqrt(values) + values * (1e-7 + 4e-10 * m) + 2e-9 * m**3
        return Cost(pieces * seconds, 64 * values)

    def _sample(self) -> Cost:
        values = self.n_obs * self.n_series
        return Cost(1.5e-8 * values + 4 * values * self.n_series / _OPERATIONS_PER_SECOND, 0)

    def _products(self, lags: int) -> float:
        # A long sample gets all its lags from one transform, which costs about as much as ten.
        passes = min(lags, 10) if by_fourier(self.n_obs, self.n_series) else lags
        return passes * self.n_obs * self.n_series * (2e-10 + 1e-10 * self.n_series)

    def _decomposition(self, blocks: Blocks) -> Cost:
        size = self.n_series * sum(blocks)
        seconds = 4e-5 + 5e-8 * size**2 + 3 * size**3 / _OPERATIONS_PER_SECOND
        return Cost(seconds, 40 * size**2)

    def _canonical(self) -> Cost:
        cost = self._decomposition(self.blocks)
        return replace(cost, seconds=cost.seconds + self._products(sum(self.blocks)))

    def _choices(self) -> Cost:
        tried = min(most_lags(self.n_obs, self.n_series), 3 * self.lags)
        cost = self._decomposition(Blocks(tried, 1))
        return replace(cost, seconds=1e-3 + cost.seconds + self._products(tried))

    def _own(self, method: Method, *, table: bool = True) -> Cost:
        """Beyond the canonical correlations."""
        n_obs, m, blocks = self.n_obs, self.n_series, self.blocks
        elements, ranks = m * m * blocks.future * blocks.past, blocks.largest_rank(m)
        if method == "likelihood":
            return self._likelihood()
        if method == "robust_wald":
            count = min(MOST_STRETCHES, n_obs // blocks.future + 1)
            operations = 2 * elements * (n_obs + count * (count + m * sum(blocks)))
            seconds = 1e-8 * (n_obs * m * sum(blocks) + ranks * count**2 * 0.5) + 5e-4
            return Cost(seconds + operations / _OPERATIONS_PER_SECOND, 32 * count * elements)
        if method == "gaussian_elimination":
            distinct = blocks.lags * m * m
            seconds = 1e-4 + n_obs * distinct * (1e-9 + distinct / _OPERATIONS_PER_SECOND)
            tests = ranks if table or not self.settings.blocks else 1 + ranks // 12
            each = 5e-5 + 2e-8 * distinct**2 + 2 * elements * distinct**2 / _OPERATIONS_PER_SECOND
            return Cost(seconds + tests * each, 48 * elements * distinct)
        return Cost(0, 0)

    def _likelihood(self) -> Cost:
        m, lags, min_rank = self.n_series, self.lags, self.settings.min_rank
        memory = predictor_memory(self.n_obs, m, lags)
        size = m * (memory + 1)
        step = step_operations(max(self.order, min_rank) + 1, m, near_lags(self.n_obs, m, lags))
        most = MOST_QUICK_OPERATIONS if self.settings.quick else MOST_STEP_OPERATIONS
        # Without climbs, each order takes only a few products with the window.
        operations = 80 * m * size**2 + 30 * step if step <= most else 20 * m * size**2
        own = Cost(
            0.012 + 4e-8 * size**2 + self._products(memory) + operations / _OPERATIONS_PER_SECOND,
            80 * size**2,
        )
        starts = horizons(self.n_obs, m, lags, min_rank)
        return _in_turn([own, *(self._decomposition(blocks) for blocks in starts)])


Planned = tuple[Workload, Sequence[Method]]


def left_out_notices(methods: Sequence[Method], n_inputs: int) -> list[Notice]:
    unable = ["gaussian_elimination"] if n_inputs else []
    missing = " and ".join(method for method in METHODS if method not in [*methods, *unable])
    slow = f"Left out by default at this size: {missing}. To insist, set methods."
    message = " ".join([slow] * bool(missing) + [NO_ELIMINATION] * len(unable))
    return [Notice("methods_left_out", message)] if message else []


def _in_turn(parts: Sequence[Cost]) -> Cost:
    return Cost(sum(part.seconds for part in parts), max(part.memory_bytes for part in parts))
