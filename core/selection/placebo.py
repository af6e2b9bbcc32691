"""The placebo test: is a combination of the series more stable than unrelated series could be?

A rank test judges the data against a short autoregression. Real series have growth rates that
wander, slopes that change and transitory parts, and such a test takes each for a relation. This
test instead compares the data with placebos: series that have the data's own shapes, but a unit
root each and no tie to one another.

A placebo is made from the cosine transform of each series' changes. Every coefficient gets a random
sign, independently in each series, which keeps the series' spectrum and breaks every tie. The
slowest coefficients are drawn afresh with one common variance, as a random walk's are. So a
stationary series is rougher than its placebos and counts as a relation, while a series whose growth
wanders is smoother and does not.

The statistic is the largest Durbin–Watson ratio of any combination of the detrended series (the
sum of its squared changes over that of its squared levels). The method is rankspan's own.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from math import exp, sqrt

import numpy as np
from scipy.fft import dct, dst
from scipy.linalg import eigh, orth, qr

from core.adjustments.effects import without_terms
from core.adjustments.terms import Terms, is_slow
from core.types import Array, IntArray

# Takes the cross-products of the changes and of the levels, each as samples × series × series, and
# gives one value for each sample. A large value speaks for a relation.
Statistic = Callable[[Array, Array], Array]

# The test backs up a rank test at the level alpha, and is made at this multiple of alpha.
LEVEL_MULTIPLE = 2
# A firm relation has a p-value under this share of that level, so about 1% of false ones are firm.
_FIRM_SHARE = 0.1
# Beyond this many series the test is slow, and is made only if the option asks for it.
MOST_SERIES = 40
DRAWS_PER_ROUND, MOST_ROUNDS = 100, 10
# How many slow cosines are drawn afresh. More give power, but take a transitory part for a
# relation. Their number grows as √T, so that a longer sample gains both level and power. A
# combination can cancel one cosine for each series, so a large system needs more, up to a share of
# the sample. These values were chosen on the tuning samples of benchmarks/accuracy/placebo.py.
_FEWEST_SLOW_COSINES, _MOST_FOR_LENGTH = 20, 100
_SLOW_COSINES_PER_SERIES, _LARGEST_SLOW_SHARE = 6, 1 / 3
# Cosines beyond this multiple of the slow ones say nothing of the long run, and are left out.
_COSINES_PER_SLOW_COSINE = 10
# Drawing stops when the p-value is this many Monte Carlo standard errors from the level.
_CLEAR_DISTANCE = 3
# With fewer placebos than this beyond the data, the p-value comes from a fitted tail.
_FEWEST_EXCEEDANCES = 5
_TAIL_SHARE = 0.1
_NEGLIGIBLE_P_VALUE = 1e-8
# Keeps the cross-products of nearly collinear series positive definite.
_RIDGE = 1e-12
_VALUES_PER_BATCH = 50_000
_STREAM = 0x91ACEB0


@dataclass(frozen=True)
class PlaceboTest:
    """The placebo test of one relation."""

    rank: int
    """The rank that this relation brings the model to: 1 for the first relation."""
    p_value: float
    """How often unrelated series of the same shapes would seem as closely tied."""


@dataclass(frozen=True)
class Cosines:
    """Series in the frequency domain, where their placebos are drawn."""

    # The cosine transform (DCT-II) of the changes, without their mean, as series × cosines.
    coefficients: Array
    # 2 sin(ω/2) for each cosine. Cumulating the changes divides a coefficient by this.
    gains: Array
    # The levels' constant, trend and further paths in the same basis, as cosines × paths.
    deterministic: Array
    n_obs: int
    # How many directions the statistic searches, if they are fewer than the series.
    n_directions: int | None = None

    @classmethod
    def of(cls, series: Array, paths: Sequence[Array] = ()) -> "Cosines":
        """Transform `series`, which is time × series, in levels and without seasons or outliers.

        A relation may hold a constant, a trend and `paths`, such as the step of a level shift.
        """
        n_obs, n_series = series.shape
        count = count_cosines(n_obs, n_series)
        coefficients = dct(np.diff(series, axis=0), axis=0, norm="ortho")[1 : count + 1]
        gains = 2 * np.sin(np.pi * np.arange(1, count + 1) / (2 * (n_obs - 1)))
        terms = np.column_stack([np.ones(n_obs), np.arange(n_obs), *paths])
        basis = orth(terms / np.maximum(np.abs(terms).max(axis=0), np.finfo(np.float64).tiny))
        # A cosine of the changes cumulates to a sine of the levels, which is zero at both ends.
        deterministic = dst(basis[1:-1], type=1, axis=0, norm="ortho")[:count]
        return cls(np.ascontiguousarray(coefficients.T), gains, deterministic, n_obs)

    @classmethod
    def adjusted(cls, series: Array, terms: Terms) -> "Cosines":
        """Transform time × series, allowing for the seasons, outliers and breaks in `terms`."""
        if not terms:
            return cls.of(series)
        # The size of a break is estimated with an error that a relation would show, so the break's
        # path is also left free in the relation, for the data and the placebos alike.
        index = np.arange(len(series))
        paths = terms.level_paths()
        paths += [np.sign(one.path(index)) for one in terms.breaks if one.kind == "trend"]
        paths += [column for column in terms.exogenous.values() if is_slow(column)]
        return cls.of(without_terms(series, terms), paths)

    def select(self, series: IntArray) -> "Cosines":
        """Keep only the series with these indices."""
        return replace(self, coefficients=self.coefficients[series])

    def cross_products(self, coefficients: Array) -> tuple[Array, Array]:
        """Of the changes and of the detrended levels, for a stack of series × cosines."""
        levels = coefficients / self.gains
        explained = levels @ self.deterministic
        of_changes = coefficients @ coefficients.mT
        of_levels = levels @ levels.mT - explained @ explained.mT
        # A combination that rounding has erased thus counts as rough, and vetoes no relation.
        ridge = _RIDGE * (of_changes + np.finfo(np.float64).tiny) * np.eye(of_changes.shape[-1])
        return of_changes + ridge, of_levels + ridge / self.gains[-1] ** 2

    def placebos(self, rng: np.random.Generator, count: int) -> Array:
        """Draw coefficients as placebos × series × cosines."""
        n_series, n_cosines = self.coefficients.shape
        n_slow = min(slow_cosines(self.n_obs, self.n_directions or n_series), n_cosines)
        signs = 2 * rng.integers(2, size=(count, n_series, n_cosines), dtype=np.int8) - 1
        placebos: Array = signs * self.coefficients
        # Wandering growth and changes of slope swell the very slowest cosines. Leaving those out
        # of the variance keeps a placebo at least as rough as the series that it stands for.
        power = self.coefficients[:, :n_slow] ** 2
        variance = np.minimum(power.mean(axis=1), power[:, n_slow // 4 :].mean(axis=1))
        fresh = rng.standard_normal((count, n_series, n_slow))
        fresh *= np.sqrt(variance / np.mean(fresh**2, axis=2))[..., None]
        placebos[..., :n_slow] = fresh
        return placebos


class Placebo:
    """The placebo tests of one sample's relations. Each is made when it is first needed."""

    def __init__(
        self, series: Array, terms: Terms, alpha: float, seed: int, *, precise: bool = False
    ) -> None:
        self._series, self._terms, self._seed, self._precise = series, terms, seed, precise
        self.level = placebo_level(alpha)
        self._made: list[PlaceboTest] = []

    def tests(self, rank: int) -> list[PlaceboTest]:
        """Those of the relations 1 … `rank`, up to the first that fails."""
        if rank > len(self._made):
            self._made += islice(self._to_come, rank - len(self._made))
        return self._made[:rank]

    def passing(self, rank: int) -> int:
        """How many of the first `rank` relations pass."""
        return sum(test.p_value <= self.level for test in self.tests(rank))

    @cached_property
    def _to_come(self) -> Iterator[PlaceboTest]:
        cosines, n_series = Cosines.adjusted(self._series, self._terms), self._series.shape[1]
        return placebo_tests(cosines, n_series, self.level, self._seed, precise=self._precise)


