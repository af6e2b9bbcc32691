"""The procedure for a stationary record, with or without inputs.

Adjust the series, choose the lags and blocks, let each method choose the order, fit the first
method's order, and then check that fit and forecast from it.
"""

from dataclasses import replace

from core.adjustments.seasons import seasons_option
from core.checks import require_observations
from core.diagnostics.residuals import check_residuals, residual_notices
from core.diagnostics.sensitivity import sensitivity_notices
from core.diagnostics.support import supported
from core.fitting.forecasts import finite_part
from core.hankel import steps, transient
from core.hankel.adjustments import adjust
from core.hankel.checks import checked_band, min_blocks, require_enough_data
from core.hankel.diagnostics.evidence import evidence, warnings_as_notes
from core.hankel.diagnostics.mode_notices import mode_notices
from core.hankel.diagnostics.notices import notices, variations
from core.hankel.diagnostics.plant_notices import plant_notices
from core.hankel.fitting.description import describe, table_rows, with_plant
from core.hankel.fitting.forecast import forecast
from core.hankel.fitting.modes import Clock, ModalAnalysis, find_modes
from core.hankel.fitting.plant import Plant
from core.hankel.fitting.plant_modes import plant_modes
from core.hankel.options import Options
from core.hankel.record import Record
from core.hankel.result import Result
from core.hankel.selection.analysis import Analysis
from core.hankel.selection.likelihood import Fitted, OrderSearch
from core.hankel.selection.size_limits import default_methods, left_out_notices, with_block_limit
from core.result import Selection
from core.sample import Sample

_MIN_RUN_LENGTH = 20


def check(record: Record, sample: Sample, options: Options) -> None:
    """Raise an `InputError` if the record cannot be analysed as a stationary one."""
    _require_length(record, options)
    adjust(record, sample.frequency, options, seek_drift=False)


def analyse(record: Record, sample: Sample, options: Options) -> Result:
    """Estimate the order. All fits are of the whitened series until `describe` converts them."""
    _require_length(record, options)
    n_obs, n_series = record.values.shape
    adjusted = adjust(record, sample.frequency, options)
    options = options.for_sample(sample.values.size)
    moments, names = adjusted.moments, adjusted.names
    settings = with_block_limit(options.settings(), options.methods or [], n_obs, n_series)
    analysis = Analysis(moments, settings)
    defaults = default_methods(n_obs, n_series, moments.n_inputs, analysis.blocks)
    methods = options.methods or defaults
    ranks = {method: analysis.rank(method) for method in methods}
    selections = {name: Selection(rank, table_rows(analysis, name)) for name, rank in ranks.items()}
    order = ranks[methods[0]] if options.order is None else options.order
    resolved = replace(
        options,
        methods=methods,
        blocks=options.blocks or analysis.blocks.future,
        lags=analysis.lags,
        alpha=analysis.alpha,
        modes=options.seeks_modes,
        sample_rate=options.sample_rate or sample.sample_rate,
        record="stationary",
        detrend=adjusted.slopes is not None,
        seasons=seasons_option(adjusted.periods),
    )
    search = analysis.search
    fitted = search.realise(order)
    clock = Clock.of(sample.frequency, resolved.sample_rate)
    fit = describe(analysis, fitted, _modes(resolved, search, fitted, clock))
    plant_warnings = []
    if moments.n_inputs:
        plant = Plant.of(search, fitted)
        fit = with_plant(fit, search, plant, clock)
        plant_warnings = steps.suggestions(record, options)
        plant_warnings += plant_notices(fit, plant, moments, names[moments.n_inputs :])
    sensitivity = variations(analysis, methods[0]) if options.order is None else []
    checks = check_residuals(fit.residuals, fitted_parameters=2 * moments.n_outputs * order)
    future = record.future_inputs(sample)
    ahead, overflow = finite_part(
        forecast(adjusted, fitted, search.autoregression, options.horizon, future)
    )
    result = Result(
        estimate=order,
        method=methods[0] if options.order is None else "fixed",
        methods=selections,
        fit=fit,
        warnings=[
            *mode_notices(fit, resolved),
            *transient.overlooked(record, sample, options),
            *adjusted.notices,
            *notices(analysis, ranks, fit, names),
            *plant_warnings,
            *sensitivity_notices(order, sensitivity),
            *residual_notices(checks),
            *overflow,
            *([] if options.methods else left_out_notices(methods, moments.n_inputs)),
        ],
        sensitivity=sensitivity,
        residual_checks=checks,
        options=resolved,
        adjustments=adjusted.adjustments,
        forecast=ahead,
    )
    at_limit = [name for name, rank in ranks.items() if rank >= analysis.largest_rank(name)]
    as_notes = warnings_as_notes(methods[0], at_limit) if methods == defaults else None
    scores = evidence(result.methods, search, analysis.alpha)
    return supported(result, scores, sensitivity, as_notes)


def _require_length(record: Record, options: Options) -> None:
    """Refuse a record, or one of its runs, that is too short for the options."""
    require_enough_data(record.values.shape, options)
    if len(record.lengths) == 1:
        return
    record.require_run_length(_MIN_RUN_LENGTH, "to be pooled with the others")
    settings, n_series = options.settings(), len(record.names)
    n_outputs = n_series - record.n_inputs
    windows = {
        "runs": 1,
        "lags": settings.lags or 0,
        "blocks": settings.blocks.lags if settings.blocks else 0,
        "order": min_blocks(n_outputs, options.order or 0).lags,
        "min_rank": min_blocks(n_outputs, options.min_rank).lags,
    }
    for option, lags in windows.items():
        usable = sum(length - lags for length in record.lengths if length > lags + 1)
        needed = n_series * (lags + 1) + len(record.lengths)
        purpose = f"beyond the first {lags} of each run, for this value of {option}"
        require_observations(usable, needed, purpose, field=option)


def _modes(
    options: Options, search: OrderSearch, fitted: Fitted, clock: Clock
) -> ModalAnalysis | None:
    """Find the physical modes, if they are wanted. With inputs they are poles of the fit."""
    if not options.modes:
        return None
    band, moments = checked_band(options.band, options.sample_rate), search.moments
    if options.inputs:
        return plant_modes(search, fitted, band).in_units(clock)
    modal = find_modes(moments, band)
    # The search reads K runs end to end. Products across the joins have mean zero, which scales the
    # autocovariance at lag j by 1 − j(K − 1)/T, and so adds (K − 1)/T to every rate of decay.
    added = (len(moments.runs) - 1) / moments.n_obs
    modes = [mode.with_less_decay(added) for mode in modal.modes]
    return replace(modal, modes=modes).in_units(clock)
