"""What the data, the settings and a simulated system must satisfy."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from core.adjustments.seasons import require_cycles, written_periods
from core.checks import (
    quote_names,
    require_finite,
    require_independent,
    require_observations,
    require_varying,
)
from core.errors import InputError
from core.hankel.fitting.system import System, spectral_radius
from core.hankel.options import Options
from core.hankel.selection.moments import Blocks, Moments, transposed_copy
from core.hankel.selection.robust_wald import MIN_BATCHES
from core.types import Array

NO_ELIMINATION = (
    "gaussian_elimination cannot take inputs: its covariance rests on the Hankel pattern, which is "
    "lost when future inputs are projected out."
)

_EXTRA_OBSERVATIONS = 10
# A series needs no closer test of collinearity if the series before it leave this share of its
# standard deviation unexplained.
_CLEARLY_INDEPENDENT = 1e-4


def observations_for_blocks(n_series: int, blocks: Blocks) -> int:
    """Return the length that a Hankel matrix with these blocks needs."""
    return (n_series + 1) * sum(blocks) + _EXTRA_OBSERVATIONS


def observations_for_lags(n_series: int, lags: int) -> int:
    """Return the length that an autoregression with these lags needs."""
    return (n_series + 1) * (lags + 1) + _EXTRA_OBSERVATIONS


def observations_for_order(n_series: int, n_inputs: int, order: int) -> int:
    """Return the length that a fit of this order needs."""
    return observations_for_blocks(n_series, min_blocks(n_series - n_inputs, order))


def observations_for_robust_wald(blocks: Blocks) -> int:
    """Return the length that gives `robust_wald` enough batches."""
    return MIN_BATCHES * blocks.future + 1


def min_blocks(n_series: int, min_rank: int) -> Blocks:
    """Return the fewest blocks with which `n_series` series can show the rank `min_rank`."""
    count = max(1, -(-min_rank // n_series))
    return Blocks(count, count)


def require_enough_data(shape: tuple[int, ...], options: Options, *, field: str = "series") -> None:
    """Refuse options that conflict, or that a sample of this shape is too short for.

    `field` names the argument that set the sample's size.
    """
    (n_obs, n_series), settings = shape, options.settings()
    what = f"for {n_series} series"
    needed = observations_for_blocks(n_series, Blocks(1, 1))
    require_observations(n_obs, needed, what, field=field)
    n_inputs = len(options.inputs)
    if n_inputs >= n_series:
        raise InputError("invalid_field", "inputs must leave a column as output.", field="inputs")
    if n_inputs and "gaussian_elimination" in (options.methods or ()):
        raise InputError("invalid_field", f"{NO_ELIMINATION} Leave it out.", field="methods")
    require_one_choice_of_order(options)
    blocks = settings.blocks or min_blocks(n_series - n_inputs, settings.min_rank)
    if settings.min_rank > (largest := blocks.largest_rank(n_series, n_inputs)):
        raise InputError(
            "invalid_field",
            f"min_rank is {settings.min_rank}, but {n_series} series with {_describe(blocks)} "
            f"show no rank above {largest}. Raise blocks or lower min_rank.",
            field="min_rank",
        )
    cause = "blocks" if settings.blocks else "min_rank"
    what = f"{what} with {_describe(blocks)}"
    require_observations(n_obs, observations_for_blocks(n_series, blocks), what, field=cause)
    if "robust_wald" in (options.methods or ()):
        needed = observations_for_robust_wald(blocks)
        require_observations(n_obs, needed, f"by robust_wald {what}", field=cause)
    if settings.lags:
        needed = observations_for_lags(n_series, settings.lags)
        what = f"for {n_series} series with {settings.lags} lags"
        require_observations(n_obs, needed, what, field="lags")
    if options.order:
        needed = observations_for_order(n_series, n_inputs, options.order)
        what = f"for order {options.order} with {n_series} series"
        require_observations(n_obs, needed, what, field="order")
    require_cycles(n_obs, written_periods(options.seasons))


def require_one_choice_of_order(options: Options) -> None:
    """Refuse `confidence` together with a fixed `order`."""
    if options.confidence is not False and options.order is not None:
        message = "confidence is about a chosen order: leave out either it or order."
        raise InputError("invalid_field", message, field="confidence")


def input_columns(names: Sequence[str], inputs: Sequence[str]) -> list[int]:
    """Return the position of each input among `names`. Refuse an unknown or repeated one."""
    if unknown := [name for name in inputs if name not in names]:
        message = f"inputs names {quote_names(unknown)}, but the columns are {quote_names(names)}."
        raise InputError("unknown_column", message, field="inputs")
    if len(set(inputs)) < len(inputs):
        raise InputError("invalid_field", "inputs names a column twice.", field="inputs")
    return [names.index(name) for name in inputs]


def checked_band(band: Sequence[float] | None, rate: float | None) -> tuple[float, float]:
    """Return the option `band` in cycles per observation, or refuse it."""
    if band is None:
        return 0.0, 0.5
    low, high = (edge / (rate or 1) for edge in band)
    # A rate that comes from rounded times is a little off.
    if 0 <= low < min(high, 0.5) and high <= 0.5 * (1 + 1e-4):
        return low, min(high, 0.5)
    nyquist = f"{rate / 2:g} Hz" if rate else "0.5 cycles per observation (give sample_rate for Hz)"
    message = f"band must rise from 0 or more to at most the Nyquist frequency, {nyquist}."
    raise InputError("invalid_field", f"{message} It is {list(band)}.", field="band")


def checked_moments(series: Array, names: Sequence[str], n_inputs: int = 0) -> Moments:
    """Return the moments of time × series. Refuse missing values, constants and collinearity.

    Only one copy of the data is held at a time, since a record may fill much of the memory.
    """
    columns = transposed_copy(series).T
    require_finite(columns, names)
    require_varying(columns, names)
    with suppress(np.linalg.LinAlgError):
        moments = Moments.in_place(columns.T, n_inputs)
        if moments.mixing.diagonal().min() > _CLEARLY_INDEPENDENT:
            return moments
        del moments
    del columns
    require_independent(series, names)
    return Moments.of(series, n_inputs)


def require_stationary(system: System) -> None:
    """Refuse a user's system that is unstable, or whose Ω is no covariance matrix."""
    radius = spectral_radius(system.a)
    if not radius < 1 - 1e-7:
        raise InputError(
            "unstable_system",
            f"The system is not stable: A has an eigenvalue of modulus {radius:.6g}, and all "
            "must be below 1.",
            field="a",
        )
    variances = np.diag(system.omega)
    if variances.min() > 1e-100:
        correlation = system.omega / np.sqrt(np.outer(variances, variances))
        symmetric = np.allclose(correlation, correlation.T, rtol=0, atol=1e-8)
        if symmetric and np.linalg.eigvalsh(correlation)[0] > 1e-12:
            return
    message = "omega must be symmetric and positive definite."
    raise InputError("invalid_field", message, field="omega")


def _describe(blocks: Blocks) -> str:
    return f"{blocks.future} future and {blocks.past} past blocks"
