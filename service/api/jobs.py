"""Routes that read, stop and delete jobs."""

import tempfile
import time
from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse

from core.errors import RankspanError
from service.api import heavy_work, openapi
from service.api.context import context_of, owner_of
from service.api.encoding import preferred
from service.api.problems import documented
from service.api.results import file_response, json_response
from service.api.tables import Partial, disposition, download
from service.api.views import (
    JSON,
    JobPage,
    Prefer,
    job_response,
    names_of,
    read_job,
    readable_result,
    summarise,
    summary_response,
    wait_seconds,
)
from service.presenting.exports import FILE_TYPES, Format
from worker.estimate import EstimatePlan
from worker.schema import Record
from worker.store import Status
from worker.stored_plans import stored_plan
from worker.study import StudyPlan

router = APIRouter(tags=["Jobs"], responses=documented(401, 403, 422, 503))

_FILE_KINDS = [kind for kind, _ in FILE_TYPES.values() if kind != JSON]
_ONE_JOB = documented(404, 409)
_REPORT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; sandbox"

WithResult = Annotated[
    bool, Query(description="`false` leaves out `result` and `partial_result`, which can be large.")
]


class Replication(Record):
    """A request body for `POST /v1/estimates/{model}` that repeats one replication."""

    series: list[list[float | None]] | list[list[list[float | None]]]
    options: dict[str, Any]


@router.get("/v1/jobs", summary="List jobs, newest first")
def list_jobs(
    request: Request,
    status: Status | None = None,
    cursor: Annotated[str | None, Query(pattern=r"^[0-9]{1,15}$")] = None,
    limit: Annotated[int, Query(ge=1, le=1_000)] = 50,
) -> JobPage:
    before = None if cursor is None else int(cursor)
    records, following = context_of(request).jobs.page(owner_of(request), status, before, limit)
    return JobPage(
        jobs=[summarise(record) for record in records],
        next_cursor=None if following is None else str(following),
    )


@router.get(
    "/v1/jobs/{id}", summary="Poll a job", response_model=openapi.AnyJob, responses=_ONE_JOB
)
async def get_job(
    request: Request, id: str, prefer: Prefer = None, result: WithResult = True
) -> Response:
    record, stored = await read_job(request, id, time.monotonic() + wait_seconds(prefer))
    return await job_response(request, record, stored) if result else summary_response(record)


@router.get(
    "/v1/jobs/{id}/result",
    summary="Fetch a result, as JSON or as a file for another program",
    response_model=openapi.AnyResult,
    responses={200: {"content": {kind: {"schema": {"type": "string"}} for kind in _FILE_KINDS}}}
    | _ONE_JOB
    | documented(406, 413),
)
async def get_result(
    request: Request,
    id: str,
    format: Annotated[
        Format | None,
        Query(
            description="Overrides the Accept header. `csv` is the main table, `latex` and "
            "`xlsx` hold every table, and `mat` is hankel's model."
        ),
    ] = None,
    prefer: Prefer = None,
) -> Response:
    record, result = await readable_result(request, id, prefer)
    if format is None:
        accepted = preferred(request.headers.get("accept", ""), [JSON, "text/csv"])
        format = "json" if accepted == JSON else "csv"
    if format == "json":
        response = json_response(result)
    else:
        response = await download(request, record, result, format)
    response.headers["Vary"] = "Accept"
    return response


@router.get(
    "/v1/jobs/{id}/report",
    summary="Read a result as a self-contained page with plots",
    response_class=HTMLResponse,
    responses=_ONE_JOB | documented(413),
)
async def get_report(
    request: Request, id: str, partial: Partial = False, prefer: Prefer = None
) -> Response:
    context = context_of(request)
    record, result = await readable_result(request, id, prefer, partial=partial)
    is_estimate = record.kind == EstimatePlan.kind
    data = context.jobs.data(record.id, record.data_pieces if is_estimate else 0)
    names = names_of(record)
    values = {"result_bytes": result.size, "names": vars(names)}
    headers = {
        "Content-Security-Policy": _REPORT_POLICY,
        "Content-Disposition": disposition("inline", f"{names.download_stem(record.id)}.html"),
    }
    drawing = context.results.worked_on(
        result, heavy_work.draw_report, values, followed_by=data, heavy=True
    )
    return await file_response(drawing, "text/html", headers)


@router.get(
    "/v1/jobs/{id}/cells/{cell}/replications/{replication}",
    summary="Draw one replication's data again",
    response_model=Replication,
    responses=_ONE_JOB | documented(413),
)
async def get_replication(
    request: Request,
    id: str,
    cell: Annotated[int, Path(ge=0, description="A position in `cells`, from 0.")],
    replication: Annotated[int, Path(ge=0, description="From 0.")],
) -> Response:
    context = context_of(request)
    record, _ = await read_job(request, id)
    plan = await run_in_threadpool(stored_plan, context.jobs, record.id, record.kind)
    if not isinstance(plan, StudyPlan):
        raise RankspanError("replication_not_found", "Only a study has replications.")
    parts = await run_in_threadpool(context.jobs.parts, record.id) if plan.search else {}
    values = await run_in_threadpool(plan.sample_request, cell, replication, parts)
    with tempfile.TemporaryFile() as nothing:
        drawing = context.offloader.run(heavy_work.redraw_sample, values, nothing)
        return await file_response(drawing, JSON)


@router.post(
    "/v1/jobs/{id}/cancel",
    summary="Stop a job and keep what it has done",
    description="A job that has already ended is returned unchanged.",
    response_model=openapi.AnyJob,
    responses=_ONE_JOB,
)
async def cancel_job(request: Request, id: str, result: WithResult = True) -> Response:
    record, _ = await read_job(request, id)
    await run_in_threadpool(context_of(request).jobs.cancel, record.id)
    return await get_job(request, id, None, result)


@router.delete(
    "/v1/jobs/{id}", summary="Stop a job and remove its data", status_code=204, responses=_ONE_JOB
)
async def delete_job(request: Request, id: str) -> None:
    record, _ = await read_job(request, id)
    await run_in_threadpool(context_of(request).jobs.delete, record.id)
