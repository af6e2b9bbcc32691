"""The least-squares fit of damped exponentials, by variable projection (Golub and Pereyra 1973).

Run j is fitted by an offset and Σ_p amplitudes[j][p] · λ_p^k, with the poles λ shared by all runs
and outputs. Given the poles the amplitudes are linear, so only the poles are searched for, by
Levenberg–Marquardt steps with Kaufman's (1975) Jacobian. Under white normal noise this is maximum
likelihood.

A pole is held as its exponent ln λ, and a conjugate pair as the exponent above the real axis.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from core.types import Array, ComplexArray

# A pole loses at most this much of its logarithm in one step, and gains this much in a whole run.
_FASTEST_DECAY, _MOST_GROWTH = 5.0, 30.0
# The search ends when a step gains less than this in deviance, or than this share of the residuals.
_MAX_STEPS, _DEVIANCE_TOLERANCE, _RELATIVE_TOLERANCE = 25, 0.05, 1e-5
_RIDGE = 1e-14


def exponents_of(poles: ComplexArray) -> ComplexArray:
    """The exponents of the real poles and of the upper one of each pair."""
    kept = poles[poles.imag >= 0]
    exponents: ComplexArray = np.log(np.maximum(np.abs(kept), 1e-300)) + 1j * np.abs(np.angle(kept))
    return exponents


def is_pair(exponents: ComplexArray) -> NDArray[np.bool]:
    return (exponents.imag > 0) & (exponents.imag < math.pi)


class _Powers:
    """The powers λ^k of some poles over one run, and their sums with each other and with data.

    With k = i + jB and B about √length, λ^k = λ^i · λ^(jB). So two small tables stand for the whole
    time × poles matrix, and every sum over time is a product of small matrices.
    """

    def __init__(self, exponents: ComplexArray, length: int) -> None:
        width = math.isqrt(length - 1) + 1
        self._length, self._n_poles = length, len(exponents)
        self._pairs = is_pair(exponents)
        self._fine_times = np.arange(width, dtype=np.float64)
        self._coarse_times = np.arange(0, length, width, dtype=np.float64)
        self._fine, self._coarse = (
            # Arithmetic on subnormal numbers is slow, so the decay stops at e^−80.
            np.exp(
                np.maximum(np.outer(times, exponents.real), -80)
                + 1j * np.outer(times, exponents.imag)
            )
            for times in (self._fine_times, self._coarse_times)
        )

    def with_conjugates(self, values: ComplexArray, axis: int = 0) -> ComplexArray:
        """Append, along the axis of the poles, the entries of the poles below the real axis."""
        return np.concatenate([values, values.compress(self._pairs, axis).conj()], axis)

    def gram(self, degree: int) -> ComplexArray:
        """Σ_k k^degree · conj(λ_p^k) · λ_q^k for all poles p and q, conjugates included."""
        fine, coarse = self.with_conjugates(self._fine, 1), self.with_conjugates(self._coarse, 1)

        def sums(table: ComplexArray, times: Array, power: int) -> ComplexArray:
            return (table.conj().T * times**power) @ table

        # The last coarse step is cut short by the end of the run, so it is summed apart.
        times = np.arange(self._coarse_times[-1], self._length)
        total = sums(fine[: len(times)] * coarse[-1], times, degree)
        for power in range(degree + 1):
            total += (
                math.comb(degree, power)
                * sums(fine, self._fine_times, power)
                * sums(coarse[:-1], self._coarse_times[:-1], degree - power)
            )
        return total

    def correlate(self, series: Array) -> ComplexArray:
        """Σ_k conj(λ^k) · series[k], as poles × channels with the conjugates included."""
        padded = np.zeros((len(self._coarse) * len(self._fine), series.shape[1]))
        padded[: self._length] = series
        rows = padded.reshape(len(self._coarse), -1)
        partial = self._coarse.real.T @ rows - 1j * (self._coarse.imag.T @ rows)
        partial = partial.reshape(self._n_poles, len(self._fine), -1)
        return self.with_conjugates((self._fine.conj().T[:, None] @ partial)[:, 0])

    def combine(self, amplitudes: ComplexArray) -> Array:
        """Σ_p amplitudes[p] · λ_p^k as time × channels. The conjugates' rows are not needed."""
        doubled = amplitudes[: self._n_poles] * np.where(self._pairs, 2, 1)[:, None]
        terms = (self._fine.T[:, :, None] * doubled[:, None]).reshape(self._n_poles, -1)
        series: Array = np.hstack([self._coarse.real, -self._coarse.imag]) @ np.vstack(
            [terms.real, terms.imag]
        )
        return series.reshape(-1, amplitudes.shape[1])[: self._length]


