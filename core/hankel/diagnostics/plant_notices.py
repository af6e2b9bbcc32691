"""Warnings about a driven fit that does not describe the whole record."""

from collections.abc import Sequence

import numpy as np

from core.checks import quote_names, short_list
from core.hankel.fitting.plant import Plant
from core.hankel.result import HankelFit
from core.hankel.selection.moments import Moments
from core.types import Array, Notice

# A simulation that explains less than this does worse than a constant, by more than chance allows
# where the inputs simply have no effect.
_MIN_EXPLAINED_SHARE = -0.1
# A prediction error of this many robust standard deviations is a jump. Normal errors never are.
_JUMP = 8
# The median absolute value of a standard normal variable.
_NORMAL_MEDIAN = 0.6745
# Errors this close together belong to one jump, and more jumps than this are no joins of runs.
_SAME_JUMP, _MAX_JUMPS = 20, 30
_LISTED_JUMPS = 6


def plant_notices(
    fit: HankelFit, plant: Plant, moments: Moments, names: Sequence[str]
) -> list[Notice]:
    """`names` are those of the outputs."""
    found = _poor_validation(fit, names), _looks_like_runs(fit, plant, moments)
    return [notice for notice in found if notice]


def _poor_validation(fit: HankelFit, names: Sequence[str]) -> Notice | None:
    if fit.validation is None:
        return None
    shares = zip(names, fit.validation.explained_share, strict=True)
    poor = [name for name, share in shares if share is None or share < _MIN_EXPLAINED_SHARE]
    if not poor:
        return None
    return Notice(
        "poor_validation",
        f"On held-out data, a simulation from the inputs does worse than a constant for "
        f"{quote_names(poor)}. The level may drift or jump, an input may be missing, or the plant "
        "may be nonlinear or change over time. Do not rely on the gain or on simulations.",
    )


def _looks_like_runs(fit: HankelFit, plant: Plant, moments: Moments) -> Notice | None:
    """Warn of huge prediction errors after which the outputs stay at a new level."""
    if moments.is_pooled:
        return None
    sizes = np.abs(fit.residuals - np.median(fit.residuals, axis=0))
    spread = np.median(sizes, axis=0) / _NORMAL_MEDIAN
    large = np.flatnonzero((sizes > _JUMP * spread).any(axis=1))
    jumps = large[np.diff(large, prepend=-np.inf) > _SAME_JUMP] + moments.n_obs - len(sizes) + 1
    if not 0 < len(jumps) <= _MAX_JUMPS:
        return None
    q = moments.n_inputs
    unexplained = moments.white[q:].T - plant.simulate(moments.white[:q].T)
    if not any(_level_shifts(unexplained, jump - 1) for jump in jumps.tolist()):
        return None
    places = short_list([str(jump) for jump in jumps.tolist()], _LISTED_JUMPS)
    return Notice(
        "looks_like_runs",
        f"The outputs jump at observation{'s' if len(jumps) > 1 else ''} {places}, and the "
        "inputs do not explain it. That adds a state. If separate experiments were joined there, "
        "label them in a column and name it in the option runs.",
    )


def _level_shifts(errors: Array, at: int) -> bool:
    """Return whether simulation errors (time × outputs) lie at another level well after `at`.

    After an outlier they return to their old level.
    """
    before, after = errors[:at][-2 * _SAME_JUMP :], errors[at + _SAME_JUMP :][: 2 * _SAME_JUMP]
    if not len(before) or not len(after) or not np.isfinite(after).all():
        return False
    levels = [np.median(part, axis=0) for part in (before, after)]
    deviations = np.abs(np.concatenate([before - levels[0], after - levels[1]]))
    spread = np.median(deviations, axis=0) / _NORMAL_MEDIAN
    return bool((np.abs(levels[1] - levels[0]) > _JUMP * spread).any())
