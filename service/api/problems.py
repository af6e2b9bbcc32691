"""Errors as RFC 9457 problem documents."""

from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from core.errors import InputError, LimitError, NumericalError, RankspanError
from worker.logs import request_id
from worker.schema import Record
from worker.store import StoreUnavailableError

MEDIA_TYPE = "application/problem+json"

_STATUS_BY_CODE = {
    "unauthorized": 401,
    "forbidden_origin": 403,
    "forbidden_host": 403,
    "job_not_found": 404,
    "replication_not_found": 404,
    "table_not_found": 404,
    "no_csv": 406,
    "no_result": 409,
    "job_not_ended": 409,
    "unknown_format": 409,
    "unsupported_media_type": 415,
    "too_many_cells": 422,
    "too_many_rows": 422,
    "too_much_work": 422,
    "too_many_jobs": 429,
    "no_temporary_space": 503,
}
_STATUS_BY_TYPE = {
    LimitError: 413,
    InputError: 422,
    NumericalError: 422,
    StoreUnavailableError: 503,
}
_HEADERS_BY_STATUS = {
    401: {"WWW-Authenticate": "Bearer"},
    429: {"Retry-After": "5"},
    503: {"Retry-After": "2"},
}


class Problem(Record):
    type: str
    title: str
    status: int
    detail: str
    code: str
    """Stable, for programs."""
    field: str | None = None
    """The field at fault, such as "options.lags"."""
    column: str | None = None
    row: int | None = None
    """Counted from 1."""
    request_id: str | None = None


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """For a route's `responses`."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {
        status: {"description": HTTPStatus(status).phrase, "content": content}
        for status in statuses
    }


def problem_response(
    error: RankspanError, status: int | None = None, headers: Mapping[str, str] | None = None
) -> Response:
    by_type = (number for kind, number in _STATUS_BY_TYPE.items() if isinstance(error, kind))
    status = status or _STATUS_BY_CODE.get(error.code) or next(by_type, 500)
    problem = Problem(
        type="about:blank",
        title=HTTPStatus(status).phrase,
        status=status,
        detail=error.message,
        code=error.code,
        field=getattr(error, "field", None),
        column=getattr(error, "column", None),
        row=getattr(error, "row", None),
        request_id=request_id.get(),
    )
    headers = {**_HEADERS_BY_STATUS.get(status, {}), **(headers or {})}
    return Response(problem.model_dump_json(exclude_none=True), status, headers, MEDIA_TYPE)


def answer_errors_with_problems(app: FastAPI) -> None:
    @app.exception_handler(RankspanError)
    async def ours(_: Request, error: RankspanError) -> Response:
        return problem_response(error)

    @app.exception_handler(RequestValidationError)
    async def parameter(_: Request, error: RequestValidationError) -> Response:
        fault = error.errors()[0]
        name = str(fault["loc"][1])
        return problem_response(InputError("invalid_field", f"{name}: {fault['msg']}.", field=name))

    @app.exception_handler(HTTPException)
    async def routing(_: Request, error: HTTPException) -> Response:
        code = HTTPStatus(error.status_code).name.lower()
        return problem_response(RankspanError(code, error.detail), error.status_code, error.headers)

    @app.exception_handler(ClientDisconnect)
    async def hung_up(_: Request, __: ClientDisconnect) -> Response:
        return problem_response(RankspanError("incomplete_body", "The body was cut off."), 400)