def _inverse(gram: ComplexArray) -> ComplexArray:
    """Of a Hermitian matrix whose rows may differ hugely in size, and may be all but dependent."""
    sizes = np.sqrt(np.maximum(gram.diagonal().real, 1e-300))
    scaled = gram / sizes / sizes[:, None] + _RIDGE * len(gram) * np.eye(len(gram))
    inverse: ComplexArray = np.linalg.inv(scaled) / sizes / sizes[:, None]
    return inverse


@dataclass(frozen=True)
class _RunFit:
    powers: _Powers
    inverse_gram: ComplexArray
    # Poles × channels: the poles as given, then the offset, then the conjugates.
    amplitudes: ComplexArray
    residuals: Array

    @classmethod
    def of(cls, run: Array, exponents: ComplexArray) -> "_RunFit":
        # The offset is the amplitude of a pole at 1.
        powers = _Powers(np.append(exponents, 0), len(run))
        inverse = _inverse(powers.gram(0))
        amplitudes = inverse @ powers.correlate(run)
        residuals = run - powers.combine(amplitudes)
        if np.vdot(residuals, residuals) < 1e-6 * np.vdot(run, run):
            # The normal equations lose digits that so close a fit needs; this regains them.
            amplitudes += inverse @ powers.correlate(residuals)
            residuals = run - powers.combine(amplitudes)
        return cls(powers, inverse, amplitudes, residuals)


