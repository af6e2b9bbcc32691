"""The modes and tones of a transient: one for each significant peak of its fit."""

import math
from dataclasses import dataclass

import numpy as np

from core.hankel.fitting.decay.exponentials import ExponentialFit
from core.hankel.fitting.decay.fitted import Decay
from core.hankel.fitting.decay.noise import lifetime, local_noise
from core.hankel.fitting.decay.peaks import energies, group_by_peak
from core.hankel.fitting.decay.tracking import track
from core.hankel.fitting.modes import (
    MAX_DAMPING,
    CosineTransform,
    HankelMode,
    HankelTone,
    ModalAnalysis,
    low_pass_edge,
    mac,
    smoothed_spectrum,
    with_harmonics,
)
from core.hankel.selection.decay_order import pole_test
from core.types import Array, ComplexArray

# The damping of a firm mode lies this many standard errors from zero.
_CLEAR = 3.0
# A pole is a tone if, within its error, its logarithm changes by less than this in the whole run.
_STEADY = 0.5
# A pole this many times as broad as its peak's strongest is a part of the hit, not of the mode.
_BROADER = 5.0
# A nonlinear structure also rings at sums and differences of its frequencies. There a firm mode
# passes its test this many times over, and is this many times all else at its own frequency.
_DECISIVE, _DOMINANT = 10.0, 3.0
# There a doubtful peak within this share of a firm one's frequency, and this like it in shape, only
# corrects that one's form, and is not listed.
_BESIDE, _LIKE_SHAPE = 0.1, 0.7
# A harmonic has at most this share of its fundamental's amplitude.
_HARMONIC_AMPLITUDE = 0.25
# It lies within three standard errors of the multiple, kept between these shares of its frequency.
_HARMONIC_GAP = 1e-6, 0.01
# The spectrum and the filter's edge are read from this many samples at most.
_MAX_SAMPLES = 2**17


@dataclass(frozen=True)
class DecayModes:
    analysis: ModalAnalysis
    # The indices of the firm modes whose frequency or damping changes with their amplitude.
    changing: list[int]
    # Whether the response departs from that of a linear system with one pole for each peak.
    is_nonlinear: bool
    # The exponents of all the poles that stand for a listed mode.
    mode_poles: list[complex]


@dataclass(frozen=True)
class _Peak:
    """The poles of one peak, the strongest first, and the one pole that stands for them."""

    poles: list[int]
    exponent: complex
    decay_se: float
    angle_se: float
    # The statistic of its test over the critical value.
    margin: float
    has_clear_damping: bool
    is_changing: bool
    is_steady: bool


def decay_modes(decay: Decay, band: tuple[float, float], alpha: float) -> DecayModes:
    """Those between the frequencies of `band`, in cycles per observation."""
    fit, scale, (low, high) = decay.fit, decay.responses.scale, band
    peaks = _significant_peaks(decay, alpha)
    nonlinear = decay.has_misfit or any(peak.is_changing or len(peak.poles) > 1 for peak in peaks)
    firm = [_is_firm(fit, peak, peaks) if nonlinear else peak.has_clear_damping for peak in peaks]
    leaders = [peak for peak, is_firm in zip(peaks, firm, strict=True) if is_firm and nonlinear]
    modes, sources, tones = [], [], []
    for peak, is_firm in zip(peaks, firm, strict=True):
        pole = peak.poles[0]
        if not low <= abs(peak.exponent) / math.tau <= high:
            continue
        if peak.is_steady:
            amplitude = 2 * np.abs(decay.amplitudes[pole]).max(axis=1) * scale
            tones.append(HankelTone(peak.exponent.imag / math.tau, None, amplitude))
            continue
        if not is_firm and any(_is_beside(fit, peak, leader) for leader in leaders):
            continue
        for shape in decay.mode_shapes[pole].T:
            errors = peak.decay_se, peak.angle_se
            modes.append(HankelMode.from_pole(peak.exponent, errors, shape, scale, firm=is_firm))
            sources.append(peak)
    sizes = [
        np.linalg.norm(decay.amplitudes[peak.poles[0]])
        * math.exp(max(peak.exponent.real, 0) * fit.longest)
        for peak in sources
    ]

    def is_harmonic(index: int, fundamental: int, multiple: int) -> bool:
        """Two decays at an exact multiple keep their phases locked, so only the size is left."""
        gap, error = modes[index].gap_to_multiple(modes[fundamental], multiple)
        weaker = sizes[index] < _HARMONIC_AMPLITUDE * sizes[fundamental]
        tolerance = np.clip(_CLEAR * error / modes[index].frequency, *_HARMONIC_GAP)
        near = gap < tolerance * modes[index].frequency
        return bool(weaker and near and modes[fundamental].support == "firm")

    series = max(decay.responses.runs, key=len)[:_MAX_SAMPLES].T
    centred = series - series.mean(axis=1, keepdims=True)
    standardised = centred / np.maximum(centred.std(axis=1, keepdims=True), 1e-300)
    spectrum = smoothed_spectrum(CosineTransform(standardised), low, high, [])
    analysis = ModalAnalysis(with_harmonics(modes, is_harmonic), tones, spectrum)
    analysis = analysis.behind_filter(None if decay.exact else _filter_edge(fit))
    changing = [
        index
        for index, (mode, peak) in enumerate(zip(analysis.modes, sources, strict=True))
        if peak.is_changing and mode.support == "firm"
    ]
    mode_poles = [complex(fit.exponents[pole]) for peak in sources for pole in peak.poles]
    return DecayModes(analysis, changing, nonlinear, mode_poles)


