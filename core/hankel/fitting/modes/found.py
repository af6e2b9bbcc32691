"""What a search for modes reports. Frequencies are in cycles per observation."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from core.hankel.fitting.modes.clock import Clock
from core.types import Array, ComplexArray

# A pole that dies out faster makes no peak to speak of.
MOST_DAMPING = 0.3

PoleKind = Literal["mode", "tone", "stable", "new"]


@dataclass(frozen=True)
class Mode:
    """Series i moves as shape_i · cos(ωt + phase_i), with phases in degrees from −90 to 90."""

    frequency: float
    frequency_se: float
    damping_ratio: float
    damping_ratio_se: float
    shape: Array
    phase: Array
    clock: Clock = field(default_factory=Clock)

    @classmethod
    def of(
        cls, exponent: complex, errors: tuple[float, float], shape: ComplexArray, scale: Array
    ) -> "Mode":
        """From ln λ with the standard errors of its two parts, and the shape in the series divided
        by `scale`."""
        decay, angle = -exponent.real, abs(exponent)
        if decay < errors[0]:
            # A stationary mode decays, so within its error the estimate bends away from zero.
            decay = errors[0] * math.exp(decay / errors[0] - 1)
        turned = shape / shape[np.argmax(np.abs(shape))]
        signs = np.where(turned.real < 0, -1.0, 1.0)
        amplitudes = signs * np.abs(turned) * scale
        return cls(
            angle / math.tau,
            errors[1] / math.tau,
            decay / angle,
            errors[0] / angle,
            amplitudes / amplitudes[np.argmax(np.abs(amplitudes))],
            np.angle(signs * turned, deg=True),
        )

    @property
    def period(self) -> float:
        return self.clock.step / self.frequency

    @property
    def period_unit(self) -> str:
        return self.clock.unit

    @property
    def frequency_hz(self) -> float | None:
        return self.clock.hertz(self.frequency)

    @property
    def frequency_hz_se(self) -> float | None:
        return self.clock.hertz(self.frequency_se)


@dataclass(frozen=True)
class Tone:
    frequency: float
    amplitude: Array
    clock: Clock = field(default_factory=Clock)

    @property
    def frequency_hz(self) -> float | None:
        return self.clock.hertz(self.frequency)


@dataclass(frozen=True)
class StabilisationPole:
    order: int
    frequency: float
    kind: PoleKind


@dataclass(frozen=True)
class SpectrumPoint:
    frequency: float
    power: float


@dataclass(frozen=True)
class Modal:
    """Each list is in order of frequency."""

    modes: list[Mode] = field(default_factory=list)
    tones: list[Tone] = field(default_factory=list)
    spectrum: list[SpectrumPoint] = field(default_factory=list)
    stabilisation: list[StabilisationPole] = field(default_factory=list)
    low_pass_filter: bool = False

    def timed(self, clock: Clock) -> "Modal":
        modes = [replace(mode, clock=clock) for mode in self.modes]
        return replace(self, modes=modes, tones=[replace(tone, clock=clock) for tone in self.tones])
