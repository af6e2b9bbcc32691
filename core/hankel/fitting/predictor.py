"""One-step predictors of a given order, and their Gaussian likelihood.

A system of order r predicts y_t by Σ_j C F^{j−1} B y_{t−j}, with F = A − BC. Truncated at L lags,
that is an autoregression with 2mr free parameters, whose errors have the covariance W G W′ for
W = [I, −CB, −CFB, …] and G the covariance of (y_t, …, y_{t−L}). So no step depends on T.

With inputs, the past holds them too, and G is taken given the present input, which fits D.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.linalg import lapack

from core.hankel.fitting.system import powers_times, square
from core.hankel.fitting.windows import WindowCovariance
from core.hankel.selection.canonical import whitener
from core.types import Array, ComplexArray

_MAX_STEPS = 30
_MAX_RETRIES = 6
# Of a long record, only this many of the latest prediction errors are computed.
LATEST_ERRORS = 20_000
# Filtering by Fourier transform costs about as much as this many lags for each series.
_LAGS_PER_TRANSFORM = 8


@dataclass(frozen=True)
class Predictor:
    """The predictor s_{t+1} = F s_t + B y_t, ŷ_t = C s_t, whose errors have covariance Ω.

    F is states × states, B is states × series, and C is outputs × states.
    """

    f: Array
    b: Array
    c: Array
    omega: Array
    # ln|Ω|.
    log_determinant: float
    # Cov(e_t, y_{t−j}) for j = 1 … L, side by side.
    with_past: Array

    @cached_property
    def moduli(self) -> Array:
        """The moduli of the poles of F, which are the rates at which the weights die out."""
        moduli: Array = np.abs(np.linalg.eigvals(self.f))
        return moduli

    @property
    def memory(self) -> int:
        """The number of lags L at which the predictor is truncated."""
        return int(self.with_past.shape[1] // self.b.shape[1])

    def weights(self) -> Array:
        """Return W = [I, −CB, −CFB, …]: outputs × (outputs + series · L)."""
        return _weights(self.f, self.b, self.c, self.memory)


def _weights(f: Array, b: Array, c: Array, lags: int) -> Array:
    return np.concatenate([np.eye(len(c)), -c @ powers_times(f, b, lags)], axis=1)


def prediction_errors(weights: Array, series: Array) -> Array:
    """Return W (y_t, y_{t−1}, …) at the latest 20,000 times: outputs × time.

    `series` is series × time, and counts as zero before its start.
    """
    m, lags = len(series), weights.shape[1] // len(series) - 1
    recent = series[:, -LATEST_ERRORS - lags :]
    if lags > _LAGS_PER_TRANSFORM * (m + 2) and recent.shape[1] > 10 * lags:
        size = fft.next_fast_len(recent.shape[1] + lags, real=True)
        filters = fft.rfft(weights.reshape(len(weights), -1, m).mT, size)
        filtered: Array = fft.irfft(np.sum(filters * fft.rfft(recent, size), axis=1), size)
        return filtered[:, : recent.shape[1]][:, -LATEST_ERRORS:]
    errors = np.zeros((len(weights), recent.shape[1]))
    for lag in range(lags + 1):
        errors[:, lag:] += weights[:, lag * m : (lag + 1) * m].copy() @ recent[:, : -lag or None]
    return errors[:, -LATEST_ERRORS:]


def evaluate(f: Array, b: Array, c: Array, covariance: WindowCovariance) -> Predictor:
    """Return the predictor with its errors' covariance. If its weights explode, ln|Ω| is ∞."""
    with np.errstate(over="ignore", invalid="ignore"):
        weights = _weights(f, b, c, covariance.lags)
        with_window = covariance.times(weights)
        omega = with_window @ weights.T
    factor, failed = lapack.dpotrf(omega)
    usable = not failed and np.abs(omega).max() < 1e30
    log_determinant = 2 * float(np.log(factor.diagonal()).sum()) if usable else np.inf
    return Predictor(f, b, c, omega, log_determinant, with_window[:, len(c) :])


