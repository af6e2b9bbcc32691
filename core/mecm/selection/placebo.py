"""The placebo test of core/selection/placebo.py, for relations that split into rows and columns.

The first relation is tested on the whole table, by the largest Durbin–Watson ratio of any
combination u′Y_tv. Searching only those combinations keeps the test's power in large tables. A
further row relation is tested among the rows that the earlier ones leave. It holds in each of the
r₂ column combinations, so their ratios are averaged. A further column relation is tested likewise.
"""

from collections.abc import Sequence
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
# At twice mecm's usual alpha of 1%, the test loses too many true relations.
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
        for side, cells in enumerate((self._cells, self._cells.T)):
            table, start = self._cosines.select(cells.ravel()), self._vectors[1 - side]
            while passed[side] < ranks[side]:
                copies = passed[0] if side else ranks[1]
                rest = _common_trends(table, cells.shape, (passed[side], copies), start)
                p_value = _p_value(rest, start, copies, self.level, self._seed)
                tests.append(PlaceboTest((passed[side] + 1) * passed[1 - side], p_value))
                if p_value > self.level:
                    break
                passed[side] += 1
        return PlaceboOutcome(ranks, (passed[0], passed[1]), tests)

    @cached_property
    def _first_p_value(self) -> float:
        return _p_value(self._cosines, self._vectors[1], 1, self.level, self._seed)

    @cached_property
    def _cells(self) -> IntArray:
        return np.arange(self._series[0].size).reshape(self._series.shape[1:])

    @cached_property
    def _cosines(self) -> Cosines:
        return Cosines.adjusted(self._series.reshape(len(self._series), -1), self._terms)


def placebo_alpha(alpha: float) -> float:
    """Return the level of a rank test that the placebo test's own level is derived from."""
    return max(alpha, _LEAST_ALPHA)


def _p_value(table: Cosines, start: Array, copies: int, level: float, seed: int) -> float:
    """Test that the table has no relation among its rows, against one that holds `copies` times.

    `start` holds combinations of the table's columns, and so gives their number.
    """
    shape = len(table.coefficients) // len(start), len(start)

    def statistic(of_changes: Array, of_levels: Array) -> Array:
        products = [one.reshape(-1, *shape, *shape) for one in (of_changes, of_levels)]
        ratios = [_most_stable(products, (1, copies), columns)[0] for columns in _starts(start)]
        largest: Array = np.max(ratios, axis=0)
        return largest

    return placebo_p_value(replace(table, n_directions=sum(shape) - 1), level, seed, statistic)


def _common_trends(table: Cosines, shape: tuple[int, ...], ranks: Ranks, start: Array) -> Cosines:
    """Drop the rows that the relations of `ranks` explain. A further one would show in the rest."""
    of_changes, of_levels = table.cross_products(table.coefficients)
    products = [one.reshape(1, *shape, *shape) for one in (of_changes, of_levels)]
    rows = _most_stable(products, ranks, _starts(start)[-1])[1]
    # In units of each row's changes, pivoting takes out the rows that weigh most in the relations.
    deviations = np.exp(np.log(np.diag(of_changes)).reshape(shape).mean(axis=1) / 2)
    basis = np.linalg.qr(deviations[:, None] * rows[0])[0]
    remaining = np.sort(qr(basis.T, mode="r", pivoting=True)[1][ranks[0] :])
    return table.select(np.arange(len(of_changes)).reshape(shape)[remaining].ravel())


def _starts(fitted: Array) -> list[Array]:
    """Start from all the columns pooled, and from the fitted combinations of them, if any."""
    everything = np.eye(len(fitted))
    return [everything, fitted] if 0 < fitted.shape[1] < len(fitted) else [everything]


def _most_stable(tables: list[Array], ranks: Ranks, start: Array) -> tuple[Array, Array]:
    """Alternate between the r₁ most stable combinations of the rows and the r₂ of the columns.

    `tables` are the cross-products of the changes and of the levels, each as samples × rows ×
    columns × rows × columns. `start` is the first combinations of the columns. Returns, for each
    sample, the mean ratio of the column combinations, and the combinations of the rows.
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
    return ratios[:, : ranks[1]].mean(axis=1), rows[:, :, : ranks[0]]


def _pooled(products: Array, columns: Array) -> Array:
    """Sum the rows' cross-products over these combinations of the columns."""
    pooled: Array = np.einsum("sijkl,sjl->sik", products, columns @ columns.mT)
    return pooled


def _combinations(of_changes: Array, of_levels: Array) -> tuple[Array, Array]:
    """Return each sample's ratios and their combinations, the most stable first."""
    whitener = np.linalg.inv(np.linalg.cholesky(of_changes))
    inverse_ratios, directions = np.linalg.eigh(whitener @ of_levels @ whitener.mT)
    return 1 / np.maximum(inverse_ratios, 1e-12), whitener.mT @ directions
