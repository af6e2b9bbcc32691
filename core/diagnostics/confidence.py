"""Which estimates the data cannot rule out, by inverting a parametric bootstrap test.

Fit the model at a candidate and simulate from it. The candidate is ruled out when its samples are
rarely as extreme as the real data.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Protocol, TypeVar

import numpy as np

from core.options import ConfidenceOptions
from core.result import Confidence, ConfidenceRow, Result
from core.sample import Sample
from core.simulation.replication import NUMERICAL_FAILURES, Streams
from core.simulation.summary import proportion_se
from core.simulation.tally import Tally
from core.types import Array, Estimate

# A relation with no adjustment at all would lower the rank.
_LEAST_SIGNAL_SHARE = 0.1
_NOTE = (
    "Each candidate was fitted, simulated at this sample size and estimated again; values that "
    "are not listed as candidates were not tested. Extra structure that is weak enough (a faint "
    "state, a slow adjustment, small outer coefficients) can never be excluded by any sample."
)
# Keeps these draws apart from the ones that a method takes from the same seed.
_STREAM_KEY = 0xC0F1DE
_ResultT = TypeVar("_ResultT", bound=Result[Any, Any, Any])


@dataclass(frozen=True)
class Recovery:
    """The method's estimate on one sample from a candidate's fitted model."""

    estimate: Estimate
    # Whether a statistic speaks against the candidate at least as strongly as in the data. Without
    # one, a method that overshoots 5% of the time could never rule out the value just below its
    # estimate, however clear the data.
    outdoes_data: bool | None = None

    def as_extreme(self, *, candidate: Estimate, observed: Estimate) -> bool:
        """With no statistic: whether it strays as far as `observed`, in each rank that differs."""
        if self.outdoes_data is not None:
            return self.outdoes_data
        step = np.subtract(observed, candidate)
        if np.min(step) < 0 < np.max(step):
            # Any one such mix of too high and too low is rare, so only the distance counts.
            return bool(np.abs(np.subtract(self.estimate, candidate)).sum() >= np.abs(step).sum())
        direction = np.sign(step)
        return bool(np.all(direction * np.subtract(self.estimate, observed) >= 0))


def signal_share(statistic: Array | float, noise: Array | float) -> Array:
    """The share of a statistic beyond its mean under the null: how far to weaken a relation that
    the method did not find, before simulating from it."""
    share: Array = np.maximum(1 - noise / np.maximum(statistic, noise), _LEAST_SIGNAL_SHARE)
    return share


def add_one_p_value(as_extreme: int, draws: int) -> float:
    return (as_extreme + 1) / (draws + 1)


def is_plausible(p_value: float, level: float) -> bool:
    # Rounded because 1 − 0.95 exceeds 10/200 in floating point by a hair, and 1 − 0.9 falls short.
    return p_value > round(1 - level, 12)


class Recoverer(Protocol):
    """A model's `recovery` module."""

    def candidates(self, result: Any) -> Sequence[Estimate]:
        """The estimate and the handful of others whose plausibility is worth testing."""

    def recover(
        self, data: Any, options: Any, result: Any, candidate: Any, streams: Streams, draws: range
    ) -> Sequence[Recovery | None]:
        """Fit the model at `candidate`, then for each draw simulate a sample of the data's size
        from `streams.data(draw)` and give the headline method's estimate (None if it failed)."""


@dataclass(frozen=True)
class Bootstrap:
    """Of one estimate. Its draws may be made in any parts, whose tallies add up."""

    estimate: Estimate
    candidates: Sequence[Estimate]
    recover: Callable[[Estimate, Streams, range], Sequence[Recovery | None]]
    seed: int

    @classmethod
    def of(cls, model: Recoverer, data: Any, options: Any, result: Any) -> "Bootstrap":
        recover = partial(model.recover, data, options, result)
        return cls(result.estimate, model.candidates(result), recover, options.seed)

    def tally(self, draws: range) -> Tally:
        counts: dict[str, Counter[Estimate]] = {}
        for candidate in self.candidates:
            found = self._recoveries(candidate, draws)
            counts[str(candidate)] = Counter(recovery.estimate for recovery in found)
            counts[f"{candidate} extreme"] = Counter({1: self._extreme(found, candidate)})
        return Tally(len(draws), counts)

    def summarise(self, tally: Tally, level: float) -> Confidence:
        rows, draws = [], tally.replications
        for candidate in sorted(self.candidates):
            recovered = tally.estimates[str(candidate)]
            usable = recovered.total()
            rate = recovered[candidate] / usable if usable else None
            p_value = add_one_p_value(tally.estimates[f"{candidate} extreme"].total(), usable)
            kept = is_plausible(p_value, level)
            rows.append(ConfidenceRow(candidate, draws, draws - usable, rate, p_value, kept))
        own = next(row for row in rows if row.candidate == self.estimate)
        rate = own.recovery_rate
        error = None if rate is None else proportion_se(rate, own.draws - own.failed)
        plausible = [row.candidate for row in rows if row.plausible]
        return Confidence(level, rate, error, plausible, rows, _NOTE)

    def covers(self, truth: Estimate, wanted: ConfidenceOptions) -> bool:
        """Whether the plausible set holds `truth`. Only that one candidate needs its draws."""
        if truth == self.estimate or truth not in self.candidates:
            return truth == self.estimate
        found = self._recoveries(truth, range(wanted.draws))
        return is_plausible(add_one_p_value(self._extreme(found, truth), len(found)), wanted.level)

    def _recoveries(self, candidate: Estimate, draws: range) -> list[Recovery]:
        streams = Streams(self.seed, (_STREAM_KEY, *np.atleast_1d(candidate).tolist()))
        try:
            return [found for found in self.recover(candidate, streams, draws) if found]
        except NUMERICAL_FAILURES:
            # One bad draw must not take the others with it, or the parts would change the answer.
            singly = [range(draw, draw + 1) for draw in draws] if len(draws) > 1 else []
            return [found for one in singly for found in self._recoveries(candidate, one)]

    def _extreme(self, found: list[Recovery], candidate: Estimate) -> int:
        return sum(one.as_extreme(candidate=candidate, observed=self.estimate) for one in found)


def with_confidence(result: _ResultT, sample: Sample, model: Recoverer) -> _ResultT:
    """The result with the bootstrap that its options ask for, if any."""
    if (wanted := ConfidenceOptions.requested(result.options.confidence)) is None:
        return result
    bootstrap = Bootstrap.of(model, sample, result.options, result)
    tally = bootstrap.tally(range(wanted.draws))
    return replace(result, confidence=bootstrap.summarise(tally, wanted.level))
