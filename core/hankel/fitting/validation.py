"""How well a driven system explains outputs that its fit did not see."""

import math
from dataclasses import replace

import numpy as np

from core.hankel.checks import observations_for_lags, observations_for_order
from core.hankel.fitting.plant import TIME_CONSTANTS_TO_SETTLE, Plant
from core.hankel.fitting.predictor import prediction_errors
from core.hankel.fitting.system import spectral_radius
from core.hankel.result import HankelValidation
from core.hankel.selection.likelihood import OrderSearch
from core.hankel.selection.moments import Moments
from core.hankel.selection.pooled import moments_of_runs
from core.types import Array

_HELD_OUT_SHARE = 0.3
# Of a long run, only this many of the latest observations are fitted again and tested.
_MAX_OBSERVATIONS = 60_000
SHOWN_TIMES, SHOWN_OUTPUTS = 400, 6
# A share below this means that the simulation diverges.
_DIVERGED = -1e6


def validate(moments: Moments, lags: int, order: int, whole: Plant) -> HankelValidation | None:
    """Refit the order without the end of each run, and try that fit on the ends.

    `whole` is the plant that was fitted to the whole record. Return None if the rest is too short
    to fit or does not vary, or if the inputs are at rest at the end.
    """
    m, q = moments.n_series, moments.n_inputs
    runs = [run.white[:, -_MAX_OBSERVATIONS:].T for run in moments.runs]
    kept = [len(run) - round(_HELD_OUT_SHARE * len(run)) for run in runs]
    starts, ends = zip(
        *(np.split(run, [n]) for run, n in zip(runs, kept, strict=True)), strict=True
    )
    needed = max(observations_for_lags(m, lags), observations_for_order(m, q, order))
    centred = np.concatenate([start - start.mean(axis=0) for start in starts])
    if len(centred) < needed or np.linalg.eigvalsh(np.cov(centred.T))[0] < 1e-10:
        return None
    if max(np.ptp(end[:, :q], axis=0).max() for end in ends) < 1e-9:
        return None
    early = moments_of_runs(np.concatenate(starts), kept, q)
    if early.is_pooled and max(lags, 2 * math.ceil(order / (m - q))) > early.max_window:
        return None
    search = OrderSearch(early, lags)
    fitted = search.realise(order)
    plant = Plant.of(search, fitted)
    if spectral_radius(whole.a) < 1 <= spectral_radius(plant.a) and not plant.integrators:
        plant = replace(plant, a=_reflected_inside(plant.a))

    # This takes errors of the refit's whitened outputs to outputs of unit variances.
    to_outputs = (moments.mixing @ (early.scale[:, None] * early.mixing))[q:, q:].T
    measured = [end @ moments.mixing[q:].T for end in ends]
    simulation_errors, step_errors = [], []
    with np.errstate(over="ignore", invalid="ignore"):
        for run, start in zip(runs, starts, strict=True):
            series = np.linalg.solve(early.mixing, ((run - start.mean(axis=0)) / early.scale).T)
            held = len(run) - len(start)
            errors = series[q:].T - plant.simulate(series[:q].T)
            simulation_errors.append(_beyond_start(errors, plant, held) @ to_outputs)
            one_step = prediction_errors(fitted.weights, series.astype(np.float64)).T
            offset = one_step[min(_settling_time(plant), len(start) // 2) : -held].mean(axis=0)
            step_errors.append((one_step[-held:] - offset) @ to_outputs)
        explained, predicted = _shares(simulation_errors, measured), _shares(step_errors, measured)

    def shown(series: Array) -> Array:
        in_units: Array = series[-SHOWN_TIMES:] * moments.scale[q:] + moments.mean[q:]
        return in_units[:, :SHOWN_OUTPUTS]

    return HankelValidation(
        held_out=sum(map(len, ends)),
        explained_share=explained,
        predicted_share=predicted,
        measured=shown(measured[-1]),
        simulated=None if None in explained else shown(measured[-1] - simulation_errors[-1]),
    )


def _beyond_start(errors: Array, plant: Plant, held: int) -> Array:
    """Return a simulation's last `held` errors, less what the run's start says they would be.

    The simulation knew neither the run's offset nor its initial state, so both are fitted to the
    earlier errors (time × outputs). If the plant settles within half of those, the offset is the
    mean of the rest. If not, each slow pole adds its response to a constant as a regressor, which
    for an integrator is a ramp, and only the first tenth is left for the quick poles to settle.
    """
    if not np.isfinite(errors).all():
        return errors[-held:]
    n_earlier = len(errors) - held
    if (settling := _settling_time(plant)) <= n_earlier // 2:
        centred: Array = errors[-held:] - errors[settling:-held].mean(axis=0)
        return centred
    poles = np.linalg.eigvals(plant.a).astype(complex)
    exponents = np.log(
        poles[np.abs(poles) ** (n_earlier / 10) > math.exp(-TIME_CONSTANTS_TO_SETTLE)]
    )
    exponents = np.minimum(exponents.real, 1 / len(errors)) + 1j * exponents.imag - 1e-12
    responses = np.expm1(np.outer(np.arange(len(errors)), exponents)) / exponents
    regressors = np.column_stack([np.ones(len(errors)), responses.real, responses.imag])
    earlier = slice(n_earlier // 10, n_earlier)
    regressors /= np.abs(regressors[earlier]).max(axis=0) + 1e-300
    weights = np.linalg.lstsq(regressors[earlier], errors[earlier], rcond=1e-9)[0]
    remainder: Array = errors[-held:] - regressors[-held:] @ weights
    return remainder


def _settling_time(plant: Plant) -> int:
    return math.ceil(TIME_CONSTANTS_TO_SETTLE / max(1 - spectral_radius(plant.a), 1e-9))


def _shares(errors: list[Array], measured: list[Array]) -> list[float | None]:
    """Return 1 − the mean squared error over the variance within runs, for each output."""
    variation = sum(len(run) * run.var(axis=0) for run in measured)
    shares = 1 - np.sum(np.concatenate(errors) ** 2, axis=0) / (variation + 1e-300)
    return [share if share > _DIVERGED else None for share in shares.tolist()]


def _reflected_inside(a: Array) -> Array:
    """Return A with its unstable poles mirrored in the unit circle.

    A pole that the shorter sample happens to leave just outside would swamp the simulation.
    """
    values, vectors = np.linalg.eig(a)
    mirrored = values / np.maximum(np.abs(values), 1) ** 2
    stable: Array = (vectors * mirrored @ np.linalg.pinv(vectors)).real
    return stable
