"""Whether a record is a transient rather than a stationary series.

A lightly damped mode under steady excitation can fade by chance too, but it wanders as it does so.
So a record counts as a transient if its power changes by far more than a free response leaves
unexplained at the frequencies of its poles.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from core.hankel.fitting.decay.exponentials import ExponentialFit
from core.hankel.fitting.decay.noise import (
    NOISE_BINS,
    is_larger_early,
    is_white,
    lifetime,
    local_noise,
    locate,
)
from core.hankel.fitting.decay.peaks import energies, group_by_peak, oscillates
from core.hankel.fitting.decay.responses import MIN_LENGTH, Responses
from core.hankel.selection.decay_order import DecayOrderSearch
from core.hankel.selection.exact_rank import ExactRank, exact_rank
from core.hankel.selection.tables import default_alpha
from core.types import Array

# benchmarks/accuracy/hankel_transients.py counts the stationary records that pass these.
# The least change in power from start to end: for an oscillation, for a response without one, and
# for a response that takes several poles for a peak, as both a real decay and a driven mode do.
_MIN_CHANGE, _MIN_PLAIN_CHANGE, _LARGE_CHANGE = 1.5, 30.0, 300.0
# While the response lasts, the residuals have at most this share of its energy. The change in power
# is at least this many times the share that lies near its poles.
_MAX_UNEXPLAINED, _MIN_RATIO = 0.2, 2_000.0
# Up to this length a record is cheap to test for an exact response, whatever its power does.
_SHORT = 200
# A longer run is thinned to about this many samples, and the search looks this many steps ahead.
_MAX_SAMPLES, _STEPS_AHEAD = 8_192, 4


def is_transient(runs: Sequence[Array]) -> bool:
    """Each run is time × outputs. False for runs that are too short, incomplete or constant."""
    for run in runs:
        if len(run) <= MIN_LENGTH or not np.isfinite(run).all() or np.all(run == run[0]):
            return False
    responses = Responses.of(runs)
    fall = _fall_in_power(responses.runs, about_own_mean=True)
    changes = not 1 / _MIN_CHANGE < fall < _MIN_CHANGE
    if (changes or responses.n_obs <= _SHORT) and (exact := exact_rank(runs)):
        return _is_response(exact)
    if not changes or all((run == run[0]).all() for run in responses.runs):
        return False
    search = DecayOrderSearch(_thinned(responses), default_alpha(max(responses.n_obs, 50)))
    for fit in search.rising_fits(_STEPS_AHEAD if fall < _LARGE_CHANGE else 3 * _STEPS_AHEAD):
        if fit.n_fitted > fit.longest / 4 and fall < _LARGE_CHANGE:
            # So many parameters would explain any record.
            return False
        # Steady excitation of a growing mode shows further from its peak than that of a fading one.
        groups = group_by_peak(fit, extra_bins=1 if fall > 1 else NOISE_BINS // 2)
        if fall < _LARGE_CHANGE and any(len(group) > 1 for group in groups):
            return False
        if fall < _LARGE_CHANGE and fit.order > search.best_so_far():
            # Poles that failed their test can imitate a random walk.
            continue
        # A growth that is not wholly free is left to the test for growth in a stationary record.
        if _explains_the_change(fit, fall) and (fall > 1 or is_white(fit)):
            return True
    return False


def _is_response(exact: ExactRank) -> bool:
    """A counter, a pure wave or compound interest is exact too, but is no free response."""
    poles = np.linalg.eigvals(exact.system.a).astype(complex)
    growth = (np.abs(poles) - 1) * exact.responses.longest
    return bool(np.any((growth < -0.05) | ((growth > 0.05) & (poles.imag > 0))))


def _thinned(responses: Responses) -> Responses:
    """Every so many samples of damped sines are damped sines again, so no filter is needed."""
    if responses.longest <= _MAX_SAMPLES:
        return responses
    _, duration = locate([run - run[len(run) // 2 :].mean(axis=0) for run in responses.runs])
    step = min(math.ceil(duration / _MAX_SAMPLES), min(map(len, responses.runs)) // MIN_LENGTH)
    return replace(responses, runs=[run[::step][:_MAX_SAMPLES] for run in responses.runs])


def _fall_in_power(runs: Sequence[Array], *, about_own_mean: bool) -> float:
    """The power early in the runs over that in their last quarter. Below 1 it has risen."""

    def power(parts: Sequence[Array]) -> float:
        centred = (part - part.mean(axis=0) if about_own_mean else part for part in parts)
        return sum(float(np.vdot(part, part)) / len(part) for part in centred) + 1e-100

    late = power([run[-max(len(run) // 4, 4) :] for run in runs])
    fall = power([run[: max(len(run) // 4, 4)] for run in runs]) / late
    # A response that is over in a moment shows only in a shorter stretch, whose power varies more.
    for share in (16, 64, 256):
        early = power([run[: max(len(run) // share, 2 * MIN_LENGTH)] for run in runs]) / late
        fall = early if early > max(fall, _MIN_CHANGE**4) else fall
    return fall


def _explains_the_change(fit: ExponentialFit, fall: float) -> bool:
    """`fall` is that of the data's power."""
    about_offsets = [run - offset for run, offset in zip(fit.runs, fit.offsets, strict=True)]
    response = [run - errors for run, errors in zip(about_offsets, fit.residuals, strict=True)]
    settling = _fall_in_power(about_offsets, about_own_mean=False)
    change = min(fall, settling) if fall > 1 else 1 / max(fall, settling)
    only_noise = change > _MIN_CHANGE and is_white(fit) and not is_larger_early(fit)
    ends = zip(response, fit.residuals, strict=True)
    sinks_in_noise = all(run[-len(run) // 4 :].var() < errors.var() for run, errors in ends)
    if only_noise and sinks_in_noise and fall > 1:
        # Steady white noise hides how far the response falls, but is no sign of excitation.
        change = max(change, min(_fall_in_power(response, about_own_mean=False), _LARGE_CHANGE))
    energy = energies(fit)
    strongest = int(np.argmax(energy))
    # Trends and random walks change their power too, and an outlier is gone in a step or two.
    rings = oscillates(fit.exponents, fit.longest)[strongest]
    if change < (_MIN_CHANGE if rings else _MIN_PLAIN_CHANGE if fall > 1 else math.inf):
        return False
    response = [run @ fit.whitening for run in response]
    _, duration = locate(response)
    if duration < MIN_LENGTH / 2 and change < _LARGE_CHANGE**2:
        return False
    explained = sum(float(np.vdot(run, run)) for run in response)
    left = sum(float(np.sum((run[:duration] @ fit.whitening) ** 2)) for run in fit.residuals)
    # A fit uses up as much noise as it has parameters.
    left *= duration / max(duration - fit.n_fitted, duration / 3)
    if left > _MAX_UNEXPLAINED * explained and not only_noise:
        return False
    levels = [local_noise(fit, pole.imag, lifetime(pole)) for pole in fit.exponents.tolist()]
    n_values = 2 * NOISE_BINS * len(fit.runs) * len(fit.products)
    near_poles = n_values * float(np.average(levels, weights=energy + 1e-300))
    return change * explained > _MIN_RATIO * near_poles
