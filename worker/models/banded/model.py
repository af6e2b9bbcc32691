"""The banded model's entry in the table of models."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar

from core.banded.checks import require_size, require_usable
from core.banded.design import coefficient_errors, draw_sample, signal_to_noise
from core.banded.estimation import Analysis
from core.banded.holdout import forecast_holdout
from core.banded.recovery import recovered_bandwidths
from core.banded.settings import widest_bandwidth
from core.errors import InputError
from core.plausibility import Recovery
from core.replication import Outcome, Streams
from core.types import Array, Estimate
from worker.dataset import Dataset
from worker.models.banded import cost
from worker.models.banded.estimate import estimate
from worker.models.banded.presets import PRESETS
from worker.models.banded.result import BandedResult
from worker.models.banded.specs import BandedDesign, BandedOptions
from worker.models.base import Cost, Model

# A weak signal makes the estimate too narrow far more often than noise makes it too wide.
_CANDIDATE_STEPS = range(-1, 4)


class Banded(Model[BandedOptions, BandedDesign, BandedResult]):
    name = "banded"
    summary = (
        "The bandwidth of a spatio-temporal autoregression, with its coefficients and forecasts. "
        "The order of the columns is part of the model."
    )
    presets = PRESETS
    example_design: ClassVar[Mapping[str, Any]] = {"n_obs": 120, "n_series": 10, "bandwidth": 1}

    options_type = BandedOptions
    design_type = BandedDesign
    result_type = BandedResult

    def cost(self, shape: tuple[int, ...], options: BandedOptions) -> Cost:
        n_obs, n_series = shape
        settings = options.settings(n_obs, n_series)
        seconds = _analyses_seconds(n_obs, n_series, options)
        seconds += cost.diagnosis_seconds(n_obs, n_series, settings)
        return Cost(seconds, cost.memory_bytes(n_obs, n_series, settings))

    def check(self, data: Dataset, options: BandedOptions) -> None:
        n_obs, n_series = data.values.shape
        _check_options(n_obs, n_series, options, ("series", "series"))
        require_usable(data.values, data.summary.names, holdout=options.holdout)

    def estimate(
        self, data: Dataset, options: BandedOptions, draws: Array | None = None
    ) -> BandedResult:
        return estimate(data, options)

    def candidates(self, result: BandedResult) -> Sequence[Estimate]:
        assert result.options.max_bandwidth is not None
        allowed = range(result.options.max_bandwidth + 1)
        return [k for step in _CANDIDATE_STEPS if (k := result.estimate + step) in allowed]

    def recover(
        self,
        data: Dataset,
        options: BandedOptions,
        result: BandedResult,
        candidate: Estimate,
        streams: Streams,
        draws: range,
    ) -> Sequence[Recovery | None]:
        assert isinstance(candidate, int)
        analysis = Analysis(data.values, options.settings(*data.values.shape))
        found = recovered_bandwidths(analysis, candidate, map(streams.data, draws))
        return [Recovery(bandwidth) for bandwidth in found]

    def recovery_seconds(self, shape: tuple[int, ...], options: BandedOptions) -> float:
        n_obs, n_series = shape
        settings = replace(options.settings(n_obs, n_series), methods=(options.methods[0],))
        each = cost.analysis_seconds(n_obs, n_series, settings)
        return len(_CANDIDATE_STEPS) * (each + cost.simulation_seconds(n_obs, n_series))

    def replication_cost(self, design: BandedDesign, options: BandedOptions) -> Cost:
        n_obs, n_series = design.n_obs, design.n_series
        seconds = _analyses_seconds(n_obs, n_series, options)
        seconds += cost.simulation_seconds(n_obs, n_series) + cost.scoring_seconds(n_series)
        memory = cost.memory_bytes(n_obs, n_series, options.settings(n_obs, n_series))
        return Cost(seconds, memory + 48 * n_series**2)

    def check_design(self, design: BandedDesign, options: BandedOptions) -> None:
        _check_options(design.n_obs, design.n_series, options, ("design.n_obs", "design.n_series"))
        if design.n_series <= 2 * design.bandwidth:
            raise InputError(
                "too_few_series",
                f"At least {2 * design.bandwidth + 1} locations are needed to hold a true "
                f"bandwidth of {design.bandwidth}; there are {design.n_series}.",
                field="design.n_series",
            )

    def truth(self, design: BandedDesign) -> Estimate:
        return design.bandwidth

    def sample(self, design: BandedDesign, streams: Streams, replication: int) -> Array:
        return draw_sample(design.core(), streams.data(replication))[1]

    def replicate(
        self, design: BandedDesign, options: BandedOptions, streams: Streams, replications: range
    ) -> Sequence[Outcome]:
        return [_replicate(design, options, streams, replication) for replication in replications]


def _analyses_seconds(n_obs: int, n_series: int, options: BandedOptions) -> float:
    """Of the whole sample and of each holdout step. Options that `check` refuses cost nothing,
    so that the user reads what is wrong with them and not that they are too much work."""
    settings = options.settings(n_obs, n_series)
    if settings.max_bandwidth > widest_bandwidth(n_obs - options.holdout, n_series):
        return 0.0
    return (1 + options.holdout) * cost.analysis_seconds(n_obs, n_series, settings)


def _check_options(
    n_obs: int, n_series: int, options: BandedOptions, fields: tuple[str, str]
) -> None:
    settings = options.settings(n_obs, n_series)
    require_size(n_obs, n_series, settings, holdout=options.holdout, fields=fields)
    if options.confidence and options.bandwidth is not None:
        raise InputError(
            "invalid_field",
            "confidence is about a chosen bandwidth: leave out either it or bandwidth.",
            field="options.confidence",
        )


def _replicate(
    design: BandedDesign, options: BandedOptions, streams: Streams, replication: int
) -> Outcome:
    truth, series = draw_sample(design.core(), streams.data(replication))
    settings = options.settings(design.n_obs, design.n_series)
    analysis = Analysis(series, settings)
    estimates: dict[str, Estimate] = {
        name: analysis.select(name).estimate for name in settings.methods
    }
    fitted = analysis.panel.in_own_units(analysis.fit(analysis.bandwidth).process)
    a_error, b_error = coefficient_errors(fitted, truth)
    measures = {
        "a_error": a_error,
        "b_error": b_error,
        "signal_to_noise": signal_to_noise(truth, design.error_correlation),
    }
    if options.holdout:
        holdout = forecast_holdout(series, settings, options.holdout)
        measures |= {"forecast_mse": holdout.mse, "random_walk_mse": holdout.random_walk_mse}
    return Outcome(estimates, measures)
