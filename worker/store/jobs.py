"""Whole jobs: submit, read, list, stop and delete them."""

import hashlib
import io
import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import astuple, dataclass
from typing import IO

from core.errors import InputError, RankspanError
from worker.plan import Plan
from worker.settings import Settings
from worker.store.connection import Connection, StoreUnavailableError, key
from worker.store.disk import disk_full, spare_bytes
from worker.store.outputs import PIECE_BYTES, STAGING_MS, PiecedResult, Result, Staged, WholeResult
from worker.store.records import (
    FORMAT,
    Health,
    JobGoneError,
    JobRecord,
    QueueState,
    Status,
    UnknownFormatError,
    pairs,
)

# The store counts as full once a small estimate, with its data and result, would be refused.
_SMALL_JOB_BYTES = 2**16


class TooManyJobsError(RankspanError):
    """The owner has as many unfinished jobs as the settings allow."""


@dataclass(frozen=True)
class IdempotencyKey:
    name: str
    # Of what was asked for, to tell a repeat from a reuse.
    fingerprint: str

    def key_of(self, owner: str) -> str:
        return key("idempotency", owner, hashlib.sha256(self.name.encode()).hexdigest())


@dataclass(frozen=True)
class Submission:
    id: str
    owner: str
    plan: Plan
    data: IO[bytes]
    idempotency: IdempotencyKey | None = None
    webhook_url: str | None = None
    # Users' text, which is shown with the job and never logged.
    label: str | None = None
    file_name: str | None = None
    preset: str | None = None


