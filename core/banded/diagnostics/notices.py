"""Reasons to doubt a banded fit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.automatic import suggestion
from core.banded import bands
from core.banded.analysis import SENSITIVITY_STEPS, Analysis
from core.banded.diagnostics.misfit import (
    CORRELATION_LEVEL,
    check_error_correlation,
    distant_dependence,
)
from core.banded.fitting.fitted import FittedProcess
from core.banded.fitting.likelihood import ROW_NORM_BOUND
from core.banded.fitting.trends import TRENDING_AUTOCORRELATION, long_range_autocorrelation
from core.banded.options import PUBLISHED_ESTIMATORS
from core.banded.process import UNIT_ROOT_TOLERANCE
from core.banded.sizes import widest_bandwidth
from core.checks import quote_names
from core.diagnostics.residuals import ResidualCheck, check_residuals, residual_notices
from core.diagnostics.sensitivity import Variation, sensitivity_notices
from core.diagnostics.unit_roots import adf_p_values
from core.types import Array, Notice

_NEAR_UNIT_RADIUS = 0.98
_UNIT_ROOT_LEVEL = 0.05
_UNEQUAL_UNITS = 10
_SHORT_SAMPLE = 200


@dataclass(frozen=True)
class Diagnosis:
    notices: list[Notice]
    sensitivity: list[Variation]
    # These end with `error_correlation`.
    residual_checks: list[ResidualCheck]
    error_correlation: ResidualCheck


def diagnose(
    analysis: Analysis,
    fit: FittedProcess,
    radius: float,
    names: Sequence[str],
    *,
    is_published: bool,
) -> Diagnosis:
    """`fit` is the reported one, and `radius` its spectral radius. The published methods are not
    told of further lags or drivers, which they cannot take."""
    series, settings = analysis.panel.standard, analysis.settings
    chosen = analysis.select(settings.methods[0]).estimate
    variations = _variations(analysis, chosen)
    checks = check_residuals(fit.residuals(series), fitted_parameters=_n_coefficients(analysis))
    correlation = check_error_correlation(analysis)
    notices = [
        *([] if is_published else _dynamics_notices(analysis)),
        *_order_notices(analysis, names),
        *_bandwidth_notices(analysis, chosen),
        *(sensitivity_notices(chosen, variations) if settings.bandwidth is None else []),
        *_stationarity_notices(series, fit, radius, names),
        *_estimator_notices(analysis, fit, correlation, names),
        *residual_notices(checks),
    ]
    return Diagnosis(notices, variations, [*checks, correlation], correlation)


def _n_coefficients(analysis: Analysis) -> int:
    """The number in A, in each Bₗ and on the drivers' past, in all equations together."""
    n_series, dynamics = len(analysis.panel.scale), analysis.settings.dynamics
    in_band = int(bands.inside(n_series, analysis.bandwidth).sum())
    return in_band * (dynamics.lags + 1) + n_series * (dynamics.factors * dynamics.memory - 1)


def _variations(analysis: Analysis, chosen: int) -> list[Variation]:
    """The choice under nearby limits. One below the choice would change it for certain, so none
    is tried."""
    limit, method = analysis.settings.max_bandwidth, analysis.settings.methods[0]
    limits = {min(max(limit + step, chosen, 1), analysis.reach) for step in SENSITIVITY_STEPS}
    return [
        Variation("max_bandwidth", other, analysis.select(method, other).estimate)
        for other in sorted(limits | {limit})
    ]


def _dynamics_notices(analysis: Analysis) -> list[Notice]:
    """Warn of lags and drivers that the data show and the model leaves out."""
    dynamics, notices = analysis.settings.dynamics, []
    if (shown := analysis.factors_shown) > dynamics.factors:
        finding = (
            f"The series share at least {shown} common driver{'s' if shown > 1 else ''}, and "
            f"factors is {dynamics.factors}. One that is left out can pass for a band, or hide one."
        )
        notices.append(suggestion("unmodelled_drivers", finding, factors="auto"))
    if (shown := analysis.lags_shown) > dynamics.lags:
        finding = f"The series depend on their past at lag {shown}, and lags is {dynamics.lags}."
        notices.append(suggestion("too_few_lags", finding, lags="auto"))
    return notices


def _widest_bandwidth(analysis: Analysis) -> int:
    n_obs, n_series = analysis.panel.standard.shape
    return widest_bandwidth(n_obs, n_series, analysis.settings.dynamics)


def _order_notices(analysis: Analysis, names: Sequence[str]) -> list[Notice]:
    if (link := distant_dependence(analysis)) is None:
        return []
    (row, column), settings = link, analysis.settings
    advice = "Put neighbours side by side with prepare.columns or arrangement from_data."
    if settings.arrangement == "from_data":
        advice = "The search found no order that fits."
    if settings.max_bandwidth < _widest_bandwidth(analysis):
        advice += " A larger max_bandwidth may help."
    return [
        Notice(
            "not_banded",
            f"The data do not look banded in this order: {names[row]!r} depends on the past of "
            f"{names[column]!r}, {abs(row - column)} columns away, and max_bandwidth is "
            f"{settings.max_bandwidth}. {advice} "
            "Locations that do not lie along a line can also be the cause.",
        )
    ]


