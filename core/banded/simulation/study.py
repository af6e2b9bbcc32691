"""Simulated samples, and the replications of a study."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from core.arguments import build
from core.banded.checks import check_options
from core.banded.diagnostics.holdout import forecast_holdout
from core.banded.options import Options
from core.banded.process import Process
from core.banded.selection.dynamics import resolved_options, specified_analysis
from core.banded.selection.pooled_score import PooledScore
from core.banded.simulation.design import Design, coefficient_errors, draw_sample, signal_to_noise
from core.banded.simulation.own_system import UNUSED, sizes
from core.calls import SampleSeed, keywords
from core.errors import InputError
from core.simulation.own_system import with_sizes
from core.simulation.replication import Outcome, RankTests, Streams
from core.types import Array, Estimate, IntArray


@dataclass(frozen=True, kw_only=True)
class _DesignKeywords(Design, SampleSeed):
    pass


@keywords(_DesignKeywords)
def simulate(*, seed: int = 0, **design: Any) -> Array:
    """Draw a banded process at random, and one sample from it.

    Returns
    -------
    ndarray
        Time × locations.

    Raises
    ------
    InputError
        If a field is wrong, or there are too few locations for the bandwidth.

    Examples
    --------
    >>> simulate(n_obs=100, n_series=12, bandwidth=2).shape
    (100, 12)
    """
    return sample(make_design(design), Streams(seed), 0)


def sized(fields: Mapping[str, Any]) -> Mapping[str, Any]:
    """The design's fields, with those that its own `system` sets."""
    return with_sizes(fields, sizes, Design, UNUSED)


def make_design(fields: Mapping[str, Any]) -> Design:
    design = build(Design, sized(fields))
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
    options = as_studied(design, options)
    return [_replicate(design, options, streams, replication) for replication in replications]


def rank_tests(design: Design, options: Options, streams: Streams, replication: int) -> RankTests:
    """The log Bayes factor of `pooled_score` against each bandwidth, for the next. It has no
    p-value, and `ratio` has no test."""
    if "pooled_score" not in options.methods:
        return {}
    series = sample(design, streams, replication)
    found = specified_analysis(series, as_studied(design, options))[1].select("pooled_score")
    assert isinstance(found, PooledScore)
    factors = enumerate(found.log_bayes_factors.tolist())
    return {"pooled_score": {bandwidth: (factor, None) for bandwidth, factor in factors}}


def as_studied(design: Design, options: Options) -> Options:
    """A study of the paper's model fits the paper's model, unless its options ask for more."""
    return resolved_options(options) if design.lags > 1 or design.factors else options


def _draw(design: Design, rng: np.random.Generator) -> tuple[Process, Array, IntArray]:
    """The process, a sample, and the true place of each of its columns."""
    process, series = draw_sample(design, rng)
    if not design.shuffled:
        return process, series, np.arange(design.n_series)
    places = rng.permutation(design.n_series)
    return process, np.take(series, places, axis=1), places


def _replicate(design: Design, options: Options, streams: Streams, replication: int) -> Outcome:
    truth, series, places = _draw(design, streams.data(replication))
    order, analysis = specified_analysis(series, options)
    settings = analysis.settings
    estimates: dict[str, Estimate] = {
        name: analysis.select(name).estimate for name in settings.methods
    }
    fitted = analysis.panel.in_own_units(analysis.fit(analysis.bandwidth).process)
    a_error, b_error = coefficient_errors(fitted, truth, places[order])
    measures = {"a_error": a_error, "b_error": b_error}
    if design.system is None:
        measures["signal_to_noise"] = signal_to_noise(truth, design.error_correlation)
    if options.lags == "auto":
        measures["lags_right"] = float(settings.dynamics.lags == design.lags)
    if options.factors == "auto":
        measures["factors_right"] = float(settings.dynamics.factors == design.factors)
    if options.holdout:
        holdout = forecast_holdout(series, settings, options.holdout)
        measures |= {"forecast_mse": holdout.mse, "random_walk_mse": holdout.random_walk_mse}
    return Outcome(estimates, measures)
