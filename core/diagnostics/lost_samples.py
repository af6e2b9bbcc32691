"""The doubt that falls on a result when rows were taken as consecutive across lost samples."""

from dataclasses import replace
from typing import Any, TypeVar

from core.diagnostics.support import serious_warning_doubts
from core.result import Result
from core.types import Notice

_ResultT = TypeVar("_ResultT", bound=Result[Any, Any, Any])

_OF_MODES = (
    "Each lost sample makes every oscillation jump in phase, which raises its damping and its "
    "frequency, and can add states."
)
_OF_SEASONS = "Each lost sample puts the seasons out of step for the rest of the record."


def after_lost_samples(result: _ResultT, *, follows_phase: bool) -> _ResultT:
    """The result with a serious warning and without firmness, if the loss biases it.

    It does where the model `follows_phase`, as a state-space model does, or allows for seasons. A
    long-run relation holds however its observations are spaced.
    """
    has_seasons = any(adjustment.kind == "seasons" for adjustment in result.adjustments)
    if not (follows_phase or has_seasons):
        return result
    advice = "Choose a stretch without gaps, or fill short ones by interpolation."
    warning = Notice("samples_lost", f"{_OF_MODES if follows_phase else _OF_SEASONS} {advice}")
    support = result.support
    if support and support.level == "firm":
        reasons = [*serious_warning_doubts([warning]), *support.reasons[1:]]
        support = replace(support, level="tentative", reasons=reasons)
    return replace(result, warnings=[warning, *result.warnings], support=support)
