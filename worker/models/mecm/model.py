"""Connects `core.mecm` to estimates, confidence and studies."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import ceil, prod
from typing import Any, ClassVar

from core import mecm
from core.errors import InputError
from core.mecm import design as designs
from core.mecm import estimation
from core.mecm.candidates import competing_pairs
from core.mecm.checks import check_ranks
from core.mecm.fitting import default_max_lags, default_starts
from core.mecm.measures import study_measures
from core.mecm.recovery import candidate_model, recover
from core.mecm.selection import Selection, row
from core.plausibility import Recovery
from core.replication import Outcome, Streams
from core.types import Array, Estimate
from worker.dataset import Dataset
from worker.models.base import Cost, Model
from worker.models.mecm.cost import estimate_cost, fit_cost, simulation_seconds
from worker.models.mecm.schema import MecmDesign, MecmOptions, MecmResult

_MOST_LISTED_VALUES = 1_000_000
_MOST_CANDIDATES = 10
_BOOTSTRAP_STARTS = 4
_PAPER_RANKS = [[1, 1], [3, 1], [1, 4], [3, 4]]


class Mecm(Model[MecmOptions, MecmDesign, MecmResult]):
    name = "mecm"
    summary = "The row and column cointegration ranks of a matrix-valued series."
    matrix_valued = True
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "mecm-paper": {
            "description": "Tables 1 and C.1 of Hecq, Ricardo and Wilms (2024): rank selection "
            "for 3 × 4 series with no lags and with one. Set options.optimizer to "
            "gradient_ascent for their Algorithm 1.",
            "options": {"min_rank": 1},
            "grid": [
                {"lags": [p], "options.lags": [p], "ranks": _PAPER_RANKS, "n_obs": [100, 250]}
                for p in (0, 1)
            ],
            "replications": 1000,
        }
    }
    example_design: ClassVar[Mapping[str, Any]] = {"n_obs": 60, "shape": [2, 2], "ranks": [1, 1]}

    options_type = MecmOptions
    design_type = MecmDesign
    result_type = MecmResult

    def cost(self, shape: tuple[int, ...], options: MecmOptions) -> Cost:
        size = _matrix_shape(shape)
        return estimate_cost(shape[0], size, _settings(shape, options), options.horizon)

    def check(self, data: Dataset, options: MecmOptions) -> None:
        if options.ranks is not None and options.confidence:
            message = "Confidence is about chosen ranks; leave out either it or `ranks`."
            raise InputError("invalid_field", message, field="options.confidence")
        estimation.check(data.values, _names(data), _settings(data.values.shape, options))

    def estimate(
        self, data: Dataset, options: MecmOptions, draws: Array | None = None
    ) -> MecmResult:
        settings = _settings(data.values.shape, options)
        found = mecm.estimate(data.values, _names(data), settings, horizon=options.horizon)
        chosen = found.chosen
        methods: dict[str, Selection] = {}
        if settings.ranks is not None:
            methods["fixed"] = Selection(chosen.ranks, (row(chosen, found.fitted.moments.shape),))
        methods |= {str(name): selection for name, selection in found.fitted.selections.items()}
        resolved = {
            "lags": chosen.lags,
            "max_lags": settings.max_lags,
            "lag_criterion": settings.lag_criterion,
            "starts": settings.starts,
        }
        return MecmResult.model_validate(
            {
                "estimate": chosen.ranks,
                "method": next(iter(methods)),
                "methods": methods,
                "fit": _describe_fit(found, data),
                "warnings": found.notices,
                "data": data.summary,
                "sensitivity": found.sensitivity,
                "residual_checks": found.residual_checks,
                "options": options.model_copy(update=resolved),
            }
        )

    def candidates(self, result: MecmResult) -> Sequence[Estimate]:
        fit, least = result.fit, result.options.min_rank
        reached = {c.ranks: c.log_likelihood for c in fit.candidates if min(c.ranks) >= least}
        shape = len(fit.row_names), len(fit.column_names)
        return competing_pairs(result.estimate, reached, shape)[:_MOST_CANDIDATES]

    def recover(
        self,
        data: Dataset,
        options: MecmOptions,
        result: MecmResult,
        candidate: Estimate,
        streams: Streams,
        draws: range,
    ) -> Sequence[Recovery | None]:
        assert isinstance(candidate, tuple)
        series = data.values
        settings = _settings(series.shape, options).headline_at(result.fit.lags)
        parameters = candidate_model(
            series,
            settings,
            candidate=candidate,
            estimate=result.estimate,
            log_likelihoods={c.ranks: c.log_likelihood for c in result.fit.candidates},
        )
        quick = _for_bootstrap(settings)
        found = (recover(series, parameters, quick, streams.data(i)) for i in draws)
        return [None if ranks is None else Recovery(ranks) for ranks in found]

    def recovery_seconds(self, shape: tuple[int, ...], options: MecmOptions) -> float:
        size, lags = _matrix_shape(shape), 1 if options.lags is None else options.lags
        settings = _for_bootstrap(_settings(shape, options).headline_at(lags))
        fitting = fit_cost(shape[0], size, settings)
        return min(_MOST_CANDIDATES, prod(size) + 1) * (
            fitting.seconds + simulation_seconds(shape[0], size, lags)
        )

    def replication_cost(self, design: MecmDesign, options: MecmOptions) -> Cost:
        shape = (design.n_obs, *design.shape)
        size = _matrix_shape(shape)
        fitting = fit_cost(design.n_obs, size, _settings(shape, options))
        companion = (design.lags + 1.0) * prod(size)
        simulating = simulation_seconds(design.n_obs + designs.BURN_IN, size, design.lags)
        return Cost(
            fitting.seconds + simulating + 1e-9 * companion**3,
            fitting.memory_bytes + 32 * companion**2,
        )

    def check_design(self, design: MecmDesign, options: MecmOptions) -> None:
        if options.ranks is not None:
            message = "A study measures how the ranks are chosen; set the true ones in the design."
            raise InputError("invalid_field", message, field="options.ranks")
        plan = _design(design)
        designs.check_design(plan)
        check_ranks(plan.shape, None, options.min_rank)
        settings = _settings((plan.n_obs, *plan.shape), options)
        estimation.check_length(plan.n_obs, plan.shape, settings, field="design.n_obs")

    def truth(self, design: MecmDesign) -> Estimate:
        return design.ranks[0], design.ranks[1]

    def sample(self, design: MecmDesign, streams: Streams, replication: int) -> Array:
        return mecm.simulate(_design(design), streams, replication)

    def replicate(
        self, design: MecmDesign, options: MecmOptions, streams: Streams, replications: range
    ) -> Sequence[Outcome]:
        plan = _design(design)
        settings = _settings((plan.n_obs, *plan.shape), options)
        outcomes = []
        for replication in replications:
            fitted = mecm.fit(mecm.simulate(plan, streams, replication), settings)
            estimates = {str(name): found.estimate for name, found in fitted.selections.items()}
            truth = designs.draw_system(plan, streams).parameters
            outcomes.append(Outcome(estimates, study_measures(fitted, truth, settings)))
        return outcomes


def _matrix_shape(shape: tuple[int, ...]) -> tuple[int, int]:
    if len(shape) != 3:
        message = "mecm needs series of the form time × rows × columns."
        raise InputError("invalid_shape", message, field="series")
    return shape[1], shape[2]


def _settings(shape: tuple[int, ...], options: MecmOptions) -> mecm.Settings:
    size, headline = _matrix_shape(shape), options.methods[0]
    return mecm.Settings(
        methods=tuple(options.methods),
        lags=options.lags,
        max_lags=default_max_lags(shape[0], size) if options.max_lags is None else options.max_lags,
        lag_criterion=options.lag_criterion or ("bic" if headline == "pooled_trace" else headline),
        ranks=None if options.ranks is None else (options.ranks[0], options.ranks[1]),
        min_rank=options.min_rank,
        alpha=options.alpha,
        optimizer=options.optimizer,
        starts=default_starts(size) if options.starts is None else options.starts,
    )


def _for_bootstrap(settings: mecm.Settings) -> mecm.Settings:
    """Only the ranks of a bootstrap sample count, and further starts hardly ever change them."""
    return replace(settings, starts=min(settings.starts, _BOOTSTRAP_STARTS))


def _design(design: MecmDesign) -> mecm.Design:
    shape, ranks = (design.shape[0], design.shape[1]), (design.ranks[0], design.ranks[1])
    return mecm.Design(
        n_obs=design.n_obs,
        shape=shape,
        ranks=ranks,
        lags=design.lags,
        scale=design.scale or designs.authors_scale(shape, ranks, design.lags),
        unstructured_errors=design.errors == "unstructured",
        drift=design.drift,
    )


def _names(data: Dataset) -> mecm.Names:
    summary = data.summary
    assert summary.row_names is not None
    assert summary.column_names is not None
    return mecm.Names(summary.row_names, summary.column_names, summary.names)


def _describe_fit(found: mecm.Estimated, data: Dataset) -> dict[str, object]:
    names, identified = _names(data), found.identified
    row_pivots = [names.rows[index] for index in identified.row_pivots]
    column_pivots = [names.columns[index] for index in identified.column_pivots]
    relations = prod(found.chosen.ranks)
    step = max(ceil(len(data.values) * relations / _MOST_LISTED_VALUES), 1)
    cointegrated = identified.parameters.cointegrated(data.values[::step])
    return {
        **vars(found.chosen),
        **{name: matrix.tolist() for name, matrix in vars(identified.parameters).items()},
        "n_residuals": found.fitted.moments.n_residuals,
        "row_names": names.rows,
        "column_names": names.columns,
        "row_pivots": row_pivots,
        "column_pivots": column_pivots,
        "spectral_radius": found.spectral_radius,
        "cointegrated_names": [f"{r}_{c}" for r in row_pivots for c in column_pivots],
        "cointegrated_series": cointegrated.reshape(-1, relations).tolist() if relations else [],
        "cointegrated_step": step,
        "forecast": found.forecast.tolist(),
        "forecast_se": found.forecast_se.tolist(),
        "candidates": list(found.fitted.maxima.candidates.values()),
        "lag_selection": found.fitted.lag_selection,
        "kronecker_check": found.kronecker_check,
    }