def count_cosines(n_obs: int, n_series: int) -> int:
    """The number of cosines that the test uses."""
    return min(n_obs - 2, _COSINES_PER_SLOW_COSINE * slow_cosines(n_obs, n_series))


def slow_cosines(n_obs: int, n_series: int) -> int:
    """The number of slow cosines that a placebo draws afresh."""
    for_length = min(round(sqrt(2 * n_obs)), _MOST_FOR_LENGTH)
    for_series = min(_SLOW_COSINES_PER_SERIES * n_series, int(_LARGEST_SLOW_SHARE * n_obs))
    return max(_FEWEST_SLOW_COSINES, for_length, for_series)


def placebo_level(alpha: float) -> float:
    """The level of the placebo test that goes with a rank test at the level `alpha`."""
    return min(LEVEL_MULTIPLE * alpha, 1.0)


def placebo_doubts(tests: Sequence[PlaceboTest], level: float) -> list[str]:
    """The sentence that keeps an answer from being firm, if its last relation passed narrowly."""
    passed = [test.p_value for test in tests if test.p_value <= level]
    if not passed or passed[-1] <= _FIRM_SHARE * level:
        return []
    return [f"The last relation passes the placebo test, but not by far (p = {passed[-1]:.2g})."]


def largest_ratio(of_changes: Array, of_levels: Array) -> Array:
    """The largest Durbin–Watson ratio of any combination of the series, for each sample."""
    whitener = np.linalg.inv(np.linalg.cholesky(of_changes))
    smallest = np.linalg.eigvalsh(whitener @ of_levels @ whitener.mT)[..., 0]
    ratios: Array = 1 / np.maximum(smallest, _RIDGE)
    return ratios