def _significant_peaks(decay: Decay, alpha: float) -> list[_Peak]:
    """The slowest first."""
    fit, groups = decay.fit, group_by_peak(decay.fit)
    if decay.exact:
        # With neither noise nor misfit, two close poles are two modes.
        groups = [[pole] for group in groups for pole in group]
    if not groups:
        return []
    errors, contributions = fit.standard_errors(), fit.contributions()
    peaks = []
    for group in groups:
        exponent = complex(fit.exponents[group[0]])
        rate, angle, duration = abs(exponent.real), exponent.imag, lifetime(exponent)
        test = pole_test(fit, contributions[group].max(), 2, angle, duration, alpha)
        margin = math.inf if decay.exact else test.statistic / test.critical_value
        error = float(errors[group[0]]) * math.sqrt(local_noise(fit, angle, duration))
        # A repeated pole of exact data has no error of its own, and none is below rounding.
        error = min(max(error, 1e-13), 1e-4 * rate + 1e-13) if decay.exact else error
        clear = rate > _CLEAR * error
        steady = rate * fit.longest < 1e-3 or (not clear and (rate + error) * fit.longest < _STEADY)
        broadest = _BROADER * (rate + 1 / fit.longest)
        members = [pole for pole in group if abs(fit.exponents[pole].real) < broadest]
        changing = None if decay.exact or steady or margin < 1 else track(fit, members)
        decay_se = angle_se = error
        if changing:
            exponent = changing.exponent
            decay_se = math.hypot(error, changing.decay_spread)
            angle_se = math.hypot(error, changing.angle_spread)
            clear = abs(exponent.real) > decay_se
        placed = angle_se < 0.1 * abs(exponent) and abs(exponent.real) < MAX_DAMPING * abs(exponent)
        if margin > 1 and placed:
            peaks.append(
                _Peak(
                    members,
                    exponent,
                    decay_se,
                    angle_se,
                    margin,
                    clear,
                    changing is not None,
                    steady,
                )
            )
    return sorted(peaks, key=lambda peak: abs(peak.exponent))


def _is_firm(fit: ExponentialFit, peak: _Peak, peaks: list[_Peak]) -> bool:
    """For a peak of a nonlinear response."""
    energy = energies(fit)
    # Growth in a lesser peak may only correct the form of a greater one.
    is_greatest = energy[peak.poles[0]] == max(energy[each.poles[0]] for each in peaks)
    believable = peak.has_clear_damping and (peak.exponent.real < 0 or bool(is_greatest))
    return believable and peak.margin > _DECISIVE and _dominates(fit, peak)


def _is_beside(fit: ExponentialFit, peak: _Peak, leader: _Peak) -> bool:
    shapes = fit.amplitudes[[peak.poles[0], leader.poles[0]]].reshape(2, -1)
    near = abs(abs(peak.exponent) / abs(leader.exponent) - 1) < _BESIDE
    return near and bool(mac(shapes[:1], shapes[1:]).item() > _LIKE_SHAPE)


def _dominates(fit: ExponentialFit, peak: _Peak) -> bool:
    """Whether it outweighs all else in the Fourier transform at its frequency and shape."""
    wave = np.exp(-1j * fit.exponents[peak.poles[0]].imag * np.arange(fit.longest))

    def transform(runs: list[Array]) -> ComplexArray:
        return np.concatenate([wave[: len(run)] @ run @ fit.whitening for run in runs])

    own = transform(fit.part(peak.poles))
    whole = transform([run - offset for run, offset in zip(fit.runs, fit.offsets, strict=True)])
    return bool(np.vdot(own, own).real > _DOMINANT * abs(np.vdot(own, whole - own)))


def _filter_edge(fit: ExponentialFit) -> float | None:
    """A filter shapes the noise too, so its edge shows in the late residuals."""
    residuals = max(fit.residuals, key=len)
    late = residuals[len(residuals) // 2 :][-_MAX_SAMPLES:] @ fit.whitening
    return low_pass_edge(CosineTransform(late.T))
