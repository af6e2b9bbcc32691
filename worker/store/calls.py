"""Webhook calls that ended jobs still owe."""

from worker.store.connection import Connection
from worker.store.records import JobRecord, pairs


class CallStore:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def take(self, most: int, lease_seconds: float) -> list[JobRecord]:
        """Jobs whose call is due. Nobody else gets them until the lease is over."""
        taken = self._connection.run("take_calls", most, round(lease_seconds * 1000))
        return [JobRecord.from_hash(pairs(fields)) for fields in taken]

    def record(self, job_id: str, problem: str | None, retry_seconds: int | None) -> None:
        """After a `problem` the call is due again in `retry_seconds`; with None it is given up."""
        delay = "" if retry_seconds is None else retry_seconds * 1000
        self._connection.run("record_call", job_id, problem or "", delay)
