"""The published estimators (sections 2.2, 2.3 and 2.5 of Xu, Hu and Ai).

Row i of the model solves Σ₁′eᵢ = Σ₁′aᵢ + Σ₀bᵢ, by least squares over the entries in the band.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from core.banded import bands
from core.types import Array, IntArray


@dataclass(frozen=True)
class Equations:
    """The system current·eᵢ = current·aᵢ + lagged·bᵢ, where eᵢ is the i-th unit vector.

    Both arrays are equations × locations. With one lag of instruments they are Σ₁′ and Σ₀.
    """

    current: Array
    lagged: Array


def sample_equations(series: Array, count: int = 1) -> Equations:
    """Equations (6) and (14): `count` Yule–Walker equations of a centred series, stacked."""
    n_obs, n_series = series.shape
    current, lagged = [], []
    for lag in range(1, count + 1):
        instruments = series[:-lag].T
        if n_series > n_obs:
            # A rotation of the equations keeps every sum of squares, and leaves fewer of them.
            instruments = _r_factor(instruments)
        current.append(instruments @ series[lag:])
        lagged.append(instruments @ series[lag - 1 : -1])
    return Equations(np.vstack(current) / n_obs, np.vstack(lagged) / n_obs)


def yule_walker(equations: Equations, bandwidth: int) -> tuple[Array, Array]:
    """Equations (7) and (16): the bands of A and B."""
    factors = np.concatenate(list(row_factors(equations, bandwidth)))
    solution = (np.linalg.pinv(factors[:, :-1, :-1]) @ factors[:, :-1, -1:])[:, :, 0]
    is_current, offsets = _regressors(bandwidth)
    a, b = np.zeros((2, len(solution), 2 * bandwidth + 1))
    a[:, bandwidth + offsets[is_current]] = solution[:, is_current]
    b[:, bandwidth + offsets[~is_current]] = solution[:, ~is_current]
    inside = bands.inside(len(a), bandwidth)
    return a * inside, b * inside


def row_factors(equations: Equations, bandwidth: int) -> Iterator[Array]:
    """For each row i, the R of the QR decomposition of its regressors Vᵢ beside its response zᵢ.

    They come as rows × variables × variables, in consecutive groups of rows.
    """
    n_series, step = equations.current.shape[1], max(2 * bandwidth, 16)
    for start in range(0, n_series, step):
        yield _group_factors(equations, range(start, min(start + step, n_series)), bandwidth)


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
        relevance_now, relevance_before = (
            size_now[:, near].T @ size_before,
            size_before[:, near].T @ size_before,
        )
        moments_now, moments_before = current[:, near].T @ lagged, lagged[:, near].T @ lagged
        for row in rows:
            band = np.arange(max(row - bandwidth, 0), min(row + bandwidth + 1, n_series))
            others = band[band != row]
            relevance = relevance_now[others - low].sum(axis=0) + relevance_before[band - low].sum(
                axis=0
            )
            best = np.argsort(-relevance, kind="stable")[:kept]
            regressors = np.vstack([moments_now[others - low], moments_before[band - low]])
            solution = np.linalg.lstsq(regressors[:, best].T, moments_now[row - low, best])[0]
            a[row, others - row + bandwidth] = solution[: len(others)]
            b[row, band - row + bandwidth] = solution[len(others) :]
    return a, b


def _regressors(bandwidth: int) -> tuple[np.ndarray[tuple[int], np.dtype[np.bool_]], IntArray]:
    """Whether each of a row's 4k + 1 regressors belongs to A, and its offset; nearest first."""
    offsets = np.repeat(bands.nearest_first(bandwidth), 2)[1:]
    return np.arange(len(offsets)) % 2 == 1, offsets


def _group_factors(equations: Equations, rows: range, bandwidth: int) -> Array:
    """Neighbouring rows share most columns, so one tall QR first shortens those of them all."""
    locations = np.arange(rows.start - bandwidth, rows.stop + bandwidth)
    exists = (locations >= 0) & (locations < equations.current.shape[1])
    near = slice(max(locations[0], 0), locations[-1] + 1)
    shared = _r_factor(np.hstack([equations.current[:, near], equations.lagged[:, near]]))
    # Places off the edge keep a unit column of their own, which explains nothing.
    compressed = np.eye(2 * len(locations))
    places = np.flatnonzero(np.tile(exists, 2))
    compressed[places] = 0
    compressed[np.ix_(places, places[: len(shared)])] = shared.T

    is_current, offsets = _regressors(bandwidth)
    columns = np.append(np.where(is_current, offsets, offsets + len(locations)), 0)
    return _r_factor(compressed[np.arange(len(rows))[:, None] + bandwidth + columns].mT)


def _r_factor(matrices: Array) -> Array:
    return np.asarray(np.linalg.qr(matrices, mode="r"))
