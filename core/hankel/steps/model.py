"""The dynamics of a plant, as a few parameters that an optimiser can vary freely.

The plant is a sum of sections in parallel. With δ = z − 1, a section is 1/(δ + a) or
1/(δ² + a₁δ + a₀), so a pair of poles can pass smoothly from real to complex, and slow poles keep
their precision. Given the sections, the outputs are linear in C, D and the offsets.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from core.types import Array, ComplexArray

# A pole may grow by at most e to this power over a run, so that no simulation overflows.
_MAX_GROWTH = 8


@dataclass(frozen=True, kw_only=True)
class Dynamics:
    """All that enters the outputs nonlinearly, and which optional terms the model has."""

    sections: tuple[tuple[float, ...], ...] = ()
    """For each section, (a,) or (a₁, a₀)."""
    integrates: bool = False
    """Whether a further section has its pole fixed at 1."""
    delay: float | None = None
    """The dead time of all inputs, in rows. It need not be whole."""
    direct: bool = False
    """Whether the inputs act at once, through D."""
    at_rest: bool = True
    """If false, each run has an initial state of its own."""
    input_weights: Array | None = None
    """With several inputs, how each drives each state: states × inputs. See `state_space`."""

    def with_poles(self, poles: Sequence[complex] | ComplexArray) -> "Dynamics":
        """Return these dynamics with the given free poles, whose complex ones come in pairs."""
        shifts = [1 - complex(pole) for pole in poles]
        real = sorted(shift.real for shift in shifts if not shift.imag)
        sections: list[tuple[float, ...]] = [
            (2 * s.real, abs(s) ** 2) for s in shifts if s.imag > 0
        ]
        sections += [(a + b, a * b) for a, b in zip(real[::2], real[1::2], strict=False)]
        if len(real) % 2:
            sections.append((real[-1],))
        return replace(self, sections=tuple(sections), input_weights=None)

    @property
    def all_sections(self) -> tuple[tuple[float, ...], ...]:
        return (*self.sections, (0.0,)) if self.integrates else self.sections

    @property
    def order(self) -> int:
        return sum(map(len, self.all_sections))

    @property
    def poles(self) -> ComplexArray:
        """The free poles, section by section. A fixed integrator is not among them."""
        return np.array([pole for each in self.sections for pole in _roots(each)], dtype=complex)

    def parameters(self, length: int) -> Array:
        """Return the free parameters for runs of this length.

        The inverse hyperbolic sine acts as a logarithm for poles that settle within a run, and
        lets slower ones pass through 1.
        """
        rates = [
            math.asinh(coefficient * length**power)
            for section in self.sections
            for power, coefficient in enumerate(section, 1)
        ]
        weights = () if self.input_weights is None else self.input_weights.ravel()
        return np.array([*rates, *weights, *([] if self.delay is None else [self.delay])])

    def with_parameters(self, parameters: Array, length: int) -> "Dynamics":
        """Invert `parameters`, keeping the poles and the delay within their bounds."""
        values = iter(parameters.tolist())
        sections = tuple(
            _bounded(
                [math.sinh(min(max(next(values), -50), 50)) / length**power for power in powers],
                length,
            )
            for powers in (range(1, len(section) + 1) for section in self.sections)
        )
        weights = self.input_weights
        if weights is not None:
            weights = np.reshape([next(values) for _ in range(weights.size)], weights.shape)
        delay = None if self.delay is None else min(abs(next(values)), 0.75 * length)
        return replace(self, sections=sections, input_weights=weights, delay=delay)

    def delayed(self, inputs: Array) -> Array:
        """Return time × inputs as the plant receives them, interpolated linearly."""
        if not self.delay:
            return inputs
        whole, fraction = int(self.delay), self.delay % 1
        padded = np.concatenate([np.zeros((whole + 1, inputs.shape[1])), inputs])
        return (1 - fraction) * padded[1 : len(inputs) + 1] + fraction * padded[: len(inputs)]

    def responses(self, inputs: Array) -> Array:
        """Return each section's response to each input alone, from rest: time × states × inputs.

        A section of order 2 has the states w = u/(δ² + a₁δ + a₀) and δw.
        """
        # It is imported here because the import takes half a second.
        from scipy.signal import lfilter

        states = [np.zeros((len(inputs), 0, inputs.shape[1]))]
        for section in self.all_sections:
            if len(section) == 1:
                states.append(lfilter([0, 1], [1, section[0] - 1], inputs, axis=0)[:, None])
            else:
                a1, a0 = section
                following = lfilter([0, 1], [1, a1 - 2, 1 - a1 + a0], inputs, axis=0)
                w = np.concatenate([np.zeros_like(inputs[:1]), following[:-1]])
                states.append(np.stack([w, following - w], axis=1))
        return np.concatenate(states, axis=1)

    def states(self, inputs: Array) -> Array:
        """Return the plant's states, from rest: time × states.

        Without `input_weights`, each input drives a copy of the sections of its own.
        """
        responses = self.responses(self.delayed(inputs))
        if self.input_weights is None:
            return responses.reshape(len(inputs), -1)
        states: Array = np.tensordot(responses, self._mixing(), axes=2)
        return states

    def state_space(self, n_inputs: int) -> tuple[Array, Array]:
        """Return A and B. Input i drives a section through (αI + β(A − I)) times its usual B,
        where α and β are that section's `input_weights` for i."""
        if not self.order:
            return np.zeros((0, 0)), np.zeros((0, n_inputs))
        shift = block_diag(*map(shift_matrix, self.all_sections))
        usual = np.concatenate([np.eye(len(section))[-1] for section in self.all_sections])
        b = usual[:, None] if self.input_weights is None else (self._mixing().T @ usual)
        return np.eye(self.order) + shift, b

    def _mixing(self) -> Array:
        """Return the weight of each of `responses` in each state: states × inputs × states."""
        assert self.input_weights is not None
        mixing, start = np.zeros((*self.input_weights.shape, self.order)), 0
        for section in self.all_sections:
            own = slice(start, start + len(section))
            for weights, term in zip(self.input_weights[own], input_terms(section), strict=True):
                mixing[own, :, own] += weights[None, :, None] * term.T[:, None, :]
            start = own.stop
        return mixing


def shift_matrix(section: Sequence[float]) -> Array:
    """Return A − I of one section."""
    if len(section) == 1:
        return -np.array([section])
    return np.array([[0, 1], [-section[1], -section[0]]])


def input_terms(section: Sequence[float]) -> list[Array]:
    """Return the matrices that a section's `input_weights` multiply, at comparable sizes."""
    if len(section) == 1:
        return [np.eye(1)]
    speed = math.sqrt(abs(section[1]) + section[0] ** 2) or 1.0
    return [np.eye(2), shift_matrix(section) / speed]


def _roots(section: Sequence[float]) -> list[complex]:
    if len(section) == 1:
        return [1 - section[0]]
    half = section[0] / 2
    spread = complex(half**2 - section[1]) ** 0.5
    spread = spread.real if half**2 >= section[1] else 1j * spread.imag
    return [1 - half + spread, 1 - half - spread]


def _bounded(section: Sequence[float], length: int) -> tuple[float, ...]:
    """Return the section with any pole that grows too quickly drawn back."""
    largest, roots = math.exp(_MAX_GROWTH / length), _roots(section)
    if max(map(abs, roots)) <= largest:
        return tuple(section)
    shifts = [1 - root / max(abs(root) / largest, 1) for root in roots]
    if len(shifts) == 1:
        return (shifts[0].real,)
    return (shifts[0] + shifts[1]).real, (shifts[0] * shifts[1]).real