def placebo_p_value(
    cosines: Cosines,
    level: float,
    seed: int,
    statistic: Statistic = largest_ratio,
    *,
    precise: bool = False,
) -> float:
    """Test that the series have a unit root each and no relation.

    Drawing stops once the p-value is clearly above or below `level`. With `precise`, it goes on
    for a small p-value, which a scan has to compare with thousands of others.
    """
    observed = float(statistic(*cosines.cross_products(cosines.coefficients[None]))[0])
    rng = np.random.default_rng([_STREAM, len(cosines.coefficients), seed])
    batch = max(1, _VALUES_PER_BATCH // cosines.coefficients.size)
    drawn: list[Array] = []
    for finished in range(1, MOST_ROUNDS + 1):
        for start in range(0, DRAWS_PER_ROUND, batch):
            placebos = cosines.placebos(rng, min(batch, DRAWS_PER_ROUND - start))
            drawn.append(statistic(*cosines.cross_products(placebos)))
        p_value, count = _upper_tail(np.concatenate(drawn), observed), finished * DRAWS_PER_ROUND
        is_clear = abs(p_value - level) > _CLEAR_DISTANCE * sqrt(level * (1 - level) / count)
        is_coarse = p_value > _NEGLIGIBLE_P_VALUE and p_value * count < 2 * _FEWEST_EXCEEDANCES
        if is_clear and not (precise and is_coarse):
            break
    return p_value


def placebo_tests(
    cosines: Cosines, rank: int, level: float, seed: int, *, precise: bool = False
) -> Iterator[PlaceboTest]:
    """Test the relations 1 … `rank` in turn, and stop after the first that fails.

    Each relation that passes takes one series out. The series that remain stand for the common
    trends, and a further relation is one among them. `precise` applies to the first relation.
    """
    n_series = len(cosines.coefficients)
    of_changes, of_levels = cosines.cross_products(cosines.coefficients)
    spreads = np.sqrt(np.diag(of_changes))
    units = np.outer(spreads, spreads)
    # The combinations of the standardised series, the most stable first.
    combinations = eigh(of_levels / units, of_changes / units)[1]
    for passed in range(rank):
        remaining = np.arange(n_series)
        if passed:
            # Pivoting takes out the series that weigh most in the relations.
            basis = np.linalg.qr(combinations[:, :passed])[0]
            remaining = np.sort(qr(basis.T, mode="r", pivoting=True)[1][passed:])
        trends = cosines.select(remaining)
        p_value = placebo_p_value(trends, level, seed, precise=precise and not passed)
        yield PlaceboTest(passed + 1, p_value)
        if p_value > level:
            return


def _upper_tail(drawn: Array, observed: float) -> float:
    """The Monte Carlo p-value; beyond nearly all draws, that of an exponential tail.

    The tail is fitted to the largest draws (peaks over a threshold). A Durbin–Watson ratio is
    bounded, so its true tail is lighter and the p-value errs on the high side.
    """
    exceedances = int(np.sum(drawn >= observed))
    counted = (exceedances + 1) / (len(drawn) + 1)
    largest = np.sort(drawn)[-int(_TAIL_SHARE * len(drawn)) - 1 :]
    mean_excess = float(np.mean(largest[1:] - largest[0]))
    if exceedances >= _FEWEST_EXCEEDANCES or mean_excess <= 0:
        return counted
    return min(counted, _TAIL_SHARE * exp((largest[0] - observed) / mean_excess))