def maximise_likelihood(
    start: Predictor,
    covariance: WindowCovariance,
    curvature_lags: int,
    *,
    tolerance: float,
    goal: float,
) -> Predictor:
    """Minimise ln|Ω| by Gauss–Newton steps with Levenberg–Marquardt damping.

    The search ends when a step lowers ln|Ω| by less than `tolerance`, or when a hundred more such
    steps would not bring it down to `goal`. The curvature only steers the steps, so it is taken
    over the first `curvature_lags` lags alone.
    """
    best, damping = start, 1e-4
    for _ in range(_MAX_STEPS):
        m, order = best.c.shape
        width = best.b.shape[1]
        # F moves by K·D, where the step gives K and D is `directions` (neither is the system's own
        # K or D). With more states than series, D = C reaches every nearby system.
        directions = np.eye(order) if order <= m else best.c
        information = _information(best, directions, covariance.past(curvature_lags))
        score = _score(best, directions)
        scales = np.diag(information.diagonal() + 1e-12 * information.diagonal().max())
        for _ in range(_MAX_RETRIES):
            _, step, failed = lapack.dposv(information + damping * scales, score)
            if not failed:
                on_state = step[: -m * order].reshape(order, -1)
                trial = evaluate(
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
        fall = best.log_determinant - trial.log_determinant
        best, damping = trial, damping / 10
        if fall < max(tolerance, (best.log_determinant - goal) / 100):
            break
    return best


def drop_weakest_state(predictor: Predictor, covariance: WindowCovariance) -> Predictor:
    """Remove the state that matters least to the forecasts, by balanced truncation."""
    f, b, c = predictor.f, predictor.b, predictor.c
    m, order = c.shape
    lags = predictor.memory
    with np.errstate(over="ignore", invalid="ignore"):
        state = powers_times(f, b, lags)
        state_covariance = covariance.times(np.pad(state, ((0, 0), (m, 0))))[:, m:] @ state.T
        effects = powers_times((f + b[:, -m:] @ c).T, (whitener(predictor.omega) @ c).T, lags)
    if not (np.abs(effects).max() < 1e100 and 0 < np.abs(state_covariance).max() < 1e100):
        return evaluate(f[:-1, :-1], b[:-1], c[:, :-1], covariance)
    variances, axes = np.linalg.eigh(state_covariance)
    spreads = np.sqrt(np.maximum(variances, 1e-14 * variances[-1]))
    kept = np.linalg.svd((axes * spreads).T @ effects, full_matrices=lags * m < order)[0][:, :-1]
    into, back = kept.T @ (axes / spreads).T, (axes * spreads) @ kept
    return evaluate(into @ f @ back, into @ b, c @ back, covariance)


def step_operations(order: int, n_series: int, lags: int) -> float:
    """Count the floating-point operations for the curvature of one step, taken over `lags` lags."""
    width = n_series + min(order, n_series)
    return 2.0 * (lags * width) ** 2 * n_series * (lags + order) + (3 * order * n_series) ** 3 / 2


# The parameters of a step are [δB K] and then δC, each row by row. They move the prediction by
# Σ_a C F^a [δB K] u_{t−a} + δC s_t, where u_t = (y_{t−1}, D s_{t−1}).


def _score(predictor: Predictor, directions: Array) -> Array:
    """Return the gradient of the log-likelihood per observation, in the parameters of a step."""
    (m, order), w, lags = predictor.c.shape, predictor.b.shape[1], predictor.memory
    responses = powers_times(predictor.f.T, predictor.c.T, lags)
    # Ω⁻¹ Cov(e_t, y_{t−j}) for j = 1 … L, one above the other.
    errors = (
        np.linalg.solve(predictor.omega, predictor.with_past).reshape(m, lags, w).swapaxes(0, 1)
    )
    with_series = errors.reshape(lags * m, w)
    # The same for s_{t−j} from j = 0, which sums the later ones, by doubling.
    with_state = np.zeros(((lags + 1) * m, order))
    with_state[:-m], jump, shift = with_series @ predictor.b.T, predictor.f.T, m
    while shift < lags * m:
        with_state[:-shift] += with_state[shift:] @ jump
        jump, shift = square(jump), 2 * shift
    on_state = responses @ np.hstack([with_series, with_state[m:] @ directions.T])
    return np.concatenate([on_state.ravel(), with_state[:m].ravel()])


def _information(predictor: Predictor, directions: Array, past: Array) -> Array:
    """Return the upper triangle of the Gauss–Newton information matrix, per observation.

    `past` is the covariance of (y_{t−1}, y_{t−2}, …), and `directions` is the matrix D.
    """
    (m, order), w = predictor.c.shape, predictor.b.shape[1]
    lags, d = len(past) // w, len(directions)
    width = w + d
    # Each of these holds a quantity's weights on the past: s_t, and D s_{t−a} for a = 1 … L.
    state = powers_times(predictor.f, predictor.b, lags)
    latest = np.zeros((d, (2 * lags - 1) * w))
    latest[:, lags * w :] = directions @ state[:, :-w]
    delayed = sliding_window_view(latest, lags * w, axis=1)[:, ::-w].reshape(d * lags, -1)

    whiten = whitener(predictor.omega)
    responses = powers_times(predictor.f.T, (whiten @ predictor.c).T, lags).reshape(order, lags, m)
    # The covariance of u_{t−a} with the past: its parts × a × the past.
    with_series = past.reshape(lags, w, -1).swapaxes(0, 1)
    split = order * width
    if order * m * (order + lags) < 2 * lags**2:
        # With few states, it is quicker to sum over a first: the slopes of each output's errors.
        by_output = responses.mT.reshape(order * m, lags)
        slopes, with_past = np.zeros((2, order, width, m, lags * w))
        for series in range(w):
            slopes[:, series, :, series::w] = responses.mT
        on_state = by_output @ delayed.reshape(d, lags, -1)
        slopes[:, w:] = on_state.reshape(d, order, m, -1).swapaxes(0, 1)
        on_state = on_state.reshape(-1, lags * w) @ past
        with_past[:, w:] = on_state.reshape(d, order, m, -1).swapaxes(0, 1)
        with_past[:, :w] = (by_output @ with_series).reshape(w, order, m, -1).swapaxes(0, 1)
        inner = with_past.reshape(split, -1) @ slopes.reshape(split, -1).T
        cross = (with_past.reshape(-1, lags * w) @ state.T).reshape(split, m, order)
    else:
        with_past = np.concatenate([with_series.reshape(w * lags, -1), delayed @ past])
        on_series = with_past.reshape(-1, lags, w).mT.reshape(-1, w * lags)
        on_state = np.concatenate([on_series[w * lags :, :].T, with_past[w * lags :] @ delayed.T])
        # Σ_{a,b} (C F^a)′ Ω⁻¹ C F^b ⊗ Cov(u_{t−a}, u_{t−b}), summed over b and then over a.
        half = np.hstack([on_series, on_state]).reshape(-1, lags)
        half = half @ responses.swapaxes(0, 1).reshape(lags, -1)
        half = half.reshape(width, lags, width, order, m).transpose(1, 4, 0, 3, 2)
        inner = responses.reshape(order, -1) @ half.reshape(lags * m, -1)
        cross = responses.mT[:, None] @ (with_past @ state.T).reshape(width, lags, order)
    outer = (whiten.T @ whiten)[:, None, :, None] * (state @ past @ state.T)[:, None, :]
    information = np.zeros((split + m * order,) * 2)
    information[:split, :split] = inner.reshape(split, split)
    information[:split, split:] = (whiten.T @ cross).reshape(split, -1)
    information[split:, split:] = outer.reshape(m * order, -1)
    return information


def pole_variances(
    predictor: Predictor, past: Array, left: ComplexArray, right: ComplexArray
) -> Array:
    """Return the variances of poles for one observation, by the delta method: poles × 2.

    The columns are for the real and the imaginary part of l′(F + BC)r, with l a row of `left` and r
    a row of `right`. For left and right eigenvectors that quantity is a pole.
    """
    (m, order), w = predictor.c.shape, predictor.b.shape[1]
    directions = np.eye(order) if order <= m else predictor.c
    on_b = np.hstack([np.zeros((len(right), w - m)), right @ predictor.c.T, right @ directions.T])
    parts = (
        left[:, :, None] * on_b[:, None],
        (left @ predictor.b[:, -m:])[:, :, None] * right[:, None],
    )
    slopes = np.hstack([part.reshape(len(left), -1) for part in parts])
    information = _information(predictor, directions, past)
    sizes = np.sqrt(np.abs(information.diagonal()) + 1e-300)
    # The basis of the states is free, so the information is singular; no pole depends on that.
    values, axes = np.linalg.eigh(information / np.outer(sizes, sizes), UPLO="U")
    kept = values > 1e-13 * values[-1]
    scores = (slopes / sizes) @ axes[:, kept] / np.sqrt(values[kept])
    return np.column_stack([np.sum(part**2, axis=1) for part in (scores.real, scores.imag)])


def regression_pole_variances(
    predictor: Predictor, covariance: WindowCovariance, left: ComplexArray, right: ComplexArray
) -> Array:
    """Return what `pole_variances` does, for a fit that is too large for its information matrix.

    The states are taken as observed, so that A is the coefficient of a regression of s_{t+1} on
    s_t, whose errors are K e_t. Then Var(l′Ar) = l′KΩK′l̄ · r′Var(s)⁻¹r̄, which is shared equally
    between the real and the imaginary part of a complex pole.
    """
    m = len(predictor.c)
    state = powers_times(predictor.f, predictor.b, predictor.memory)
    state_covariance = covariance.times(np.pad(state, ((0, 0), (m, 0))))[:, m:] @ state.T
    shocks = left @ predictor.b[:, -m:]
    noise = np.vecdot(shocks, shocks @ predictor.omega).real
    leverage = np.vecdot(right, right @ np.linalg.pinv(state_covariance, hermitian=True)).real
    return np.outer(noise * leverage, [0.5, 0.5])
