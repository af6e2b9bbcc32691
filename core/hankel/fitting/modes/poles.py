"""The poles of one band at every order, from one singular value decomposition.

With H₀ the covariance of future and past, and H₁ that of the future one step later, the poles of
order r are the eigenvalues of the pencil (H₁, H₀) on the first r pairs of canonical variates. Each
pole λ has a variate a_t of the future and b_t of the past with Cov(a_t, b_t) = 1. To first order
its error is the sample mean of (a_{t+1} − λa_t) b_t, which gives its standard error.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import as_strided

from core.hankel.selection.canonical import Variates, information
from core.hankel.selection.moments import Moments
from core.types import Array, ComplexArray

# Standard errors need no more of a band than this.
_LATEST = 16_384
# How far a pole may move between orders: in half-widths of its peak, plus twice its loss of shape.
_SAME_POLE = 0.7
# One knock must not hide every mode: −ln(1 − ρ²) above this is clear however gusty the record.
_HIGHEST_EDGE = 1.0
# Poles this close, in their half-widths added, and this alike in shape need this strength apart.
_NEIGHBOURS, ALIKE, _DISTINCT = 2.0, 0.7, 1.3


@dataclass(frozen=True, eq=False)
class BandPole:
    """A pole above the real axis. It adds shape · reach′ · λ^(j−1) to the covariance at lag j."""

    order: int
    # ln λ.
    exponent: complex
    shape: ComplexArray
    reach: ComplexArray
    # The weights of a_t and b_t on the canonical variates.
    future: ComplexArray
    past: ComplexArray
    # −ln(1 − ρ²) for the correlation of a_t and b_t, over what white noise may reach.
    strength: float


class Pencil:
    def __init__(self, moments: Moments, blocks: int) -> None:
        self.white, self.blocks = moments.white, blocks
        m, size = moments.n_series, moments.n_series * blocks
        covariance = moments.window_covariance(2 * blocks)
        # A window runs from the farthest future to the farthest past.
        later, future, past = slice(size), slice(m, m + size), slice(m + size, None)
        self._variates = variates = Variates.of(
            covariance[future, future], covariance[future, past], covariance[past, past]
        )
        self._shifted = variates.future.T @ covariance[later, past] @ variates.past
        self._shapes = covariance[size : size + m, past] @ variates.past
        self._reaches = covariance[size + m : size + 2 * m, future] @ variates.future
        n_windows = moments.n_obs - 2 * blocks
        self.size, self._freedom = size, n_windows - size
        # White noise seldom gives a canonical correlation more information than this.
        edge = (4 * size + 6 * size**0.5 + 8) / n_windows
        found = information(variates.correlations)
        self.gustiness = self._gustiness(int(np.sum(found > edge)))
        self._noise_edge = max(edge, min(edge * self.gustiness, _HIGHEST_EDGE))
        self.clear_order = int(np.sum(found > self._noise_edge))

    def _gustiness(self, order: int) -> float:
        """By how much a changing variance widens chance correlations: E|a|²|b|² / E|a|² E|b|², for
        unrelated variates from just above `order`."""
        if self.size < 8:
            return 1.0
        at = min(order, self.size - 4)
        future, past = (
            self._variates.future[:, at : at + 2],
            self._variates.past[:, at + 2 : at + 4],
        )
        return _inflation(
            *self._filtered(*(pair.astype(complex) @ [1, 1j] for pair in (future, past)))
        )

    def poles(self, order: int) -> list[BandPole]:
        root = np.sqrt(np.maximum(self._variates.correlations[:order], 1e-12))[:, None]
        values, right = np.linalg.eig(self._shifted[:order, :order] / root / root.T)
        kept = values.imag > 0
        if not kept.any():
            return []
        future, past = (np.linalg.inv(right).T / root).T[kept], (right / root).T[kept]
        sizes = np.linalg.norm(future, axis=1) * np.linalg.norm(past, axis=1)
        columns = (
            np.log(values[kept]).tolist(),
            past @ self._shapes[:, :order].T,
            future @ self._reaches[:, :order].T,
            future,
            past,
            (information(1 / sizes) / self._noise_edge).tolist(),
        )
        return self._rejoined([BandPole(order, *row) for row in zip(*columns, strict=True)])

    def _rejoined(self, poles: list[BandPole]) -> list[BandPole]:
        """Chance can split a peak in two. Alike neighbours are one pole, unless the second
        canonical correlation of their variates is clear of noise."""
        exponents, shapes = (
            np.array([p.exponent for p in poles]),
            np.array([p.shape for p in poles]),
        )
        widths = np.maximum(-exponents.real, math.tau / self._freedom)
        gaps = np.abs(exponents[:, None] - exponents) / np.add.outer(widths, widths)
        close = np.triu((gaps < _NEIGHBOURS) & (likeness(shapes, shapes) > ALIKE), 1)
        kept = dict(enumerate(poles))
        for i, j in sorted(np.argwhere(close).tolist(), key=lambda pair: gaps[tuple(pair)]):
            if i in kept and j in kept and (joined := self._joined(kept[i], kept[j])):
                kept[i] = joined
                del kept[j]
        return list(kept.values())

    def _joined(self, one: BandPole, other: BandPole) -> BandPole | None:
        futures, pasts = np.array([one.future, other.future]), np.array([one.past, other.past])
        on_future, on_past = (np.linalg.inv(np.linalg.qr(v.T, mode="r")) for v in (futures, pasts))
        left, correlations, right = np.linalg.svd(on_future.T @ on_past)
        strengths = information(correlations) / self._noise_edge
        if strengths[1] > _DISTINCT:
            return None
        alpha, beta = on_future @ left[:, 0].conj(), on_past @ right[0].conj() / correlations[0]
        return BandPole(
            one.order,
            cmath.log((alpha * beta) @ np.exp([one.exponent, other.exponent])),
            beta @ [one.shape, other.shape],
            alpha @ [one.reach, other.reach],
            alpha @ futures,
            beta @ pasts,
            float(strengths[0]),
        )

    def variates(self, pole: BandPole) -> tuple[ComplexArray, ComplexArray]:
        """a_t and b_t, at the latest times that have a whole future."""
        return self._filtered(
            self._variates.future[:, : pole.order] @ pole.future,
            self._variates.past[:, : pole.order] @ pole.past,
        )

    def _filtered(
        self, future: ComplexArray, past: ComplexArray
    ) -> tuple[ComplexArray, ComplexArray]:
        recent = self.white[:, -_LATEST:]
        count = recent.shape[1] - self.blocks + 1

        def filtered(weights: ComplexArray) -> ComplexArray:
            taps = weights.reshape(self.blocks, -1)[::-1]
            parts = np.concatenate([taps.real, taps.imag]) @ recent
            row, step = parts.strides
            strides = self.blocks * row, row + step, step
            real, imaginary = as_strided(parts, (2, self.blocks, count), strides).sum(axis=1)
            series: ComplexArray = real + 1j * imaginary
            return series

        return filtered(future)[self.blocks :], filtered(past)[: -self.blocks]

    def standard_error(self, pole: BandPole, future: ComplexArray, past: ComplexArray) -> float:
        """Of the real or the imaginary part of ln λ, from the pole's `variates`."""
        errors, past = future[1:] / cmath.exp(pole.exponent) - future[:-1], past[:-1]
        n = len(past)
        # The errors are a moving average, of as many steps as the future has.
        products = [
            (np.vdot(errors[: n - lag], errors[lag:]) * np.vdot(past[: n - lag], past[lag:])).real
            for lag in range(self.blocks + 1)
        ]
        variance = max(2 * sum(products) - products[0], products[0] / self.blocks) / n**2
        return math.sqrt(_inflation(errors, past) * variance / (2 * self._freedom))


