"""The sensitivity, the residual checks and the warnings of an estimate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.adjustments.notices import adjustment_notices
from core.diagnostics.residuals import ResidualCheck, check_residuals, residual_notices
from core.diagnostics.sensitivity import Variation, is_admitted, sensitivity_notices
from core.diagnostics.unit_roots import drifting_columns, integration_notices
from core.johansen.diagnostics import notices
from core.johansen.result import Fit
from core.johansen.selection.decision import RankDecision
from core.types import Notice


@dataclass(frozen=True)
class Review:
    warnings: Sequence[Notice]
    sensitivity: Sequence[Variation] = ()
    # The rows of `sensitivity` whose settings the data admit.
    admitted: Sequence[Variation] = ()
    residual_checks: Sequence[ResidualCheck] = ()


def review(decision: RankDecision, fit: Fit | None) -> Review:
    """Without a fit there are only the warnings about the lags and the methods."""
    if fit is None:
        return Review(decision.notices())
    options, adjusted = decision.options, decision.adjusted
    series, names, headline = adjusted.flat, adjusted.sample.names, options.methods[0]
    specification = decision.regression.specification
    drifting = [names[column] for column in drifting_columns(adjusted.cleaned)]
    quick = options.selector(options.quick_draws_for(decision.sample.values.shape))
    variations = list(notices.vary(series, specification, headline, quick, drift=bool(drifting)))
    admitted = [row for row in variations if is_admitted(row, fit.lags)]
    # The union tests with and without the trend, so there a case is left to `support`.
    is_union = headline == "union_bootstrap"
    hinges = [row for row in admitted if not (is_union and row.setting == "deterministic")]

    dummied = np.isin(np.arange(fit.lags + 1, len(series)), adjusted.terms.impulses(fit.lags))
    parameters = fit.lags * len(names) ** 2 + fit.rank * len(names)
    checks = check_residuals(fit.residuals[~dummied], fitted_parameters=parameters)
    warnings = [
        *adjustment_notices(decision.sample, adjusted),
        *integration_notices(adjusted.cleaned, names, fit.unit_roots, fit.weighted_beta()),
        *notices.drift_notices(specification.deterministic, drifting),
        *decision.notices(),
        *notices.fit_notices(fit, untested=decision.restrictions(fit.rank)[1]),
        *sensitivity_notices(decision.rank, hinges),
        *residual_notices(checks),
    ]
    return Review(warnings, variations, admitted, checks)
