"""What is reported of a driven system: its modes, and how well it explains held-out outputs."""

import math
from dataclasses import dataclass, replace

import numpy as np

from core.hankel.checks import observations_for_lags, observations_for_order
from core.hankel.fitting.modes.bands import Record
from core.hankel.fitting.modes.found import MOST_DAMPING, Modal, Mode, Tone
from core.hankel.fitting.modes.spectrum import has_low_pass_edge
from core.hankel.fitting.modes.tones import remove_tones
from core.hankel.fitting.predictor import prediction_errors
from core.hankel.fitting.system import System, respond, spectral_radius
from core.hankel.selection.likelihood import Fitted, OrderSearch
from core.hankel.selection.moments import Moments
from core.types import Array, ComplexArray

_HELD_OUT = 0.3
# Of a long record, the latest observations that are fitted again and tested.
_LATEST = 60_000
_SHOWN_TIMES, _SHOWN_OUTPUTS = 400, 6
# A mode gives this share of the response at its frequency. A pole that a zero cancels gives less.
_LEAST_SHARE = 0.3
_PERIODIC = 5
# Noise scatters the poles of a dead time from zero onto a ring. There they cancel one another, so
# each gives many times the response, and their places are open by about 1 / order.
_CANCELLED, _OPEN = 2.0, 0.1
# The time constants after which a simulation has forgotten that it started from rest.
_SETTLING = 5


@dataclass(frozen=True)
class Validation:
    """The same order, fitted without the last `held_out` observations and tried on them."""

    held_out: int
    # For each output, 1 − the mean squared error over the variance.
    explained_share: list[float | None]
    predicted_share: list[float | None]
    # The last few times × the first few outputs, in their units.
    measured: Array
    simulated: Array | None


def simulated(system: System, white: Array, n_inputs: int) -> Array:
    """Time × series: the inputs, and what they alone make of the outputs, from rest."""
    passed = white[:n_inputs].T @ np.hstack([np.eye(n_inputs), system.feedthrough(n_inputs).T])
    with np.errstate(over="ignore", invalid="ignore"):
        series: Array = respond(system.a, system.b, system.c, passed) + passed
    return series


