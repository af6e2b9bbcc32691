"""The sensitivity, the residual checks and the warnings of an estimate."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.adjustments.notices import adjustment_notices
from core.diagnostics.residuals import ResidualCheck, check_residuals, residual_notices
from core.diagnostics.sensitivity import Variation, is_admitted, sensitivity_notices
from core.diagnostics.unit_roots import drifting_columns, integration_notices
from core.johansen.diagnostics import notices
from core.johansen.diagnostics.variations import variations
from core.johansen.result import JohansenFit
from core.johansen.selection.decision import RankDecision
from core.johansen.selection.methods import Method
from core.johansen.selection.rank_tests import RankSelection
from core.types import Notice


@dataclass(frozen=True)
class Diagnosis:
    warnings: Sequence[Notice]
    sensitivity: Sequence[Variation] = ()
    # The rows of `sensitivity` whose tests are valid. Only these bear on `support`.
    valid_variations: Sequence[Variation] = ()
    residual_checks: Sequence[ResidualCheck] = ()


def diagnose(decision: RankDecision, fit: JohansenFit | None) -> Diagnosis:
    """Check the estimate. Without a fit, only the lags and the methods can be checked."""
    if fit is None:
        return Diagnosis(_selection_warnings(decision))
    adjusted, names = decision.adjusted, fit.names
    drifting = [names[column] for column in drifting_columns(adjusted.cleaned)]
    sensitivity = list(variations(decision, drift=bool(drifting)))
    valid = [row for row in sensitivity if is_admitted(row, fit.lags)]
    # The union tests with and without the trend, so another case is no reason for a warning.
    is_union = decision.options.headline_method == "union_bootstrap"
    worth_a_warning = [row for row in valid if not (is_union and row.setting == "deterministic")]

    # An impulse dummy leaves a residual of zero, which would distort the checks.
    times = np.arange(fit.lags + 1, len(adjusted.flat))
    has_impulse = np.isin(times, adjusted.terms.impulses(fit.lags))
    parameters = fit.lags * len(names) ** 2 + fit.rank * len(names)
    checks = check_residuals(fit.residuals[~has_impulse], fitted_parameters=parameters)
    warnings = [
        *adjustment_notices(decision.sample, adjusted),
        *integration_notices(
            adjusted.cleaned, names, fit.unit_roots, fit.weighted_beta(), fit.stationary
        ),
        *notices.drift_notices(decision.regression.specification.deterministic, drifting),
        *_selection_warnings(decision),
        *notices.fit_notices(fit, untested=decision.restrictions()[1]),
        *sensitivity_notices(decision.rank, worth_a_warning),
        *residual_notices(checks),
    ]
    return Diagnosis(warnings, sensitivity, valid, checks)


def methods_with_notes(decision: RankDecision) -> dict[Method, RankSelection]:
    """Each method's table, with the notices that concern that table and not the result."""
    remarks = list(_method_notices(decision))
    return {
        name: replace(selection, notes=[notice for methods, notice in remarks if name in methods])
        for name, selection in decision.methods.items()
    }


def _selection_warnings(decision: RankDecision) -> list[Notice]:
    """The warnings about the placebo test, the lags and the methods that matter to the user."""
    lags, names = decision.regression.specification.lags, decision.adjusted.sample.names
    about_methods = (notice for methods, notice in _method_notices(decision) if not methods)
    return [
        *notices.placebo_notices(decision),
        *notices.lag_notices(lags, decision.lag_choice, names),
        *about_methods,
    ]


def _method_notices(decision: RankDecision) -> Iterator[tuple[Sequence[Method], Notice]]:
    """Each notice with the methods whose `notes` take it. With none, it is a warning.

    A method of the default list is only a second opinion, unless it is the headline.
    """
    alpha, (_, *others) = decision.options.alpha, decision.methods
    is_default_list = {"trace", "max_eigenvalue", "bic", "hq"} <= set(others)
    second_opinions = others if is_default_list else []
    for notice in notices.size_notices(decision.regression, decision.methods, alpha):
        yield [name for name in second_opinions if name in ("trace", "max_eigenvalue")], notice
    for name, selection in decision.methods.items():
        if name == decision.options.headline_method and decision.rank < decision.method_rank:
            # The placebo test decided, and not this method's last tests.
            continue
        for notice in notices.bootstrap_notices(name, selection, alpha):
            yield ([name] if name in second_opinions else []), notice
