"""Warnings about the modes: an oscillation that grows, and resonances that the table leaves out."""

from collections.abc import Sequence

from core.checks import short_list
from core.hankel.checks import checked_band
from core.hankel.fitting.modes import MAX_DAMPING, PASSBAND, HankelMode, growing_modes
from core.hankel.options import Options
from core.hankel.result import HankelFit
from core.types import Notice

_MOST_NAMED = 6


def mode_notices(fit: HankelFit, options: Options) -> list[Notice]:
    """`options` are the resolved ones."""
    if fit.modes is None:
        return []
    found = _growing_oscillation(fit.modes), _unlisted_poles(fit, options)
    return [notice for notice in found if notice]


def _growing_oscillation(modes: Sequence[HankelMode]) -> Notice | None:
    sentences = [
        f"The oscillation {mode.description} grows: its damping ratio is "
        f"{mode.damping_ratio:.2%} ± {mode.damping_ratio_se:.2%}.".replace("-", "−")
        for mode in growing_modes(modes)[:_MOST_NAMED]
    ]
    if not sentences:
        return None
    advice = "The system is unstable over this record, or a force at that frequency is rising."
    return Notice("growing_oscillation", " ".join([*sentences, advice]))


def _unlisted_poles(fit: HankelFit, options: Options) -> Notice | None:
    """Poles of the fit that would ring, within the band searched and below any filter's edge."""
    low, high = checked_band(options.band, options.sample_rate)
    high = min(high, PASSBAND * fit.filter_edge) if fit.filter_edge else high
    unlisted = [
        pole
        for pole in fit.poles
        if pole.imaginary > 0
        and pole.kind in ("other", "filter")
        and abs(pole.damping_ratio) < MAX_DAMPING
        and low <= pole.frequency <= high
    ]
    if not unlisted:
        return None
    unlisted.sort(key=lambda pole: pole.frequency)
    rate = options.sample_rate if (options.sample_rate or 0) >= 1 else None
    unit = "Hz" if rate else "cycles per observation"
    descriptions = [
        f"{pole.frequency * (rate or 1):.3g} ({pole.damping_ratio:.1%} damping)"
        for pole in unlisted
    ]
    named = short_list(descriptions, _MOST_NAMED)
    why = (
        "are not clearly driven by the inputs"
        if options.inputs
        else "make no clear peak of their own"
    )
    return Notice(
        "unlisted_poles",
        f"fit.poles has resonances that are not listed as modes, since they {why}. In {unit}, they "
        f"lie at {named}. Each may be a weak or well-damped mode, or only shape noise.",
    )
