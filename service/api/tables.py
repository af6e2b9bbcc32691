"""Routes that list a result's tables and give one of them, and every export as a download."""

import tempfile
from typing import Annotated, Literal
from urllib.parse import quote

from fastapi import APIRouter, Query, Request, Response

from service.api import heavy_work
from service.api.context import context_of
from service.api.problems import documented
from service.api.views import JSON, Prefer, names_of, readable_result
from service.presenting.exports import FILE_TYPES, Format
from service.presenting.tables import Cell
from worker.schema import Record
from worker.store import JobRecord

router = APIRouter(tags=["Jobs"], responses=documented(401, 403, 404, 409, 413, 422, 503))

Partial = Annotated[bool, Query(description="Take a running study's results so far.")]
# A smaller result is turned into tables in less time than a process takes to start.
_LIGHT_BYTES = 2**18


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
    return Response(await _run(request, heavy_work.list_tables, record, result), media_type=JSON)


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
    request: Request, record: JobRecord, result: bytes, format: Format, table: str | None = None
) -> Response:
    """The result, or one of its tables, as a file that is named after the job."""
    content = await _run(
        request, heavy_work.export_result, record, result, format=format, table=table
    )
    media_type, extension = FILE_TYPES[format]
    if format == "json":
        return Response(content, media_type=media_type)
    stem = "-".join(filter(None, [names_of(record).download_stem(record.id), table]))
    headers = {"Content-Disposition": disposition("attachment", f"{stem}.{extension}")}
    return Response(content, headers=headers, media_type=media_type)


def disposition(kind: Literal["attachment", "inline"], file_name: str) -> str:
    """As in RFC 6266. The name holds no quotes, since `download_stem` made it."""
    if file_name.isascii():
        return f'{kind}; filename="{file_name}"'
    plain = "".join(character if character.isascii() else "_" for character in file_name)
    return f"{kind}; filename=\"{plain}\"; filename*=UTF-8''{quote(file_name)}"


async def _run(
    request: Request,
    operation: heavy_work.Operation,
    record: JobRecord,
    result: bytes,
    **values: object,
) -> bytes:
    given = {"names": vars(names_of(record)), **values}
    with tempfile.TemporaryFile() as source:
        source.write(result)
        running = context_of(request).offloader.run(
            operation, given, source, heavy=len(result) > _LIGHT_BYTES
        )
        async with running as (content, _):
            return content.read()
