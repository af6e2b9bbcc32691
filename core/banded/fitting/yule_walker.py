"""The published estimators and ratio rule (sections 2.2 to 2.5 of the paper).

Row i of the model solves Σ₁′eᵢ = Σ₁′aᵢ + Σ₀bᵢ, by least squares over the entries in the band.
"""

from dataclasses import dataclass

import numpy as np

from core.banded import bands
from core.types import Array, IntArray


@dataclass(frozen=True)
class Equations:
    """current·eᵢ = current·aᵢ + lagged·bᵢ. With one equation these are Σ₁′ and Σ₀."""

    current: Array
    lagged: Array


@dataclass(frozen=True)
class RatioRule:
    estimate: int
    # RSSᵢ(k) for k = 0…K, and the ratios of equation (11) for k = 1…K.
    rss: Array
    ratios: Array
    row_bandwidths: IntArray


def sample_equations(series: Array, count: int = 1) -> Equations:
    """Equations (6) and (14): `count` Yule–Walker equations of a centred series, stacked."""
    n_obs, n_series = series.shape
    current, lagged = [], []
    for lag in range(1, count + 1):
        instruments = series[:-lag].T
        if n_series > n_obs:
            # A rotation of the equations keeps every sum of squares, and leaves fewer of them.
            instruments = _triangle(instruments)
        current.append(instruments @ series[lag:])
        lagged.append(instruments @ series[lag - 1 : -1])
    return Equations(np.vstack(current) / n_obs, np.vstack(lagged) / n_obs)


def yule_walker(equations: Equations, bandwidth: int) -> tuple[Array, Array]:
    """Equations (7) and (16): the bands of A and B."""
    factors = np.concatenate(
        [_row_factors(equations, rows, bandwidth) for rows in _blocks(equations, bandwidth)]
    )
    solution = (np.linalg.pinv(factors[:, :-1, :-1]) @ factors[:, :-1, -1:])[:, :, 0]
    is_current, offsets = _regressors(bandwidth)
    a, b = np.zeros((2, len(solution), 2 * bandwidth + 1))
    a[:, bandwidth + offsets[is_current]] = solution[:, is_current]
    b[:, bandwidth + offsets[~is_current]] = solution[:, ~is_current]
    inside = bands.inside(len(a), bandwidth)
    return a * inside, b * inside


def residual_sums(equations: Equations, max_bandwidth: int) -> Array:
    """Equation (8): RSSᵢ(k) for k = 0…K. The bands are nested, so one QR gives them all."""
    sums = []
    for rows in _blocks(equations, max_bandwidth):
        squares = _row_factors(equations, rows, max_bandwidth)[:, :, -1] ** 2
        unexplained = np.cumsum(squares[:, ::-1], axis=1)[:, ::-1]
        sums.append(unexplained[:, 1::4])
    return np.concatenate(sums) / int(equations.current.shape[1])


def ratio_rule(rss: Array, offset: float) -> RatioRule:
    """Equation (11), where `offset` is wₙ."""
    padded = rss + max(offset, 1e-100)
    ratios = padded[:, :-1] / padded[:, 1:]
    row_bandwidths = ratios.argmax(axis=1) + 1
    return RatioRule(int(row_bandwidths.max()), rss, ratios, row_bandwidths)


def reduced_equations(series: Array, bandwidth: int, kept: int) -> tuple[Array, Array]:
    """Equations (9) and (10): each row keeps the `kept` equations most tied to its regressors."""
    current, lagged = series[1:], series[:-1]
    size_now, size_before = np.abs(current), np.abs(lagged)
    n_series = series.shape[1]
    a, b = np.zeros((2, n_series, 2 * bandwidth + 1))
    for start in range(0, n_series, 256):
        rows = range(start, min(start + 256, n_series))
        low = max(start - bandwidth, 0)
        near = slice(low, rows.stop + bandwidth)
        ties_now, ties_before = (
            size_now[:, near].T @ size_before,
            size_before[:, near].T @ size_before,
        )
        moments_now, moments_before = current[:, near].T @ lagged, lagged[:, near].T @ lagged
        for row in rows:
            band = np.arange(max(row - bandwidth, 0), min(row + bandwidth + 1, n_series))
            others = band[band != row]
            strength = ties_now[others - low].sum(axis=0) + ties_before[band - low].sum(axis=0)
            best = np.argsort(-strength, kind="stable")[:kept]
            regressors = np.vstack([moments_now[others - low], moments_before[band - low]])
            solution = np.linalg.lstsq(regressors[:, best].T, moments_now[row - low, best])[0]
            a[row, others - row + bandwidth] = solution[: len(others)]
            b[row, band - row + bandwidth] = solution[len(others) :]
    return a, b


def _regressors(bandwidth: int) -> tuple[np.ndarray[tuple[int], np.dtype[np.bool_]], IntArray]:
    """Whether each of a row's 4k + 1 regressors belongs to A, and its offset; nearest first."""
    offsets = np.repeat(bands.nearest_first(bandwidth), 2)[1:]
    return np.arange(len(offsets)) % 2 == 1, offsets


def _blocks(equations: Equations, bandwidth: int) -> list[range]:
    n_series = equations.current.shape[1]
    step = max(2 * bandwidth, 16)
    return [range(start, min(start + step, n_series)) for start in range(0, n_series, step)]


def _row_factors(equations: Equations, rows: range, bandwidth: int) -> Array:
    """The triangular factor of [Vᵢ, zᵢ] for each row i.

    Neighbouring rows share most columns, so one tall QR first shortens the columns of them all.
    """
    locations = np.arange(rows.start - bandwidth, rows.stop + bandwidth)
    real = (locations >= 0) & (locations < equations.current.shape[1])
    near = slice(max(locations[0], 0), locations[-1] + 1)
    shared = _triangle(np.hstack([equations.current[:, near], equations.lagged[:, near]]))
    # Places off the edge keep a unit column of their own, which explains nothing.
    short = np.eye(2 * len(locations))
    places = np.flatnonzero(np.tile(real, 2))
    short[places] = 0
    short[np.ix_(places, places[: len(shared)])] = shared.T

    is_current, offsets = _regressors(bandwidth)
    columns = np.append(np.where(is_current, offsets, offsets + len(locations)), 0)
    return _triangle(short[np.arange(len(rows))[:, None] + bandwidth + columns].mT)


def _triangle(matrices: Array) -> Array:
    return np.asarray(np.linalg.qr(matrices, mode="r"))
