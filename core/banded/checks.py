"""Refuse data that the banded model cannot use, and say what it needs."""

from collections.abc import Sequence

import numpy as np

from core.adjustments import seasonal_pattern
from core.banded.options import (
    Options,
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
    """`fields` name where the numbers of observations and of locations came from."""
    if options.confidence is not False and options.bandwidth is not None:
        message = "confidence is about a chosen bandwidth: leave out either it or bandwidth."
        raise InputError("invalid_field", message, field="confidence")
    (n_obs, n_series), settings, holdout = shape, options.settings(shape), options.holdout
    if options.arrangement == "from_data":
        _check_arrangeable(n_obs - holdout, n_series)
    if settings.period > 1:
        purpose = f"for seasons {settings.period}" + f" with holdout {holdout}" * (holdout > 0)
        needed = seasonal_pattern.observations_needed(settings.period) + holdout
        require_observations(n_obs, needed, purpose, field="seasons")
    widest = widest_bandwidth(n_obs - holdout - settings.equations + 1, n_series)
    needs: list[tuple[str, int, str | None]] = [("a band", 1, None)]
    if settings.bandwidth is not None:
        needs.append((f"bandwidth {settings.bandwidth}", settings.bandwidth, "bandwidth"))
    limit = settings.max_bandwidth
    needs.append((f"max_bandwidth {limit}", limit, "max_bandwidth"))
    for purpose, bandwidth, option in needs:
        advice = f" These data allow at most {widest}." if option else ""
        if n_series < (needed := locations_needed(bandwidth)):
            raise InputError(
                "too_few_series",
                f"At least {needed} locations are needed for {purpose}; there are {n_series}."
                + advice,
                field=option or fields[1],
            )
        needed = observations_needed(bandwidth) + settings.equations - 1 + holdout
        if n_obs < needed:
            if holdout:
                purpose += f" with holdout {holdout}"
                option = option or ("holdout" if n_obs >= needed - holdout else None)
            if settings.equations > 1:
                purpose += f" and {settings.equations} equations"
            raise InputError(
                "too_short",
                f"At least {needed} observations are needed for {purpose}; there are {n_obs}."
                + advice,
                field=option or fields[0],
            )


def require_usable(series: Array, names: Sequence[str], *, holdout: int) -> None:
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
