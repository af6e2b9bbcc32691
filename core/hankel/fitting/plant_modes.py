"""The modes of a driven system: the poles of its fit that the inputs excite."""

import math
from dataclasses import replace

import numpy as np

from core.hankel.fitting.modes import (
    MAX_DAMPING,
    CosineTransform,
    HankelMode,
    HankelTone,
    ModalAnalysis,
    low_pass_edge,
    mark_harmonics,
    remove_tones,
)
from core.hankel.selection.likelihood import Fitted, OrderSearch
from core.hankel.selection.moments import Moments
from core.types import ComplexArray

# Of a long record, the latest observations that are searched for tones and a filter.
_LATEST = 60_000
# A mode gives this share of the response at its frequency. A pole that a zero cancels gives less.
_MIN_SHARE = 0.3
# The damping ratio above which a pole is broad.
_BROAD = 0.05
# An input with this many spectral lines is periodic, and has more lines than are ever listed.
_PERIODIC_LINES = 5
# Noise scatters the poles of a dead time from zero onto a ring. There they cancel one another, so
# each gives over this many times the response, and has a standard error above 0.1 / order.
_CANCELLING_SHARE, _RING_ERROR = 2.0, 0.1


def plant_modes(search: OrderSearch, fitted: Fitted, band: tuple[float, float]) -> ModalAnalysis:
    """The resonances that the inputs excite. A peak of the inputs or of the noise is no mode."""
    moments, system, q = search.moments, fitted.system, search.moments.n_inputs
    tones = _output_tones(moments)
    edge = low_pass_edge(CosineTransform(moments.white[:q, -_LATEST:]))
    predictor = fitted.predictor or search.as_predictor(system)
    values, vectors = np.linalg.eig(system.a)
    # Row j of each belongs to pole j.
    right, left = vectors.T.astype(complex), np.linalg.pinv(vectors).astype(complex)
    shapes = right @ system.c.T
    participations = left @ system.b @ np.linalg.cholesky(system.omega)
    excited, cancelling = [], []
    for index in np.flatnonzero(values.imag > 0).tolist():
        exponent = complex(np.log(values[index]))
        frequency = abs(exponent) / math.tau
        # Each pole's term of the frequency response at this frequency, read along this shape.
        gains = shapes @ shapes[index].conj() / (np.exp(1j * exponent.imag) - values + 1e-15)
        terms = gains[:, None] * participations
        own, whole = np.linalg.norm(terms[index, :q]), np.linalg.norm(terms.sum(axis=0))
        if (
            band[0] <= frequency <= band[1]
            and abs(exponent.real) < MAX_DAMPING * abs(exponent)
            and own > _MIN_SHARE * whole
            and all(abs(tone.frequency - frequency) * moments.n_obs > 2 for tone in tones)
        ):
            excited.append(index)
            if own > _CANCELLING_SHARE * whole:
                cancelling.append(index)
    tones = [tone for tone in tones if band[0] <= tone.frequency <= band[1]]
    if not excited or math.isinf(predictor.log_determinant):
        return ModalAnalysis(tones=tones).behind_filter(edge)
    exponents = np.log(values[excited].astype(complex))
    # This rotation makes the real part of an error in λ that of the undamped angular frequency,
    # and its imaginary part that of the decay rate.
    rotations: ComplexArray = np.abs(exponents) / exponents / values[excited]
    errors = search.pole_errors(predictor, left[excited] * rotations[:, None], right[excited])
    modes = []
    for index, exponent, (frequency_se, decay_se) in zip(
        excited, exponents.tolist(), errors.tolist(), strict=True
    ):
        well_placed = math.hypot(frequency_se, decay_se) * system.order < _RING_ERROR
        if frequency_se < 0.1 * abs(exponent) and (well_placed or index not in cancelling):
            shape, scale = moments.mixing[q:] @ shapes[index], moments.scale[q:]
            # It is firm if the sign of its damping is clear. Growth, as an alarm, needs more.
            firm = not -2 * decay_se < exponent.real < 3 * decay_se
            # The errors of a fit that was too large to refine are optimistic, most of all for a
            # broad pole, which may only stand in for several narrow ones.
            broad = -exponent.real > _BROAD * abs(exponent)
            firm = firm and (search.is_refined(system.order) or not broad)
            modes.append(
                HankelMode.from_pole(exponent, (decay_se, frequency_se), shape, scale, firm=firm)
            )
    modes.sort(key=lambda mode: mode.frequency)
    outputs = moments.mixing[q:] @ moments.white[:, -_LATEST:]
    modes = mark_harmonics(modes, outputs, moments.scale[q:])
    return ModalAnalysis(modes, tones).behind_filter(edge)


def _output_tones(moments: Moments) -> list[HankelTone]:
    """The tones of the outputs that the inputs do not have."""
    q, series = moments.n_inputs, moments.mixing @ moments.white[:, -_LATEST:]
    applied = [tone.frequency for tone in remove_tones(series[:q])]
    if len(applied) >= _PERIODIC_LINES:
        return []
    tones = [
        replace(tone, amplitude=tone.amplitude * moments.scale[q:])
        for tone in remove_tones(series[q:])
        if all(abs(tone.frequency - each) * series.shape[1] > 2 for each in applied)
    ]
    return sorted(tones, key=lambda tone: tone.frequency)
