"""What a search for modes reports. Frequencies are in cycles per observation unless named Hz."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Literal

import numpy as np

from core.declarations import PythonOnly
from core.hankel.fitting.modes.clock import Clock
from core.types import Array, ComplexArray, Vector

# A pole with a higher damping ratio makes no peak to speak of, so it is not called a mode.
MAX_DAMPING = 0.3
# Above this share of the frequency of a filter's edge, the filter's own poles can pass for modes.
PASSBAND = 0.85
_NO_UNITS = Clock()

PoleKind = Literal["mode", "tone", "stable", "new"]


@dataclass(frozen=True, kw_only=True)
class HankelMode:
    """A resonance, in which output i moves as shape[i] · cos(ωt + phase[i])."""

    frequency: float
    """Undamped, in cycles per observation."""
    frequency_se: float
    frequency_hz: float | None
    frequency_hz_se: float | None
    period: float
    period_unit: str
    """Such as "seconds", "years" or "observations"."""
    damping_ratio: float
    """As estimated: negative for an oscillation that grows."""
    damping_ratio_se: float
    shape: Vector
    """The amplitude in each output, in its units and with a sign; the largest is 1."""
    phase: Vector
    """In degrees, from −90 to 90. Near 0 where all the points move together."""
    support: Literal["firm", "tentative"] | None = None
    """`firm` if it stands clear of the noise, is no harmonic and lies below any filter's edge. With
    negative damping, only if its growth is clear too. Null in results that predate this field."""
    harmonic_of: int | None = None
    """The index in `modes`, from 0, of the mode whose harmonic this is."""
    clock: Annotated[Clock, PythonOnly] = _NO_UNITS
    """The units of `period` and `frequency_hz`."""

    @classmethod
    def from_pole(
        cls,
        exponent: complex,
        errors: tuple[float, float],
        shape: ComplexArray,
        scale: Array,
        *,
        firm: bool,
    ) -> "HankelMode":
        """The mode of the pole λ = exp(`exponent`).

        `errors` are the standard errors of the decay rate and of the angular frequency. `shape`
        holds the complex amplitude in each output, after the outputs were divided by `scale`.
        """
        decay, angular_frequency = -exponent.real, abs(exponent)
        decay_se, angular_frequency_se = errors
        relative = shape / shape[np.argmax(np.abs(shape))]
        signs = np.where(relative.real < 0, -1.0, 1.0)
        amplitudes = signs * np.abs(relative) * scale
        frequency = angular_frequency / math.tau
        return cls(
            frequency=frequency,
            frequency_se=angular_frequency_se / math.tau,
            frequency_hz=None,
            frequency_hz_se=None,
            period=1 / frequency,
            period_unit="observations",
            damping_ratio=decay / angular_frequency,
            damping_ratio_se=decay_se / angular_frequency,
            shape=amplitudes / amplitudes[np.argmax(np.abs(amplitudes))],
            phase=np.angle(signs * relative, deg=True),
            support="firm" if firm else "tentative",
        )

    @property
    def description(self) -> str:
        """Words that tell it from the others, such as "at 1.13 Hz"."""
        if self.frequency_hz and self.period_unit == "seconds":
            return f"at {self.frequency_hz:.4g} Hz"
        return f"with a period of {self.period:.4g} {self.period_unit}"

    @property
    def damped_frequency(self) -> float:
        return self.frequency * math.sqrt(1 - self.damping_ratio**2)

    @property
    def half_width(self) -> float:
        """Of its peak in the spectrum at half the power, in cycles per observation."""
        return abs(self.damping_ratio) * self.frequency

    @property
    def complex_shape(self) -> ComplexArray:
        return np.asarray(self.shape * np.exp(1j * np.radians(self.phase)), dtype=np.complex128)

    def gap_to_multiple(self, other: "HankelMode", multiple: int) -> tuple[float, float]:
        """How far its frequency lies from that multiple of the other's, and the standard error."""
        gap = abs(self.damped_frequency - multiple * other.damped_frequency)
        return gap, math.hypot(self.frequency_se, multiple * other.frequency_se)

    def with_less_decay(self, rate: float) -> "HankelMode":
        """With `rate` taken off its decay rate. A correction alone makes no firm growth."""
        ratio = self.damping_ratio - rate / (math.tau * self.frequency)
        support = "tentative" if ratio < 0 <= self.damping_ratio else self.support
        return replace(self, damping_ratio=ratio, support=support)

    def in_units(self, clock: Clock) -> "HankelMode":
        """The same mode, with its period and its frequency in Hz as `clock` gives them."""
        return replace(
            self,
            frequency_hz=clock.hertz(self.frequency),
            frequency_hz_se=clock.hertz(self.frequency_se),
            period=clock.step / self.frequency,
            period_unit=clock.unit,
            clock=clock,
        )


def growing_modes(modes: Sequence[HankelMode]) -> list[HankelMode]:
    """Those whose growth is clear."""
    return [mode for mode in modes if mode.support == "firm" and mode.damping_ratio < 0]


@dataclass(frozen=True)
class HankelTone:
    """A steady sine, such as mains hum."""

    frequency: float
    """In cycles per observation."""
    frequency_hz: float | None
    amplitude: Vector
    """In each output, in its units."""
    clock: Annotated[Clock, PythonOnly] = _NO_UNITS
    """The units of `frequency_hz`."""

    def in_units(self, clock: Clock) -> "HankelTone":
        return replace(self, frequency_hz=clock.hertz(self.frequency), clock=clock)


@dataclass(frozen=True)
class StabilisationPole:
    """A pole of the fit of one band at one order: a point of the stabilisation diagram."""

    order: int
    frequency: float
    kind: PoleKind
    """`stable` recurs as the order rises but is no mode or tone; `new` does not recur."""


@dataclass(frozen=True)
class SpectrumPoint:
    frequency: float
    power: float


@dataclass(frozen=True)
class ModalAnalysis:
    """All that the search finds. Each list is in order of frequency."""

    modes: list[HankelMode] = field(default_factory=list)
    tones: list[HankelTone] = field(default_factory=list)
    spectrum: list[SpectrumPoint] = field(default_factory=list)
    stabilisation: list[StabilisationPole] = field(default_factory=list)
    low_pass_filter: bool = False
    filter_edge: float | None = None

    def in_units(self, clock: Clock) -> "ModalAnalysis":
        return replace(
            self,
            modes=[mode.in_units(clock) for mode in self.modes],
            tones=[tone.in_units(clock) for tone in self.tones],
        )

    def behind_filter(self, edge: float | None) -> "ModalAnalysis":
        """With a low-pass filter's `edge`, if there is one. No mode near or beyond it is firm."""
        if edge is None:
            return self
        modes = [
            replace(mode, support="tentative")
            # A filter is stable, so it cannot be the cause of growth.
            if mode.frequency > PASSBAND * edge and mode.damping_ratio > 0
            else mode
            for mode in self.modes
        ]
        return replace(self, modes=modes, low_pass_filter=True, filter_edge=edge)
