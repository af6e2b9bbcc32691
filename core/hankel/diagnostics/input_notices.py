"""Doubts about the inputs: too poor, fed back, or not named."""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc

from core.automatic import suggestion
from core.checks import quote_names
from core.hankel.selection.moments import Moments
from core.types import Array, Notice

# Set by simulation; benchmarks/accuracy/hankel_constants.py varies the thresholds.
_LATEST = 20_000
_LEVEL = 0.001
# A direction of an input's lags excites the system if it has this share of the variance.
_EXCITED, _EXCITATION_LAGS = 0.01, 40
# Later inputs must take this much off ln|Ω|: in a long record any misfit is significant.
_FEEDBACK_STEPS, _LEAST_FEEDBACK = 8, 0.02
_FEW_VALUES, _MOST_SERIES = 5, 30
# A column that drives the others takes this much off ln|Ω| of theirs, and ten times what they do.
_DRIVES, _ONE_SIDED = 0.3, 10
# Any series that is mostly its own innovation drives the others, so a white one must do far more.
_DRIVES_IF_WHITE, _WHITE = 1.2, 0.2
# A short sample shows no influence in either direction, so the one that it shows must be plain.
_DRIVEN_LEVEL, _LEAST_DEVIANCE = 0.01, 130


def poor_excitation(moments: Moments, order: int, names: Sequence[str]) -> Notice | None:
    """A plant of order r needs inputs that are persistently exciting of order 2r + 1."""
    needed = 2 * max(order, 2) // moments.n_inputs + 1 + 2 * (moments.n_inputs > 1)
    lags = min(max(_EXCITATION_LAGS, 4 * needed), moments.n_obs // 4)
    poor = []
    for column in range(moments.n_inputs):
        own = Moments.of(moments.white[column, :, None])
        directions = np.sum(np.linalg.eigvalsh(own.window_covariance(lags)) > _EXCITED)
        changes = np.sum(np.abs(np.diff(moments.mixing[column] @ moments.white)) > 1e-9)
        alike = moments.mixing[column, column] ** 2 < _EXCITED
        if alike or min(directions, changes) < min(needed, lags):
            poor.append(names[column])
    if not poor:
        return None
    return Notice(
        "poor_excitation",
        f"The input {quote_names(poor)} varies in too few ways to show the whole system, as a "
        "step, a sine or a near copy of another input does. The order may be too low, and the fit "
        "holds only for such inputs. Noise, a binary signal or a sweep would do better.",
    )


def feedback(moments: Moments, errors: Array, *, filtered: bool) -> Notice | None:
    """Without feedback, the outputs' errors are unrelated to later inputs, given earlier ones."""
    (n, m), q = errors.shape, moments.n_inputs
    steps = min(_FEEDBACK_STEPS, n // (12 * q))
    if steps < 1 or errors.std(axis=0).min() < 1e-5:
        return None
    windows = np.lib.stride_tricks.sliding_window_view(moments.white[:q, -n:].T, 2 * steps + 1, 0)
    earlier, later = (part.reshape(len(part), -1) for part in np.split(windows, [steps + 1], 2))
    columns = np.hstack([earlier, later, errors[steps:-steps]])
    # In the stop band of a filtered input lies what has aliased, which follows no order in time.
    floors = np.where(np.arange(columns.shape[1]) < columns.shape[1] - m, _EXCITED, 1e-12)
    covariance = np.cov(columns.T) + np.diag(floors)
    factor = np.linalg.cholesky(covariance)[-m:, earlier.shape[1] :]
    without, given = (
        np.linalg.slogdet(part @ part.T).logabsdet for part in (factor, factor[:, -m:])
    )
    p_value = chdtrc(m * q * steps, (len(columns) - columns.shape[1]) * (without - given))
    if p_value > _LEVEL or without - given < _LEAST_FEEDBACK:
        return None
    return Notice(
        "feedback",
        "The inputs respond to earlier outputs, as under a controller. That biases every method "
        "but likelihood, which also needs the controller to act with a delay and the inputs to "
        "have some variation of their own. The explained share is then too high."
        + " The filter on this record can also cause this warning."
        * filtered,
    )


def looks_like_input(moments: Moments, lags: int, names: Sequence[str]) -> Notice | None:
    if not 1 < moments.n_series <= _MOST_SERIES or moments.n_obs < 50:
        return None
    recent = np.sort(moments.mixing @ moments.white[:, -_LATEST:], axis=1)
    few = np.sum(np.diff(recent) > 1e-9, axis=1) < _FEW_VALUES
    reason = "takes few values"
    if not few.any() or few.all():
        few, reason = (
            _drivers(moments, lags),
            "predicts the other series, and they do not predict it",
        )
    found = [name for name, flagged in zip(names, few, strict=True) if flagged]
    if not 0 < len(found) < len(names):
        return None
    finding = f"{quote_names(found)} looks like an input: it {reason}. "
    finding += "Its own dynamics count in the order."
    return suggestion("looks_like_input", finding, inputs=found)


def _drivers(moments: Moments, lags: int) -> list[bool]:
    """By Granger's tests in both directions."""
    m, n = moments.n_series, moments.n_obs - lags * (moments.n_series + 1)
    mixing = np.kron(np.eye(lags + 1), moments.mixing)
    covariance = mixing @ moments.window_covariance(lags) @ mixing.T
    covariance += 1e-12 * np.eye(len(covariance))
    precision = np.linalg.inv(covariance[m:, m:])
    slopes = covariance[:m, m:] @ precision
    omega = covariance[:m, :m] - slopes @ covariance[m:, :m]
    found = []
    for column in range(m):
        own, others = slice(column, None, m), np.ix_(*[np.arange(m) != column] * 2)
        loss = slopes[:, own] @ np.linalg.solve(precision[own, own], slopes[:, own].T)
        drives = np.linalg.slogdet((omega + loss)[others])[1] - np.linalg.slogdet(omega[others])[1]
        alone = 1 / np.linalg.inv(covariance[own, own])[0, 0]
        driven, freedom = np.log(abs(alone / omega[column, column])), lags * (m - 1)
        chance = freedom / max(n, 1)
        least = _DRIVES_IF_WHITE if alone > (1 - _WHITE) * covariance[column, column] else _DRIVES
        least = max(least, _ONE_SIDED * (driven - chance), _LEAST_DEVIANCE / max(n, 1))
        strong = drives - 3 * chance > least
        found.append(bool(strong and chdtrc(freedom, n * max(driven, 0)) > _DRIVEN_LEVEL))
    return found