def validate(moments: Moments, lags: int, system: System) -> Validation | None:
    """None where the rest is too short to fit or does not vary, or the inputs have come to rest."""
    white, m, q = moments.white[:, -_LATEST:], moments.n_series, moments.n_inputs
    order, held = system.order, round(_HELD_OUT * white.shape[1])
    first = white[:, :-held]
    needed = max(observations_for_lags(m, lags), observations_for_order(m, q, order))
    if first.shape[1] < needed or np.linalg.eigvalsh(np.cov(first))[0] < 1e-10:
        return None
    if np.ptp(white[:q, -held:], axis=1).max() < 1e-9:
        return None
    early = Moments.of(first.T, q)
    fitted = OrderSearch(early, lags).realise(order)
    if spectral_radius(system.a) < 1 <= spectral_radius(fitted.system.a):
        # A pole that the shorter sample leaves just outside the circle would swamp the rest.
        values, vectors = np.linalg.eig(fitted.system.a)
        a = (vectors * values / np.maximum(np.abs(values), 1) ** 2 @ np.linalg.pinv(vectors)).real
        fitted = replace(fitted, system=replace(fitted.system, a=a))
    into_units = moments.mixing @ (early.scale[:, None] * early.mixing)
    whole = np.linalg.solve(early.mixing, ((white.T - early.mean) / early.scale).T).astype(float)
    measured = (moments.mixing @ white[:, -held:]).T[:, q:]
    settling = _SETTLING / max(1 - spectral_radius(fitted.system.a), 1e-9)
    settled = slice(min(math.ceil(settling), first.shape[1] // 2), -held)

    def unseen(errors: Array) -> Array:
        """The means of a slow plant's inputs and outputs are no steady state, so fit its offset."""
        centred: Array = errors[-held:] - errors[settled].mean(axis=0)
        return centred

    with np.errstate(over="ignore", invalid="ignore"):
        errors = unseen(whole.T - simulated(fitted.system, whole, q)) @ into_units[q:].T
        one_step = unseen(prediction_errors(fitted.weights, whole).T) @ into_units[q:, q:].T
        explained, predicted = (
            [share if share > -1e6 else None for share in shares.tolist()]
            for shares in (
                1 - np.mean(each**2, axis=0) / (measured.var(axis=0) + 1e-300)
                for each in (errors, one_step)
            )
        )

    def shown(series: Array) -> Array:
        in_units: Array = series[-_SHOWN_TIMES:] * moments.scale[q:] + moments.mean[q:]
        return in_units[:, :_SHOWN_OUTPUTS]

    drawn = None if None in explained else shown(measured - errors)
    return Validation(held, explained, predicted, shown(measured), drawn)


def plant_modes(search: OrderSearch, fitted: Fitted, band: tuple[float, float]) -> Modal:
    """The resonances that the inputs excite. A peak of the inputs or of the noise is none."""
    moments, system, q = search.moments, fitted.system, search.moments.n_inputs
    tones = _tones(moments)
    filtered = has_low_pass_edge(Record(moments.white[:q, -_LATEST:]))
    predictor = fitted.predictor or search.as_predictor(system)
    values, vectors = np.linalg.eig(system.a)
    right, left = vectors.T.astype(complex), np.linalg.pinv(vectors).astype(complex)
    shapes, reaches = right @ system.c.T, left @ system.b @ np.linalg.cholesky(system.omega)
    kept, cancelled = [], []
    for at in np.flatnonzero(values.imag > 0).tolist():
        exponent = complex(np.log(values[at]))
        frequency, angle = abs(exponent) / math.tau, exponent.imag
        terms = (shapes @ shapes[at].conj() / (np.exp(1j * angle) - values + 1e-15))[
            :, None
        ] * reaches
        own, whole = np.linalg.norm(terms[at, :q]), np.linalg.norm(terms.sum(axis=0))
        if (
            band[0] <= frequency <= band[1]
            and abs(exponent.real) < MOST_DAMPING * abs(exponent)
            and own > _LEAST_SHARE * whole
            and all(abs(tone.frequency - frequency) * moments.n_obs > 2 for tone in tones)
        ):
            kept.append(at)
            if own > _CANCELLED * whole:
                cancelled.append(at)
    tones = [tone for tone in tones if band[0] <= tone.frequency <= band[1]]
    if not kept or math.isinf(predictor.log_determinant):
        return Modal(tones=tones, low_pass_filter=filtered)
    exponents = np.log(values[kept].astype(complex))
    # Turned so that the two parts are those of the natural frequency and of the decay across it.
    turns: ComplexArray = np.abs(exponents) / exponents / values[kept]
    errors = search.pole_errors(predictor, left[kept] * turns[:, None], right[kept])
    modes = [
        Mode.of(exponent, (across, along), moments.mixing[q:] @ shapes[at], moments.scale[q:])
        for at, exponent, (along, across) in zip(
            kept, exponents.tolist(), errors.tolist(), strict=True
        )
        # One that grows is no mode, and nor is one whose frequency the data leave open.
        if exponent.real < 3 * across and along < 0.1 * abs(exponent)
        if at not in cancelled or math.hypot(along, across) * system.order < _OPEN
    ]
    return Modal(sorted(modes, key=lambda mode: mode.frequency), tones, low_pass_filter=filtered)


def _tones(moments: Moments) -> list[Tone]:
    """Those of the outputs that the inputs do not have."""
    q, series = moments.n_inputs, moments.mixing @ moments.white[:, -_LATEST:]
    applied = [tone.frequency for tone in remove_tones(series[:q])]
    tones = [
        Tone(tone.frequency, tone.amplitude * moments.scale[q:])
        for tone in remove_tones(series[q:])
        if all(abs(tone.frequency - each) * series.shape[1] > 2 for each in applied)
    ]
    # A periodic input has more lines than are ever listed.
    return sorted(tones, key=lambda tone: tone.frequency) if len(applied) < _PERIODIC else []
