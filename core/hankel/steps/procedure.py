"""The procedure for a step test: fit each order, choose one, describe it and check it."""

from collections.abc import Sequence
from dataclasses import replace

from core.adjustments.seasons import written_periods
from core.automatic import is_automatic, suggestion
from core.checks import require_observations
from core.diagnostics.confidence import Recovery
from core.diagnostics.residuals import check_residuals, residual_notices
from core.diagnostics.support import supported
from core.errors import InputError
from core.fitting.forecasts import finite_part
from core.hankel.checks import checked_band, require_one_choice_of_order
from core.hankel.diagnostics.mode_notices import mode_notices
from core.hankel.fitting.modes import Clock
from core.hankel.options import Options
from core.hankel.record import Record
from core.hankel.result import Result
from core.hankel.selection.likelihood import HankelLikelihoodRow
from core.hankel.steps.description import describe, forecast
from core.hankel.steps.diagnostics import evidence, notices
from core.hankel.steps.experiment import Experiment, is_step_test
from core.hankel.steps.noise import NOISE_FLOOR
from core.hankel.steps.regression import StepFit
from core.hankel.steps.search import MAX_ORDER, OBSERVATIONS_PER_STATE, choose, fit_orders
from core.result import Selection
from core.sample import Sample
from core.simulation.replication import Streams
from core.types import Notice

_MIN_OBSERVATIONS, _MIN_RUN_LENGTH = 15, 10
# Simulated noise runs for this many steps first, to forget that it started from zero.
_BURN_IN = 200


def applies(record: Record, options: Options) -> bool:
    """Return whether a record with inputs is to be analysed as a step test."""
    if not is_automatic(options, "record"):
        return options.record == "transient"
    return not _unusable_option(options) and is_step_test(record, options.inputs_before)


def suggestions(record: Record, options: Options) -> list[Notice]:
    """Warn of a step test that the options have analysed as a stationary record."""
    if not is_step_test(record, options.inputs_before):
        return []
    finding = (
        "The inputs only step, and the methods for stationary records can then get the gain far "
        "wrong. A step test takes no lags, blocks, seasons, detrend or method but likelihood."
    )
    return [suggestion("looks_like_step_test", finding, record="transient")]


def check(record: Record, sample: Sample, options: Options) -> None:
    """Raise an `InputError` if the record cannot be analysed as a step test."""
    _experiment(record, options)


def analyse(record: Record, sample: Sample, options: Options) -> Result:
    experiment = _experiment(record, options)
    fits = fit_orders(experiment, options.order or 0, options.min_rank)
    chosen = choose(fits, options.min_rank)
    fitted = fits[chosen if options.order is None else options.order]
    resolved = replace(
        options,
        record="transient",
        methods=["likelihood"],
        modes=options.seeks_modes,
        sample_rate=options.sample_rate or sample.sample_rate,
        detrend=False,
        seasons=1,
    )
    band = checked_band(options.band, resolved.sample_rate) if resolved.modes else None
    fit = describe(fitted, experiment, Clock.of(sample.frequency, resolved.sample_rate), band)
    # The errors of an exact response are rounding, which follows no model.
    noisy = fit.residuals[:, fit.residuals.std(axis=0) > NOISE_FLOOR]
    checks = check_residuals(noisy, fitted_parameters=fitted.noise.lags)
    future = record.future_inputs(sample)
    ahead, overflow = finite_part(forecast(fitted, experiment, options.horizon, future))
    result = Result(
        estimate=fit.order,
        method="likelihood" if options.order is None else "fixed",
        methods={"likelihood": Selection(chosen, _table(fits, chosen, options.min_rank))},
        fit=fit,
        warnings=[
            *mode_notices(fit, resolved),
            *notices(fitted, experiment, fit, chosen),
            *residual_notices(checks),
            *overflow,
        ],
        sensitivity=[],
        residual_checks=checks,
        options=resolved,
        forecast=ahead and replace(ahead, names=record.names[record.n_inputs :]),
    )
    return supported(result, evidence(fits, chosen, options.min_rank, experiment), [])


def recover(
    record: Record, options: Options, estimate: int, candidate: int, streams: Streams, draws: range
) -> Sequence[Recovery]:
    """Add fresh noise to the fit of order `candidate`, and choose the order again in each draw."""
    experiment, lowest = _experiment(record, options), options.min_rank
    fits = fit_orders(experiment, candidate, lowest)
    fitted, found = fits[candidate], []
    for draw in draws:
        rng, outputs = streams.data(draw), []
        for measured, errors in zip(experiment.outputs, fitted.errors, strict=True):
            shocks = rng.standard_normal((_BURN_IN + len(errors), errors.shape[1]))
            outputs.append(measured - errors + fitted.noise.continued(errors, shocks)[_BURN_IN:])
        refits = fit_orders(experiment.with_outputs(outputs), candidate + 1, lowest)
        as_extreme = None
        if candidate < estimate:
            as_extreme = _improvement_above(refits, candidate) >= _improvement_above(
                fits, candidate
            )
        found.append(Recovery(choose(refits, lowest), as_extreme))
    return found


def _improvement_above(fits: list[StepFit], order: int) -> float:
    """Return by how much the best higher order beats `order` on the criterion."""
    return fits[order].criterion - min(fit.criterion for fit in fits[order + 1 :])


def _table(fits: list[StepFit], chosen: int, min_rank: int) -> list[HankelLikelihoodRow]:
    """The deviance and the criterion are measured from the deviance of order 0."""
    base = fits[0].deviance
    return [
        HankelLikelihoodRow(order, fit.criterion - base, fit.deviance - base, refined=True)
        for order, fit in enumerate(fits)
        if order >= min_rank and (not fit.fits_a_drift or order == chosen)
    ]


def _unusable_option(options: Options) -> str | None:
    """Return the name of an option that a step test cannot honour, if one is set."""
    unusable = {
        "lags": options.lags is not None,
        "blocks": options.blocks is not None,
        "seasons": bool(written_periods(options.seasons)),
        "detrend": options.detrend is True,
        "methods": any(method != "likelihood" for method in options.methods or ()),
        "order": (options.order or 0) > MAX_ORDER,
        "min_rank": options.min_rank > MAX_ORDER,
    }
    return next((name for name, is_set in unusable.items() if is_set), None)


def _experiment(record: Record, options: Options) -> Experiment:
    if name := _unusable_option(options):
        message = (
            f"A step test cannot take this value of {name}. It is fitted by likelihood alone, up "
            f"to order {MAX_ORDER}, with no lags, blocks, seasons or detrend."
        )
        raise InputError("invalid_field", message, field=name)
    require_one_choice_of_order(options)
    record.require_run_length(_MIN_RUN_LENGTH, "in a step test")
    n_obs, n_series = record.values.shape
    needed = max(_MIN_OBSERVATIONS, 3 * n_series)
    require_observations(n_obs, needed, f"for a step test of {n_series} series")
    for name, order in (("order", options.order or 0), ("min_rank", options.min_rank)):
        purpose = f"for order {order} in a step test"
        require_observations(n_obs, OBSERVATIONS_PER_STATE * order, purpose, field=name)
    return Experiment.of(record, options.inputs_before)
