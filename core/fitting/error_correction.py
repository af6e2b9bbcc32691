"""What follows from the coefficients of an error correction model, for johansen and mecm.

Δy_t = αβ′y_{t−1} + Σ_j Γ_j Δy_{t−j} + ε_t
"""

from collections import deque
from collections.abc import Callable, Iterator
from itertools import accumulate, islice
from math import expm1, log, log1p

import numpy as np
from scipy.linalg import qr

from core.types import Array, IntArray

_LONGEST_HALF_LIFE = 2_000
# The first series give up normalising when they carry under this share of what the best would,
_WEAK_SHARE = 0.3
# and the determinant of their block is within this many standard errors of zero.
_SIGNIFICANT_RATIO = 2.5


def responses(alpha: Array, beta: Array, gamma: Array, impact: Array) -> Iterator[Array]:
    """Yield the response of the levels (series × shocks) 0, 1, … steps after each shock.

    The columns of `impact` are the shocks. `alpha` and `beta` are series × rank, and `gamma` is
    lags × series × series. Stacks of models work too.
    """
    response, changes = impact, deque([impact], maxlen=len(gamma))
    while True:
        yield response
        change = alpha @ (beta.mT @ response)
        for matrix, earlier in zip(gamma, changes, strict=False):
            change += matrix @ earlier
        changes.appendleft(change)
        response = response + change


def forecast_errors(alpha: Array, beta: Array, gamma: Array, root: Array, horizon: int) -> Array:
    """The standard errors of the forecast as steps × series, taking the coefficients as known.

    `root` is a square root of the errors' covariance: Σ = root·root′.
    """
    steps = islice(responses(alpha, beta, gamma, root), horizon)
    variances = np.reshape([np.vecdot(step, step) for step in steps], (horizon, len(root)))
    errors: Array = np.sqrt(variances.cumsum(axis=0))
    return errors


def sum_errors(alpha: Array, beta: Array, gamma: Array, root: Array, horizon: int) -> Array:
    """The same for the sum of the first 1, 2, … forecasts, from the cumulated responses."""
    steps = accumulate(islice(responses(alpha, beta, gamma, root), horizon))
    variances = np.reshape([np.vecdot(step, step) for step in steps], (horizon, len(root)))
    errors: Array = np.sqrt(variances.cumsum(axis=0))
    return errors


def half_lives(alpha: Array, beta: Array, gamma: Array, sigma: Array) -> list[float | None]:
    """For each relation, the steps until half of a typical shock to it is gone; None if never.

    That shock moves the series by Σβ/β′Σβ, as the errors do when they move the relation by one.
    """
    impact = sigma @ beta
    impact /= np.vecdot(beta.T, impact.T)
    half_life_steps, before = np.full(beta.shape[1], np.nan), np.ones(beta.shape[1])
    with np.errstate(all="ignore"):
        later = islice(responses(alpha, beta, gamma, impact), 1, _LONGEST_HALF_LIFE)
        for step, response in enumerate(later):
            remaining = np.vecdot(beta.T, response.T)
            # Between steps it decays geometrically, or along a line if it overshoots.
            fraction = np.where(
                remaining > 0,
                np.log(2 * before) / np.log(before / remaining),
                (before - 0.5) / (before - remaining),
            )
            half_life_steps = np.where(
                np.isnan(half_life_steps) & (remaining <= 0.5), step + fraction, half_life_steps
            )
            if not (np.isnan(half_life_steps) & (remaining < 1e6)).any():
                break
            before = remaining
    return [None if np.isnan(life) else float(life) for life in half_life_steps]


def normalising_rows(
    weighted: Array,
    singular: float,
    normalised: Callable[[IntArray], tuple[Array, Array] | None] = lambda _: None,
) -> IntArray:
    """Choose the r series whose rows of β become the identity matrix.

    They are the first r, unless the data cannot tell that those carry the relations. `weighted` is
    β (series × rank) in units of the errors. The first rows never serve if their least singular
    value, in an orthonormal basis of β, is below `singular`. `normalised` gives β and its standard
    errors under another choice of rows.
    """
    rank = weighted.shape[1]
    first, basis = np.arange(rank), np.linalg.qr(weighted)[0]
    if rank == 0:
        return first
    best = np.sort(qr(basis.T, mode="r", pivoting=True)[1][:rank]).astype(np.int64)
    of_first, of_best = np.linalg.svdvals(basis[np.array([first, best])])[:, -1]
    if of_first < singular:
        return best
    if of_first > _WEAK_SHARE * of_best or (found := normalised(best)) is None:
        return first
    relative_error = np.linalg.norm(np.linalg.inv(found[0][:rank]).T * found[1][:rank])
    return best if _SIGNIFICANT_RATIO * relative_error > 1 else first


def likelihood_ratio_at_speed(speed: float, n: float) -> float:
    """The likelihood ratio that a relation gives in n observations, by its speed of adjustment.

    One that corrects the share `speed` of its error each step has an eigenvalue of `speed`/2.
    """
    return -n * log1p(-speed / 2)


def detectable_relation_sentence(ratio: float, n: float, unit: str, further: bool) -> str:
    """Say how slow a relation may be and still be found, if that takes this likelihood ratio."""
    speed, relation = -2 * expm1(-ratio / n), "further relation" if further else "relation"
    if speed >= 0.9:
        return f"Even a {relation} that corrects its errors at once could go unseen."
    life = log(0.5) / log1p(-speed)
    shown = f"{life:,.0f}" if life >= 10 else f"{life:.1f}"
    return f"A {relation} with a half-life under {shown} {unit} would be found 4 times in 5."
