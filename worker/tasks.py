"""The one Celery task: lease a chunk, run it, and write its output."""

import logging
import secrets
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeVar

from core.errors import RankspanError
from worker.backend import Backend
from worker.dataset import Dataset
from worker.failures import explain_failure
from worker.logs import log
from worker.store import FORMAT, Lease, StoreUnavailableError
from worker.store.chunks import Claimed
from worker.stored_plans import PLAN_TYPES, stored_plan
from worker.warden import Reporter

_T = TypeVar("_T")
_INTERNAL_ERROR = RankspanError(
    "internal_error", "A fault in rankspan stopped the job. The worker's log has its place."
)


def _patiently(call: Callable[[], _T]) -> _T:
    """Wait out a Redis outage instead of dropping finished work. The time limit still applies."""
    while True:
        try:
            return call()
        except StoreUnavailableError:
            time.sleep(0.5)


@dataclass(frozen=True)
class _StoredInputs:
    backend: Backend
    job_id: str
    data_pieces: int

    def content(self) -> bytearray:
        return _patiently(self._data)

    def dataset(self) -> Dataset:
        return Dataset.from_bytes(self.content())

    def _data(self) -> bytearray:
        content = bytearray()
        for piece in self.backend.jobs.data(self.job_id, self.data_pieces):
            content += piece
        return content

    def parts(self) -> Mapping[str, bytes]:
        return _patiently(lambda: self.backend.jobs.parts(self.job_id))


def run_chunk(backend: Backend, reporter: Reporter, job_id: str, index: int) -> None:
    lease = Lease(job_id, index, secrets.token_hex(8))
    with reporter.holding(lease):
        claimed = _patiently(lambda: backend.chunks.claim(lease))
        if claimed is None:
            return
        if claimed.format > FORMAT or claimed.kind not in PLAN_TYPES:
            # In the middle of an upgrade: leave it for a worker that can read it.
            log("format_unknown", logging.WARNING, job_id=job_id, format=claimed.format)
            time.sleep(1)
            _patiently(lambda: backend.chunks.release(lease))
            return
        try:
            _run(backend, lease, claimed)
        except Exception as error:
            # A chunk is deterministic, so an exception ends its job without another attempt.
            failure = explain_failure(error) or _INTERNAL_ERROR
            code, message = failure.code, failure.message
            log("chunk_failed", logging.ERROR, job_id=job_id, chunk=index, code=code, exc_info=True)
            _patiently(lambda: backend.jobs.fail(job_id, code, message))


def _run(backend: Backend, lease: Lease, claimed: Claimed) -> None:
    started = time.monotonic()
    plan = _patiently(lambda: stored_plan(backend.jobs, lease.job_id, claimed.kind))
    chunk = plan.chunk(lease.index)
    output = plan.run(chunk, _StoredInputs(backend, lease.job_id, claimed.data_pieces))
    seconds = round(time.monotonic() - started, 4)
    _patiently(lambda: backend.chunks.commit(lease.job_id, chunk, output))
    if output.part is None:
        log("job_computed", job_id=lease.job_id, chunk=chunk.index, seconds=seconds)
    else:
        log("chunk_done", logging.DEBUG, job_id=lease.job_id, chunk=chunk.index, seconds=seconds)
