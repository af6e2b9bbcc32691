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


def gather(jobs: JobStore, job_id: str, kind: Kind, whole: bool = True) -> bytes:
    """The JSON of what a job has done so far, or of a poll's summary of it; empty if nothing."""
    parts = jobs.parts(job_id)
    if not parts:
        return b""
    plan = stored_plan(jobs, job_id, kind)
    if whole:
        return plan.result_json(parts)
    summary = plan.summary_so_far(parts)
    return summary.model_dump_json().encode() if summary else b""


def keep_stopped_result(jobs: JobStore, job_id: str, kind: Kind) -> None:
    if content := gather(jobs, job_id, kind):
        jobs.keep_result(job_id, content)
