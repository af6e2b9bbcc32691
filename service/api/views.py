"""Jobs as clients see them."""

import asyncio
import re
import time
from contextlib import suppress
from datetime import UTC, datetime
from typing import Annotated, Generic, TypeVar

from fastapi import Header, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import ConfigDict, Field

from core.errors import RankspanError
from service.api.context import context_of, owner_of
from service.api.results import json_response
from service.presenting.naming import JobNames
from worker.estimate import Answer
from worker.plan import Kind
from worker.schema import Record
from worker.store import JobRecord, Status
from worker.store.outputs import Result
from worker.store.records import WebhookStatus
from worker.study import StudyResult

JSON = "application/json"
LONGEST_WAIT_SECONDS = 60

Prefer = Annotated[
    str | None,
    Header(
        description=f"`wait=N`: hold the answer until the job ends, for at most N seconds (up to "
        f"{LONGEST_WAIT_SECONDS}).",
        examples=["wait=30"],
    ),
]

_WAIT = re.compile(r'(?:^|[,;])\s*wait\s*=\s*"?([0-9]+(?:\.[0-9]+)?)', re.IGNORECASE)
_ResultT = TypeVar("_ResultT")


class Progress(Record):
    done: int
    """Replications for a study, rows for a scan, and chunks for an estimate."""
    total: int
    seconds_left: float | None
    """At the pace so far, once a chunk is done."""


class JobError(Record):
    code: str
    message: str


class JobWebhook(Record):
    url: str
    status: WebhookStatus
    """`pending` until the receiver has answered 2xx, or `failed` after a day of attempts."""
    attempts: int
    last_error: str | None


class JobSummary(Record):
    id: str
    kind: Kind
    model: str
    status: Status
    progress: Progress
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    expires_at: datetime | None
    error: JobError | None
    webhook: JobWebhook | None = None
    label: str | None = None
    """As it was submitted."""
    file_name: str | None = None
    """Of the upload, if the data came as a file."""
    preset: str | None = None
    """Of a study that named one."""
    answer: Answer | None = None
    """Of an estimate that has succeeded."""


class Job(JobSummary, Generic[_ResultT]):
    # Reading docstrings for each generated subclass would add over a second to the API's start.
    model_config = ConfigDict(use_attribute_docstrings=False)

    result: _ResultT | None = Field(
        default=None,
        description="Once the job has succeeded. A stopped study or scan keeps its work here.",
    )
    partial_result: StudyResult | None = Field(
        default=None, description="A running study's results so far."
    )


class JobPage(Record):
    jobs: list[JobSummary]
    next_cursor: str | None


def summarise(record: JobRecord) -> JobSummary:
    seconds_left = None
    if record.status == "running" and record.started_at and record.share_done > 0:
        elapsed = (datetime.now(UTC) - record.started_at).total_seconds()
        seconds_left = round(max(elapsed * (1 / record.share_done - 1), 0), 1)
    error = None
    if record.error_code:
        error = JobError(code=record.error_code, message=record.error_message or "")
    return JobSummary(
        id=record.id,
        kind=record.kind,
        model=record.model,
        status=record.status,
        progress=Progress(done=record.done, total=record.total, seconds_left=seconds_left),
        created_at=record.created_at,
        started_at=record.started_at,
        finished_at=record.finished_at,
        expires_at=record.expires_at,
        error=error,
        webhook=JobWebhook.model_validate(record.webhook) if record.webhook else None,
        label=record.label,
        file_name=record.file_name,
        preset=record.preset,
        answer=Answer.model_validate_json(record.answer) if record.answer else None,
    )


def names_of(record: JobRecord) -> JobNames:
    return JobNames(record.label, record.file_name)


async def _result_of(
    request: Request, record: JobRecord, stored: Result | None, *, whole: bool
) -> Result | None:
    if stored is not None:
        return stored
    results = context_of(request).results
    if record.ended:
        return await results.of_stopped(record)
    return await results.of_running(record, whole=whole)


def summary_response(record: JobRecord, status: int = 200) -> Response:
    return Response(summarise(record).model_dump_json(), status, media_type=JSON)


async def job_response(
    request: Request, record: JobRecord, stored: Result | None, status: int = 200
) -> Response:
    result = await _result_of(request, record, stored, whole=False)
    if result is None:
        return summary_response(record, status)
    name = b"result" if record.ended else b"partial_result"
    opening = summarise(record).model_dump_json().encode()[:-1] + b',"%s":' % name
    return json_response(result, status, opening, b"}")


def wait_seconds(prefer: str | None) -> float:
    """A preference that cannot be read is ignored, as RFC 7240 asks."""
    found = _WAIT.search(prefer or "")
    return min(float(found[1]), LONGEST_WAIT_SECONDS) if found else 0


async def pause(ended: asyncio.Event, deadline: float) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(deadline - time.monotonic()):
            await ended.wait()


async def read_job(
    request: Request, job_id: str, deadline: float = 0
) -> tuple[JobRecord, Result | None]:
    """The job once it has ended, or as it stands at `deadline`."""
    context = context_of(request)
    with context.watcher.watching(job_id) as ended:
        while True:
            ended.clear()
            record, result = await run_in_threadpool(context.jobs.open, job_id, owner_of(request))
            request.scope["job_id"] = record.id
            if record.ended or context.watcher.closed or time.monotonic() >= deadline:
                return record, result
            await pause(ended, deadline)


async def readable_result(
    request: Request, job_id: str, prefer: str | None, *, partial: bool = False
) -> tuple[JobRecord, Result]:
    """The result of an ended job; with `partial`, also what a running study has so far."""
    record, result = await read_job(request, job_id, time.monotonic() + wait_seconds(prefer))
    if record.ended or partial:
        result = await _result_of(request, record, result, whole=True)
    if result is None:
        reason = record.error_message or "Poll it, or send 'Prefer: wait=60'."
        raise RankspanError("no_result", f"The job has no result: it is {record.status}. {reason}")
    return record, result
