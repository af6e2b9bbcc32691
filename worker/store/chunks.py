"""Chunks of jobs: lease them, write their output once, and recover the ones that were lost."""

import hashlib
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from typing import cast

from worker.plan import Chunk, Kind, Output
from worker.settings import Settings
from worker.store.connection import Connection, key
from worker.store.outputs import PIECE_BYTES, Staged
from worker.store.records import FORMAT, Lease

# How long a message may be between the queue and its lease.
_IN_TRANSIT_MS = 3_000


@dataclass(frozen=True)
class Claimed:
    format: int
    kind: Kind
    data_pieces: int


@dataclass(frozen=True)
class Slots:
    """A worker's processes: those that take bulk work, and those that take only quick work."""

    bulk: int
    quick: int


class ChunkStore:
    def __init__(self, connection: Connection, settings: Settings) -> None:
        self._connection = connection
        self._lease_ms = round(settings.lease_seconds * 1000)
        self._max_attempts = settings.max_attempts

    def claim(self, lease: Lease) -> Claimed | None:
        """None when the chunk is finished, unwanted, or leased to someone else."""
        reply = self._connection.run(
            "claim", lease.job_id, lease.index, lease.token, self._lease_ms
        )
        if reply is None:
            return None
        return Claimed(int(reply[0]), cast(Kind, reply[1].decode()), int(reply[2]))

    def commit(self, job_id: str, chunk: Chunk, output: Output) -> None:
        """Write the output and queue the chunks that follow. Safe to repeat."""
        while True:
            earlier, content = b"", output.content
            if output.merge and output.part is not None:
                with self._connection.commands() as redis:
                    earlier = redis.hget(key("job", job_id, "parts"), output.part) or b""
                content = output.merge(earlier, content)
            staged = Staged()
            if len(content) > PIECE_BYTES:
                staged, content = Staged.write(self._connection, job_id, content), b""
            verdict = self._connection.run(
                "commit",
                job_id,
                chunk.index,
                output.part or "",
                hashlib.sha1(earlier, usedforsecurity=False).hexdigest(),
                output.progress,
                chunk.seconds,
                output.answer,
                content,
                *astuple(staged),
            )
            if verdict != b"again":
                return

    def release(self, lease: Lease, code: str = "", message: str = "") -> None:
        """Give a chunk back. With a `code` the attempt counts, and the last one fails the job."""
        self._connection.run("release", lease.chunk, lease.token, code, message, self._max_attempts)

    def heartbeat(self, worker: str, slots: Slots, leases: Sequence[Lease]) -> set[str]:
        """Renew `leases`. Returns the tokens of those whose work is no longer wanted."""
        flat = [item for lease in leases for item in (lease.chunk, lease.token)]
        unwanted = self._connection.run(
            "heartbeat", worker, slots.bulk, slots.quick, self._lease_ms, *flat
        )
        return {token.decode() for token in unwanted}

    def sign_off(self, worker: str) -> None:
        with self._connection.commands() as redis:
            redis.hdel(key("slots"), worker)
            redis.hdel(key("quick_slots"), worker)
            redis.zrem(key("workers"), worker)

    def reconcile(self) -> list[tuple[str, int]]:
        """The job and index of each chunk that had lost its lease or its message."""
        message = "The worker that ran this job disappeared."
        lost = self._connection.run(
            "reconcile", self._max_attempts, _IN_TRANSIT_MS, message, FORMAT
        )
        named = (chunk.decode().split(":") for chunk in lost)
        return [(job_id, int(index)) for job_id, index in named]
