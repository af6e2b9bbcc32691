"""Jobs in Redis. The record is the truth; a queue message is only a hint to look at it.

Every change of state is one Lua script, so it happens whole or not at all.
`scripts/common.lua` lists the keys.
"""

from worker.store.calls import CallStore
from worker.store.chunks import ChunkStore
from worker.store.connection import Connection, StoreUnavailableError
from worker.store.jobs import IdempotencyKey, JobStore, Submission, TooManyJobsError
from worker.store.records import FORMAT, Health, JobGoneError, JobRecord, Lease, Status

__all__ = [
    "FORMAT",
    "CallStore",
    "ChunkStore",
    "Connection",
    "Health",
    "IdempotencyKey",
    "JobGoneError",
    "JobRecord",
    "JobStore",
    "Lease",
    "Status",
    "StoreUnavailableError",
    "Submission",
    "TooManyJobsError",
]
