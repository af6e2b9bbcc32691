"""Find the sample size at which a method reaches a hit rate.

The search runs in steps, each of which simulates one size and chooses it from the steps before.
Short steps first bracket the answer and bisect it. Longer ones then stay just either side of the
size at which a logistic curve in log n, fitted to the sizes nearby, reaches the rate. So nearly
all replications fall where they tell most, and the curve's shape elsewhere does not matter. The
interval holds the sizes at which the curve does not differ from the rate at the 5% level.

`python -m benchmarks.accuracy.studies solve` measures the error and the interval's coverage.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, exp, log, sqrt

import numpy as np

from core.simulation.summary import Z_95
from core.types import Array

BRACKETING_STEPS, _BRACKETING_REPLICATIONS, _REFINING_REPLICATIONS = 8, 50, 250
_GROWTH = 3
# The sizes lie this far either side in log n, and on a steep curve no farther than this in the
# logit. Wider pairs would tell the slope better, but the curvature would then bias the answer.
_OFFSET, _LOGIT_OFFSET = 0.12, 0.35
# The curve is fitted to the sizes within this factor, and one step moves no farther.
_NEARBY = 2.0
# A weak normal prior keeps the fit finite where all samples hit or all miss.
_PRIOR_MEAN, _PRIOR_PRECISION = np.array([0.0, 2.0]), np.diag([1 / 10**2, 1 / 4**2])
# The search looks after every step, so it stops at a limit only on strong evidence.
_Z_TO_STOP = 3.3


@dataclass(frozen=True)
class Trial:
    """How often the method was right at one size, among the replications that did not fail."""

    n_obs: int
    hits: int
    count: int

    @property
    def rate(self) -> float:
        return self.hits / max(self.count, 1)


@dataclass(frozen=True)
class Solution:
    """The sample size at which the first method reaches the hit rate."""

    hit_rate: float
    """The rate that was asked for."""
    n_obs: int
    lower: int
    """With `upper`, a 95% interval for the Monte Carlo error. It takes the design as true."""
    upper: int
    """At most the search's `max_n_obs`, and equal to it where longer samples may be needed."""


def step_numbers(replications: int) -> list[range]:
    """Each step's replications. A search with more of them begins with the very same steps."""
    bracketing = BRACKETING_STEPS * _BRACKETING_REPLICATIONS
    end = bracketing + replications
    starts = [
        *range(0, bracketing, _BRACKETING_REPLICATIONS),
        *range(bracketing, end, _REFINING_REPLICATIONS),
    ]
    return list(map(range, starts, [*starts[1:], end]))


