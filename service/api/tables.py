"""Routes that list a result's tables and give one of them, and every export as a download."""

from typing import Annotated, Literal
from urllib.parse import quote

from fastapi import APIRouter, Query, Request, Response

from service.api import heavy_work
from service.api.context import context_of
from service.api.problems import documented
from service.api.results import file_response
from service.api.views import JSON, Prefer, names_of, readable_result
from service.presenting.exports import FILE_TYPES, Format
from service.presenting.tables import Cell
from worker.schema import Record
from worker.store import JobRecord
from worker.store.outputs import Result

router = APIRouter(tags=["Jobs"], responses=documented(401, 403, 404, 409, 413, 422, 503))

Partial = Annotated[bool, Query(description="Take a running study's results so far.")]


class TableTitle(Record):
    name: str
    title: str


class TableList(Record):
    tables: list[TableTitle]


class Table(TableTitle):
    note: str
    columns: list[str]
    """A column `x_se` holds the standard errors of the column `x`."""
    rows: list[list[Cell]]


@router.get("/v1/jobs/{id}/tables", summary="List a result's tables", response_model=TableList)
async def list_tables(
    request: Request, id: str, partial: Partial = False, prefer: Prefer = None
) -> Response:
    record, result = await readable_result(request, id, prefer, partial=partial)
    values = {"names": vars(names_of(record))}
    listing = context_of(request).results.worked_on(result, heavy_work.list_tables, values)
    return await file_response(listing, JSON)


@router.get(
    "/v1/jobs/{id}/tables/{name}",
    summary="Fetch one table as JSON, CSV or LaTeX",
    response_model=Table,
    responses={
        200: {
            "content": {kind: {"schema": {"type": "string"}} for kind in ("text/csv", "text/x-tex")}
        }
    },
)
async def get_table(
    request: Request,
    id: str,
    name: str,
    format: Literal["json", "csv", "latex"] = "json",
    partial: Partial = False,
    prefer: Prefer = None,
) -> Response:
    record, result = await readable_result(request, id, prefer, partial=partial)
    return await download(request, record, result, format, name)


async def download(
    request: Request, record: JobRecord, result: Result, format: Format, table: str | None = None
) -> Response:
    """The result, or one of its tables, as a file that is named after the job."""
    values = {"names": vars(names_of(record)), "format": format, "table": table}
    exporting = context_of(request).results.worked_on(result, heavy_work.export_result, values)
    media_type, extension = FILE_TYPES[format]
    if format == "json":
        return await file_response(exporting, media_type)
    stem = "-".join(filter(None, [names_of(record).download_stem(record.id), table]))
    headers = {"Content-Disposition": disposition("attachment", f"{stem}.{extension}")}
    return await file_response(exporting, media_type, headers)


def disposition(kind: Literal["attachment", "inline"], file_name: str) -> str:
    """As in RFC 6266. The name holds no quotes, since `download_stem` made it."""
    if file_name.isascii():
        return f'{kind}; filename="{file_name}"'
    plain = "".join(character if character.isascii() else "_" for character in file_name)
    return f"{kind}; filename=\"{plain}\"; filename*=UTF-8''{quote(file_name)}"
