"""Judge whether the table splits into rows and columns, and say what to do if it does not."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from core.adjustments.finding import Adjusted
from core.automatic import suggestion
from core.diagnostics.sensitivity import Variation
from core.errors import NumericalError, RankspanError
from core.johansen import estimation as johansen
from core.johansen.options import Options as JohansenOptions
from core.mecm.diagnostics.kronecker_check import (
    KRONECKER_LEVEL,
    MecmKroneckerCheck,
    check_kronecker,
)
from core.mecm.diagnostics.misfit_parts import misfit_parts
from core.mecm.fitting.free_search import FreeSearch
from core.mecm.fitting.parameters import Ranks
from core.mecm.selection.dynamics import MOST_FREE_SERIES, Dynamics, choose_dynamics
from core.mecm.selection.placebo import PlaceboOutcome
from core.mecm.selection.procedure import (
    Fitted,
    Settings,
    numerical_guard,
    passing_ranks,
    with_dynamics,
)
from core.sample import Sample
from core.types import Notice

# Beyond this many series, a fit under free dynamics would cost more than the estimate.
_MOST_SERIES_FOR_PARTS = 100
# Beyond this many, Johansen's rank comes from a test that needs no bootstrap.
_MOST_SERIES_FOR_BOOTSTRAP = 20
_PART_NAMES = {
    "adjustment": "the adjustment",
    "short_run": "the short run",
    "covariance": "the errors' covariance",
}


@dataclass(frozen=True)
class Misfit:
    """`variations` has the ranks under the dynamics that suit the data, if those were not used."""

    check: MecmKroneckerCheck | None = None
    variations: Sequence[Variation] = ()
    notices: Sequence[Notice] = ()


def judge_structure(
    adjusted: Adjusted, fitted: Fitted, settings: Settings, placebo: PlaceboOutcome
) -> Misfit:
    """Check the reported fit. Only relations that do not split give a serious warning."""
    if settings.optimizer != "ml":
        return Misfit()
    ranks, suited, variations = settings.ranks or fitted.headline, fitted, list[Variation]()
    with numerical_guard():
        check = decisive = check_kronecker(fitted.moments, fitted.kronecker_fit(ranks))
    # An estimate stands even if the freer models that judge it cannot be fitted.
    with suppress(NumericalError), numerical_guard():
        check = decisive = _check_with_parts(fitted, ranks, settings)
        if fitted.dynamics == "kronecker" and settings.dynamics != "auto":
            dynamics = choose_dynamics(
                fitted.moments, fitted.kronecker_fit(settings.ranks or placebo.tested)
            )
            suited = with_dynamics(fitted, dynamics, settings)
        if suited is not fitted and settings.ranks is None:
            other = suited.headline
            other = passing_ranks(fitted.placebo, other, settings) if fitted.placebo else other
            variations.append(Variation("dynamics", suited.dynamics, other))
            if other != ranks:
                # A relation that the wrong dynamics missed is no sign that the relations misfit.
                ranks, decisive = other, _check_with_parts(suited, other, settings)
    notice = None
    # Where the placebo test has failed, what the unrestricted VECM finds is as doubtful.
    if decisive and decisive.relations_misfit and placebo.passed == placebo.tested:
        notice = _relations_notice(decisive, ranks, adjusted, fitted.moments.lags, settings.placebo)
    notice = notice or _dynamics_notice(check, fitted.dynamics, suited.dynamics)
    return Misfit(check, variations, [notice] if notice else [])


def _check_with_parts(
    fitted: Fitted, ranks: Ranks, settings: Settings
) -> MecmKroneckerCheck | None:
    moments = fitted.moments
    check = check_kronecker(moments, fitted.kronecker_fit(ranks))
    if check is None or moments.n_series > _MOST_SERIES_FOR_PARTS:
        return check
    if moments.n_series > MOST_FREE_SERIES and not check.misfit:
        return check
    search = fitted.relaxed
    if not isinstance(search, FreeSearch):
        search = FreeSearch(moments, [ranks], starts=settings.starts)
    parts = misfit_parts(moments, search.parameters(ranks), free_vectors=check.free_vectors)
    return replace(check, parts=parts)


def _rejected_parts(check: MecmKroneckerCheck | None) -> list[str]:
    p_values = vars(check.parts) if check and check.parts else {}
    return [
        part
        for part in _PART_NAMES
        if p_values.get(part) is not None and p_values[part] < KRONECKER_LEVEL
    ]


def _misfitting_parts(check: MecmKroneckerCheck | None) -> str:
    names = [_PART_NAMES[part] for part in _rejected_parts(check)]
    which = f": {', '.join(names)}" if names else ""
    return f"The model's dynamics do not split into rows and columns{which}."


def _dynamics_notice(
    check: MecmKroneckerCheck | None, used: Dynamics, suited: Dynamics
) -> Notice | None:
    """Warn mildly of dynamics that the options or a short sample kept from being freed."""
    finding, parts = _misfitting_parts(check), _rejected_parts(check)
    if suited != used:
        advice = suggestion(
            "kronecker_misfit", f"{finding} That can hide relations.", dynamics=suited
        )
        return Notice(advice.code, advice.message, mild=True)
    if used == "free" or check is None or check.p_value >= KRONECKER_LEVEL:
        return None
    if not parts or (used == "free_variances" and parts == ["covariance"]):
        return None
    if "short_run" in parts:
        finding += " Try short_run 'unrestricted': a wrong short run can pass for relations."
    return Notice("kronecker_misfit", finding, mild=True)


def _relations_notice(
    check: MecmKroneckerCheck, ranks: Ranks, adjusted: Adjusted, lags: int, placebo: bool
) -> Notice | None:
    """Word the serious warning, unless the further relations fail johansen's placebo test."""
    rank = ranks[0] * ranks[1]
    options = _johansen_options(adjusted, lags, placebo)
    try:
        result = johansen.analyse(_cells(adjusted), JohansenOptions(**options))
    except RankspanError:
        advice = "Compare with the johansen model on the same series."
    else:
        is_lowered = any(warning.code == "placebo_lowered_rank" for warning in result.warnings)
        if is_lowered and result.estimate <= rank and not check.finds_other_relations:
            return None
        advice = (
            f"The johansen model gives rank {result.estimate}. To see its relations, send it the "
            f"options {json.dumps(options, ensure_ascii=False)}."
        )
    if check.finds_other_relations:
        finding = f"an unrestricted VECM of rank {rank} finds other relations, which fit better"
    else:
        finding = f"an unrestricted VECM finds a cointegration rank above {rank}"
    return Notice(
        "kronecker_misfit", f"The relations do not split into rows and columns: {finding}. {advice}"
    )


def _johansen_options(adjusted: Adjusted, lags: int, placebo: bool) -> dict[str, Any]:
    """Write the specification that matches mecm's: its lags, its constant and its adjustments."""
    is_small = adjusted.flat.shape[1] <= _MOST_SERIES_FOR_BOOTSTRAP
    options: dict[str, Any] = {
        "lags": lags,
        "deterministic": "constant",
        "methods": ["corrected_bootstrap" if is_small else "corrected_trace"],
        "placebo": placebo,
        "seed": 0,
    }
    return options | {
        name: value for name, value in adjusted.options.items() if value not in (1, [])
    }


def _cells(adjusted: Adjusted) -> Sample:
    """Lay the cells and the regressors side by side, as johansen reads the same file."""
    sample, regressors = adjusted.sample, adjusted.terms.exogenous
    values = np.column_stack([adjusted.flat, *regressors.values()])
    return Sample(
        values, [*sample.names, *regressors], times=sample.times, frequency=sample.frequency
    )