class ExponentialFit:
    """The best amplitudes for given poles. Each of `runs` is time × channels."""

    def __init__(self, runs: Sequence[Array], exponents: ComplexArray) -> None:
        self.runs, self.longest = runs, max(map(len, runs))
        self.pairs = is_pair(exponents)
        rates = np.clip(exponents.real, -_FASTEST_DECAY, _MOST_GROWTH / self.longest)
        self.exponents: ComplexArray = rates + 1j * exponents.imag
        self.order = len(exponents) + int(self.pairs.sum())
        self.n_obs = sum(map(len, runs))
        self._fits = [_RunFit.of(run, self.exponents) for run in runs]
        self.residuals = [fit.residuals for fit in self._fits]
        # The sums of squares and products of the residuals, channels × channels.
        self.products: Array = np.sum([each.T @ each for each in self.residuals], axis=0)

    @property
    def amplitudes(self) -> ComplexArray:
        """Poles × channels × runs. A pair adds twice the real part of its term."""
        return np.stack([fit.amplitudes[: len(self.exponents)] for fit in self._fits], axis=2)

    @property
    def n_fitted(self) -> float:
        """The parameters for each channel of each run, with its share of the poles."""
        return 1 + self.order * (1 + 1 / (len(self.runs) * len(self.products)))

    @property
    def offsets(self) -> Array:
        """Runs × channels."""
        return np.array([fit.amplitudes[len(self.exponents)].real for fit in self._fits])

    @cached_property
    def whitening(self) -> Array:
        """The matrix W for which the rows of residuals · W have the identity as covariance."""
        variances, axes = np.linalg.eigh(self.products / self.n_obs)
        # The floor keeps a channel that is fitted exactly from taking all the weight.
        whitening: Array = axes / np.sqrt(np.maximum(variances, 1e-8 * variances[-1] + 1e-30))
        return whitening

    @property
    def log_determinant(self) -> float:
        """Of the residuals' covariance. Of two fits of one order, the lower is the more likely."""
        return -2 * float(np.linalg.slogdet(self.whitening).logabsdet)

    def sum_of_squares(self, whitening: Array) -> float:
        return float(np.vdot(whitening, self.products @ whitening))

    def own_energies(self) -> Array:
        """Poles × runs: the sum of squares of a unit amplitude that no other pole could fit."""
        diagonals = [fit.inverse_gram.diagonal().real[: len(self.exponents)] for fit in self._fits]
        return np.where(self.pairs, 2, 1)[:, None] / np.abs(np.transpose(diagonals))

    def contributions(self) -> Array:
        """For each pole, by how much the whitened sum of squares would rise without it."""
        sizes = np.sum(np.abs(self.whitening.T @ self.amplitudes) ** 2, axis=1)
        contributions: Array = np.sum(sizes * self.own_energies(), axis=1)
        return contributions

    def part(self, poles: Sequence[int]) -> list[Array]:
        """The response that these poles alone make in each run, as time × channels."""
        mask = np.isin(np.arange(len(self.exponents) + 1), poles)[:, None]
        return [fit.powers.combine(fit.amplitudes[: len(mask)] * mask) for fit in self._fits]

    def standard_errors(self) -> Array:
        """Of the real, or the imaginary, part of each exponent, if the noise is white."""
        variances = _inverse(self._normal_equations()[0]).diagonal().real[: len(self.exponents)]
        errors: Array = np.sqrt(np.abs(variances) / np.where(self.pairs, 2, 1))
        return errors

    def refined(self, max_steps: int = _MAX_STEPS) -> "ExponentialFit":
        """The fit at the nearest poles that are a local optimum."""
        fit, damping = self, 1e-6
        for _ in range(max_steps if self.order else 0):
            information, gradient = fit._normal_equations()
            before = fit.sum_of_squares(fit.whitening)
            while True:
                damped = information + damping * np.diag(information.diagonal())
                trial = fit._moved(_inverse(damped) @ gradient)
                gain = before - trial.sum_of_squares(fit.whitening)
                if gain > 0 or damping > 1e3:
                    break
                damping = max(30 * damping, 1e-4)
            fit, damping = trial if gain > 0 else fit, damping / 10
            if not gain > max(_DEVIANCE_TOLERANCE, _RELATIVE_TOLERANCE * before):
                break
        return fit

    def _normal_equations(self) -> tuple[ComplexArray, ComplexArray]:
        """The Gauss–Newton matrix and gradient for the exponents, conjugates included."""
        information, gradient = [], []
        for fit in self._fits:
            amplitudes, cross = fit.amplitudes @ self.whitening, fit.powers.gram(1)
            # The derivative of λ^k is k·λ^k. The amplitudes absorb its projection on the powers.
            unabsorbed = fit.powers.gram(2) - cross @ fit.inverse_gram @ cross
            information.append(unabsorbed * (amplitudes.conj() @ amplitudes.T))
            timed = np.arange(len(fit.residuals))[:, None] * (fit.residuals @ self.whitening)
            gradient.append(np.vecdot(amplitudes, fit.powers.correlate(timed)))
        free = np.arange(len(gradient[0])) != len(self.exponents)
        total = np.sum(information, axis=0)[np.ix_(free, free)]
        # Rounding can leave a diagonal entry at or below zero where two poles nearly coincide.
        np.fill_diagonal(total, np.abs(total.diagonal()) + 1e-100)
        return total, np.sum(gradient, axis=0)[free]

    def _moved(self, step: ComplexArray) -> "ExponentialFit":
        """A real pole stays real and a pair stays a pair, so the order does not change."""
        step = np.nan_to_num(step[: len(self.exponents)])
        # The linear approximation holds for about the width of a pole's peak.
        limit = np.abs(self.exponents.real) + math.pi / self.longest
        moved = self.exponents + step * (limit / np.maximum(np.abs(step), limit))
        margin = 0.01 / self.longest
        angles = np.where(
            self.pairs, np.clip(moved.imag, margin, math.pi - margin), self.exponents.imag
        )
        return ExponentialFit(self.runs, moved.real + 1j * angles)
