"""A job's result as the API serves it: built at most once, never parsed here, and streamed."""

import asyncio
import io
import tempfile
import time
from collections import OrderedDict
from collections.abc import AsyncIterator, Callable, Coroutine, Hashable, Iterable, Mapping
from contextlib import AbstractAsyncContextManager, AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass
from typing import IO, Any

from fastapi import Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse

from core.errors import LimitError
from service.api import heavy_work
from service.api.offload import Offloader
from worker.store import JobRecord, JobStore
from worker.store.outputs import PIECE_BYTES, Result, WholeResult
from worker.stored_plans import PLAN_TYPES, gather, keep_stopped_result

# A smaller result is built, or turned into tables, in less time than a process takes to start.
LIGHT_BYTES = 2**18
# A large study's figures so far are reused for this many times as long as they took to build.
_REUSE_FACTOR, _LEAST_REUSE_SECONDS = 10, 2.0
# Past this, a poll goes on with older figures, or with none.
_POLL_PATIENCE_SECONDS = 5.0
_SNAPSHOTS_BYTES = 64 * 2**20


@dataclass(frozen=True)
class _Snapshot:
    result: WholeResult
    done: int
    reused_until: float


class Results:
    def __init__(self, jobs: JobStore, offloader: Offloader) -> None:
        self._jobs = jobs
        self._offloader = offloader
        self._building: dict[Hashable, asyncio.Task[None]] = {}
        # By job and by whether they hold its kept replications, the latest last.
        self._snapshots: OrderedDict[tuple[str, bool], _Snapshot] = OrderedDict()

    async def of_stopped(self, record: JobRecord) -> Result | None:
        """What a cancelled or failed job had done. The first request builds and stores it."""
        if not record.done or not PLAN_TYPES[record.kind].has_partial_result:
            return None

        async def build() -> None:
            if _is_light(record):
                await run_in_threadpool(keep_stopped_result, self._jobs, record.id, record.kind)
            else:
                await self._isolated(heavy_work.keep_result, record)

        await self._shared(record.id, build)
        return (await run_in_threadpool(self._jobs.open, record.id, record.owner))[1]

    async def of_running(self, record: JobRecord, *, whole: bool) -> Result | None:
        """A study's figures so far. A poll is not `whole`: it has no kept replications."""
        if not record.done or not PLAN_TYPES[record.kind].partial_while_running:
            return None
        if _is_light(record):
            content = await run_in_threadpool(gather, self._jobs, record.id, record.kind, whole)
            return WholeResult(content) if content else None
        name = record.id, whole

        async def build() -> None:
            content, values = await self._isolated(heavy_work.gather_result, record, whole=whole)
            reuse = max(_REUSE_FACTOR * values["seconds"], _LEAST_REUSE_SECONDS)
            self._keep(name, _Snapshot(WholeResult(content), record.done, time.monotonic() + reuse))

        kept = self._snapshots.get(name)
        if not kept or (kept.done != record.done and time.monotonic() > kept.reused_until):
            if whole:
                await self._shared(name, build)
            else:
                with suppress(TimeoutError, LimitError):
                    await asyncio.wait_for(self._shared(name, build), _POLL_PATIENCE_SECONDS)
            kept = self._snapshots.get(name, kept)
        return kept.result if kept and kept.result.size else None

    def _keep(self, name: tuple[str, bool], snapshot: _Snapshot) -> None:
        self._snapshots.pop(name, None)
        while sum(each.result.size for each in self._snapshots.values()) > _SNAPSHOTS_BYTES:
            self._snapshots.popitem(last=False)
        self._snapshots[name] = snapshot

    async def _shared(self, name: Hashable, build: Callable[[], Coroutine[Any, Any, None]]) -> None:
        """Requests that come together wait for one build, which outlasts those that give up."""

        def forget(task: asyncio.Task[None]) -> None:
            del self._building[name]
            if not task.cancelled():
                task.exception()  # Marks it as seen, in case nobody still waits.

        if name not in self._building:
            self._building[name] = asyncio.create_task(build())
            self._building[name].add_done_callback(forget)
        await asyncio.shield(self._building[name])

    async def _isolated(
        self, operation: heavy_work.Operation, record: JobRecord, **values: object
    ) -> tuple[bytes, heavy_work.Values]:
        given = {"job_id": record.id, "kind": record.kind, **values}
        with tempfile.TemporaryFile() as nothing:
            async with self._offloader.run(operation, given, nothing) as (content, answer):
                return content.read(), answer

    @asynccontextmanager
    async def worked_on(
        self,
        result: Result,
        operation: heavy_work.Operation,
        values: heavy_work.Values,
        *,
        followed_by: Iterable[bytes] = (),
        heavy: bool = False,
    ) -> AsyncIterator[tuple[IO[bytes], heavy_work.Values]]:
        """Run an operation whose content is the result's JSON, and then `followed_by`."""
        heavy = heavy or result.size > LIGHT_BYTES
        with tempfile.TemporaryFile() if heavy else io.BytesIO() as source:
            await run_in_threadpool(source.writelines, result.pieces())
            await run_in_threadpool(source.writelines, followed_by)
            async with self._offloader.run(operation, values, source, heavy=heavy) as product:
                yield product


def _is_light(record: JobRecord) -> bool:
    return record.forecast_bytes is not None and record.forecast_bytes <= LIGHT_BYTES


def json_response(
    result: Result, status: int = 200, before: bytes = b"", after: bytes = b""
) -> Response:
    """The result between other bytes, as it is stored: whole, and without being parsed."""
    if isinstance(result, WholeResult) and result.size <= PIECE_BYTES:
        return Response(before + result.read() + after, status, media_type="application/json")
    length = {"Content-Length": str(len(before) + result.size + len(after))}
    pieces = (piece for group in ([before], result.pieces(), [after]) for piece in group)
    return StreamingResponse(pieces, status, length, "application/json")


async def file_response(
    making: AbstractAsyncContextManager[tuple[IO[bytes], heavy_work.Values]],
    media_type: str,
    headers: Mapping[str, str] | None = None,
) -> Response:
    """The product of an operation, whose temporary file lasts until it is sent."""
    async with AsyncExitStack() as stack:
        file, _ = await stack.enter_async_context(making)
        size = file.seek(0, io.SEEK_END)
        file.seek(0)
        if size <= PIECE_BYTES:
            return Response(file.read(), headers=headers, media_type=media_type)
        kept = stack.pop_all()

    async def pieces() -> AsyncIterator[bytes]:
        async with kept:
            while piece := await run_in_threadpool(file.read, PIECE_BYTES):
                yield piece

    headers = {**(headers or {}), "Content-Length": str(size)}
    return StreamingResponse(pieces(), headers=headers, media_type=media_type)
