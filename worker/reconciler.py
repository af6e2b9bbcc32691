"""The thread, in every API and worker, that queues lost work again and logs the store's faults."""

import logging
import threading
import time

from worker.backend import Backend
from worker.logs import log
from worker.store import StoreUnavailableError

_INTERVAL_SECONDS = 1.0
# After an outage every lease looks expired. Healthy workers get this long to renew theirs.
_SETTLE_SECONDS = 4.0


class Reconciler(threading.Thread):
    def __init__(self, backend: Backend) -> None:
        super().__init__(name="reconciler", daemon=True)
        self._backend = backend
        self._stopping = threading.Event()
        self._reachable_since: float | None = None

    def run(self) -> None:
        while not self._stopping.is_set():
            try:
                self._sweep()
            except StoreUnavailableError as error:
                log("store_lost", logging.WARNING, reason=error.message)
                self._reachable_since = None
            except Exception:
                log("reconcile_failed", logging.ERROR, exc_info=True)
            self._stopping.wait(_INTERVAL_SECONDS)

    def stop(self) -> None:
        self._stopping.set()

    def _sweep(self) -> None:
        self._backend.connection.follow_primary()
        try:
            self._backend.jobs.require_ready()
        except StoreUnavailableError as error:
            if error.unreachable:
                raise
            # The jobs that it has accepted must still be looked after.
            log("store_not_ready", logging.WARNING, reason=error.message)
        if self._reachable_since is None:
            self._reachable_since = time.monotonic()
            self._warn_if_not_durable()
        if time.monotonic() - self._reachable_since >= _SETTLE_SECONDS:
            for job_id, index in self._backend.chunks.reconcile():
                log("chunk_recovered", logging.WARNING, job_id=job_id, chunk=index)

    def _warn_if_not_durable(self) -> None:
        try:
            gaps = self._backend.jobs.durability_gaps()
        except StoreUnavailableError:
            gaps = ["its settings cannot be read"]
        if self._backend.connection.address.sentinels and not self._backend.settings.min_replicas:
            gaps.append("RANKSPAN_MIN_REPLICAS is 0, so a failover drops the last accepted jobs")
        if gaps:
            log("store_may_lose_jobs", logging.WARNING, reasons=gaps)
