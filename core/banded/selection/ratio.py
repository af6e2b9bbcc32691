"""The published ratio rule of Xu, Hu and Ai, whose equation numbers these are."""

from dataclasses import dataclass

import numpy as np

from core.banded.fitting.yule_walker import Equations, row_factors
from core.types import Array, IntArray


@dataclass(frozen=True)
class RatioRule:
    estimate: int
    # RSSᵢ(k) as rows × bandwidths 0…K, and the ratios of equation (11) as rows × bandwidths 1…K.
    rss: Array
    ratios: Array
    row_bandwidths: IntArray


def residual_sums(equations: Equations, max_bandwidth: int) -> Array:
    """Equation (8): RSSᵢ(k) for k = 0…K. The bands are nested, so one QR gives them all."""
    sums = []
    for factors in row_factors(equations, max_bandwidth):
        unexplained = np.cumsum(factors[:, ::-1, -1] ** 2, axis=1)[:, ::-1]
        sums.append(unexplained[:, 1::4])
    return np.concatenate(sums) / int(equations.current.shape[1])


def ratio_rule(rss: Array, offset: float) -> RatioRule:
    """Equation (11), where `offset` is wₙ."""
    padded = rss + max(offset, 1e-100)
    ratios = padded[:, :-1] / padded[:, 1:]
    row_bandwidths = ratios.argmax(axis=1) + 1
    return RatioRule(int(row_bandwidths.max()), rss, ratios, row_bandwidths)
