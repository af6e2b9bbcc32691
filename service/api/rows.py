"""The route that gives a scan's rows, or a study's cells, a page at a time."""

import json
from collections import OrderedDict
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic_core import to_json

from core.errors import InputError
from service.api import heavy_work
from service.api.context import context_of
from service.api.problems import documented
from service.api.row_index import BLOCK_ROWS
from service.api.views import JSON, Prefer, readable_result
from worker.scan import ScanRow
from worker.schema import Record
from worker.study.result import CellResult

router = APIRouter(tags=["Jobs"], responses=documented(401, 403, 404, 409, 413, 422, 503))

_LISTS = {"scan": "rows", "simulation": "cells"}
_MOST_INDEXES = 64
# By job, the latest last. An ended job's result never changes.
_indexes: OrderedDict[str, heavy_work.Values] = OrderedDict()


class RowPage(Record):
    rows: list[ScanRow] | list[CellResult]
    total: int
    """The rows that the result holds."""
    next_offset: int | None


@router.get(
    "/v1/jobs/{id}/rows",
    summary="Page through a scan's rows or a study's cells",
    response_model=RowPage,
)
async def get_rows(
    request: Request,
    id: str,
    offset: Annotated[int, Query(ge=0, description="The first row, from 0.")] = 0,
    limit: Annotated[int, Query(ge=1, le=1_000)] = 100,
    prefer: Prefer = None,
) -> Response:
    record, result = await readable_result(request, id, prefer)
    if record.kind not in _LISTS:
        raise InputError("not_applicable", "Only a scan or a study has rows.")
    index = _indexes.pop(record.id, None)
    if index is None:
        values = {"field": _LISTS[record.kind]}
        indexing = context_of(request).results.worked_on(result, heavy_work.find_rows, values)
        async with indexing as (_, index):
            pass
    _indexes[record.id] = index
    if len(_indexes) > _MOST_INDEXES:
        _indexes.popitem(last=False)
    total, offsets = index["total"], index["offsets"]
    stop = min(offset + limit, total)

    def page() -> bytes:
        rows = []
        if offset < stop:
            first, after = offset // BLOCK_ROWS, -(-stop // BLOCK_ROWS)
            # The byte before an offset is a comma, or the list's closing bracket.
            blocks = json.loads(b"[%s]" % result.read(offsets[first], offsets[after] - 1))
            rows = blocks[offset % BLOCK_ROWS :][:limit]
        following = stop if stop < total else None
        return to_json({"rows": rows, "total": total, "next_offset": following})

    return Response(await run_in_threadpool(page), media_type=JSON)