@dataclass(frozen=True)
class Search:
    """It begins at the size `start`, and stays from `smallest` to `largest`."""

    hit_rate: float
    start: int
    smallest: int
    largest: int

    def next_size(self, steps: Sequence[Trial]) -> int | None:
        """None once it is clear that the smallest size will do, or that the largest will not."""
        if not steps:
            return self._allowed(self.start)
        if self._settled_limit(steps) is not None:
            return None
        if len(steps) < BRACKETING_STEPS:
            return self._allowed(self._bisected(_pooled(steps)))
        return self._allowed(self._beside_best_guess(steps))

    def solution(self, steps: Sequence[Trial]) -> Solution | None:
        """None if no size that was tried reaches the rate."""
        limit = self._settled_limit(steps)
        if limit is not None:
            return Solution(self.hit_rate, limit, limit, limit) if limit == self.smallest else None
        curve = self._curve(steps)
        sizes = np.unique(np.geomspace(self.smallest, self.largest, 4_000).round())
        scores = curve.scores(sizes)
        # The curve is trusted only among the sizes that it was fitted to, and just beyond.
        tried = (curve.shortest * exp(-_OFFSET) <= sizes) & (sizes <= curve.longest * exp(_OFFSET))
        reaching = np.flatnonzero(tried & (scores >= 0))
        if not reaching.size:
            return None
        answer = reaching[0]
        too_short = np.flatnonzero(scores[:answer] < -Z_95)
        ample = answer + np.flatnonzero(scores[answer:] > Z_95)
        lower = too_short[-1] + 1 if too_short.size else 0
        upper = ample[0] if ample.size else -1
        return Solution(self.hit_rate, int(sizes[answer]), int(sizes[lower]), int(sizes[upper]))

    def _allowed(self, size: float) -> int:
        return min(max(ceil(size), self.smallest), self.largest)

    def _settled_limit(self, steps: Sequence[Trial]) -> int | None:
        last = next(trial for trial in _pooled(steps) if trial.n_obs == steps[-1].n_obs)
        error = sqrt(self.hit_rate * (1 - self.hit_rate) / max(last.count, 1))
        score = (last.rate - self.hit_rate) / error
        is_ample = last.n_obs == self.smallest and score > _Z_TO_STOP
        is_short = last.n_obs == self.largest and score < -_Z_TO_STOP
        return last.n_obs if is_ample or is_short else None

    def _bisected(self, trials: Sequence[Trial]) -> float:
        high = next((trial.n_obs for trial in trials if trial.rate >= self.hit_rate), None)
        if high is None:
            return trials[-1].n_obs * _GROWTH
        shorter = [trial.n_obs for trial in trials if trial.n_obs < high]
        return sqrt(shorter[-1] * high) if shorter else high / _GROWTH

    def _beside_best_guess(self, steps: Sequence[Trial]) -> float:
        curve = self._curve(steps)
        # Where the curve looks flat or falling, a rate that is too low still calls for more data.
        gap, slope = curve.coefficients[0], max(curve.coefficients[1], 0.25)
        move = np.clip(-gap / slope, -log(_NEARBY), log(_NEARBY))
        side = 1 if len(steps) % 2 else -1
        return curve.centre * exp(move + side * min(_OFFSET, _LOGIT_OFFSET / slope))

    def _curve(self, steps: Sequence[Trial]) -> "_Curve":
        centre = sqrt(steps[-1].n_obs * steps[-2].n_obs)
        nearby = [t for t in _pooled(steps) if abs(log(t.n_obs / centre)) <= log(_NEARBY)]
        return _Curve.fitted(nearby or steps[-2:], centre, self.hit_rate)


@dataclass(frozen=True)
class _Curve:
    """logit(hit rate at n) − logit(the rate asked for) = gap + slope · log(n / centre)."""

    centre: float
    coefficients: Array
    covariance: Array
    shortest: int
    longest: int

    @classmethod
    def fitted(cls, trials: Sequence[Trial], centre: float, hit_rate: float) -> "_Curve":
        """By Newton's method on the binomial likelihood, in steps short enough not to overshoot."""
        # A size at which every replication failed counts as one miss.
        sizes, hits, counts = np.array([(t.n_obs, t.hits, t.count or 1) for t in trials], float).T
        regressors, coefficients = _regressors(sizes, centre), _PRIOR_MEAN
        for _ in range(50):
            rates = 1 / (1 + np.exp(-regressors @ coefficients) * (1 - hit_rate) / hit_rate)
            information = (regressors.T * counts * rates * (1 - rates)) @ regressors
            covariance = np.linalg.inv(information + _PRIOR_PRECISION)
            pull = _PRIOR_PRECISION @ (coefficients - _PRIOR_MEAN)
            step = covariance @ (regressors.T @ (hits - counts * rates) - pull)
            coefficients = coefficients + step / max(1, np.abs(step).max())
            if np.abs(step).max() < 1e-8:
                break
        return cls(centre, coefficients, covariance, int(sizes.min()), int(sizes.max()))

    def scores(self, sizes: Array) -> Array:
        """By how many standard errors the curve exceeds the rate at each size."""
        regressors = _regressors(sizes, self.centre)
        variances = np.einsum("si,ij,sj->s", regressors, self.covariance, regressors)
        scores: Array = regressors @ self.coefficients / np.sqrt(variances)
        return scores


def _regressors(sizes: Array, centre: float) -> Array:
    return np.column_stack([np.ones(len(sizes)), np.log(sizes / centre)])


def _pooled(steps: Sequence[Trial]) -> list[Trial]:
    """One for each size, the shortest first."""
    totals: dict[int, tuple[int, int]] = {}
    for step in steps:
        hits, count = totals.get(step.n_obs, (0, 0))
        totals[step.n_obs] = hits + step.hits, count + step.count
    return [Trial(size, *totals[size]) for size in sorted(totals)]