def _inflation(one: ComplexArray, other: ComplexArray) -> float:
    """The variance of the product over that for independent series. Gusts raise it above 1."""
    first, second = (each.real**2 + each.imag**2 for each in (one, other))
    return max(1.0, float(len(first) * (first @ second) / (first.sum() * second.sum() + 1e-300)))


def likeness(shapes: ComplexArray, others: ComplexArray) -> Array:
    """The modal assurance criterion of each row of one with each row of the other."""
    sizes = np.outer(np.linalg.norm(shapes, axis=1), np.linalg.norm(others, axis=1))
    criteria: Array = (np.abs(shapes.conj() @ others.T) / (sizes + 1e-300)) ** 2
    return criteria


def chains(fits: list[list[BandPole]], resolution: float) -> list[list[BandPole]]:
    """Each pole followed through rising orders, those that appear first coming first."""
    found: list[list[BandPole]] = []
    for poles in filter(None, fits):
        free = list(poles)
        if found:
            last = np.array([chain[-1].exponent for chain in found])[:, None]
            shapes = np.array([chain[-1].shape for chain in found])
            gaps = np.abs(last - [pole.exponent for pole in poles]) / (abs(last.real) + resolution)
            gaps += 2 * (1 - likeness(shapes, np.array([pole.shape for pole in poles])))
            while gaps.min() < _SAME_POLE:
                chain, index = divmod(int(np.argmin(gaps)), len(poles))
                found[chain].append(poles[index])
                free.remove(poles[index])
                gaps[chain] = gaps[:, index] = np.inf
        found += [[pole] for pole in sorted(free, key=lambda pole: -pole.strength)]
    return found
