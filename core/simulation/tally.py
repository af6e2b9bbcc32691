"""Running totals of Monte Carlo outcomes.

Counts are integers and sums are exact fractions, so adding tallies is associative and commutative
to the last bit: the total cannot depend on how replications were split or when they arrived.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from math import isfinite
from operator import add
from typing import NamedTuple, TypeVar

from core.errors import NumericalError, RankspanError
from core.simulation.replication import NUMERICAL_FAILURES, Outcome
from core.simulation.spans import Spans, joined
from core.types import Estimate

_EXAMPLES_KEPT = 5
_T = TypeVar("_T")


@dataclass(frozen=True)
class Moments:
    count: int
    total: Fraction
    total_of_squares: Fraction

    def __add__(self, other: "Moments") -> "Moments":
        return Moments(
            self.count + other.count,
            self.total + other.total,
            self.total_of_squares + other.total_of_squares,
        )


@dataclass(frozen=True)
class Failures:
    """Replications that failed for one reason. `message` belongs to the first of `examples`."""

    count: int
    message: str
    examples: tuple[int, ...]

    def __add__(self, other: "Failures") -> "Failures":
        first = min(self, other, key=lambda failures: failures.examples[0])
        examples = sorted(self.examples + other.examples)[:_EXAMPLES_KEPT]
        return Failures(self.count + other.count, first.message, tuple(examples))


class KeptRow(NamedTuple):
    """One method in one replication, or a replication that failed."""

    replication: int
    method: str | None = None
    estimate: Estimate | None = None
    statistic: float | None = None
    p_value: float | None = None
    statistic_below: float | None = None
    p_value_below: float | None = None
    failure: str | None = None


@dataclass(frozen=True)
class Tally:
    # Failed replications included.
    replications: int = 0
    estimates: Mapping[str, Counter[Estimate]] = field(default_factory=dict)
    measures: Mapping[str, Moments] = field(default_factory=dict)
    failures: Mapping[str, Failures] = field(default_factory=dict)
    # Which replications these are, and which have been seen to for `support`. A study can go on
    # from a tally only if it knows.
    done: Spans = ()
    judged: Spans = ()
    kept: tuple[KeptRow, ...] = ()

    @classmethod
    def of_outcomes(cls, outcomes: Iterable[Outcome]) -> "Tally":
        replications = 0
        estimates: dict[str, Counter[Estimate]] = {}
        values: dict[str, list[Fraction]] = {}
        for outcome in outcomes:
            replications += 1
            for method, estimate in outcome.estimates.items():
                if method not in estimates:
                    estimates[method] = Counter()
                estimates[method][estimate] += 1
            for name, value in outcome.measures.items():
                if not isfinite(value * value):
                    raise NumericalError("not_finite", f"The measure {name} is not finite.")
                values.setdefault(name, []).append(Fraction(float(value)))
        measures = {
            name: Moments(len(xs), sum(xs, Fraction()), sum((x * x for x in xs), Fraction()))
            for name, xs in values.items()
        }
        return cls(replications, estimates, measures)

    @classmethod
    def of_run(cls, attempt: Callable[[range], "Tally"], numbers: range) -> "Tally":
        """A batch that fails is run again in halves, down to the replications that fail alone."""
        try:
            return replace(attempt(numbers), done=(numbers,))
        except NUMERICAL_FAILURES as error:
            if half := len(numbers) // 2:
                return cls.of_run(attempt, numbers[:half]) + cls.of_run(attempt, numbers[half:])
            code = error.code if isinstance(error, RankspanError) else "numerical_failure"
            failure = cls.of_failure(numbers[0], code, str(error))
            return replace(failure, done=(numbers,), kept=(KeptRow(numbers[0], failure=code),))

    @classmethod
    def of_failure(cls, replication: int, code: str, message: str) -> "Tally":
        return cls(1, failures={code: Failures(1, message, (replication,))})

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.replications + other.replications,
            _merge(self.estimates, other.estimates),
            _merge(self.measures, other.measures),
            _merge(self.failures, other.failures),
            joined(self.done + other.done),
            joined(self.judged + other.judged),
            self.kept + other.kept,
        )


def _merge(
    left: Mapping[str, _T], right: Mapping[str, _T], combine: Callable[[_T, _T], _T] = add
) -> dict[str, _T]:
    shared = {key: combine(left[key], right[key]) for key in left.keys() & right.keys()}
    return {**left, **right, **shared}
