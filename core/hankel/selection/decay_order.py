"""The order of a noisy transient, by likelihood-ratio tests that allow for the noise.

The order rises by one real pole or one pair at a time. Each fit starts from the fit before with the
strongest pole of its residuals, or from the realisation of the Hankel matrix if that is better. The
fall in the sum of squares, over the noise where the new pole lies, has an F distribution for a
given pole; Bonferroni's bound allows for the search over poles. A pole that is not yet fitted acts
as noise and can mask another, so the search looks some steps ahead: the estimate minimises the sum
of the critical values less the sum of the statistics.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np
from scipy.special import fdtrc, fdtri

from core.hankel.fitting.decay.era import SampleHankel
from core.hankel.fitting.decay.exponentials import ExponentialFit, exponents_of
from core.hankel.fitting.decay.noise import (
    NOISE_BINS,
    has_misfit,
    local_noise,
    locate,
    noise_level,
    strongest_exponent,
)
from core.hankel.fitting.decay.responses import Responses
from core.types import Array, ComplexArray

MAX_ORDER = 60
# The poles are found from at most this many principal components of the outputs.
_MAX_CHANNELS = 12
# The search ends after this many steps that do not improve on its best order: the first number if
# they fitted no more than the noise of the late record, and the second in any case.
_STEPS_AHEAD, _MAX_STEPS_AHEAD = 3, 10
# A fit on the way is only a start for the next, so it takes at most this many steps.
_STEPS_ON_THE_WAY = 8


@dataclass(frozen=True)
class PoleTest:
    """Of further poles. `statistic` is the fall in the sum of squares over the noise level."""

    statistic: float
    critical_value: float
    p_value: float
    # Whether they would pass against the later half of the runs, where little is left to mask them.
    above_late_noise: bool


def pole_test(
    fit: ExponentialFit, gain: float, n_states: int, angle: float, duration: float, alpha: float
) -> PoleTest:
    """Test `n_states` of the states of `fit`, which lower its whitened sum of squares by `gain`."""
    n_series = len(fit.runs) * len(fit.products)
    statistic = gain / local_noise(fit, angle, duration)
    # Each state has an amplitude in each channel of each run, and one coordinate of its pole.
    numerator = n_states * (n_series + 1)
    denominator = n_series * max(min(2 * NOISE_BINS, fit.longest - fit.n_fitted), 2)
    critical_value = numerator * float(
        fdtri(numerator, denominator, 1 - max(alpha / fit.longest, 1e-15))
    )
    p_value = fit.longest * float(fdtrc(numerator, denominator, max(statistic, 0) / numerator))
    late = [run[len(run) // 2 :] @ fit.whitening for run in fit.residuals]
    above_late_noise = gain / noise_level(late, angle, fit.longest, 0) > critical_value
    return PoleTest(statistic, critical_value, min(p_value, 1.0), above_late_noise)


def largest_order(responses: Responses) -> int:
    """The highest order that leaves a third of the values to measure the noise."""
    n_channels = _most_channels(responses.runs)
    affordable = (
        2 * responses.n_obs * n_channels // (3 * (len(responses.runs) * n_channels + 1)) - 1
    )
    return max(min(MAX_ORDER, affordable, min(map(len, responses.runs)) - 3), 1)


class DecayOrderSearch:
    """The best fit found at each order, and the tests between them."""

    def __init__(self, responses: Responses, alpha: float, min_rank: int = 0) -> None:
        self.alpha, self._min_rank = alpha, min_rank
        self.channels = _principal_components(responses.runs)
        self.hankel = SampleHankel(self.channels)
        self.largest_order = largest_order(responses)
        self.fits = {0: ExponentialFit(self.channels, np.empty(0, dtype=complex))}
        self._tests: dict[tuple[ExponentialFit, ExponentialFit], PoleTest] = {}

    def rising_fits(self, max_steps_ahead: int = _MAX_STEPS_AHEAD) -> Iterator[ExponentialFit]:
        """Fit ever higher orders, until they have stopped helping."""
        fit = self.fits[max(self.fits)]
        while fit.order < self.largest_order and not self._has_gone_far_enough(max_steps_ahead):
            further = strongest_exponent([run @ fit.whitening for run in fit.residuals])
            fit = self._fit(np.append(fit.exponents, further), _STEPS_ON_THE_WAY)
            if fit.order <= self.hankel.largest_order:
                realised = ExponentialFit(self.channels, self._realised_exponents(fit.order))
                if realised.log_determinant < fit.log_determinant:
                    fit = realised.refined(_STEPS_ON_THE_WAY)
            self._keep(fit)
            yield fit

    def choose(self) -> int:
        """The estimate. An early pole may have become needless, so lower orders are tried again."""
        for _ in self.rising_fits():
            pass
        if has_misfit(self.fits[self.best_so_far()]):
            return self._order_under_misfit()
        checked = set()
        while (best := self.best_so_far()) not in checked:
            checked.add(best)
            self._keep(self.fits[best].refined())
            for start in self._simpler_starts(self.fits[best]):
                self._keep(self._fit(start))
        return best

    def _order_under_misfit(self) -> int:
        """The last order that fits more than the late noise.

        Where no order fits well, as with a nonlinear structure, the misfit can mask a real mode.
        So all that stands above the late noise is fitted, and each peak is judged afterwards.
        """
        for _ in self.rising_fits(MAX_ORDER):
            pass
        steps = zip(self.tests().values(), sorted(self.fits)[1:], strict=True)
        order = max(
            [self.best_so_far(), *(higher for test, higher in steps if test.above_late_noise)]
        )
        self._keep(self.fits[order].refined())
        return order

    def fit_at(self, order: int) -> ExponentialFit:
        """The best fit of exactly this order."""
        if order not in self.fits:
            below = self.fits[max(each for each in self.fits if each < order)]
            while below.order < order:
                further = strongest_exponent([run @ below.whitening for run in below.residuals])
                further = further if below.order + 2 <= order else complex(further.real)
                below = self._fit(np.append(below.exponents, further))
            if order <= self.hankel.largest_order:
                realised = self._fit(self._realised_exponents(order))
                below = min(below, realised, key=lambda fit: fit.log_determinant)
            return below
        return self.fits[order]

    def tests(self) -> dict[int, PoleTest]:
        """For each order that was fitted but the last, the test of it against the next."""
        fits = [self.fits[order] for order in sorted(self.fits)]
        return {lower.order: self._test(lower, higher) for lower, higher in pairwise(fits)}

    def criteria(self) -> dict[int, tuple[float, float]]:
        """For each order that was fitted, its criterion and its deviance from order 0."""
        tests = self.tests().values()
        deviances = accumulate((-test.statistic for test in tests), initial=0.0)
        penalties = accumulate((test.critical_value for test in tests), initial=0.0)
        return {
            order: (deviance + penalty, deviance)
            for order, deviance, penalty in zip(
                sorted(self.fits), deviances, penalties, strict=True
            )
        }

    def _has_gone_far_enough(self, max_steps_ahead: int) -> bool:
        best = self.best_so_far()
        ahead = [test for order, test in self.tests().items() if order >= best]
        idle = sum(not test.above_late_noise for test in ahead)
        return idle >= _STEPS_AHEAD or len(ahead) >= max_steps_ahead

    def best_so_far(self) -> int:
        """The order with the least criterion, summed step by step so that no digits are lost."""
        orders = sorted(self.fits)
        best, excess = min(self._min_rank, orders[-1]), 0.0
        for (lower, test), higher in zip(self.tests().items(), orders[1:], strict=True):
            excess += test.statistic - test.critical_value
            if excess > 0 or lower < self._min_rank:
                best, excess = higher, 0.0
        return best

    def _test(self, lower: ExponentialFit, higher: ExponentialFit) -> PoleTest:
        if (lower, higher) not in self._tests:
            whitening = higher.whitening
            gain = lower.sum_of_squares(whitening) - higher.sum_of_squares(whitening)
            pairs = zip(lower.residuals, higher.residuals, strict=True)
            angle, duration = locate([(before - after) @ whitening for before, after in pairs])
            n_states = higher.order - lower.order
            self._tests[lower, higher] = pole_test(
                higher, gain, n_states, angle, duration, self.alpha
            )
        return self._tests[lower, higher]

    def _simpler_starts(self, fit: ExponentialFit) -> Iterator[ComplexArray]:
        """Without the weakest pole, with the slowest pair made real, and from the Hankel matrix."""
        if not fit.order:
            return
        yield np.delete(fit.exponents, np.argmin(fit.contributions()))
        cycles = np.where(
            fit.pairs, fit.exponents.imag / (np.abs(fit.exponents.real) + 1 / fit.longest), math.inf
        )
        if cycles.min() < 1:
            yield np.where(cycles == cycles.min(), fit.exponents.real, fit.exponents)
        for order in (fit.order - 1, fit.order - 2):
            if 0 < order <= min(self.hankel.largest_order, MAX_ORDER // 3):
                yield self._realised_exponents(order)

    def _realised_exponents(self, order: int) -> ComplexArray:
        return exponents_of(np.linalg.eigvals(self.hankel.transition(order)).astype(complex))

    def _fit(self, exponents: ComplexArray, *max_steps: int) -> ExponentialFit:
        return ExponentialFit(self.channels, exponents).refined(*max_steps)

    def _keep(self, fit: ExponentialFit) -> None:
        known = self.fits.get(fit.order)
        if known is None or fit.log_determinant < known.log_determinant:
            self.fits[fit.order] = fit


def _most_channels(runs: list[Array]) -> int:
    """The covariance of the noise needs some ten observations for each channel."""
    return min(int(runs[0].shape[1]), _MAX_CHANNELS, max(sum(map(len, runs)) // 10, 1))


def _principal_components(runs: list[Array]) -> list[Array]:
    """The runs less their means, along the strongest directions. Copies of an output drop out."""
    centred = [run - run.mean(axis=0) for run in runs]
    variances, axes = np.linalg.eigh(np.sum([run.T @ run for run in centred], axis=0))
    count = min(_most_channels(runs), int(np.sum(variances > 1e-14 * variances[-1])))
    return [run @ axes[:, ::-1][:, :count] for run in centred]
