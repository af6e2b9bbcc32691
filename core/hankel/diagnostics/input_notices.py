"""Warnings about inputs that excite too little, respond to the outputs, or were not named."""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc

from core.automatic import suggestion
from core.checks import quote_names
from core.hankel.selection.moments import Moments
from core.types import Array, Notice

# The thresholds were set by simulation, and benchmarks/accuracy/hankel_constants.py varies them.
_MAX_OBSERVATIONS = 20_000
_FEEDBACK_LEVEL = 0.001
# A principal component of an input's lags excites the system if it has this much variance.
_MIN_EXCITATION, _EXCITATION_LAGS = 0.01, 40
# Later inputs must lower ln|Ω| by this much, since in a long record any misfit is significant.
_FEEDBACK_STEPS, _MIN_FEEDBACK = 8, 0.02
_FEW_VALUES, _MAX_SERIES = 5, 30
# A column looks like an input if its Granger causality towards the others, measured as the fall in
# ln|Ω|, is at least this, and at least ten times theirs towards it.
_MIN_CAUSALITY, _MIN_ASYMMETRY = 0.3, 10
# Any series that is mostly its own innovation helps to predict the others, so a nearly white one
# must show far more.
_MIN_CAUSALITY_IF_WHITE, _WHITE_R_SQUARED = 1.2, 0.2
# The reverse causality must be insignificant at this level. A short sample passes that test by
# default, so the forward causality must also reach this deviance.
_REVERSE_LEVEL, _MIN_DEVIANCE = 0.01, 130


def poor_excitation(moments: Moments, order: int, names: Sequence[str]) -> Notice | None:
    """Warn unless each input is persistently exciting of the order that the plant needs.

    For a plant of order r with one input that is 2r + 1. Several inputs share the 2r, and each
    needs two more.
    """
    needed = 2 * max(order, 2) // moments.n_inputs + (3 if moments.n_inputs > 1 else 1)
    lags = min(max(_EXCITATION_LAGS, 4 * needed), moments.n_obs // 4)
    poor = []
    for column in range(moments.n_inputs):
        own = Moments.of(moments.white[column, :, None])
        directions = np.sum(np.linalg.eigvalsh(own.window_covariance(lags)) > _MIN_EXCITATION)
        changes = np.sum(np.abs(np.diff(moments.mixing[column] @ moments.white)) > 1e-9)
        collinear = moments.mixing[column, column] ** 2 < _MIN_EXCITATION
        if collinear or min(directions, changes) < min(needed, lags):
            poor.append(names[column])
    if not poor:
        return None
    return Notice(
        "poor_excitation",
        f"The input {quote_names(poor)} varies in too few ways to show the whole system, as a "
        "step, a sine or a near copy of another input does. The order may be too low, and the fit "
        "holds only for such inputs. Noise, a binary signal or a sweep would do better.",
    )


def feedback(inputs: Array, errors: Array, *, filtered: bool) -> Notice | None:
    """Warn if the inputs respond to earlier outputs, by Sims's form of the causality test.

    Without feedback the outputs' prediction errors (time × outputs) are unrelated to later inputs,
    given the earlier ones. `inputs` is inputs × the same times.
    """
    (n, m), q = errors.shape, len(inputs)
    steps = min(_FEEDBACK_STEPS, n // (12 * q))
    if steps < 1 or errors.std(axis=0).min() < 1e-5:
        return None
    windows = np.lib.stride_tricks.sliding_window_view(inputs.T, 2 * steps + 1, 0)
    earlier, later = (part.reshape(len(part), -1) for part in np.split(windows, [steps + 1], 2))
    columns = np.hstack([earlier, later, errors[steps:-steps]])
    # The stop band of a filtered input holds aliased signal, which is not causal, so mask it.
    floors = np.where(np.arange(columns.shape[1]) < columns.shape[1] - m, _MIN_EXCITATION, 1e-12)
    covariance = np.cov(columns.T) + np.diag(floors)
    factor = np.linalg.cholesky(covariance)[-m:, earlier.shape[1] :]
    without, given = (
        np.linalg.slogdet(part @ part.T).logabsdet for part in (factor, factor[:, -m:])
    )
    p_value = chdtrc(m * q * steps, (len(columns) - columns.shape[1]) * (without - given))
    if p_value > _FEEDBACK_LEVEL or without - given < _MIN_FEEDBACK:
        return None
    return Notice(
        "feedback",
        "The inputs respond to earlier outputs, as under a controller. That biases every method "
        "but likelihood, which also needs the controller to act with a delay and the inputs to "
        "have some variation of their own. The explained share is then too high."
        + (" The filter on this record can also cause this warning." if filtered else ""),
    )


def looks_like_input(moments: Moments, lags: int, names: Sequence[str]) -> Notice | None:
    """Suggest `inputs` if a column takes few values, or drives the others without being driven."""
    if not 1 < moments.n_series <= _MAX_SERIES or moments.n_obs < 50:
        return None
    recent = np.sort(moments.mixing @ moments.white[:, -_MAX_OBSERVATIONS:], axis=1)
    suspects = np.sum(np.diff(recent) > 1e-9, axis=1) < _FEW_VALUES
    reason = "takes few values"
    if not suspects.any() or suspects.all():
        suspects = _drivers(moments, lags)
        reason = "predicts the other series, and they do not predict it"
    found = [name for name, flagged in zip(names, suspects, strict=True) if flagged]
    if not 0 < len(found) < len(names):
        return None
    finding = f"{quote_names(found)} looks like an input: it {reason}. "
    finding += "Its own dynamics count in the order."
    return suggestion("looks_like_input", finding, inputs=found)


def _drivers(moments: Moments, lags: int) -> list[bool]:
    """Mark each series that Granger-causes the others strongly, and is not caused by them."""
    m, n = moments.n_series, moments.n_obs - lags * (moments.n_series + 1)
    mixing = np.kron(np.eye(lags + 1), moments.mixing)
    covariance = mixing @ moments.window_covariance(lags) @ mixing.T
    covariance += 1e-12 * np.eye(len(covariance))
    precision = np.linalg.inv(covariance[m:, m:])
    slopes = covariance[:m, m:] @ precision
    omega = covariance[:m, :m] - slopes @ covariance[m:, :m]
    found = []
    for column in range(m):
        own, is_other = slice(column, None, m), np.arange(m) != column
        others = np.ix_(is_other, is_other)
        # What the errors' covariance would rise by without this series' lags.
        loss = slopes[:, own] @ np.linalg.solve(precision[own, own], slopes[:, own].T)
        forward = np.linalg.slogdet((omega + loss)[others])[1] - np.linalg.slogdet(omega[others])[1]
        # This series' error variance given only its own past.
        alone = 1 / np.linalg.inv(covariance[own, own])[0, 0]
        reverse, degrees_of_freedom = np.log(abs(alone / omega[column, column])), lags * (m - 1)
        chance = degrees_of_freedom / max(n, 1)
        threshold = (
            _MIN_CAUSALITY_IF_WHITE
            if alone > (1 - _WHITE_R_SQUARED) * covariance[column, column]
            else _MIN_CAUSALITY
        )
        threshold = max(threshold, _MIN_ASYMMETRY * (reverse - chance), _MIN_DEVIANCE / max(n, 1))
        strong = forward - 3 * chance > threshold
        found.append(
            bool(strong and chdtrc(degrees_of_freedom, n * max(reverse, 0)) > _REVERSE_LEVEL)
        )
    return found
