"""Random streams and outcomes of Monte Carlo replications."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from core.errors import RankspanError
from core.types import Estimate

# What sound input can run into. Anything else is a bug and must not be counted away.
NUMERICAL_FAILURES = (RankspanError, np.linalg.LinAlgError, ArithmeticError)
_SHARED, _DATA, _METHOD = range(3)


@dataclass(frozen=True)
class Streams:
    """Independent generators, addressed by replication so that batching cannot change a draw."""

    seed: int
    key: tuple[int, ...] = ()

    def shared(self) -> np.random.Generator:
        """For what all replications have in common, such as one parameter set."""
        return self._generator(_SHARED, 0)

    def data(self, replication: int) -> np.random.Generator:
        """For one replication's sample."""
        return self._generator(_DATA, replication)

    def method_seed(self, replication: int) -> int:
        """The `seed` option for one replication's estimate (bootstraps, random starts)."""
        return int(self._generator(_METHOD, replication).integers(2**53))

    def _generator(self, purpose: int, index: int) -> np.random.Generator:
        sequence = np.random.SeedSequence(self.seed, spawn_key=(*self.key, purpose, index))
        return np.random.Generator(np.random.PCG64(sequence))


# By method, the statistic and any p-value of its test of each rank, order or bandwidth.
RankTests = Mapping[str, Mapping[Estimate, tuple[float, float | None]]]


def figures_by_rank(
    table: Iterable[Any], tested: str = "rank"
) -> dict[Estimate, tuple[float, float | None]]:
    """Of the rows of a method's table that are tests. `tested` names the field that they test."""
    tests = (row for row in table if getattr(row, "statistic", None) is not None)
    return {getattr(row, tested): (row.statistic, row.p_value) for row in tests}


@dataclass(frozen=True)
class Outcome:
    """One replication: each method's estimate, and any further figures to average."""

    estimates: Mapping[str, Estimate]
    measures: Mapping[str, float] = field(default_factory=dict)
