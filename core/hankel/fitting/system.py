"""Linear systems in innovation form: y_t = C s_t + e_t, s_{t+1} = A s_t + B e_t, Var e = Ω.

A driven system has the same form. Its inputs u_t are the first series, their rows of C are zero,
and the outputs' part of e_t holds D u_t.

Functions of plain matrices also take stacks of them along leading axes.
"""

import cmath
import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from core.types import Array, ComplexArray

# One matrix product advances this many time steps, or this many values if that is fewer.
_MAX_STRIDE, _MAX_STRIDE_VALUES = 16, 256
_NEGLIGIBLE = 1e-150


@dataclass(frozen=True)
class System:
    """A system in innovation form.

    A is states × states, B is states × series, C is series × states, and Ω is series × series.
    """

    a: Array
    b: Array
    c: Array
    omega: Array

    @classmethod
    def driven(cls, f: Array, b: Array, c: Array, d: Array, noise: Array) -> "System":
        """Build the system from its predictor s_{t+1} = F s_t + B (u_t, y_t), ŷ_t = C s_t + D u_t.

        The prediction errors have the covariance `noise`. The inputs u_t, of which there may be
        none, have covariance I.
        """
        q = d.shape[1]
        c = np.vstack([np.zeros((q, len(f))), c])
        return cls(f + b @ c, b, c, np.block([[np.eye(q), d.T], [d, d @ d.T + noise]]))

    def feedthrough(self, n_inputs: int) -> Array:
        """Return D, the immediate effect of the inputs on the outputs: outputs × inputs."""
        q = n_inputs
        return np.linalg.solve(self.omega[:q, :q], self.omega[:q, q:]).T.astype(np.float64)

    @property
    def order(self) -> int:
        return len(self.a)

    def transformed(self, mixing: Array, scale: Array) -> "System":
        """Return the system of the series scale · (mixing y_t), which has the same states."""
        b = np.linalg.solve(mixing.T, self.b.T).T / scale
        omega = mixing @ self.omega @ mixing.T
        omega = (omega + omega.T) / 2 * np.outer(scale, scale)
        return System(self.a, b, scale[:, None] * (mixing @ self.c), omega)


@dataclass(frozen=True)
class HankelPole:
    """An eigenvalue of A."""

    real: float
    imaginary: float
    modulus: float
    frequency: float
    """In cycles per observation."""
    damping_ratio: float
    kind: Literal["mode", "tone", "drift", "filter", "other"] | None = None
    """What it stands for, where modes were sought."""


def poles(a: Array) -> list[HankelPole]:
    """Return the eigenvalues of A, the most persistent first."""
    found = []
    for value in map(complex, np.linalg.eigvals(a)):
        modulus, angle = cmath.polar(value)
        decay = -math.log(max(modulus, 1e-300))
        damping = decay / math.hypot(decay, angle) if decay else 0.0
        found.append(HankelPole(value.real, value.imag, modulus, abs(angle) / math.tau, damping))
    return sorted(found, key=lambda pole: (-pole.modulus, -pole.imaginary))


def spectral_radius(a: Array) -> float:
    return float(np.abs(np.linalg.eigvals(a)).max(initial=0.0))


def with_radius_at_most(a: Array, radius: float) -> Array:
    """Return the matrix, scaled down if its spectral radius exceeds `radius`."""
    return a * (radius / max(radius, spectral_radius(a)))


def powers_times(a: Array, b: Array, count: int) -> Array:
    """Return [B, AB, A²B, …], with `count` blocks side by side."""
    width = count * b.shape[-1]
    while (known := b.shape[-1]) < width:
        b = np.concatenate([b, a @ b[..., : width - known]], axis=-1)
        if 2 * known < width:
            a = a @ a
    return b[..., :width]


def square(a: Array) -> Array:
    """Return A², with negligible elements set to zero."""
    squared = a @ a
    # Arithmetic on subnormal numbers is a hundred times slower.
    return np.where(np.abs(squared) < _NEGLIGIBLE, 0.0, squared)


def respond(a: Array, b: Array, c: Array, inputs: Array) -> Array:
    """Simulate s_{t+1} = A s_t + B u_t from s_1 = 0, and return C s_t: time × outputs.

    `inputs` is time × inputs. Time is cut into strides. The states at their starts follow a
    recursion that repeated squaring solves, and within a stride the response is one product with a
    block Toeplitz matrix.
    """
    *stack, n_obs, n_inputs = inputs.shape
    order, n_outputs = a.shape[-1], c.shape[-2]
    systems, stride = a.shape[:-2], max(1, min(_MAX_STRIDE, _MAX_STRIDE_VALUES // n_inputs))
    n_strides = -(-n_obs // stride)
    padded = np.zeros((*stack, n_strides * stride, n_inputs))
    padded[..., :n_obs, :] = inputs
    strides = padded.reshape(*stack, n_strides, stride * n_inputs)

    controllability = powers_times(a, b, stride).mT.reshape(*systems, stride, n_inputs, order)
    observability = powers_times(a.mT, c.mT, stride)
    ends = strides @ controllability[..., ::-1, :, :].reshape(*systems, stride * n_inputs, order)
    jump, shift = np.linalg.matrix_power(a.mT, stride), 1
    while shift < n_strides and jump.any():
        ends[..., shift:, :] += ends[..., :-shift, :] @ jump
        jump, shift = square(jump), 2 * shift

    impulses = b.mT @ observability
    toeplitz = np.zeros((*systems, stride, n_inputs, stride * n_outputs))
    for step in range(1, stride):
        toeplitz[..., step - 1, :, step * n_outputs :] = impulses[..., : -step * n_outputs]
    outputs = strides @ toeplitz.reshape(*systems, stride * n_inputs, stride * n_outputs)
    outputs[..., 1:, :] += ends[..., :-1, :] @ observability
    return outputs.reshape(*outputs.shape[:-2], n_strides * stride, n_outputs)[..., :n_obs, :]


def minimal_order(system: System, noise_variance: float = 0.0) -> int | None:
    """Return the rank of a stable system's Hankel matrix of autocovariances; None on overflow.

    It is below the number of states when some are uncontrollable or unobservable, or when poles and
    zeros cancel.
    """
    if system.order == 0:
        return 0
    a, b, c, omega = system.a, system.b, system.c, system.omega
    with np.errstate(all="ignore"):
        # Σ_j A^j BΩB′ A^j′ by doubling, which needs no conditioning of A.
        states, power = b @ omega @ b.T, a
        for _ in range(32):
            states, power = states + power @ states @ power.T, square(power)
        scale = np.sqrt(np.diag(c @ states @ c.T + omega) + noise_variance)
        # Many more blocks than states keep the singular values of close poles above rounding.
        blocks = max(system.order, 1_000 // len(c))
        observability = powers_times(a.T, c.T / scale, blocks)
        controllability = powers_times(a, (a @ states @ c.T + b @ omega) / scale, blocks)
        if not np.abs(observability).max() * np.abs(controllability).max() < 1e100:
            return None
    left, right = (np.linalg.qr(part.T).R for part in (observability, controllability))
    singular_values = np.linalg.svdvals(left @ right.T)
    return int(np.sum(singular_values > 1e-11 * max(1.0, singular_values[0])))


def frequency_response(a: Array, b: Array, c: Array, d: Array, frequencies: Array) -> ComplexArray:
    """Return C (zI − A)⁻¹ B + D: frequencies × outputs × inputs.

    The frequencies are in cycles per observation.
    """
    circle = np.exp(1j * math.tau * frequencies)
    return np.array([c @ np.linalg.solve(z * np.eye(len(a)) - a, b) + d for z in circle])
