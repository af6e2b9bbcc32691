"""Routes that start, preview and extend studies."""

import io
import tempfile
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool

from core.errors import InputError, RankspanError
from service.api import heavy_work, openapi
from service.api.bodies import receive_spec
from service.api.context import context_of, owner_of
from service.api.problems import documented
from service.api.submissions import Idempotency, submit
from service.api.views import JSON, Prefer, read_job, wait_seconds
from service.intake.request import fingerprint, parse_json
from service.presenting.naming import JobNames
from worker.estimate import EstimatePlan
from worker.schema import Record
from worker.store import IdempotencyKey
from worker.stored_plans import stored_plan
from worker.study import PRESETS, StudyPlan, StudyRequest, StudyResult, plan_extension, plan_study
from worker.study.preview import StudyPreview
from worker.study.request import Extension
from worker.validation import parse

router = APIRouter(tags=["Studies"])

_SUBMITTED = openapi.submission_responses("Study", StudyResult) | documented(404, 409)


class Preset(Record):
    name: str
    description: str
    spec: dict[str, Any]


class Presets(Record):
    presets: list[Preset]


async def _received(request: Request) -> tuple[dict[str, Any], object, JobNames]:
    """The body without its `webhook` and `label`, and those two."""
    content, settings = await receive_spec(request), context_of(request).settings
    given = await run_in_threadpool(parse_json, content, settings)
    return given, given.pop("webhook", None), JobNames.checked(given.pop("label", None))


async def _planned(request: Request, given: dict[str, Any]) -> StudyPlan:
    study, settings = parse(StudyRequest, given), context_of(request).settings
    if study.like is not None:
        return await _planned_like(request, study.like, given)
    return await run_in_threadpool(plan_study, study, settings, settings.chunk_seconds)


async def _planned_like(request: Request, job_id: str, given: dict[str, Any]) -> StudyPlan:
    context = context_of(request)
    record, result = await run_in_threadpool(context.jobs.read, job_id, owner_of(request))
    if record.kind != EstimatePlan.kind:
        message = f"like takes an estimate, but that job is a {record.kind}."
        raise InputError("not_an_estimate", message, field="like")
    if result is None:
        message = f"The estimate has no result: it is {record.status}."
        raise RankspanError("no_result", message)
    estimate = await run_in_threadpool(stored_plan, context.jobs, record.id, record.kind)
    assert isinstance(estimate, EstimatePlan)
    values = {"study": given, "result": result.decode(), "options": estimate.options}
    with tempfile.TemporaryFile() as data:
        await run_in_threadpool(data.writelines, context.jobs.data(record.id, record.data_pieces))
        async with context.offloader.run(heavy_work.plan_study_like, values, data) as (plan, _):
            return await run_in_threadpool(StudyPlan.model_validate_json, plan.read())


@router.post(
    "/v1/simulations",
    status_code=202,
    summary="Queue a Monte Carlo study",
    responses=_SUBMITTED,
    openapi_extra=openapi.study_body(),
)
async def simulate(request: Request, prefer: Prefer = None, key: Idempotency = None) -> Response:
    given, webhook, names = await _received(request)
    plan = await _planned(request, given)
    repeat = IdempotencyKey(key, fingerprint(given)) if key else None
    wait, preset = wait_seconds(prefer), given.get("preset")
    return await submit(request, plan, io.BytesIO(), repeat, webhook, wait, names, preset)


@router.post(
    "/v1/simulations/preview",
    summary="Show a study's cells and how long it would take, without a job",
    description="It times a few replications, and so takes a few seconds.",
    response_model=StudyPreview,
    responses=documented(401, 403, 404, 409, 413, 415, 422, 503),
    openapi_extra=openapi.study_body(),
)
async def preview_simulation(request: Request) -> Response:
    plan = await _planned(request, (await _received(request))[0])
    with tempfile.TemporaryFile() as stored:
        stored.write(plan.model_dump_json().encode())
        async with context_of(request).offloader.run(heavy_work.time_study, {}, stored) as (
            body,
            _,
        ):
            return Response(body.read(), media_type=JSON)


@router.post(
    "/v1/jobs/{id}/extend",
    status_code=202,
    summary="Go on from a study that has ended, in a new job",
    description="The result is that of one whole run. `progress` counts only the new replications.",
    responses=_SUBMITTED,
    openapi_extra=openapi.extension_body(),
)
async def extend_study(
    request: Request, id: str, prefer: Prefer = None, key: Idempotency = None
) -> Response:
    context, (record, _) = context_of(request), await read_job(request, id)
    given, webhook, names = await _received(request)
    wanted = parse(Extension, given).replications
    if record.kind != StudyPlan.kind:
        raise InputError("not_a_study", "Only a study can be extended; this job is no study.")
    if not record.ended:
        message = f"The study is still {record.status}. Wait for its end, or cancel it first."
        raise RankspanError("job_not_ended", message)

    def planned() -> StudyPlan:
        earlier, settings = stored_plan(context.jobs, record.id, record.kind), context.settings
        assert isinstance(earlier, StudyPlan)
        parts = context.jobs.parts(record.id)
        return plan_extension(earlier, parts, wanted, settings, settings.chunk_seconds)

    plan = await run_in_threadpool(planned)
    repeat = IdempotencyKey(key, fingerprint([record.id, given])) if key else None
    names = names if names.label else JobNames(record.label)
    return await submit(request, plan, io.BytesIO(), repeat, webhook, wait_seconds(prefer), names)


@router.get("/v1/presets", summary="List ready studies", responses=documented(401, 403))
async def list_presets() -> Presets:
    return Presets(
        presets=[
            Preset(
                name=name,
                description=preset["description"],
                spec={field: value for field, value in preset.items() if field != "description"},
            )
            for name, preset in PRESETS.items()
        ]
    )
