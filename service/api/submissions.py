"""Routes that take data."""

import time
import uuid
from collections.abc import Awaitable, Callable
from enum import StrEnum
from typing import IO, Annotated

from fastapi import APIRouter, Header, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from service.api import heavy_work, openapi
from service.api.bodies import receive_data
from service.api.context import context_of, owner_of
from service.api.problems import documented
from service.api.views import JSON, Prefer, job_response, pause, read_job, wait_seconds
from service.intake.listing import SeriesList
from service.intake.request import Preview, fingerprint
from service.presenting.naming import JobNames
from worker.estimate import EstimatePlan
from worker.models.base import AnyModel
from worker.models.table import MODELS
from worker.plan import Plan
from worker.scan import ScanPlan, ScanResult
from worker.store import IdempotencyKey, JobGoneError, StoreUnavailableError, Submission
from worker.webhooks import requested_url

router = APIRouter()

ModelName = StrEnum("ModelName", list(MODELS))  # type: ignore[misc]
PreviewedModel = Annotated[ModelName | None, Query(description="Needed for matrix series.")]
Idempotency = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=255,
        description="The same key and request give the same job; another request gets 422.",
    ),
]


async def submit(
    request: Request,
    plan: Plan,
    data: IO[bytes],
    idempotency: IdempotencyKey | None,
    webhook: object,
    wait: float,
    names: JobNames,
    preset: str | None = None,
) -> Response:
    context = context_of(request)
    url = requested_url(webhook, context.settings)
    if url and idempotency:
        idempotency = IdempotencyKey(idempotency.name, fingerprint([idempotency.fingerprint, url]))
    if names.label and idempotency:
        labelled = fingerprint([idempotency.fingerprint, {"label": names.label}])
        idempotency = IdempotencyKey(idempotency.name, labelled)
    submission = Submission(
        uuid.uuid4().hex,
        owner_of(request),
        plan,
        data,
        idempotency,
        url,
        preset=preset,
        **vars(names),
    )
    result = None
    with context.watcher.watching(submission.id) as ended:
        record = await run_in_threadpool(context.jobs.create, submission)
        request.scope["job_id"] = record.id
        deadline = time.monotonic() + wait
        replayed = record.id != submission.id
        if wait and not (replayed or context.watcher.closed):
            await pause(ended, deadline)
    if wait or replayed:
        try:
            record, result = await read_job(request, record.id, deadline)
        except (StoreUnavailableError, JobGoneError):
            # A new job was accepted, so the client must learn its id whatever happened since.
            if replayed:
                raise
    response = await job_response(request, record, result, 200 if wait and record.ended else 202)
    response.headers["Location"] = f"{context.settings.root_path}/v1/jobs/{record.id}"
    return response


def _taking_data(
    model: AnyModel, take_in: heavy_work.Operation, plan_type: type[Plan]
) -> Callable[..., Awaitable[Response]]:
    async def route(request: Request, prefer: Prefer = None, key: Idempotency = None) -> Response:
        async with receive_data(request) as body:
            values = {"model": model.name, "upload": body.upload, "fingerprint": key is not None}
            intake = context_of(request).offloader.run(
                take_in, values, body.content, heavy=body.heavy
            )
            async with intake as (data, checked):
                plan = plan_type.model_validate(checked["plan"])
                idempotency = IdempotencyKey(key, checked["fingerprint"]) if key else None
                wait = wait_seconds(prefer)
                names = JobNames.checked(body.label or checked["label"], body.file_name)
                return await submit(
                    request, plan, data, idempotency, checked["webhook"], wait, names
                )

    return route


for _model in MODELS.values():
    router.add_api_route(
        f"/v1/estimates/{_model.name}",
        _taking_data(_model, heavy_work.take_in, EstimatePlan),
        methods=["POST"],
        status_code=202,
        name=f"estimate_{_model.name}",
        summary=_model.summary,
        tags=["Estimates"],
        responses=openapi.submission_responses(_model.name.title(), _model.result_type),
        openapi_extra=openapi.data_body([_model]),
    )

_scan_responses = openapi.submission_responses("Scan", ScanResult)
for _model in MODELS.values():
    router.add_api_route(
        f"/v1/scans/{_model.name}",
        _taking_data(_model, heavy_work.take_in_scan, ScanPlan),
        methods=["POST"],
        status_code=202,
        name=f"scan_{_model.name}",
        summary=f"Many {_model.name} estimates: over combinations, windows or groups",
        tags=["Scans"],
        responses=_scan_responses,
        openapi_extra=openapi.scan_body(_model),
    )


@router.post(
    "/v1/preview",
    tags=["Estimates"],
    summary="Show how data would be read, without running a job",
    response_model=Preview,
    responses=documented(401, 403, 413, 415, 422),
    openapi_extra=openapi.data_body(list(MODELS.values())),
)
async def preview(request: Request, model: PreviewedModel = None) -> Response:
    return await _previewed(request, model, listing=False)


@router.post(
    "/v1/preview/series",
    tags=["Estimates"],
    summary="List a file's series, even if some of them cannot be used",
    response_model=SeriesList,
    responses=documented(401, 403, 413, 415, 422),
    openapi_extra=openapi.file_body(),
)
async def preview_series(request: Request, model: PreviewedModel = None) -> Response:
    return await _previewed(request, model, listing=True)


async def _previewed(request: Request, model: str | None, *, listing: bool) -> Response:
    async with receive_data(request) as body:
        values = {"model": model, "upload": body.upload, "listing": listing}
        reading = context_of(request).offloader.run(
            heavy_work.preview_data, values, body.content, heavy=body.heavy
        )
        async with reading as (content, _):
            return Response(content.read(), media_type=JSON)
