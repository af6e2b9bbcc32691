"""How well a driven system explains outputs that its fit did not see."""

import math
from dataclasses import replace

import numpy as np

from core.hankel.checks import observations_for_lags, observations_for_order
from core.hankel.fitting.predictor import prediction_errors
from core.hankel.fitting.system import System, respond, spectral_radius
from core.hankel.result import HankelValidation
from core.hankel.selection.likelihood import OrderSearch
from core.hankel.selection.moments import Moments
from core.types import Array

_HELD_OUT_SHARE = 0.3
# Of a long record, the latest observations that are fitted again and tested.
_MAX_OBSERVATIONS = 60_000
_SHOWN_TIMES, _SHOWN_OUTPUTS = 400, 6
# The time constants after which a simulation has forgotten that it started from rest.
_SETTLING = 5


def simulated(system: System, white: Array, n_inputs: int) -> Array:
    """Return the inputs and the outputs that they alone produce from rest: time × series."""
    passed = white[:n_inputs].T @ np.hstack([np.eye(n_inputs), system.feedthrough(n_inputs).T])
    with np.errstate(over="ignore", invalid="ignore"):
        series: Array = respond(system.a, system.b, system.c, passed) + passed
    return series


def validate(moments: Moments, lags: int, system: System) -> HankelValidation | None:
    """Refit the order without the end of the record, and try that fit on the end.

    Return None if the start is too short to fit or does not vary, or if the inputs are at rest at
    the end.
    """
    white, m, q = moments.white[:, -_MAX_OBSERVATIONS:], moments.n_series, moments.n_inputs
    order, held = system.order, round(_HELD_OUT_SHARE * white.shape[1])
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
    return HankelValidation(
        held_out=held,
        explained_share=explained,
        predicted_share=predicted,
        measured=shown(measured),
        simulated=drawn,
    )
