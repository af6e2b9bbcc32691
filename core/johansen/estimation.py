"""The whole procedure: adjust the series, choose the lags, select the rank, fit and diagnose.

Throughout the package there are T observations (`n_obs`) of m series, k lagged differences and
n = T − k − 1 residuals, and r is the rank. `fitting/specification.py` states the model.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from core.calls import SeriesNames, run_estimate, series_and_keywords
from core.diagnostics.support import judge, supported
from core.fitting.forecasts import finite_part
from core.johansen.checks import usable_regression
from core.johansen.diagnostics import recovery
from core.johansen.diagnostics.diagnosis import diagnose, methods_with_notes
from core.johansen.diagnostics.evidence import rank_evidence
from core.johansen.fitting.final import basic_fit, forecast_of, full_fit, next_relation
from core.johansen.options import Options
from core.johansen.result import Result
from core.johansen.selection.decision import RankDecision, decide
from core.johansen.selection.preparation import adjusted_regression, with_chosen_lags
from core.result import Support
from core.sample import Labels, Sample
from core.types import Array, Notice


def analyse(sample: Sample, options: Options, precomputed: Array | None = None) -> Result:
    """Estimate the rank. `precomputed` stacks the rounds of `resample`, if workers made them."""
    decision = decide(sample, options, precomputed)
    working, fit = basic_fit(decision)
    diagnosis = diagnose(decision, fit if decision.is_checked else None)
    forecast, forecast_warnings = finite_part(forecast_of(decision, working))
    result = Result(
        estimate=decision.rank,
        method=options.headline_method,
        methods=methods_with_notes(decision),
        fit=full_fit(decision, working, fit),
        adjustments=decision.adjusted.adjustments(),
        forecast=forecast,
        warnings=[*diagnosis.warnings, *forecast_warnings],
        sensitivity=diagnosis.sensitivity,
        residual_checks=diagnosis.residual_checks,
        options=decision.resolved_options(),
    )
    result = supported(result, rank_evidence(decision, fit.unit_roots), diagnosis.valid_variations)
    higher = next_relation(decision, fit, result.support)
    return replace(result, fit=replace(result.fit, next_relation=higher))


@dataclass(frozen=True, kw_only=True)
class _Keywords(Options, SeriesNames): ...


@series_and_keywords(_Keywords)
def estimate(series: ArrayLike, *, names: Labels = None, **options: Any) -> Result:
    """Estimate the cointegration rank of a vector series, and fit its error correction model.

    Parameters
    ----------
    series : array or data frame, time × series
        The levels, in logs where the series grow by percentages.

    Returns
    -------
    Result
        `estimate` is the number of long-run relations and `support` says how firm it is. `fit`
        holds the relations as `beta` (series × rank) with the rest of the model. Print `summary()`.

    Raises
    ------
    InputError
        If an option is meaningless, or the series are too short, constant or collinear.

    Examples
    --------
    >>> result = estimate(simulate(n_series=3, rank=1))
    >>> result.estimate, result.fit.beta.shape
    (1, (3, 1))
    """
    return run_estimate(Sample.of(series, names), options, Options, analyse, recovery)


def check(sample: Sample, options: Options) -> None:
    """Raise InputError for all that `analyse` would refuse."""
    usable_regression(sample, options)


def screen(sample: Sample, options: Options) -> tuple[RankDecision, Sequence[Notice], Support]:
    """The rank, the warnings and the support of `analyse`, without the rest. Scans call this."""
    decision = decide(sample, options)
    fit = basic_fit(decision)[1] if decision.is_checked else None
    diagnosis = diagnose(decision, fit)
    evidence = rank_evidence(decision, fit.unit_roots if fit else ())
    _, *others = (selection.estimate for selection in decision.methods.values())
    support = judge(decision.rank, evidence, diagnosis.valid_variations, diagnosis.warnings, others)
    return decision, diagnosis.warnings, support


def resample(sample: Sample, options: Options, rounds: range) -> Array:
    """Draw these rounds of the bootstraps ahead of `analyse`, so that workers can share them.

    Returns the statistics as rounds × bootstraps × ranks × draws.
    """
    regression = with_chosen_lags(adjusted_regression(sample, options)[1], options)
    selector = options.selector(options.draws_for(sample.values.shape))
    tests = [selector.bootstrap_tests(regression, kind) for kind in options.bootstraps]
    return np.stack([one.precompute(rounds) for one in tests], axis=1)
