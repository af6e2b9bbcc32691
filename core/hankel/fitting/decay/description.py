"""Turn the fit of a transient into what a result reports, in the units of the data."""

import math
from dataclasses import replace

import numpy as np

from core.hankel.fitting.decay.fitted import Decay
from core.hankel.fitting.decay.modes import DecayModes
from core.hankel.fitting.decay.noise import locate
from core.hankel.fitting.modes import Clock, label_poles
from core.hankel.fitting.system import HankelPole, poles, spectral_radius
from core.hankel.result import HankelFit, HankelRealisation, HankelTransient
from core.hankel.selection.decay_methods import DecayAnalysis
from core.result import Forecast

# Beyond these scales Ω cannot be held in the data's units.
_SCALES = 1e-140, 1e140
_SHOWN_TIMES, _SHOWN_OUTPUTS = 600, 6


def describe(
    analysis: DecayAnalysis, decay: Decay, found: DecayModes | None, clock: Clock
) -> HankelFit:
    """Assemble the result's `fit`."""
    longest = max(decay.residuals, key=len)
    return HankelFit(
        order=decay.system.order,
        singular_values=analysis.singular_values,
        canonical_correlations=analysis.correlations,
        realisation=_realisation(decay),
        poles=_labelled_poles(decay, found),
        residuals=longest,
        **(vars(found.analysis.in_units(clock)) if found else {}),
        transient=_transient(decay),
    )


def _realisation(decay: Decay) -> HankelRealisation:
    system, scale = decay.system, decay.responses.scale
    standardised = bool(scale.min() < _SCALES[0] or scale.max() > _SCALES[1])
    units = np.where(standardised, 1, scale)
    errors = np.vstack(decay.residuals) * units
    return HankelRealisation(
        a=system.a,
        b=system.b,
        c=units[:, None] * system.c,
        omega=errors.T @ errors / len(errors),
        mean=system.offsets[-1] * scale,
        standardised=standardised,
    )


def _labelled_poles(decay: Decay, found: DecayModes | None) -> list[HankelPole]:
    """Every pole of a mode's peak is labelled as the mode, however many there are."""
    plain = poles(decay.system.a)
    if found is None:
        return plain
    of_modes = np.exp(np.array(found.mode_poles, dtype=complex))
    labelled = label_poles(plain, replace(found.analysis, modes=[]), decay.responses.longest)
    return [
        replace(pole, kind="mode")
        if np.any(np.abs(of_modes - complex(pole.real, abs(pole.imaginary))) < 1e-7)
        # A slow pole of a response is a time constant, and no drift.
        else replace(pole, kind="other")
        if pole.kind == "drift" and (1 - pole.modulus) * decay.responses.longest > 1
        else pole
        for pole in labelled
    ]


def _transient(decay: Decay) -> HankelTransient:
    responses, first = decay.responses, decay.responses.runs[0]
    # The plot shows the response's own life, thinned no further than its fastest part allows.
    _, duration = locate([first - decay.system.offsets[0]])
    shown = slice(min(max(3 * duration, 60), _SHOWN_TIMES))
    measured = (first * responses.scale)[shown, :_SHOWN_OUTPUTS]
    errors = (decay.residuals[0] * responses.scale)[shown, :_SHOWN_OUTPUTS]
    return HankelTransient(
        starts=[start + 1 for start in responses.starts],
        exact=decay.exact is not None,
        offsets=decay.system.offsets * responses.scale,
        explained_share=decay.explained_share,
        measured=measured,
        fitted=measured - errors,
    )


def forecast(decay: Decay, horizon: int) -> Forecast | None:
    """The last run's response, continued. Its errors are the noise of that run's later half."""
    if not horizon:
        return None
    system, scale, errors = decay.system, decay.responses.scale, decay.residuals[-1]
    n_obs, steps = len(errors), np.arange(1, horizon + 1)[:, None]
    mean = system.response(len(decay.residuals) - 1, n_obs + horizon)[n_obs:]
    noise = np.sqrt(np.mean(errors[n_obs // 2 :] ** 2, axis=0))
    # The leverage of a point beyond a regression on each pole's term and its derivative: about
    # 4/n for a steady wave, and more for one that grows.
    growth = math.log(max(spectral_radius(system.a), 1.0))
    with np.errstate(over="ignore", invalid="ignore"):
        leverage = (
            1 + 4 * system.order * (1 + growth * n_obs) * np.exp(2 * growth * steps)
        ) / n_obs
        assumptions = ["Nothing excites the system again."]
        ahead = Forecast.normal(mean * scale, np.sqrt(1 + leverage) * noise * scale, assumptions)
        sum_errors = np.sqrt(steps + np.cumsum(np.sqrt(leverage), axis=0) ** 2) * noise * scale
    return replace(ahead, sum_errors=sum_errors)
