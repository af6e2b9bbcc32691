"""Forecasts of the time and memory of each step. They admit and schedule jobs, and change no
result.

The coefficients were fitted to the timings of benchmarks/speed/hankel.py on one core.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from core.hankel.fitting.modes import longest_piece
from core.hankel.fitting.predictor import step_operations
from core.hankel.options import Options
from core.hankel.selection.analysis import Method, Settings
from core.hankel.selection.horizons import max_lags
from core.hankel.selection.likelihood import (
    MAX_QUICK_OPERATIONS,
    MAX_STEP_OPERATIONS,
    curvature_lags,
    horizons,
    predictor_memory,
)
from core.hankel.selection.moments import Blocks, uses_fourier
from core.hankel.selection.robust_wald import MAX_BATCHES
from core.hankel.selection.size_limits import TYPICAL_ORDER, expected_blocks, plan_methods
from core.types import Cost

_OPERATIONS_PER_SECOND = 2e10


@dataclass(frozen=True)
class Workload:
    """The size of an analysis. Settings that the data will choose are taken at the values that are
    usual for a system of `order`.
    """

    n_obs: int
    n_series: int
    settings: Settings
    order: int = TYPICAL_ORDER
    n_inputs: int = 0

    @classmethod
    def planned(
        cls, shape: tuple[int, ...], options: Options, order: int = TYPICAL_ORDER
    ) -> tuple["Workload", Sequence[Method]]:
        """Return the workload of these options, and the methods that they are expected to run."""
        settings, methods = plan_methods(shape, options, order)
        order = max(order, options.order or 0)
        return cls(shape[0], shape[1], settings, order, len(options.inputs)), methods

    @property
    def blocks(self) -> Blocks:
        return expected_blocks(self.n_obs, self.n_series, self.n_inputs, self.settings, self.order)

    @property
    def lags(self) -> int:
        usual = round((self.n_obs / 100) ** 0.25 * (2 + 2 * self.order / self.n_series))
        return self.settings.lags or max(1, min(usual, max_lags(self.n_obs, self.n_series)))

    def ranks(self, methods: Sequence[Method]) -> Cost:
        """Forecast the cost of choosing the order alone, as a replication does."""
        parts = [self._sample(), *(self._method(method, table=False) for method in methods)]
        if set(methods) != {"likelihood"}:
            parts.append(self._canonical())
        if not self.settings.blocks or "likelihood" in methods:
            parts.append(self._choices())
        return _in_sequence(parts)

    def estimate(self, methods: Sequence[Method], options: Options) -> Cost:
        """Forecast the cost of a whole estimate: tables, fit, checks and sensitivity."""
        m, search = self.n_series, self._likelihood()
        memory = predictor_memory(self.n_obs, m, self.lags)
        parts = [self._sample(), self._choices(), self._decomposition(self.blocks), search]
        parts += [self._method(method) for method in methods if method != "likelihood"]
        if methods[0] == "likelihood":
            # The neighbours find the lagged products made, and in a quick search the fits too.
            again = (search.seconds - self._products(memory)) * (1 if self.settings.quick else 2)
            parts.append(Cost(again, 0))
        else:
            wider = Blocks(self.blocks.future + 1, self.blocks.past + 1)
            neighbour = replace(self, settings=replace(self.settings, blocks=wider))
            parts += [
                self._method(methods[0]),
                neighbour._method(methods[0]),
                neighbour._canonical(),
            ]
        parts.append(Cost(0.005 + 2e-7 * min(self.n_obs, 20_000) * m, 0))
        steps = options.horizon * m * m * (min(m * memory, options.horizon * m) + 2 * m)
        parts.append(Cost(2 * steps / _OPERATIONS_PER_SECOND, 32 * options.horizon * m * m))
        if self.n_inputs and (options.record == "transient" or options.inputs_before):
            parts.append(Cost(self.transient_seconds(), 0))
        if options.seeks_modes:
            parts.append(self.modes())
        total = _in_sequence(parts)
        return replace(total, memory_bytes=total.memory_bytes + 24 * self.n_obs * self.n_series)

    def modes(self) -> Cost:
        """Forecast the cost of the search for modes."""
        if self.n_inputs:
            return self._likelihood()
        m = self.n_series
        longest = longest_piece(m)
        values = m * min(self.n_obs, longest)
        pieces = 1 + (self.n_obs > longest)
        seconds = 0.005 + 2e-4 * math.sqrt(values) + values * (1e-7 + 4e-10 * m) + 2e-9 * m**3
        return Cost(pieces * seconds, 64 * values)

    def transient_seconds(self) -> float:
        """Forecast the time of the search for the order of a step test or a decay."""
        if not self.n_inputs:
            return 0.1
        return (0.3 + 1e-4 * min(self.n_obs, 10_000) * self.n_series) * self.n_inputs**2

    def _sample(self) -> Cost:
        """The cost of centring and whitening the series."""
        values = self.n_obs * self.n_series
        return Cost(1.5e-8 * values + 4 * values * self.n_series / _OPERATIONS_PER_SECOND, 0)

    def _products(self, lags: int) -> float:
        """The seconds that the lagged products take."""
        # A long sample gets all its lags from one transform, which costs about as much as ten.
        passes = min(lags, 10) if uses_fourier(self.n_obs, self.n_series) else lags
        return passes * self.n_obs * self.n_series * (2e-10 + 1e-10 * self.n_series)

    def _decomposition(self, blocks: Blocks) -> Cost:
        """The cost of one canonical correlation analysis."""
        size = self.n_series * sum(blocks)
        seconds = 4e-5 + 5e-8 * size**2 + 3 * size**3 / _OPERATIONS_PER_SECOND
        return Cost(seconds, 40 * size**2)

    def _canonical(self) -> Cost:
        cost = self._decomposition(self.blocks)
        return replace(cost, seconds=cost.seconds + self._products(sum(self.blocks)))

    def _choices(self) -> Cost:
        """The cost of choosing the lags and the blocks."""
        tried = min(max_lags(self.n_obs, self.n_series), 3 * self.lags)
        cost = self._decomposition(Blocks(tried, 1))
        return replace(cost, seconds=1e-3 + cost.seconds + self._products(tried))

    def _method(self, method: Method, *, table: bool = True) -> Cost:
        """The cost of one method, beyond that of the canonical correlations."""
        n_obs, m, blocks = self.n_obs, self.n_series, self.blocks
        elements, ranks = m * m * blocks.future * blocks.past, blocks.largest_rank(m)
        if method == "likelihood":
            return self._likelihood()
        if method == "robust_wald":
            count = min(MAX_BATCHES, n_obs // blocks.future + 1)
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
        step = step_operations(
            max(self.order, min_rank) + 1, m, curvature_lags(self.n_obs, m, lags)
        )
        most = MAX_QUICK_OPERATIONS if self.settings.quick else MAX_STEP_OPERATIONS
        # Without likelihood iterations, each order takes only a few products with the window.
        operations = 80 * m * size**2 + 30 * step if step <= most else 20 * m * size**2
        own = Cost(
            0.012 + 4e-8 * size**2 + self._products(memory) + operations / _OPERATIONS_PER_SECOND,
            80 * size**2,
        )
        starts = horizons(self.n_obs, m, lags, min_rank)
        return _in_sequence([own, *(self._decomposition(blocks) for blocks in starts)])


def _in_sequence(parts: Sequence[Cost]) -> Cost:
    """The cost of steps that run one after another: times add, and memory is reused."""
    return Cost(sum(part.seconds for part in parts), max(part.memory_bytes for part in parts))
