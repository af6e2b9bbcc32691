"""The hankel model, as the service sees it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar

from core.errors import InputError
from core.hankel.design import simulate
from core.hankel.diagnostics import notices, variations
from core.hankel.fit import fit_order, recovered_ranks
from core.hankel.moments import Moments
from core.hankel.requirements import checked_moments, require_room, require_stationary
from core.hankel.selection import Analysis, Method, Settings, stack_ranks
from core.hankel.system import minimal_order
from core.plausibility import Recovery
from core.replication import Outcome, Streams
from core.residuals import check_residuals, residual_notices
from core.sensitivity import sensitivity_notices
from core.types import Array, Estimate, Notice
from worker.dataset import Dataset
from worker.models.base import Cost, Model
from worker.models.hankel.costs import METHODS, Workload
from worker.models.hankel.results import HankelResult, fit_record, method_result
from worker.models.hankel.specs import HankelDesign, HankelOptions
from worker.schema import ResidualCheckRow, ResultWarning, SensitivityRow

# Samples are simulated and analysed in stacks of about this many values.
_STACK_VALUES = 200_000
_CANDIDATE_REACH = 2
# Of work that the checks will refuse: their message says more than that of a limit.
_REFUSED = Cost(0, 0)

_PAPER = {
    "description": "Tables 1 and 2 of the Hankel rank paper: five procedures on systems of order "
    "3. Its rows labelled modulus 0.2 are those of modulus 0.6.",
    "options": {
        "methods": ["gaussian_elimination", "bartlett", "aic", "bic", "rule_of_thumb"],
        "min_rank": 1,
    },
    "grid": {
        "noisy": [False, True],
        "blocks": [2, 3, 4],
        "modulus": [0.8, 0.4, 0.6],
        "n_obs": [250, 500, 2000],
    },
    "replications": 2000,
    "seed": 1,
}


class Hankel(Model[HankelOptions, HankelDesign, HankelResult]):
    name = "hankel"
    summary = "The order of a state-space system: the rank of its Hankel matrix of autocovariances."
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {"hankel-paper": _PAPER}
    example_design: ClassVar[Mapping[str, Any]] = {"n_obs": 100, "n_series": 2, "order": 2}

    options_type = HankelOptions
    design_type = HankelDesign
    result_type = HankelResult

    def cost(self, shape: tuple[int, ...], options: HankelOptions) -> Cost:
        if _too_short(shape[0], shape[1], options):
            return _REFUSED
        workload, methods = _plan(shape[0], shape[1], options)
        return workload.estimate(methods)

    def check(self, data: Dataset, options: HankelOptions) -> None:
        _checked(data, options)

    def estimate(
        self, data: Dataset, options: HankelOptions, draws: Array | None = None
    ) -> HankelResult:
        moments = _checked(data, options)
        n_obs, n_series = data.values.shape
        workload = Workload(n_obs, n_series, options.settings()).limited(options.methods or [])
        analysis = Analysis(moments, workload.settings)
        chosen = Workload(n_obs, n_series, Settings(blocks=analysis.blocks))
        methods = options.methods or chosen.default_methods()
        ranks = {method: analysis.rank(method) for method in methods}
        order = ranks[methods[0]]
        results = {method: method_result(analysis, method) for method in methods}
        fit = fit_order(analysis, order)
        sensitivity = variations(analysis, methods[0])
        checks = check_residuals(fit.residuals, fitted_parameters=2 * n_series * order)
        warnings = [
            *notices(analysis, ranks, fit, data.summary.names),
            *sensitivity_notices(order, sensitivity),
            *residual_notices(checks),
            *([] if options.methods else _left_out(methods)),
        ]
        resolved = {
            "methods": methods,
            "blocks": options.blocks or analysis.blocks.future,
            "lags": analysis.lags,
            "alpha": analysis.alpha,
        }
        return HankelResult(
            model=self.name,
            estimate=order,
            method=methods[0],
            methods=results,
            fit=fit_record(analysis, fit),
            warnings=[ResultWarning.model_validate(notice) for notice in warnings],
            data=data.summary,
            options=options.model_copy(update=resolved),
            sensitivity=[SensitivityRow.model_validate(row) for row in sensitivity],
            residual_checks=[ResidualCheckRow.model_validate(check) for check in checks],
        )

    def candidates(self, result: HankelResult) -> Sequence[Estimate]:
        """Those within two of the estimate that the headline method could have given."""
        largest = len(result.fit.canonical_correlations)
        if result.method == "likelihood":
            largest = max([result.estimate, *(r.rank for r in result.methods["likelihood"].table)])
        lowest = max(result.options.min_rank, result.estimate - _CANDIDATE_REACH)
        return range(lowest, min(largest, result.estimate + _CANDIDATE_REACH) + 1)

    def recover(
        self,
        data: Dataset,
        options: HankelOptions,
        result: HankelResult,
        candidate: Estimate,
        streams: Streams,
        draws: range,
    ) -> Sequence[Recovery | None]:
        assert isinstance(candidate, int)
        # The resolved blocks and lags, so that the echoed options give the same confidence.
        analysis = Analysis(Moments.of(data.values), result.options.settings())
        rngs = [streams.data(draw) for draw in draws]
        method = next(iter(result.methods))
        return recovered_ranks(analysis, method, candidate, rngs, low=candidate < result.estimate)

    def recovery_seconds(self, shape: tuple[int, ...], options: HankelOptions) -> float:
        workload, methods = _plan(shape[0], shape[1], options)
        simulation = 1e-3 + _simulation_seconds(shape[0], shape[1], workload.order)
        return (2 * _CANDIDATE_REACH + 1) * (simulation + workload.ranks(methods[:1]).seconds)

    def replication_cost(self, design: HankelDesign, options: HankelOptions) -> Cost:
        if _too_short(design.n_obs, design.n_series, options):
            return _REFUSED
        workload, methods = _plan(design.n_obs, design.n_series, options, design.order)
        cost = workload.ranks(methods)
        steps, m = design.n_obs + design.to_core().burn_in, design.n_series
        return Cost(
            cost.seconds + _simulation_seconds(steps, m, design.order),
            cost.memory_bytes + 64 * steps * m + 64 * (m + 128) ** 2,
        )

    def check_design(self, design: HankelDesign, options: HankelOptions) -> None:
        if system := design.to_core().system:
            require_stationary(system)
            self.truth(design)
        methods, settings = options.methods or [], options.settings()
        require_room(design.n_obs, design.n_series, methods, settings, field="design.n_obs")

    def truth(self, design: HankelDesign) -> Estimate:
        system = design.to_core().system
        if system is None:
            return design.order
        order = minimal_order(system, noise_variance=float(design.noisy))
        if order is None:
            message = "The variances of this system are too large to compute."
            raise InputError("unstable_system", message, field="design.a")
        return order

    def sample(self, design: HankelDesign, streams: Streams, replication: int) -> Array:
        sample: Array = simulate(design.to_core(), [streams.data(replication)])[0]
        return sample

    def replicate(
        self, design: HankelDesign, options: HankelOptions, streams: Streams, replications: range
    ) -> Sequence[Outcome]:
        workload, methods = _plan(design.n_obs, design.n_series, options, design.order)
        drawn, m = design.to_core(), design.n_series
        each = (
            (design.n_obs + drawn.burn_in) * m
            + (m * sum(workload.blocks)) ** 2
            + min(16 * m, 256) ** 2
        )
        size = max(1, _STACK_VALUES // each)
        outcomes: list[Outcome] = []
        for start in range(0, len(replications), size):
            rngs = [streams.data(index) for index in replications[start : start + size]]
            outcomes += map(Outcome, stack_ranks(simulate(drawn, rngs), methods, workload.settings))
        return outcomes


def _too_short(n_obs: int, n_series: int, options: HankelOptions) -> bool:
    try:
        require_room(n_obs, n_series, options.methods or [], options.settings(), field="series")
    except InputError:
        return True
    return False


def _checked(data: Dataset, options: HankelOptions) -> Moments:
    n_obs, n_series = data.values.shape
    require_room(n_obs, n_series, options.methods or [], options.settings(), field="series")
    return checked_moments(data.values, data.summary.names)


def _plan(
    n_obs: int, n_series: int, options: HankelOptions, order: int | None = None
) -> tuple[Workload, list[Method]]:
    workload = Workload(n_obs, n_series, options.settings())
    if order is not None:
        workload = replace(workload, order=order)
    methods = options.methods or workload.default_methods()
    return workload.limited(methods), methods


def _simulation_seconds(steps: int, n_series: int, order: int) -> float:
    return 6e-5 + steps * (
        n_series * (3e-8 + 2e-9 * min(n_series, 16) + 1e-10 * n_series) + 1e-10 * order**2
    )


def _left_out(methods: Sequence[Method]) -> list[Notice]:
    missing = " and ".join(method for method in METHODS if method not in methods)
    message = f"Left out by default at this size: {missing}. Name them in methods to insist."
    return [Notice("methods_left_out", message)] if missing else []
