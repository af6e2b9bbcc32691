"""Johansen's procedure as a model of the service."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from core.errors import InputError, NumericalError
from core.johansen import diagnostics
from core.johansen.bootstrap import make_sampler
from core.johansen.estimation import fit_rank
from core.johansen.finite_sample import signal_shares
from core.johansen.lags import LagChoice, choose_lags
from core.johansen.regression import Regression, regress
from core.johansen.selection import Method
from core.johansen.sequence import rejection_count
from core.johansen.validation import checked_regression, is_regular, require_length
from core.plausibility import Recovery
from core.replication import Outcome, Streams
from core.residuals import check_residuals, residual_notices
from core.sensitivity import sensitivity_notices
from core.types import Array, Estimate
from core.unit_roots import integration_notices
from worker.dataset import Dataset
from worker.models.base import Cost, Model, Resampling
from worker.models.johansen.costs import Forecast
from worker.models.johansen.result import JohansenMethodResult, JohansenResult, describe_fit
from worker.models.johansen.specs import JohansenDesign, JohansenOptions
from worker.schema import ResidualCheckRow, ResultWarning, SensitivityRow

# Tests err on the low side when power is short, and seldom on the high side.
_CANDIDATES_BELOW, _CANDIDATES_ABOVE = 2, 8


class Johansen(Model[JohansenOptions, JohansenDesign, JohansenResult]):
    name = "johansen"
    summary = "The cointegration rank of a vector series, with its error correction model."
    example_design: ClassVar[Mapping[str, Any]] = {"n_obs": 80, "n_series": 2, "adjustment": 0.8}

    options_type = JohansenOptions
    design_type = JohansenDesign
    result_type = JohansenResult

    def cost(self, shape: tuple[int, ...], options: JohansenOptions) -> Cost:
        return Forecast(shape, options).estimate()

    def check(self, data: Dataset, options: JohansenOptions) -> None:
        _check_options(data.values.shape, options)
        checked_regression(data.values, data.summary.names, options.specification())

    def estimate(
        self, data: Dataset, options: JohansenOptions, draws: Array | None = None
    ) -> JohansenResult:
        series, names, shape = data.values, data.summary.names, data.values.shape
        _check_options(shape, options)
        regression = checked_regression(series, names, options.specification())
        choice = _choose_lags(series, options)
        if options.lags is None and choice.lags:
            regression = regress(series, options.specification(choice.lags))
        specification = regression.specification

        selector = options.selector(options.draws_for(shape))
        made: dict[Method, Array] = {}
        if draws is not None:
            made.update(zip(options.bootstraps, draws.swapaxes(0, 1), strict=True))
        selections = {
            method: selector.select(regression, method, made.get(method))
            for method in options.methods
        }
        headline = options.methods[0]
        estimate = selections[headline].estimate
        fit = fit_rank(regression, estimate if options.fit_rank is None else options.fit_rank)

        drifting = [names[column] for column in diagnostics.drifting_columns(series)]
        quick = options.selector(options.quick_draws_for(shape))
        variations = list(
            diagnostics.vary(series, specification, headline, quick, drift=bool(drifting))
        )
        fitted = specification.lags * len(names) ** 2 + fit.rank * len(names)
        checks = check_residuals(fit.residuals, fitted_parameters=fitted)
        notices = [
            *integration_notices(series, names),
            *diagnostics.drift_notices(options.deterministic, drifting),
            *diagnostics.lag_notices(specification.lags, choice, names),
            *diagnostics.method_notices(regression, selections, options.alpha),
            *diagnostics.fit_notices(fit, names),
            *sensitivity_notices(estimate, variations),
            *residual_notices(checks),
        ]
        resolved = {
            "lags": specification.lags,
            "max_lags": options.lag_limit(shape),
            "draws": selector.draws,
            "fit_rank": fit.rank,
        }
        return JohansenResult(
            estimate=estimate,
            method=headline,
            methods={
                method: JohansenMethodResult.model_validate(selection)
                for method, selection in selections.items()
            },
            fit=describe_fit(fit, regression, choice, names),
            warnings=[ResultWarning.model_validate(notice) for notice in notices],
            data=data.summary,
            sensitivity=[SensitivityRow.model_validate(row) for row in variations],
            residual_checks=[ResidualCheckRow.model_validate(row) for row in checks],
            options=options.model_copy(update=resolved),
        )

    def resampling(self, shape: tuple[int, ...], options: JohansenOptions) -> Resampling | None:
        return Forecast(shape, options).resampling()

    def resample(self, data: Dataset, options: JohansenOptions, draws: range) -> Array:
        """Each of `draws` is a round of samples: rounds × bootstraps × ranks × samples."""
        regression = _regression(data.values, options)
        selector = options.selector(options.draws_for(data.values.shape))
        sequences = [selector.sequence(regression, kind) for kind in options.bootstraps]
        return np.stack([sequence.draw_ahead(draws) for sequence in sequences], axis=1)

    def candidates(self, result: JohansenResult) -> Sequence[Estimate]:
        highest = min(result.estimate + _CANDIDATES_ABOVE, result.data.n_series)
        return list(range(max(result.estimate - _CANDIDATES_BELOW, 0), highest + 1))

    def recover(
        self,
        data: Dataset,
        options: JohansenOptions,
        result: JohansenResult,
        candidate: Estimate,
        streams: Streams,
        draws: range,
    ) -> Sequence[Recovery | None]:
        assert isinstance(candidate, int)
        specification = options.specification(result.fit.lags)
        fitted = regress(data.values, specification)
        # Relations that the method did not find are fitted largely to noise. At full strength
        # they would be found too easily, and a true higher rank would be ruled out.
        strengths = signal_shares(fitted)[:candidate]
        strengths[: result.estimate] = 1
        sampler = make_sampler(fitted, candidate, "corrected_bootstrap", streams.seed, strengths)
        if sampler is None:
            return [None] * len(draws)
        inner_draws = options.quick_draws_for(data.values.shape)
        found: list[Recovery | None] = []
        for draw in draws:
            regression = regress(sampler.samples(streams.data(draw), 1)[0], specification)
            if not is_regular(regression):
                found.append(None)
                continue
            outdoes_data = None
            if candidate < result.estimate:
                statistics = regression.trace_statistics, fitted.trace_statistics
                outdoes_data = bool(statistics[0][candidate] >= statistics[1][candidate])
            selector = options.selector(inner_draws, streams.method_seed(draw))
            found.append(Recovery(selector.estimate(regression, result.method), outdoes_data))
        return found

    def recovery_seconds(self, shape: tuple[int, ...], options: JohansenOptions) -> float:
        candidates = min(shape[1], _CANDIDATES_BELOW + _CANDIDATES_ABOVE) + 1
        return candidates * Forecast(shape, options).quick_estimate()

    def replication_cost(self, design: JohansenDesign, options: JohansenOptions) -> Cost:
        return Forecast(design.shape, options).replication()

    def check_design(self, design: JohansenDesign, options: JohansenOptions) -> None:
        design.build().check()
        _check_options(design.shape, options)
        require_length(*design.shape, options.specification(), "design.n_obs")

    def truth(self, design: JohansenDesign) -> Estimate:
        return design.rank

    def sample(self, design: JohansenDesign, streams: Streams, replication: int) -> Array:
        return design.build().sample(streams.data(replication))

    def replicate(
        self,
        design: JohansenDesign,
        options: JohansenOptions,
        streams: Streams,
        replications: range,
    ) -> Sequence[Outcome]:
        process, draws = design.build(), options.draws_for(design.shape)
        outcomes = []
        for replication in replications:
            regression = _regression(process.sample(streams.data(replication)), options)
            if not is_regular(regression):
                raise NumericalError("singular_sample", "The sample's regression is singular.")
            selector = options.selector(draws, streams.method_seed(replication))
            estimates: dict[str, Estimate] = {
                method: selector.estimate(regression, method) for method in options.methods
            }
            outcomes.append(Outcome(estimates, {"lags": regression.specification.lags}))
        return outcomes


def _choose_lags(series: Array, options: JohansenOptions) -> LagChoice:
    return choose_lags(series, options.specification(), options.lag_limit(series.shape))


def _regression(series: Array, options: JohansenOptions) -> Regression:
    lags = _choose_lags(series, options).lags if options.lags is None else options.lags
    return regress(series, options.specification(lags))


def _check_options(shape: tuple[int, ...], options: JohansenOptions) -> None:
    if options.fit_rank is not None and options.fit_rank > shape[1]:
        message = f"fit_rank is {options.fit_rank}, but there are only {shape[1]} series."
        raise InputError("invalid_field", message, field="options.fit_rank")
    draws = options.draws_for(shape)
    drawing = options.needs_draws or (options.bootstraps and draws)
    if drawing and not rejection_count(options.alpha, draws):
        raise InputError(
            "invalid_field",
            f"With {draws} draws a bootstrap can never reject at alpha = {options.alpha:g}; "
            f"it needs at least {int(np.ceil(1 / options.alpha)) - 1}.",
            field="options.draws",
        )
