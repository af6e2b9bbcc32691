"""Monte Carlo studies: one runner for every model."""

from worker.study.plan import StudyPlan
from worker.study.planning import plan_extension, plan_study, run_study
from worker.study.request import PRESETS, StudyRequest
from worker.study.result import StudyResult

__all__ = [
    "PRESETS",
    "StudyPlan",
    "StudyRequest",
    "StudyResult",
    "plan_extension",
    "plan_study",
    "run_study",
]
