"""Reasons to doubt a banded fit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from core.banded import bands
from core.banded.analysis import Analysis
from core.banded.fitting.likelihood import ROW_NORM_BOUND
from core.banded.fitting.limited_information import limited_information
from core.banded.fitting.moments import JITTER, centred_pairs
from core.banded.fitting.trends import TRENDING_MEMORY, long_memory, score_inflation
from core.banded.options import affordable_bandwidth, widest_bandwidth
from core.banded.process import Fit
from core.banded.selection.bayes_factor import Evidence
from core.banded.selection.scores import far_scores, pair_scores
from core.checks import quote_names
from core.diagnostics.residuals import ResidualCheck, check_residuals, residual_notices
from core.diagnostics.sensitivity import Variation, sensitivity_notices
from core.diagnostics.unit_roots import adf_p_values
from core.types import Array, Notice

_SENSITIVITY_STEPS = (-4, -2, 2)
_CORRELATION_LEVEL = 0.01
# The search for distant dependence reads all the data once for each row that it examines.
_FAR_SEARCH_VALUES, _FAR_SEARCH_PAIRS = 8e7, 1e5
_FEWEST_SEARCHED_ROWS = 8
_EXPLOSIVE_RADIUS, _NEAR_UNIT_RADIUS = 1.0, 0.98
_UNIT_ROOT_LEVEL = 0.05
_UNEQUAL_UNITS = 10
_SHORT_SAMPLE = 200


@dataclass(frozen=True)
class Diagnosis:
    notices: list[Notice]
    sensitivity: list[Variation]
    residual_checks: list[ResidualCheck]


def sensitivity_reach(n_obs: int, n_series: int, max_bandwidth: int) -> int:
    """The largest `max_bandwidth` that `diagnose` tries."""
    return min(max_bandwidth + max(_SENSITIVITY_STEPS), affordable_bandwidth(n_obs, n_series))


def diagnose(analysis: Analysis, fit: Fit, radius: float, names: Sequence[str]) -> Diagnosis:
    """`fit` is the reported one, and `radius` its spectral radius."""
    series, settings, bandwidth = analysis.panel.standard, analysis.settings, analysis.bandwidth
    chosen = analysis.select(settings.methods[0]).estimate
    variations = _variations(analysis, chosen)
    coefficients = int(2 * bands.inside(len(names), bandwidth).sum()) - len(names)
    checks = check_residuals(fit.residuals(series), fitted_parameters=coefficients)
    correlation = check_error_correlation(
        series, analysis.likelihood_fit(bandwidth), analysis.panel.freedom
    )
    notices = [
        *_order_notices(analysis, names),
        *_bandwidth_notices(analysis, chosen),
        *(sensitivity_notices(chosen, variations) if settings.bandwidth is None else []),
        *_stationarity_notices(series, fit, radius, names),
        *_estimator_notices(analysis, fit, correlation, names),
        *residual_notices(checks),
    ]
    return Diagnosis(notices, variations, [*checks, correlation])


def check_error_correlation(series: Array, fit: Fit, freedom: float = 1) -> ResidualCheck:
    """Within the band A takes up any correlation of the errors, so look just beyond it.

    Two tests share the level. One sums the squared correlations of the errors there. The other is
    for a correlation ρ between all adjacent errors: the fit then mixes ρ times row i + 1 into row
    i, and the outer entry of B that does not fit in the band is left in the residual.
    """
    errors = fit.residuals(series)
    lagged = centred_pairs(series)[1]
    if fit.weighting is not None:
        errors *= np.sqrt(fit.weighting.weights)[:, None]
        lagged = centred_pairs(series, fit.weighting.weights)[1]
    errors -= errors.mean(axis=0)
    distance, b = fit.process.bandwidth + 1, fit.process.b
    together = pair_scores(errors, errors, distance)[:-distance, -1]
    with_past = pair_scores(errors, lagged, distance)
    left_over = np.concatenate([with_past[:-1, -1], with_past[1:, 0]])
    expected = np.concatenate([b[1:, -1], b[:-1, 0]])
    # With no band there is no A to hide anything.
    adjacent = (left_over @ expected) ** 2 / (expected @ expected + JITTER) if distance > 1 else 0
    tests = (len(together), freedom * float(together @ together)), (1, freedom * float(adjacent))
    p_value, statistic = min((float(chdtrc(count, value)), value) for count, value in tests)
    hypothesis = "The errors of nearby locations are uncorrelated"
    return ResidualCheck("error_correlation", hypothesis, statistic, min(2 * p_value, 1.0))


def _variations(analysis: Analysis, chosen: int) -> list[Variation]:
    """A limit below the estimate would change it for certain, so none is tried."""
    limit, method = analysis.settings.max_bandwidth, analysis.settings.methods[0]
    limits = {min(max(limit + step, chosen, 1), analysis.reach) for step in _SENSITIVITY_STEPS}
    return [
        Variation("max_bandwidth", other, analysis.select(method, other).estimate)
        for other in sorted(limits | {limit})
    ]


def far_link(analysis: Analysis) -> tuple[int, int] | None:
    """A row and a location beyond every bandwidth tried, if errors depend on such a past."""
    series, settings = analysis.panel.standard, analysis.settings
    n_series = series.shape[1]
    bandwidth = max(analysis.bandwidth, analysis.select(settings.methods[0]).estimate)
    limit = max(bandwidth, settings.max_bandwidth)
    # This fit stays right under correlated errors, which would otherwise raise a false alarm.
    errors = limited_information(series, bandwidth).residuals(series)
    affordable = min(_FAR_SEARCH_VALUES / series.size, _FAR_SEARCH_PAIRS / n_series)
    count = min(max(int(affordable), _FEWEST_SEARCHED_ROWS), n_series)
    rows = np.linspace(0, n_series - 1, count).round().astype(np.int64)
    far = np.abs(rows[:, None] - np.arange(n_series)) > limit
    scores = (
        far_scores(errors, centred_pairs(series)[1], rows, bandwidth) * far * analysis.panel.freedom
    )
    scores /= score_inflation(series)[rows, None]
    if not Evidence(scores[far], np.ones(far.sum()), in_all=(1,), in_some=(4, 16, 64)).counts:
        return None
    place, column = divmod(int(scores.argmax()), n_series)
    return int(rows[place]), column


def _order_notices(analysis: Analysis, names: Sequence[str]) -> list[Notice]:
    if (link := far_link(analysis)) is None:
        return []
    (row, column), settings = link, analysis.settings
    advice = "Put neighbours side by side with prepare.columns or arrangement from_data."
    if settings.arrangement == "from_data":
        advice = "The search found no order that fits."
    if settings.max_bandwidth < widest_bandwidth(*analysis.panel.standard.shape):
        advice += " A larger max_bandwidth may help."
    return [
        Notice(
            "not_banded",
            f"The data do not look banded in this order: {names[row]!r} depends on the past of "
            f"{names[column]!r}, {abs(row - column)} columns away, and max_bandwidth is "
            f"{settings.max_bandwidth}. {advice} "
            "A common driver, such as a season, or locations that do not "
            "lie along a line can also be the cause.",
        )
    ]


def _bandwidth_notices(analysis: Analysis, chosen: int) -> list[Notice]:
    settings, notices = analysis.settings, []
    n_obs, n_series = analysis.panel.standard.shape
    if chosen == settings.max_bandwidth:
        widest = widest_bandwidth(n_obs, n_series)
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
    series: Array, fit: Fit, radius: float, names: Sequence[str]
) -> list[Notice]:
    notices = []
    if radius >= _EXPLOSIVE_RADIUS:
        message = (
            f"The fit is explosive: (I − A)⁻¹B has spectral radius {radius:.4g}. Do not iterate "
            "its forecasts far ahead."
        )
        notices.append(Notice("explosive_fit", message))
    slow = np.flatnonzero(long_memory(series) > TRENDING_MEMORY)
    wandering = slow[adf_p_values(series[:, slow]) > _UNIT_ROOT_LEVEL].tolist()
    # In a short sample a few of many stationary series wander by chance.
    if fit.weighting or len(wandering) > (0 if radius > _NEAR_UNIT_RADIUS else len(names) / 4):
        listed = quote_names([names[index] for index in wandering or slow.tolist()])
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
    analysis: Analysis, fit: Fit, correlation: ResidualCheck, names: Sequence[str]
) -> list[Notice]:
    settings, scale, notices = analysis.settings, analysis.panel.scale, []
    if settings.estimator == "penalised_likelihood" and correlation.p_value < _CORRELATION_LEVEL:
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
    norms = np.linalg.norm(fit.process.a, axis=1)
    if settings.estimator == "penalised_likelihood" and norms.max() > ROW_NORM_BOUND:
        held = [names[index] for index in np.flatnonzero(norms > ROW_NORM_BOUND).tolist()]
        message = (
            f"The rows of A for {quote_names(held)} are held at the largest size that the "
            "estimator allows. The model fits them badly: do not interpret their coefficients."
        )
        notices.append(Notice("coefficients_at_bound", message))
    spread = scale.max() / scale.min()
    published = settings.estimator in ("yule_walker", "reduced_equations")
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
