"""Run a heavy operation in a process of its own, under the memory limit.

In a thread it would hold the interpreter's lock and stall other requests, and a file that crashes
a reader would take the API with it.
"""

import asyncio
import io
import json
import os
import socket
import tempfile
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import IO

from fastapi.concurrency import run_in_threadpool

from core.errors import LimitError
from service.api import heavy_work
from service.api.forks import Forks
from service.api.turns import Turns, current_owner
from worker.settings import Settings

_AT_ONCE = 2
_LONGEST_SECONDS = 300


class Offloader:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._turns = Turns(_AT_ONCE)
        self._forks = Forks(heavy_work.__name__)

    def close(self) -> None:
        self._forks.close()

    @asynccontextmanager
    async def run(
        self,
        operation: heavy_work.Operation,
        values: heavy_work.Values,
        source: IO[bytes],
        *,
        heavy: bool = True,
    ) -> AsyncIterator[tuple[IO[bytes], heavy_work.Values]]:
        """The operation's bytes, as a file, and its values."""
        source.seek(0)
        if not heavy:
            product = await run_in_threadpool(operation, values, source.read(), self._settings)
            yield io.BytesIO(product.content), product.values
            return
        with tempfile.TemporaryFile() as target:
            async with self._turns.taken(current_owner.get()):
                reply = await self._isolated(operation.__name__, values, source, target)
            if "error" in reply:
                raise heavy_work.ERRORS[reply["error"]](**reply["details"])
            target.seek(0)
            yield target, reply["values"]

    async def _isolated(
        self, name: str, values: heavy_work.Values, source: IO[bytes], target: IO[bytes]
    ) -> heavy_work.Values:
        source.flush()
        os.lseek(source.fileno(), 0, os.SEEK_SET)
        ours, theirs = socket.socketpair()
        ours.setblocking(False)
        output = bytearray()
        with ours, theirs, tempfile.TemporaryFile() as given:
            given.write(json.dumps([name, values]).encode())
            given.seek(0)
            files = [file.fileno() for file in (theirs, given, source, target)]
            with self._forks.running(files), suppress(TimeoutError):
                theirs.close()
                async with asyncio.timeout(_LONGEST_SECONDS):
                    while piece := await asyncio.get_running_loop().sock_recv(ours, 2**16):
                        output += piece
        try:
            reply: heavy_work.Values = json.loads(output)
        except ValueError:
            raise LimitError(
                "too_heavy",
                f"This could not be done within {_LONGEST_SECONDS} s and "
                f"{self._settings.memory_limit_bytes >> 20} MiB (RANKSPAN_MEMORY_LIMIT_BYTES).",
            ) from None
        return reply
