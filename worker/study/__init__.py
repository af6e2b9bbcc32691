"""Monte Carlo studies: one runner for every model."""

from worker.study.request import PRESETS, StudyRequest
from worker.study.result import StudyResult
from worker.study.runner import StudyPlan, plan_study, run_study

__all__ = ["PRESETS", "StudyPlan", "StudyRequest", "StudyResult", "plan_study", "run_study"]
