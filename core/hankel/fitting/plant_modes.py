"""The modes of a driven system: the poles of its fit that the inputs excite."""

import math

import numpy as np

from core.hankel.fitting.modes.bands import Record
from core.hankel.fitting.modes.found import MOST_DAMPING, Modal, Mode, Tone
from core.hankel.fitting.modes.spectrum import has_low_pass_edge
from core.hankel.fitting.modes.tones import remove_tones
from core.hankel.selection.likelihood import Fitted, OrderSearch
from core.hankel.selection.moments import Moments
from core.types import ComplexArray

# Of a long record, the latest observations that are searched for tones and a filter.
_LATEST = 60_000
# A mode gives this share of the response at its frequency. A pole that a zero cancels gives less.
_LEAST_SHARE = 0.3
_PERIODIC = 5
# Noise scatters the poles of a dead time from zero onto a ring. There they cancel one another, so
# each gives many times the response, and their places are open by about 1 / order.
_CANCELLED, _OPEN = 2.0, 0.1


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
