"""Routes for probes and monitoring. They need no key and show no job."""

from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST

from core import __version__
from service.api.context import context_of
from service.api.problems import documented
from worker.schema import Record

router = APIRouter(tags=["Operations"])


class Alive(Record):
    status: Literal["alive"]
    version: str


class Ready(Record):
    status: Literal["ready"]
    workers: int
    """With none, jobs are accepted and wait."""


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz", summary="Whether this process is alive")
async def healthz() -> Alive:
    return Alive(status="alive", version=__version__)


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz", summary="Whether jobs can be accepted", responses=documented(503))
def readyz(request: Request) -> Ready:
    health = context_of(request).jobs.require_ready()
    return Ready(status="ready", workers=len(health.workers))


@router.head("/metrics", include_in_schema=False)
@router.get("/metrics", summary="Prometheus metrics", response_class=PlainTextResponse)
def metrics(request: Request) -> Response:
    return Response(context_of(request).metrics.render(), media_type=CONTENT_TYPE_LATEST)
