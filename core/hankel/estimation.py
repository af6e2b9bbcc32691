"""The whole procedure: choose the horizons, select the order, realise it, vary, check and warn."""

from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import ArrayLike

from core.adjustments.seasons import seasons_option
from core.calls import SeriesNames, run_estimate, series_and_keywords
from core.diagnostics.residuals import check_residuals, residual_notices
from core.diagnostics.sensitivity import sensitivity_notices
from core.diagnostics.support import supported
from core.fitting.forecasts import finite_part
from core.hankel.adjustments import adjust
from core.hankel.checks import checked_band, require_enough_data
from core.hankel.diagnostics import recovery
from core.hankel.diagnostics.evidence import evidence, remarks
from core.hankel.diagnostics.mode_notices import mode_notices
from core.hankel.diagnostics.notices import notices, variations
from core.hankel.fitting.description import describe, table_rows
from core.hankel.fitting.forecast import forecast
from core.hankel.fitting.modes import Clock, ModalAnalysis, find_modes
from core.hankel.fitting.plant_modes import plant_modes
from core.hankel.options import Options
from core.hankel.record import Record
from core.hankel.result import Result
from core.hankel.selection.analysis import Analysis
from core.hankel.selection.likelihood import Fitted, OrderSearch
from core.hankel.selection.size_limits import default_methods, left_out_notices, with_block_limit
from core.result import Selection
from core.sample import Labels, Sample


@dataclass(frozen=True, kw_only=True)
class _Keywords(Options, SeriesNames):
    pass


@series_and_keywords(_Keywords)
def estimate(series: ArrayLike, *, names: Labels = None, **options: Any) -> Result:
    """Estimate the number of states of the linear system behind the series, and fit that system.

    Parameters
    ----------
    series : array or data frame
        Time × series, oldest first. A flat array is one series.

    Returns
    -------
    Result
        `estimate` is the order. `fit` holds the state-space matrices, the poles and the modes.

    Raises
    ------
    InputError
        If an option is wrong, or the series are too short, constant, collinear or incomplete.

    Examples
    --------
    >>> result = estimate(simulate(order=2, n_series=3))
    >>> result.estimate, result.fit.realisation.c.shape
    (2, (3, 2))
    """
    runs = options.get("runs")
    sample = (
        Sample.of_runs(series, names, runs) if isinstance(runs, str) else Sample.of(series, names)
    )
    return run_estimate(sample, options, Options, analyse, recovery)


def check(sample: Sample, options: Options) -> None:
    """Raise an `InputError` if the sample and the options cannot be analysed."""
    _check_options(sample, options)
    adjust(sample, options)


def _check_options(sample: Sample, options: Options) -> None:
    Record.of(sample, options)
    require_enough_data(sample.values.shape, options)
    checked_band(options.band, options.sample_rate or sample.sample_rate)


def analyse(sample: Sample, options: Options) -> Result:
    _check_options(sample, options)
    adjusted, (n_obs, n_series) = adjust(sample, options), sample.values.shape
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
    fit = describe(analysis, fitted, _modes(sample, resolved, search, fitted))
    sensitivity = variations(analysis, methods[0]) if options.order is None else []
    checks = check_residuals(fit.residuals, fitted_parameters=2 * moments.n_outputs * order)
    ahead, overflow = finite_part(
        forecast(adjusted, fitted, search.autoregression, options.horizon)
    )
    result = Result(
        estimate=order,
        method=methods[0] if options.order is None else "fixed",
        methods=selections,
        fit=fit,
        warnings=[
            *mode_notices(fit, resolved),
            *adjusted.notices,
            *notices(analysis, ranks, fit, names),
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
    unnamed = remarks(methods[0], at_limit) if methods == defaults else None
    return supported(result, evidence(result.methods, search, analysis.alpha), sensitivity, unnamed)


def _modes(
    sample: Sample, options: Options, search: OrderSearch, fitted: Fitted
) -> ModalAnalysis | None:
    if not options.modes:
        return None
    band = checked_band(options.band, options.sample_rate)
    modal = (
        plant_modes(search, fitted, band) if options.inputs else find_modes(search.moments, band)
    )
    return modal.in_units(Clock.of(sample.frequency, options.sample_rate))
