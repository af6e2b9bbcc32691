"""Choose the order of a step test, by the penalised likelihood of the best fit of each order.

Each order starts from the best fit below it with one more real pole, and from the one two below
with one more pair. Its variants are then tried: with an immediate effect, a dead time or an
integrator.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy.special import fdtrc

from core.hankel.steps.experiment import Experiment
from core.hankel.steps.model import Dynamics
from core.hankel.steps.noise import Noise
from core.hankel.steps.regression import StepFit, best_of, fit, squared_error
from core.types import Array

# A few steps seldom show more states than this, and the work grows quickly with them.
MAX_ORDER = 12
OBSERVATIONS_PER_STATE = 6
# This many orders above the choice must do worse; a complex pair of poles takes two.
_NEIGHBOURS = 2
_GRID = 8
# Further states may say that the plant never settles only if they change the simulation by this
# share of an output's range (r.m.s.). A real plant's surroundings drift by a percent or so.
_MIN_LASTING_CHANGE = 0.02
# If the outputs move before the step at this significance, fits that start in motion are tried.
_MOTION_LEVEL, _MIN_TESTED = 0.001, 5


def largest_order(experiment: Experiment) -> int:
    return min(MAX_ORDER, experiment.n_obs // OBSERVATIONS_PER_STATE)


def fit_orders(experiment: Experiment, at_least: int = 0, min_rank: int = 0) -> list[StepFit]:
    """Return the best fit of each order from 0, until higher orders no longer do better."""
    searches = [_search(experiment, Dynamics(), at_least, min_rank)]
    if _may_start_in_motion(experiment):
        searches.append(_search(experiment, Dynamics(at_rest=False), at_least, min_rank))
    return min(searches, key=lambda fits: best_of(fits[min_rank:]).criterion)


def choose(fits: list[StepFit], min_rank: int) -> int:
    return best_of(fits[min_rank:]).dynamics.order


def _search(experiment: Experiment, empty: Dynamics, at_least: int, min_rank: int) -> list[StepFit]:
    white = Noise.white(experiment.n_outputs)
    fits = [fit(replace(empty, direct=experiment.has_rest_for_each_input), experiment, white)]
    for order in range(1, largest_order(experiment) + 1):
        if order > max(at_least, min_rank) and order > choose(fits, min_rank) + _NEIGHBOURS:
            break
        # What a poor fit leaves is mostly signal, so the starts are not weighted by its noise.
        starts = [_with_real_pole(fits[-1], experiment, white)]
        if order > 1:
            starts.append(_with_pair(fits[-2], experiment, white))
        best = best_of(fit(start, experiment, white) for start in starts)
        fits.append(_best_variant(best, experiment, white))
        _retry_below(fits, experiment, white)
        _mark_drifts(fits, experiment)
    return fits


def _mark_drifts(fits: list[StepFit], experiment: Experiment) -> None:
    """Mark each fit that never settles, yet hardly differs from a lower order that does."""

    def settles(dynamics: Dynamics) -> bool:
        poles = dynamics.poles
        lasting = (np.abs(poles) >= 1) | (np.abs(1 - poles) * experiment.longest < 1)
        return not dynamics.integrates and not lasting.any()

    for order in range(2, len(fits)):
        lower, own = best_of(fits[:order]), fits[order]
        change = np.concatenate(own.errors) - np.concatenate(lower.errors)
        slight = np.sqrt(np.mean(change**2, axis=0)).max() < _MIN_LASTING_CHANGE
        drift = bool(slight and settles(lower.dynamics) and not settles(own.dynamics))
        fits[order] = replace(own, fits_a_drift=drift)


def _retry_below(fits: list[StepFit], experiment: Experiment, noise: Noise) -> None:
    """If the newest order wins, refit those below it from its poles, less the least useful.

    Otherwise a poor local optimum at the true order would let a higher order win.
    """
    if best_of(fits) is not fits[-1]:
        return
    top, poles = fits[-1].dynamics, fits[-1].dynamics.poles
    starts = [top.with_poles(poles[poles.real != pole.real]) for pole in poles]
    for order in {start.order for start in starts} - {0}:
        start = _most_promising((s for s in starts if s.order == order), experiment, noise)
        rival = fit(start, experiment, noise)
        if (
            best_of([fits[order], rival]) is rival
            and abs(rival.criterion - fits[order].criterion) > 1
        ):
            fits[order] = _best_variant(rival, experiment, noise)


def _best_variant(best: StepFit, experiment: Experiment, noise: Noise) -> StepFit:
    """Try the other ways in which the inputs can enter, and then an exact integrator."""
    found, plain = best.dynamics, replace(best.dynamics, direct=False, delay=None)
    starts = [] if found.delay is None and not found.direct else [plain]
    if experiment.has_rest_for_each_input and not found.direct:
        starts.append(replace(plain, direct=True))
    delays = np.append(np.geomspace(1, experiment.longest_hold / 2, _GRID), _onset(experiment))
    delayed = (replace(plain, delay=delay + 0.5) for delay in np.floor(delays).tolist())
    starts.append(_most_promising(delayed, experiment, noise))
    best = best_of([best, *(fit(start, experiment, noise) for start in starts)])

    found, poles = best.dynamics, best.dynamics.poles
    if found.integrates:
        start = replace(found, integrates=False).with_poles([*poles, 1 - 1 / experiment.longest])
    else:
        slowest = int(np.argmin(np.abs(1 - poles)))
        if poles[slowest].imag or abs(1 - poles[slowest]) * experiment.longest > 1:
            return best
        start = replace(found, integrates=True).with_poles(np.delete(poles, slowest))
    return best_of([best, fit(start, experiment, noise)])


def _with_real_pole(below: StepFit, experiment: Experiment, noise: Noise) -> Dynamics:
    poles = [*np.exp(-np.geomspace(1 / experiment.longest, 2, _GRID)), -0.6]
    dynamics = below.dynamics
    starts = (dynamics.with_poles([*dynamics.poles, pole]) for pole in poles)
    return _most_promising(starts, experiment, noise)


def _with_pair(below: StepFit, experiment: Experiment, noise: Noise) -> Dynamics:
    """Try the peaks of the errors' spectrum and of their changes', and a grid of frequencies."""
    size = 4 * experiment.longest
    angles = np.linspace(0, np.pi, size // 2 + 1)[1:-1]
    spectra = [np.abs(np.fft.rfft(errors, size, axis=0)[1:-1]) ** 2 for errors in below.errors]
    power = np.sum(spectra, axis=(0, 2))
    peaks = [angles[np.argmax(power * angles**exponent)] for exponent in (0, 1, 2)]
    grid = np.geomspace(3 / experiment.longest, 2.5, _GRID)
    poles = [np.exp(angle * (1j - damping)) for angle in peaks for damping in (0.02, 0.2)]
    poles += [np.exp(angle * (1j - 0.5)) for angle in grid]
    dynamics = below.dynamics
    variants = [dynamics]
    if not dynamics.order:
        variants.append(replace(dynamics, direct=False, delay=_onset(experiment) / 2))
    starts = (v.with_poles([*v.poles, pole, pole.conjugate()]) for pole in poles for v in variants)
    return _most_promising(starts, experiment, noise)


def _onset(experiment: Experiment) -> float:
    """Return the rows from the first step until the outputs have made a fifth of their swing."""
    run = int(np.argmax(np.subtract([*map(len, experiment.inputs)], experiment.first_steps)))
    after = experiment.outputs[run][experiment.first_steps[run] :]
    swing = np.linalg.norm(after - after[:3].mean(axis=0), axis=1)
    return float(np.argmax(swing >= swing.max() / 5))


def _may_start_in_motion(experiment: Experiment) -> bool:
    """Test, in each run and output, a parabola against a constant before the first step.

    With too few rows for that, motion is possible too. But a single step could not be told from it,
    so such a record is taken to start at rest.
    """
    for outputs, count in zip(experiment.outputs, experiment.first_steps, strict=True):
        if 0 < count < _MIN_TESTED and len(experiment.holds) > 1:
            return True
        if count >= _MIN_TESTED:
            before: Array = outputs[:count] - outputs[:count].mean(axis=0)
            basis = np.linalg.qr(np.vander(np.linspace(-1, 1, count), 3)).Q
            explained = np.sum((basis.T @ before) ** 2, axis=0)
            remaining = np.maximum(np.sum(before**2, axis=0) - explained, 1e-20)
            statistics = explained / 2 / (remaining / (count - 3))
            if fdtrc(2, count - 3, statistics.max()) < _MOTION_LEVEL:
                return True
    return False


def _most_promising(starts: Iterable[Dynamics], experiment: Experiment, noise: Noise) -> Dynamics:
    return min(starts, key=lambda start: squared_error(start, experiment, noise))
