"""One-step predictors of a given order, and their Gaussian likelihood.

A system of order r predicts y_t by Σ_j C F^{j−1} B y_{t−j}, with F = A − BC. Cut off after L lags,
that is an autoregression with 2mr free parameters, whose errors have the covariance W G W′ for
W = [I, −CB, −CFB, …] and G the covariance of (y_t, …, y_{t−L}). So no step depends on T.

With inputs, the past holds them too, and G is taken given the present input, which fits D.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import lapack

from core.hankel.canonical import whitener
from core.hankel.system import powers_times
from core.types import Array, ComplexArray

_MOST_STEPS = 30
_MOST_RETRIES = 6
_LATEST_ERRORS = 20_000


@dataclass(frozen=True)
class Predictor:
    """s_{t+1} = F s_t + B y_t and ŷ_t = C s_t, with errors of covariance Ω."""

    f: Array
    b: Array
    c: Array
    omega: Array
    log_determinant: float
    # Cov(e_t, y_{t−j}) for j = 1 … L, side by side.
    with_past: Array

    @cached_property
    def moduli(self) -> Array:
        """Of the poles of F: the rates at which the weights die out."""
        moduli: Array = np.abs(np.linalg.eigvals(self.f))
        return moduli

    @property
    def memory(self) -> int:
        return int(self.with_past.shape[1] // self.b.shape[1])

    def weights(self) -> Array:
        return _weights(self.f, self.b, self.c, self.memory)


def _weights(f: Array, b: Array, c: Array, lags: int) -> Array:
    return np.concatenate([np.eye(len(c)), -c @ powers_times(f, b, lags)], axis=1)


def prediction_errors(weights: Array, series: Array) -> Array:
    """W (y_t, y_{t−1}, …) at the latest 20,000 times of series × time, with zeros before it."""
    m, lags = len(series), weights.shape[1] // len(series) - 1
    recent = series[:, -_LATEST_ERRORS - lags :]
    errors = np.zeros((len(weights), recent.shape[1]))
    for lag in range(lags + 1):
        errors[:, lag:] += weights[:, lag * m : (lag + 1) * m].copy() @ recent[:, : -lag or None]
    return errors[:, -_LATEST_ERRORS:]


def assess(f: Array, b: Array, c: Array, covariance: Array) -> Predictor:
    """The predictor with its errors, given G. If its weights explode, ln|Ω| is infinite."""
    with np.errstate(over="ignore", invalid="ignore"):
        weights = _weights(f, b, c, (len(covariance) - len(c)) // b.shape[1])
        with_window = weights @ covariance
        omega = with_window @ weights.T
    factor, failed = lapack.dpotrf(omega)
    usable = not failed and np.abs(omega).max() < 1e30
    log_determinant = 2 * float(np.log(factor.diagonal()).sum()) if usable else np.inf
    return Predictor(f, b, c, omega, log_determinant, with_window[:, len(c) :])


def climb(
    start: Predictor, covariance: Array, near_lags: int, *, tolerance: float, goal: float
) -> Predictor:
    """Gauss–Newton steps with Marquardt's damping, until one lowers ln|Ω| by under `tolerance`.

    The curvature only steers the steps, so it is taken over the first `near_lags` lags alone.
    A climb is given up once it would take a hundred more such steps to reach ln|Ω| = `goal`.
    """
    best, damping = start, 1e-4
    for _ in range(_MOST_STEPS):
        m, order = best.c.shape
        width = best.b.shape[1]
        # F moves by K·D. With more states than series D = C reaches every nearby system.
        directions = np.eye(order) if order <= m else best.c
        near = slice(m, m + width * near_lags)
        information = _information(best, directions, covariance[near, near])
        score = _score(best, directions)
        scales = np.diag(information.diagonal() + 1e-12 * information.diagonal().max())
        for _ in range(_MOST_RETRIES):
            _, step, failed = lapack.dposv(information + damping * scales, score)
            if not failed:
                on_state = step[: -m * order].reshape(order, -1)
                trial = assess(
                    best.f + on_state[:, width:] @ directions,
                    best.b + on_state[:, :width],
                    best.c + step[-m * order :].reshape(m, order),
                    covariance,
                )
                if trial.log_determinant < best.log_determinant:
                    break
            damping = max(10 * damping, 1e-6)
        else:
            return best
        gain = best.log_determinant - trial.log_determinant
        best, damping = trial, damping / 10
        if gain < max(tolerance, (best.log_determinant - goal) / 100):
            break
    return best


def drop_weakest_state(predictor: Predictor, covariance: Array) -> Predictor:
    """Without the direction of the state that matters least to the next few forecasts."""
    f, b, c = predictor.f, predictor.b, predictor.c
    m, order = c.shape
    lags = predictor.memory
    with np.errstate(over="ignore", invalid="ignore"):
        state = powers_times(f, b, lags)
        state_covariance = state @ covariance[m:, m:] @ state.T
        effects = powers_times((f + b[:, -m:] @ c).T, (whitener(predictor.omega) @ c).T, lags)
    if not (np.abs(effects).max() < 1e100 and 0 < np.abs(state_covariance).max() < 1e100):
        return assess(f[:-1, :-1], b[:-1], c[:, :-1], covariance)
    variances, axes = np.linalg.eigh(state_covariance)
    spreads = np.sqrt(np.maximum(variances, 1e-14 * variances[-1]))
    kept = np.linalg.svd((axes * spreads).T @ effects, full_matrices=lags * m < order)[0][:, :-1]
    into, back = kept.T @ (axes / spreads).T, (axes * spreads) @ kept
    return assess(into @ f @ back, into @ b, c @ back, covariance)


def step_operations(order: int, n_series: int, lags: int) -> float:
    """Floating-point operations for the curvature of one step, taken over `lags` lags."""
    width = n_series + min(order, n_series)
    return 2.0 * (lags * width) ** 2 * n_series * (lags + order) + (3 * order * n_series) ** 3 / 2


# The parameters of a step are [δB K] and then δC, each row by row. They move the prediction by
# Σ_a C F^a [δB K] u_{t−a} + δC s_t, where u_t = (y_{t−1}, D s_{t−1}).


def _score(at: Predictor, directions: Array) -> Array:
    m, w, lags = len(at.c), at.b.shape[1], at.memory
    state = powers_times(at.f, at.b, lags)
    responses = powers_times(at.f.T, at.c.T, lags)
    # Ω⁻¹ Cov(e_t, y_{t−j}) for j = 1 … L side by side, then zeros.
    errors = np.zeros((m, 2 * lags * w))
    errors[:, : lags * w] = np.linalg.solve(at.omega, at.with_past)
    later = sliding_window_view(errors, lags * w, axis=1)[:, w::w].swapaxes(0, 1)
    with_series = errors[:, : lags * w].reshape(m, lags, w).swapaxes(0, 1)
    with_inputs = np.concatenate([with_series, later @ (directions @ state).T], axis=2)
    on_state = responses @ with_inputs.reshape(lags * m, -1)
    return np.concatenate([on_state.ravel(), (errors[:, : lags * w] @ state.T).ravel()])


def _information(at: Predictor, directions: Array, past: Array) -> Array:
    """Its upper triangle, from the covariance of (y_{t−1}, y_{t−2}, …)."""
    (m, order), w = at.c.shape, at.b.shape[1]
    lags, width = len(past) // w, w + len(directions)
    # Each of these holds a quantity's weights on the past.
    state = powers_times(at.f, at.b, lags)
    latest = np.zeros((width, (2 * lags - 1) * w))
    latest[:w, (lags - 1) * w : lags * w] = np.eye(w)
    latest[w:, lags * w :] = directions @ state[:, :-w]
    inputs = sliding_window_view(latest, lags * w, axis=1)[:, ::-w].reshape(width * lags, -1)

    precision = np.linalg.inv(at.omega)
    responses = powers_times(at.f.T, at.c.T, lags).reshape(order, lags, m)
    weighted = responses @ precision
    with_past = inputs @ past

    # Σ_{a,b} (C F^a)′ Ω⁻¹ C F^b ⊗ Cov(u_{t−a}, u_{t−b}), summed over b and then over a.
    half = (with_past @ inputs.T).reshape(-1, lags) @ responses.swapaxes(0, 1).reshape(lags, -1)
    half = half.reshape(width, lags, width, order, m).transpose(1, 4, 0, 3, 2)
    inner = weighted.reshape(order, -1) @ half.reshape(lags * m, -1)
    cross = weighted.mT[:, None] @ (with_past @ state.T).reshape(width, lags, order)
    outer = precision[:, None, :, None] * (state @ past @ state.T)[:, None, :]
    split = order * width
    information = np.zeros((split + m * order,) * 2)
    information[:split, :split] = inner.reshape(split, split)
    information[:split, split:] = cross.reshape(split, -1)
    information[split:, split:] = outer.reshape(m * order, -1)
    return information


def pole_variances(at: Predictor, past: Array, left: ComplexArray, right: ComplexArray) -> Array:
    """For one observation: of the real and imaginary parts of each l′(F + BC)r, as pairs × 2, with
    l in the rows of `left` and r in those of `right`. For eigenvectors, that is a pole."""
    (m, order), w = at.c.shape, at.b.shape[1]
    directions = np.eye(order) if order <= m else at.c
    on_b = np.hstack([np.zeros((len(right), w - m)), right @ at.c.T, right @ directions.T])
    parts = left[:, :, None] * on_b[:, None], (left @ at.b[:, -m:])[:, :, None] * right[:, None]
    slopes = np.hstack([part.reshape(len(left), -1) for part in parts])
    information = _information(at, directions, past)
    sizes = np.sqrt(np.abs(information.diagonal()) + 1e-300)
    # The basis of the states is free, so the information is singular; no pole depends on that.
    values, axes = np.linalg.eigh(information / np.outer(sizes, sizes), UPLO="U")
    kept = values > 1e-13 * values[-1]
    scores = (slopes / sizes) @ axes[:, kept] / np.sqrt(values[kept])
    return np.column_stack([np.sum(part**2, axis=1) for part in (scores.real, scores.imag)])