class JobStore:
    def __init__(self, connection: Connection, settings: Settings) -> None:
        self._connection = connection
        self._settings = settings

    def create(self, submission: Submission) -> JobRecord:
        """Store and queue a job; or, for a repeated idempotency key, find the one stored before."""
        plan, idempotency = submission.plan, submission.idempotency
        start = submission.data.tell()
        size = submission.data.seek(0, io.SEEK_END) - start
        submission.data.seek(start)
        self._require_disk(submission, size + plan.result_bytes)
        staged, last_piece = self._stage(submission)
        fields = {
            "id": submission.id,
            "format": FORMAT,
            "owner": submission.owner,
            "kind": plan.kind,
            "model": plan.model,
            "total": plan.total,
            "work_total": plan.seconds,
            "stages": json.dumps(plan.stages()),
            "forecast_bytes": plan.result_bytes,
            "pieces": staged + 1,
            "ttl": round(self._settings.job_ttl_seconds * 1000),
        }
        if idempotency:
            fields["idempotency"] = idempotency.key_of(submission.owner)
        if submission.webhook_url:
            fields |= {"webhook_url": submission.webhook_url, "webhook_status": "pending"}
        for name in ("label", "file_name", "preset"):
            if text := getattr(submission, name):
                # JSON can hold half a surrogate pair, which is no character.
                fields[name] = text.encode(errors="replace").decode()
        replicas = self._settings.min_replicas
        (verdict, job_id, *created), confirmed = self._connection.run_replicated(
            replicas,
            "create",
            json.dumps({name: str(value) for name, value in fields.items()}),
            plan.model_dump_json(),
            last_piece,
            idempotency.fingerprint if idempotency else "",
            self._settings.max_unfinished_jobs,
            plan.result_bytes,
            replicas,
        )
        if verdict == b"unreplicated" or (
            verdict in (b"created", b"replayed") and confirmed < replicas
        ):
            raise StoreUnavailableError.unreplicated(replicas)
        if verdict == b"created":
            return JobRecord.from_hash(pairs(created[0]))
        if verdict == b"replayed" and (earlier := self.find(job_id.decode())):
            return earlier
        raise self._refusal(verdict)

    def _require_disk(self, submission: Submission, size: int) -> None:
        if self._settings.store_folder is None or not self.health(size).disk_full:
            return
        # A repeat must still lead to the job that was accepted.
        with self._connection.commands() as redis:
            repeat = submission.idempotency
            if not (repeat and redis.get(repeat.key_of(submission.owner))):
                raise disk_full()

    def _stage(self, submission: Submission) -> tuple[int, bytes]:
        """Write all of the data but its last piece, to expire unless the job is created."""
        staged, piece = 0, submission.data.read(PIECE_BYTES)
        while following := submission.data.read(PIECE_BYTES):
            if not self._connection.run("stage", submission.id, piece, STAGING_MS):
                raise StoreUnavailableError.full()
            staged, piece = staged + 1, following
        return staged, piece

    def _refusal(self, verdict: bytes) -> RankspanError:
        if verdict == b"key_reused":
            return InputError(
                "idempotency_key_reused", "This Idempotency-Key was used for a different request."
            )
        if verdict == b"too_many":
            return TooManyJobsError(
                "too_many_jobs",
                f"You have {self._settings.max_unfinished_jobs} unfinished jobs, which is the "
                "limit (RANKSPAN_MAX_UNFINISHED_JOBS). Wait for some, or cancel them.",
            )
        if verdict == b"full":
            return StoreUnavailableError.full()
        return StoreUnavailableError("store_unavailable", "Storing the job was interrupted.")

    def find(self, job_id: str) -> JobRecord | None:
        with self._connection.commands() as redis:
            stored = redis.hgetall(key("job", job_id))
        return JobRecord.from_hash(stored) if stored else None

    def open(self, job_id: str, owner: str) -> tuple[JobRecord, Result | None]:
        """The record and the result, if one is stored. Another owner's job does not exist."""
        record = self.record(job_id, owner)
        if record.status == "succeeded" and not record.output:
            with self._connection.commands() as redis:
                whole = redis.get(key("job", job_id, "result"))
            if whole is not None:
                if len(whole) > PIECE_BYTES:
                    self.keep_result(job_id, whole)  # Format 1 has no pieces, so it is migrated.
                return record, WholeResult(whole)
            record = self.record(job_id, owner)  # It has just been deleted, or migrated.
        if record.output and record.ended:
            return record, PiecedResult(
                self._connection, job_id, record.output, record.output_bytes
            )
        return record, None

    def record(self, job_id: str, owner: str) -> JobRecord:
        # The id becomes part of a key, where "ID:plan" would name something else.
        if not job_id.isalnum():
            raise JobGoneError
        with self._connection.commands() as redis:
            stored = redis.hgetall(key("job", job_id))
        if stored.get(b"owner") != owner.encode():
            raise JobGoneError
        if int(stored[b"format"]) > FORMAT:
            raise UnknownFormatError(int(stored[b"format"]))
        return JobRecord.from_hash(stored)

    def read(self, job_id: str, owner: str) -> tuple[JobRecord, bytes | None]:
        """The record and, if the job has succeeded, the whole of its result's JSON."""
        record, result = self.open(job_id, owner)
        return record, result.read() if result and record.status == "succeeded" else None

    def keep_result(self, job_id: str, content: bytes) -> None:
        """Store an ended job's result in pieces, unless that has been done."""
        staged = Staged.write(self._connection, job_id, content)
        self._connection.run("keep_result", job_id, *astuple(staged))

    def plan(self, job_id: str) -> bytes:
        with self._connection.commands() as redis:
            stored: bytes | None = redis.get(key("job", job_id, "plan"))
        if stored is None:
            raise JobGoneError
        return stored

    def parts(self, job_id: str) -> dict[str, bytes]:
        with self._connection.commands() as redis:
            stored = redis.hgetall(key("job", job_id, "parts"))
        return {name.decode(): content for name, content in stored.items()}

    def data(self, job_id: str, pieces: int) -> Iterator[bytes]:
        for position in range(pieces):
            with self._connection.commands() as redis:
                piece = redis.lindex(key("job", job_id, "data"), position)
            if piece is None:
                raise JobGoneError
            yield piece

    def page(
        self, owner: str, status: Status | None, before: int | None, limit: int
    ) -> tuple[list[JobRecord], int | None]:
        """Newest first, and the `before` of the next page if there is one."""
        index = key("jobs", owner, status or "all")
        newest = "+inf" if before is None else f"({before}"
        with self._connection.commands() as redis:
            listed = redis.zrange(
                index,
                newest,
                "-inf",
                desc=True,
                withscores=True,
                byscore=True,
                offset=0,
                num=limit + 1,
            )
            batch = redis.pipeline(transaction=False)
            for job_id, _ in listed[:limit]:
                batch.hgetall(key("job", job_id.decode()))
            records = [JobRecord.from_hash(stored) for stored in batch.execute() if stored]
        following = int(listed[limit - 1][1]) if len(listed) > limit else None
        return [record for record in records if status in (None, record.status)], following

    def cancel(self, job_id: str) -> None:
        self._connection.run("stop", job_id, "cancelled", "cancelled", "The job was cancelled.")

    def fail(self, job_id: str, code: str, message: str) -> None:
        self._connection.run("stop", job_id, "failed", code, message)

    def delete(self, job_id: str) -> None:
        self._connection.run("delete", job_id)

    def health(self, room: int = _SMALL_JOB_BYTES) -> Health:
        """The store counts as full if it has no `room` for a job of so many bytes."""
        folder = self._settings.store_folder
        try:
            reply = self._connection.run("health", self._settings.min_replicas, room)
        except StoreUnavailableError as error:
            if error.unreachable and folder and spare_bytes(folder) < 0:
                raise disk_full() from error.__cause__
            raise
        full, held, cannot_write, replicas, calls, workers, running, queues, stats = reply
        counters = {name.decode(): int(value) for name, value in pairs(stats).items()}
        coming = room + counters.get("promised_bytes", 0)
        return Health(
            full=bool(full),
            disk_full=folder is not None and spare_bytes(folder, held, coming) < 0,
            cannot_write=bool(cannot_write),
            replicas=replicas,
            webhooks_due=calls,
            workers=[worker.decode() for worker in workers],
            running_chunks=running,
            queues=[QueueState(name.decode(), depth, age / 1e3) for name, depth, age in queues],
            counters=counters,
        )

    def require_ready(self) -> Health:
        """Raises StoreUnavailableError, with the reason, unless jobs can be accepted."""
        health = self.health()
        if health.full:
            raise StoreUnavailableError.full()
        if health.disk_full:
            raise disk_full()
        if health.cannot_write:
            message = "The job store (Redis) is a replica or cannot write to its disk."
            raise StoreUnavailableError("store_unavailable", message)
        if health.replicas < self._settings.min_replicas:
            raise StoreUnavailableError.unreplicated(self._settings.min_replicas)
        return health

    def durability_gaps(self) -> list[str]:
        """Redis settings under which an accepted job can be lost."""
        with self._connection.commands() as redis:
            info = redis.info()
        gaps = []
        if not info.get("aof_enabled"):
            gaps.append("appendonly is no, not yes")
        elif (syncing := self._setting("appendfsync")) != "always":
            gaps.append(f"appendfsync is {syncing or 'unknown (CONFIG is refused)'}, not always")
        if (policy := info.get("maxmemory_policy")) != "noeviction":
            gaps.append(f"maxmemory-policy is {policy}, not noeviction")
        return gaps

    def _setting(self, name: str) -> str | None:
        """None where CONFIG is refused, as managed services do. INFO tells all but this."""
        with suppress(StoreUnavailableError), self._connection.commands() as redis:
            value: str | None = redis.config_get(name).get(name)
            return value
        return None
