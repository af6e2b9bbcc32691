"""Judge whether the table splits into rows and columns, and say what to do if it does not."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from core.adjustments.finding import Adjusted
from core.automatic import suggestion
from core.diagnostics.sensitivity import Variation
from core.errors import RankspanError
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
from core.mecm.selection.dynamics import choose_dynamics
from core.mecm.selection.procedure import Fitted, Settings, numerical_guard, with_dynamics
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


def judge_structure(adjusted: Adjusted, fitted: Fitted, ranks: Ranks, settings: Settings) -> Misfit:
    """Check the fit at `ranks`. Only relations that do not split give a serious warning."""
    if settings.optimizer != "ml":
        return Misfit()
    variations: list[Variation] = []
    with numerical_guard():
        check = decisive = _check_with_parts(fitted, ranks, settings)
        suited = fitted
        if fitted.dynamics == "kronecker" and settings.dynamics != "auto":
            dynamics = choose_dynamics(fitted.moments, fitted.kronecker_fit(ranks))
            suited = with_dynamics(fitted, dynamics, settings)
        if suited is not fitted and settings.ranks is None:
            variations.append(Variation("dynamics", suited.dynamics, suited.headline))
            if suited.headline != ranks:
                # A relation that the wrong dynamics missed is no sign that the relations misfit.
                ranks = suited.headline
                decisive = _check_with_parts(suited, ranks, settings)
    if decisive and decisive.relations_misfit:
        notices = [_relations_notice(decisive, ranks, adjusted, fitted.moments.lags)]
    elif suited is not fitted:
        finding = f"{_misfitting_parts(check)} That can hide relations."
        advice = suggestion("kronecker_misfit", finding, dynamics=suited.dynamics)
        notices = [Notice(advice.code, advice.message, mild=True)]
    elif fitted.dynamics != "free" and (message := _remaining_misfit(check, fitted)):
        notices = [Notice("kronecker_misfit", message, mild=True)]
    else:
        notices = []
    return Misfit(check, variations, notices)


def _check_with_parts(
    fitted: Fitted, ranks: Ranks, settings: Settings
) -> MecmKroneckerCheck | None:
    moments = fitted.moments
    check = check_kronecker(moments, fitted.kronecker_fit(ranks))
    if check is None or moments.n_series > _MOST_SERIES_FOR_PARTS:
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


def _remaining_misfit(check: MecmKroneckerCheck | None, fitted: Fitted) -> str | None:
    """Word a misfit of dynamics that the sample is too short, or the table too large, to free."""
    if check is None or check.p_value >= KRONECKER_LEVEL:
        return None
    if fitted.dynamics == "free_variances" and set(_rejected_parts(check)) <= {"covariance"}:
        return None
    advice = "The sample cannot carry free dynamics for this many series."
    if "short_run" in _rejected_parts(check):
        advice += " Try short_run 'unrestricted': a wrong short run can pass for relations."
    return f"{_misfitting_parts(check)} {advice}"


def _relations_notice(
    check: MecmKroneckerCheck, ranks: Ranks, adjusted: Adjusted, lags: int
) -> Notice:
    rank = ranks[0] * ranks[1]
    if check.finds_more_relations:
        finding = f"an unrestricted VECM finds a cointegration rank above {rank}"
    else:
        finding = f"an unrestricted VECM of rank {rank} finds other relations, which fit better"
    return Notice(
        "kronecker_misfit",
        f"The relations do not split into rows and columns: {finding}. "
        f"{_johansens_answer(adjusted, lags)}",
    )


def _johansens_answer(adjusted: Adjusted, lags: int) -> str:
    """Estimate the rank of all the cells with the same lags and adjustments."""
    sample, regressors = adjusted.sample, adjusted.terms.exogenous
    is_small = len(sample.names) <= _MOST_SERIES_FOR_BOOTSTRAP
    options: dict[str, Any] = {
        "lags": lags,
        "deterministic": "constant",
        "methods": ["corrected_bootstrap" if is_small else "corrected_trace"],
        "seed": 0,
    }
    if adjusted.terms:
        options |= {name: value for name, value in adjusted.options.items() if value}
    cells = Sample(
        np.column_stack([adjusted.flat, *regressors.values()]),
        [*sample.names, *regressors],
        times=sample.times,
        frequency=sample.frequency,
    )
    try:
        rank = johansen.analyse(cells, JohansenOptions(**options)).estimate
    except RankspanError:
        return "Compare with the johansen model on the same series."
    sent = json.dumps(options, ensure_ascii=False)
    return (
        f"The johansen model gives rank {rank}; to see its relations, send it the options {sent}."
    )
