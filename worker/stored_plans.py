"""Open a stored plan. Apart from the store, so that a worker's supervisor loads no model."""

from functools import lru_cache

from worker.estimate import EstimatePlan
from worker.plan import Kind, Plan
from worker.scan import ScanPlan
from worker.store import JobStore
from worker.study import StudyPlan

PLAN_TYPES: dict[Kind, type[Plan]] = {
    plan.kind: plan for plan in (EstimatePlan, StudyPlan, ScanPlan)
}


# Plans never change, and a study's is read for every chunk and every poll.
@lru_cache(maxsize=16)
def stored_plan(jobs: JobStore, job_id: str, kind: Kind) -> Plan:
    return PLAN_TYPES[kind].model_validate_json(jobs.plan(job_id))
