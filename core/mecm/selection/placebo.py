"""The placebo test of core/selection/placebo.py, for relations that split into rows and columns.

The statistic is the largest Durbin–Watson ratio of any combination u′Y_tv. Searching only those
combinations gives more power than searching all. The first relation is tested on the whole table.
A further row relation is tested on the table without the rows that the earlier ones explain, and a
further column relation likewise.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import qr

from core.adjustments.terms import Terms
from core.mecm.fitting.parameters import Ranks
from core.mecm.fitting.table_model import TableModel
from core.mecm.selection.candidates import NO_COINTEGRATION
from core.selection.placebo import Cosines, PlaceboTest, placebo_level, placebo_p_value
from core.types import Array, IntArray

# Beyond this many series the test is slow, and is made only if the option asks for it.
MOST_SERIES = 150
# At twice mecm's usual alpha of 1%, the test lost a fifth of the full ranks in the paper's designs.
# The table `placebo` of benchmarks/accuracy/mecm_unlike.py gives the level that results.
_LEAST_ALPHA = 0.025
# Rounds of the alternating search for u and v. The data and the placebos get the same number.
_ROUNDS = 3


@dataclass(frozen=True)
class PlaceboOutcome:
    """Of the ranks `tested`, those that `passed`, and the tests in the order that they ran.

    The `rank` of a test is r₁r₂ for the pair that its relation leads to.
    """

    tested: Ranks
    passed: Ranks
    tests: Sequence[PlaceboTest] = ()


class TablePlacebo:
    """The placebo tests of one sample, which is time × rows × columns.

    The search for u and v also starts from the vectors of `fitted`, whatever its ranks.
    """

    def __init__(
        self, series: Array, terms: Terms | None, fitted: TableModel, alpha: float, seed: int
    ) -> None:
        self._series, self._terms = series, terms or Terms(len(series))
        self._vectors, self._seed = (fitted.u3, fitted.u4), seed
        self.level = placebo_level(placebo_alpha(alpha))
        self._outcomes = {NO_COINTEGRATION: PlaceboOutcome(NO_COINTEGRATION, NO_COINTEGRATION)}

    def outcome(self, ranks: Ranks) -> PlaceboOutcome:
        """Test the relations of `ranks` in turn, on each side up to the first that fails."""
        if ranks not in self._outcomes:
            self._outcomes[ranks] = self._test(ranks)
        return self._outcomes[ranks]

    def _test(self, ranks: Ranks) -> PlaceboOutcome:
        tests, passed = [PlaceboTest(1, self._first_p_value)], [1, 1]
        if self._first_p_value > self.level:
            return PlaceboOutcome(ranks, NO_COINTEGRATION, tests)
        for side, table in enumerate((self._cells, self._cells.T)):
            start, own_ranks = self._vectors[1 - side], (ranks[side], ranks[1 - side])
            for remaining in _remaining_rows(self._cosines, table, own_ranks, start):
                p_value = _p_value(self._cosines, table[remaining], start, self.level, self._seed)
                tests.append(PlaceboTest((passed[side] + 1) * passed[1 - side], p_value))
                if p_value > self.level:
                    break
                passed[side] += 1
        return PlaceboOutcome(ranks, (passed[0], passed[1]), tests)

    @cached_property
    def _first_p_value(self) -> float:
        return _p_value(self._cosines, self._cells, self._vectors[1], self.level, self._seed)

    @cached_property
    def _cells(self) -> IntArray:
        return np.arange(self._series[0].size).reshape(self._series.shape[1:])

    @cached_property
    def _cosines(self) -> Cosines:
        return Cosines.adjusted(self._series.reshape(len(self._series), -1), self._terms)


def placebo_alpha(alpha: float) -> float:
    """Return the level of a rank test that the placebo test's own level is derived from."""
    return max(alpha, _LEAST_ALPHA)


def _p_value(cosines: Cosines, cells: IntArray, start: Array, level: float, seed: int) -> float:
    """Test that the table of these `cells` has no relation."""

    def statistic(of_changes: Array, of_levels: Array) -> Array:
        tables = [one.reshape(-1, *cells.shape, *cells.shape) for one in (of_changes, of_levels)]
        ratios = [_most_stable(tables, (1, 1), columns)[0] for columns in _starts(start)]
        largest: Array = np.max(ratios, axis=0)
        return largest

    table = replace(cosines.select(cells.ravel()), n_directions=sum(cells.shape) - 1)
    return placebo_p_value(table, level, seed, statistic)


def _remaining_rows(
    cosines: Cosines, cells: IntArray, ranks: Ranks, start: Array
) -> Iterator[IntArray]:
    """Yield the rows that stand for the common trends after 1, …, r₁ − 1 row relations."""
    if ranks[0] == 1:
        return
    ordered = cosines.select(cells.ravel())
    products = ordered.cross_products(ordered.coefficients)
    tables = [one.reshape(1, *cells.shape, *cells.shape) for one in products]
    combinations = _most_stable(tables, ranks, _starts(start)[-1])[1][0]
    # In units of each row's changes, pivoting takes out the rows that weigh most in the relations.
    deviations = np.exp(np.log(np.diag(products[0])).reshape(cells.shape).mean(axis=1) / 2)
    for passed in range(1, ranks[0]):
        basis = np.linalg.qr(deviations[:, None] * combinations[:, :passed])[0]
        yield np.sort(qr(basis.T, mode="r", pivoting=True)[1][passed:])


def _starts(fitted: Array) -> list[Array]:
    """Start from all the columns pooled, and from the fitted combinations of them, if any."""
    everything = np.eye(len(fitted))
    return [everything, fitted] if 0 < fitted.shape[1] < len(fitted) else [everything]


def _most_stable(tables: list[Array], ranks: Ranks, start: Array) -> tuple[Array, Array]:
    """Alternate between the most stable combinations of the rows and of the columns.

    `tables` are the cross-products of the changes and of the levels, each as samples × rows ×
    columns × rows × columns. `start` is the first combinations of the columns. Returns each
    sample's largest ratio and its combinations of the rows, the most stable first.
    """
    transposed = [one.transpose(0, 2, 1, 4, 3) for one in tables]
    # The starting combinations are made uncorrelated and alike in size, so units do not matter.
    within = (
        start.T
        @ np.einsum("sijil,si->sjl", tables[0], 1 / np.einsum("sijij->si", tables[0]))
        @ start
    )
    columns = start @ np.linalg.inv(np.linalg.cholesky(within)).mT
    for _ in range(_ROUNDS):
        rows = _combinations(*(_pooled(one, columns) for one in tables))[1]
        ratios, columns = _combinations(
            *(_pooled(one, rows[:, :, : ranks[0]]) for one in transposed)
        )
        columns = columns[:, :, : ranks[1]]
    return ratios, rows


def _pooled(products: Array, columns: Array) -> Array:
    """Sum the rows' cross-products over these combinations of the columns."""
    pooled: Array = np.einsum("sijkl,sjl->sik", products, columns @ columns.mT)
    return pooled


def _combinations(of_changes: Array, of_levels: Array) -> tuple[Array, Array]:
    """Return the largest ratio and all the combinations, the most stable first, for each sample."""
    whitener = np.linalg.inv(np.linalg.cholesky(of_changes))
    inverse_ratios, directions = np.linalg.eigh(whitener @ of_levels @ whitener.mT)
    return 1 / np.maximum(inverse_ratios[:, 0], 1e-12), whitener.mT @ directions