def _bandwidth_notices(analysis: Analysis, chosen: int) -> list[Notice]:
    settings, notices = analysis.settings, []
    n_obs = len(analysis.panel.standard)
    if chosen == settings.max_bandwidth:
        widest = _widest_bandwidth(analysis)
        advice = f"Raise it (up to {widest})" if chosen < widest else "These data allow no more"
        message = (
            f"{settings.methods[0]} chose {chosen}, which is max_bandwidth: the band may be wider, "
            f"or the columns out of order. {advice}."
        )
        notices.append(Notice("at_max_bandwidth", message))
    if analysis.bandwidth < chosen:
        message = (
            f"The bandwidth is fixed at {analysis.bandwidth}, but {settings.methods[0]} finds "
            f"dependence up to distance {chosen}."
        )
        notices.append(Notice("bandwidth_too_narrow", message))
    if settings.bandwidth is None and settings.methods[0] == "ratio":
        message = (
            "The published ratio rule often chooses too wide a band, and can never choose 0. "
            "pooled_score is more accurate."
        )
        notices.append(Notice("unreliable_method", message))
    elif settings.bandwidth is None and n_obs < _SHORT_SAMPLE:
        message = (
            f"With {n_obs} observations, weak dependence goes unseen and the estimate may be too "
            "narrow. The option confidence shows which bandwidths stay plausible."
        )
        notices.append(Notice("short_sample", message))
    return notices


def _stationarity_notices(
    series: Array, fit: FittedProcess, radius: float, names: Sequence[str]
) -> list[Notice]:
    notices = []
    if radius > 1 + UNIT_ROOT_TOLERANCE:
        message = (
            f"The fit is explosive: its spectral radius is {radius:.4g}. Do not iterate "
            "its forecasts far ahead."
        )
        notices.append(Notice("explosive_fit", message))
    persistent = np.flatnonzero(long_range_autocorrelation(series) > TRENDING_AUTOCORRELATION)
    wandering = persistent[adf_p_values(series[:, persistent]) > _UNIT_ROOT_LEVEL].tolist()
    # In a short sample a few of many stationary series wander by chance.
    if fit.weighting or len(wandering) > (0 if radius > _NEAR_UNIT_RADIUS else len(names) / 4):
        listed = quote_names([names[index] for index in wandering or persistent.tolist()])
        message = (
            f"These series trend or wander, and the model assumes that none does: {listed}. "
            "One-step forecasts can still be good (check with holdout); for the bandwidth, "
            "compare with prepare.transform diff."
        )
        if fit.weighting:
            message += (
                " The fit describes the recent past: an observation's weight halves with every "
                f"{fit.weighting.half_life:.0f} steps of age (reweight false turns this off)."
            )
        notices.append(Notice("non_stationary", message))
    return notices


def _estimator_notices(
    analysis: Analysis, fit: FittedProcess, correlation: ResidualCheck, names: Sequence[str]
) -> list[Notice]:
    settings, scale, notices = analysis.settings, analysis.panel.scale, []
    if settings.estimator == "penalised_likelihood" and correlation.p_value < CORRELATION_LEVEL:
        message = (
            "The errors are correlated across locations, or A reaches farther than the past can "
            "show. penalised_likelihood assumes uncorrelated errors, so its A and B are biased "
            "and their standard errors do not hold. The estimator limited_information makes no "
            "such assumption."
        )
        notices.append(Notice("correlated_errors", message))
    if not fit.converged:
        message = "The search for the best A stopped early, so A and B are approximate."
        notices.append(Notice("not_converged", message))
    own_scale = analysis.regression.own_scale
    bounded = fit.process.a if own_scale is None else bands.rescaled(fit.process.a, 1 / own_scale)
    norms = np.linalg.norm(bounded, axis=1)
    if settings.estimator == "penalised_likelihood" and norms.max() > ROW_NORM_BOUND:
        held = [names[index] for index in np.flatnonzero(norms > ROW_NORM_BOUND).tolist()]
        message = (
            f"The rows of A for {quote_names(held)} are held at the largest size that the "
            "estimator allows. The model fits them badly: do not interpret their coefficients."
        )
        notices.append(Notice("coefficients_at_bound", message))
    spread = scale.max() / scale.min()
    published = settings.estimator in PUBLISHED_ESTIMATORS
    if published and spread > _UNEQUAL_UNITS:
        message = (
            f"The columns' standard deviations differ by a factor of {spread:.3g}, and "
            f"{settings.estimator} gives the equations of the smaller ones almost no weight. "
            "The default estimator does not depend on units."
        )
        notices.append(Notice("unequal_units", message))
    if settings.estimator == "reduced_equations":
        kept = min(settings.kept_equations, len(scale))
        if kept < (count := 4 * analysis.bandwidth + 1):
            message = (
                f"Each row keeps {kept} equations for up to {count} coefficients, which leaves "
                "them undetermined: this is the solution of least norm. Raise kept_equations."
            )
            notices.append(Notice("too_few_equations", message))
    return notices
