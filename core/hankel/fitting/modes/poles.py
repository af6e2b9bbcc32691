"""The poles of one band at every order, from one singular value decomposition.

This is covariance-driven subspace identification with canonical variate weights. With H₀ the
covariance of future and past, and H₁ that of the future one step later, the poles of order r are
the eigenvalues of the matrix pencil (H₁, H₀) on the first r pairs of canonical variates. Each pole
λ has a variate a_t of the future and b_t of the past with Cov(a_t, b_t) = 1. To first order its
error is the sample mean of (a_{t+1} − λa_t) b_t, which gives its standard error.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import as_strided

from core.hankel.selection.canonical import Variates, information
from core.hankel.selection.moments import Moments
from core.types import Array, ComplexArray

# Standard errors are estimated from at most this many of a band's latest samples.
_MAX_SAMPLES_FOR_ERRORS = 16_384
# One knock must not hide every mode, so −ln(1 − ρ²) above this counts as significant however much
# the variance changes.
_MAX_NOISE_THRESHOLD = 1.0
# Two poles may be one peak split by chance if they lie within this many of their added half-widths
# and their shapes have this MAC. They stay apart if the weaker has this strength of its own.
_SPLIT_DISTANCE, _SPLIT_MAC, _DISTINCT_STRENGTH = 2.0, 0.7, 1.3


@dataclass(frozen=True, eq=False)
class BandPole:
    """A pole λ above the real axis, in the fit of one order.

    It adds shape · participation′ · λ^(j−1) to the covariance of the channels at lag j.
    """

    order: int
    # The logarithm of λ: minus the decay rate, plus i times the angular frequency.
    exponent: complex
    shape: ComplexArray
    participation: ComplexArray
    # The weights of a_t and b_t on the canonical variates of the future and of the past.
    future: ComplexArray
    past: ComplexArray
    # −ln(1 − ρ²) for the correlation ρ of a_t and b_t, over the most that white noise would give.
    strength: float


class Pencil:
    """The canonical variates of a band's future and past, each `blocks` samples long."""

    def __init__(self, moments: Moments, blocks: int) -> None:
        self.white, self.blocks = moments.white, blocks
        m = moments.n_series
        self.n_rows = n_rows = m * blocks
        covariance = moments.window_covariance(2 * blocks)
        # A window runs from the farthest future to the farthest past.
        later, future, past = slice(n_rows), slice(m, m + n_rows), slice(m + n_rows, None)
        self._variates = variates = Variates.of(
            covariance[future, future], covariance[future, past], covariance[past, past]
        )
        self._shifted = variates.future.T @ covariance[later, past] @ variates.past
        self._shapes = covariance[n_rows : n_rows + m, past] @ variates.past
        self._participations = covariance[n_rows + m : n_rows + 2 * m, future] @ variates.future
        n_windows = moments.n_obs - 2 * blocks
        self._degrees_of_freedom = n_windows - n_rows
        # The largest squared canonical correlation of white noise is about 4 · rows / windows. The
        # other terms are a margin that it seldom passes.
        threshold = (4 * n_rows + 6 * n_rows**0.5 + 8) / n_windows
        informations = information(variates.correlations)
        self.heteroskedasticity = self._heteroskedasticity(int(np.sum(informations > threshold)))
        widened = min(threshold * self.heteroskedasticity, _MAX_NOISE_THRESHOLD)
        self._noise_threshold = max(threshold, widened)
        self.significant_order = int(np.sum(informations > self._noise_threshold))

    def _heteroskedasticity(self, order: int) -> float:
        """The factor by which a changing variance widens chance correlations.

        It is measured on variates from just above `order`, which are unrelated to each other.
        """
        if self.n_rows < 8:
            return 1.0
        first = min(order, self.n_rows - 4)
        future = self._variates.future[:, first : first + 2].astype(complex) @ [1, 1j]
        past = self._variates.past[:, first + 2 : first + 4].astype(complex) @ [1, 1j]
        return _variance_inflation(*self._weighted_windows(future, past))

    def poles(self, order: int) -> list[BandPole]:
        """The oscillating poles of the fit of this order, one of each conjugate pair."""
        root = np.sqrt(np.maximum(self._variates.correlations[:order], 1e-12))[:, None]
        values, vectors = np.linalg.eig(self._shifted[:order, :order] / root / root.T)
        kept = values.imag > 0
        if not kept.any():
            return []
        future, past = (np.linalg.inv(vectors).T / root).T[kept], (vectors / root).T[kept]
        correlations = 1 / (np.linalg.norm(future, axis=1) * np.linalg.norm(past, axis=1))
        columns = (
            np.log(values[kept]).tolist(),
            past @ self._shapes[:, :order].T,
            future @ self._participations[:, :order].T,
            future,
            past,
            (information(correlations) / self._noise_threshold).tolist(),
        )
        return self._merge_split([BandPole(order, *row) for row in zip(*columns, strict=True)])

    def _merge_split(self, poles: list[BandPole]) -> list[BandPole]:
        """Chance can split a peak in two, so merge close poles of like shape, the closest first."""
        exponents = np.array([pole.exponent for pole in poles])
        shapes = np.array([pole.shape for pole in poles])
        half_widths = np.maximum(-exponents.real, math.tau / self._degrees_of_freedom)
        gaps = np.abs(exponents[:, None] - exponents) / np.add.outer(half_widths, half_widths)
        close = np.triu((gaps < _SPLIT_DISTANCE) & (mac(shapes, shapes) > _SPLIT_MAC), 1)
        kept = dict(enumerate(poles))
        for i, j in sorted(np.argwhere(close).tolist(), key=lambda pair: gaps[tuple(pair)]):
            if i in kept and j in kept and (merged := self._merged(kept[i], kept[j])):
                kept[i] = merged
                del kept[j]
        return list(kept.values())

    def _merged(self, one: BandPole, other: BandPole) -> BandPole | None:
        """The pole of the first canonical pair of the two poles' variates.

        None if their second canonical correlation is significant too: they are then two poles.
        """
        futures, pasts = np.array([one.future, other.future]), np.array([one.past, other.past])
        future_basis, past_basis = (
            np.linalg.inv(np.linalg.qr(weights.T, mode="r")) for weights in (futures, pasts)
        )
        left, correlations, right = np.linalg.svd(future_basis.T @ past_basis)
        strengths = information(correlations) / self._noise_threshold
        if strengths[1] > _DISTINCT_STRENGTH:
            return None
        future_mix = future_basis @ left[:, 0].conj()
        past_mix = past_basis @ right[0].conj() / correlations[0]
        return BandPole(
            order=one.order,
            exponent=cmath.log((future_mix * past_mix) @ np.exp([one.exponent, other.exponent])),
            shape=past_mix @ [one.shape, other.shape],
            participation=future_mix @ [one.participation, other.participation],
            future=future_mix @ futures,
            past=past_mix @ pasts,
            strength=float(strengths[0]),
        )

    def variates(self, pole: BandPole) -> tuple[ComplexArray, ComplexArray]:
        """The series a_t and b_t of a pole, at the latest times that have a whole future."""
        return self._weighted_windows(
            self._variates.future[:, : pole.order] @ pole.future,
            self._variates.past[:, : pole.order] @ pole.past,
        )

    def _weighted_windows(
        self, future_weights: ComplexArray, past_weights: ComplexArray
    ) -> tuple[ComplexArray, ComplexArray]:
        """At each time, a weighted sum of the future window and one of the past window."""
        recent = self.white[:, -_MAX_SAMPLES_FOR_ERRORS:]
        n_windows = recent.shape[1] - self.blocks + 1

        def filtered(weights: ComplexArray) -> ComplexArray:
            taps = weights.reshape(self.blocks, -1)[::-1]
            terms = np.concatenate([taps.real, taps.imag]) @ recent
            # This view shifts the terms of lag j by j samples, so that their sum is the filter.
            row, step = terms.strides
            strides = self.blocks * row, row + step, step
            real, imaginary = as_strided(terms, (2, self.blocks, n_windows), strides).sum(axis=1)
            series: ComplexArray = real + 1j * imaginary
            return series

        return filtered(future_weights)[self.blocks :], filtered(past_weights)[: -self.blocks]

    def standard_error(self, pole: BandPole, future: ComplexArray, past: ComplexArray) -> float:
        """The standard error of the real or the imaginary part of ln λ, from its `variates`."""
        errors, past = future[1:] / cmath.exp(pole.exponent) - future[:-1], past[:-1]
        n = len(past)
        # The errors are a moving average of as many steps as the future has, so the long-run
        # variance of their product with b_t needs that many autocovariances.
        products = [
            (np.vdot(errors[: n - lag], errors[lag:]) * np.vdot(past[: n - lag], past[lag:])).real
            for lag in range(self.blocks + 1)
        ]
        variance = max(2 * sum(products) - products[0], products[0] / self.blocks) / n**2
        variance *= _variance_inflation(errors, past)
        return math.sqrt(variance / (2 * self._degrees_of_freedom))


def _variance_inflation(one: ComplexArray, other: ComplexArray) -> float:
    """E|a|²|b|² / (E|a|² E|b|²), which is 1 for independent series and more under gusts."""
    first, second = (each.real**2 + each.imag**2 for each in (one, other))
    return max(1.0, float(len(first) * (first @ second) / (first.sum() * second.sum() + 1e-300)))


def mac(shapes: ComplexArray, others: ComplexArray) -> Array:
    """The modal assurance criterion, a squared cosine, of each row with each of `others`."""
    norms = np.outer(np.linalg.norm(shapes, axis=1), np.linalg.norm(others, axis=1))
    criteria: Array = (np.abs(shapes.conj() @ others.T) / (norms + 1e-300)) ** 2
    return criteria
