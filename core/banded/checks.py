"""Refuse data that the banded model cannot use, and say what it needs."""

from collections.abc import Sequence

import numpy as np

from core.adjustments.seasons import require_cycles, require_more_than_seasons, written_periods
from core.banded.options import PUBLISHED_ESTIMATORS, Options
from core.banded.sizes import (
    PAPERS_DYNAMICS,
    Dynamics,
    locations_for_factors,
    locations_needed,
    observations_needed,
    widest_bandwidth,
)
from core.checks import (
    require_finite,
    require_independent,
    require_observations,
    require_varying,
    standardise,
)
from core.errors import InputError
from core.types import Array

# Coefficients are ratios of two columns' units, and squared errors are their squares.
_LARGEST_MAGNITUDE = 1e150
# Beyond this many locations, factoring their whole correlation matrix is too slow for a check.
_MOST_JOINT_LOCATIONS = 1_500
MOST_ARRANGED_LOCATIONS = 500


def check_options(shape: tuple[int, ...], options: Options, fields: tuple[str, str]) -> None:
    """Refuse options that data of this shape cannot carry. `fields` name the arguments that gave
    the numbers of observations and of locations."""
    if options.confidence is not False and options.bandwidth is not None:
        message = "confidence is about a chosen bandwidth: leave out either it or bandwidth."
        raise InputError("invalid_field", message, field="confidence")
    _require_papers_model(options)
    (n_obs, n_series), settings = shape, options.settings(shape)
    dynamics = settings.dynamics
    if options.arrangement == "from_data":
        _check_arrangeable(n_obs - options.holdout, n_series)
    require_cycles(n_obs, settings.periods, options.holdout)

    # The demands grow one option at a time, so that a refusal names the first that is too much.
    _require_locations(n_series, locations_needed(1), "a band", fields[1])
    _require_observations(
        n_obs, observations_needed(1, PAPERS_DYNAMICS), "a band", options, fields[0]
    )
    needed = observations_needed(1, Dynamics(dynamics.lags))
    _require_observations(n_obs, needed, f"lags {dynamics.lags}", options, "lags")
    purpose = f"factors {dynamics.factors}"
    _require_locations(n_series, locations_for_factors(dynamics.factors), purpose, "factors")
    _require_observations(n_obs, observations_needed(1, dynamics), purpose, options, "factors")
    widest = widest_bandwidth(n_obs - options.holdout - options.equations + 1, n_series, dynamics)
    advice = f" These data allow at most {widest}."
    for option in ("bandwidth", "max_bandwidth"):
        if (bandwidth := getattr(settings, option)) is not None:
            purpose = f"{option} {bandwidth}"
            _require_locations(n_series, locations_needed(bandwidth), purpose, option, advice)
            if dynamics != PAPERS_DYNAMICS:
                purpose += f", lags {dynamics.lags} and factors {dynamics.factors}"
            needed = observations_needed(bandwidth, dynamics)
            _require_observations(n_obs, needed, purpose, options, option, advice)


def _require_papers_model(options: Options) -> None:
    for option, papers in (("lags", 1), ("factors", 0)):
        value = getattr(options, option)
        if options.estimator in PUBLISHED_ESTIMATORS and value not in (None, papers):
            message = (
                f"{options.estimator} is the published estimator, for one lag and no drivers. "
                f"Leave out {option}, or use penalised_likelihood or limited_information."
            )
            raise InputError("invalid_field", message, field=option)


def _require_locations(
    n_series: int, needed: int, purpose: str, field: str, advice: str = ""
) -> None:
    if n_series < needed:
        message = f"At least {needed} locations are needed for {purpose}; there are {n_series}."
        raise InputError("too_few_series", message + advice, field=field)


def _require_observations(
    n_obs: int, for_model: int, purpose: str, options: Options, field: str, advice: str = ""
) -> None:
    """The holdout and any further Yule–Walker equations come on top of what the model needs."""
    needed = for_model + options.equations - 1 + options.holdout
    if n_obs >= needed:
        return
    if options.holdout:
        purpose += f" with holdout {options.holdout}"
        if not hasattr(options, field) and n_obs >= needed - options.holdout:
            field = "holdout"
    if options.equations > 1:
        purpose += f" and {options.equations} equations"
    message = f"At least {needed} observations are needed for {purpose}; there are {n_obs}."
    raise InputError("too_short", message + advice, field=field)


def require_usable(series: Array, names: Sequence[str], options: Options) -> None:
    """Refuse time × locations with a column that is incomplete, constant or made of others."""
    holdout = options.holdout
    require_finite(series, names)
    require_varying(series, names)
    if holdout:
        require_varying(series[:-holdout], names, what="Before the holdout, column")
    earliest = series[: len(series) - holdout]
    require_varying(earliest[1:], names, what="After its first value, column")
    require_varying(earliest[:-1], names, what="Until its last value, column")
    for part in (series, earliest):
        _require_representable(part, names)
    if series.shape[1] <= min(len(series) - 10, _MOST_JOINT_LOCATIONS):
        require_independent(series, names)
    else:
        _require_distinct(series, names)
    require_more_than_seasons(earliest, names, written_periods(options.seasons))


def _check_arrangeable(n_obs: int, n_series: int) -> None:
    if n_series > MOST_ARRANGED_LOCATIONS:
        message = (
            f"An order can be found for at most {MOST_ARRANGED_LOCATIONS} locations; "
            f"there are {n_series}."
        )
        raise InputError("too_many_series", message, field="arrangement")
    # Each link is judged given the present and past of all the other locations.
    purpose = f"before any holdout to find an order of {n_series} locations"
    require_observations(n_obs, 3 * n_series, purpose, field="arrangement")


def _require_representable(series: Array, names: Sequence[str]) -> None:
    magnitudes = np.maximum(series.max(axis=0), -series.min(axis=0))
    extreme = (magnitudes > _LARGEST_MAGNITUDE) | (magnitudes < 1 / _LARGEST_MAGNITUDE)
    if extreme.any():
        column = int(extreme.argmax())
        raise InputError(
            "extreme_scale",
            f"Column {names[column]!r} has values of size {magnitudes[column]:.0e}. Change its "
            f"units to lie between {1 / _LARGEST_MAGNITUDE:.0e} and {_LARGEST_MAGNITUDE:.0e}.",
            column=names[column],
        )


def _require_distinct(series: Array, names: Sequence[str]) -> None:
    """With more locations than observations all are collinear, so refuse only copies.

    Copies in any units have one projection on any vector, which puts them side by side in a sort.
    """
    scaled = standardise(series)
    projections = np.abs(np.cos(np.arange(len(series)) ** 2.0) @ scaled)
    order = np.argsort(projections, kind="stable")
    for place in np.flatnonzero(np.diff(projections[order]) < 1e-9).tolist():
        pair = sorted(order[place : place + 2].tolist())
        require_independent(series[:, pair], [names[index] for index in pair])
