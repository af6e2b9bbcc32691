"""The thread, in every API and worker, that queues lost work again."""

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
        while not self._stopping.wait(_INTERVAL_SECONDS):
            try:
                self._sweep()
            except StoreUnavailableError as error:
                if self._reachable_since is not None:
                    log("store_lost", logging.WARNING, reason=error.message)
                self._reachable_since = None
            except Exception:
                log("reconcile_failed", logging.ERROR, exc_info=True)

    def stop(self) -> None:
        self._stopping.set()

    def _sweep(self) -> None:
        if self._reachable_since is None or (
            time.monotonic() - self._reachable_since < _SETTLE_SECONDS
        ):
            self._backend.jobs.health()
            if self._reachable_since is None:
                self._reachable_since = time.monotonic()
                self._warn_if_not_durable()
            return
        for job_id, index in self._backend.chunks.reconcile():
            log("chunk_recovered", logging.WARNING, job_id=job_id, chunk=index)

    def _warn_if_not_durable(self) -> None:
        try:
            gaps = self._backend.jobs.durability_gaps()
        except StoreUnavailableError:
            gaps = ["its settings cannot be read"]  # Hosted services often refuse CONFIG.
        if gaps:
            log("store_may_lose_jobs", logging.WARNING, reasons=gaps)
