"""Simulated samples, and the replications of a study."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from core.arguments import build
from core.banded.analysis import Analysis
from core.banded.checks import check_options
from core.banded.diagnostics.holdout import forecast_holdout
from core.banded.options import Options
from core.banded.process import Process
from core.banded.selection.arrangement import column_order
from core.banded.simulation.design import Design, coefficient_errors, draw_sample, signal_to_noise
from core.errors import InputError
from core.simulation.replication import Outcome, Streams
from core.types import Array, Estimate, IntArray


def simulate(*, seed: int = 0, **design: Any) -> Array:
    """A sample of time × locations. docs/banded.md has the fields of `design`.

    >>> simulate(n_obs=100, n_series=12, bandwidth=2).shape
    (100, 12)
    """
    return sample(make_design(design), Streams(seed), 0)


def make_design(fields: Mapping[str, Any]) -> Design:
    design = build(Design, fields)
    if design.wide_rows is not None and design.narrow_bandwidth >= design.bandwidth:
        message = "With wide_rows, narrow_bandwidth must be less than bandwidth."
        raise InputError("invalid_field", message, field="narrow_bandwidth")
    if (design.wide_rows or 0) > design.n_series:
        raise InputError("invalid_field", "wide_rows must be at most n_series.", field="wide_rows")
    if design.n_series <= 2 * design.bandwidth:
        message = (
            f"At least {2 * design.bandwidth + 1} locations are needed to hold a true bandwidth "
            f"of {design.bandwidth}; there are {design.n_series}."
        )
        raise InputError("too_few_series", message, field="n_series")
    return design


def check(design: Design, options: Options) -> None:
    check_options((design.n_obs, design.n_series), options, ("n_obs", "n_series"))


def truth(design: Design) -> int:
    return design.bandwidth


def sample(design: Design, streams: Streams, replication: int) -> Array:
    return _draw(design, streams.data(replication))[1]


def replicate(
    design: Design, options: Options, streams: Streams, replications: range
) -> Sequence[Outcome]:
    return [_replicate(design, options, streams, replication) for replication in replications]


def _draw(design: Design, rng: np.random.Generator) -> tuple[Process, Array, IntArray]:
    """The process, a sample, and the true place of each of its columns."""
    process, series = draw_sample(design, rng)
    if not design.shuffled:
        return process, series, np.arange(design.n_series)
    places = rng.permutation(design.n_series)
    return process, np.take(series, places, axis=1), places


def _replicate(design: Design, options: Options, streams: Streams, replication: int) -> Outcome:
    truth, series, places = _draw(design, streams.data(replication))
    settings = options.settings(series.shape)
    order = column_order(series, settings)
    analysis = Analysis(series[:, order], settings)
    estimates: dict[str, Estimate] = {
        name: analysis.select(name).estimate for name in settings.methods
    }
    fitted = analysis.panel.in_own_units(analysis.fit(analysis.bandwidth).process)
    a_error, b_error = coefficient_errors(fitted, truth, places[order])
    measures = {
        "a_error": a_error,
        "b_error": b_error,
        "signal_to_noise": signal_to_noise(truth, design.error_correlation),
    }
    if options.holdout:
        holdout = forecast_holdout(series, settings, options.holdout)
        measures |= {"forecast_mse": holdout.mse, "random_walk_mse": holdout.random_walk_mse}
    return Outcome(estimates, measures)
