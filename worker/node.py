"""What `rankspan worker` runs: the Celery workers, their warden, a reconciler and a courier."""

import os
import socket
import sys
from collections.abc import Sequence

from core.errors import RankspanError
from worker.backend import Backend
from worker.logs import configure_logging, log
from worker.plan import Queue
from worker.processes import (
    ONE_BLAS_THREAD,
    Child,
    Supervisor,
    end_with_parent,
    python_module,
    stop_all,
)
from worker.reconciler import Reconciler
from worker.settings import Settings
from worker.store.chunks import Slots
from worker.warden import Warden
from worker.webhooks import Courier

# In order of priority.
QUEUES: tuple[Queue, ...] = ("quick", "bulk")


def run_worker(settings: Settings, concurrency: int, queues: Sequence[Queue]) -> None:
    """Work until SIGINT or SIGTERM."""
    supervisor = Supervisor()
    backend = Backend(settings)
    name = f"{socket.gethostname()}:{os.getpid()}"
    slots = (
        Slots(concurrency, int("quick" in queues)) if "bulk" in queues else Slots(0, concurrency)
    )
    warden = Warden(backend, name, slots)

    def celery_worker(slots: int, served: Sequence[Queue]) -> Child:
        return Child(
            f"{served[-1]} worker",
            python_module("worker.celery_worker", warden.report_descriptor, slots, *served),
            # Celery warns when it runs as root, because of pickle, which is not accepted here.
            {**ONE_BLAS_THREAD, "C_FORCE_ROOT": "1", "PYTHONWARNINGS": "ignore:::celery.platforms"},
            [warden.report_descriptor],
        )

    children = [celery_worker(concurrency, queues)]
    if len(queues) > 1:
        # Nothing pre-empts a running chunk, so quick estimates get a slot that studies cannot take.
        children.append(celery_worker(1, ["quick"]))
    try:
        for child in children:
            child.start()
        warden.start()
        Reconciler(backend).start()
        Courier(backend).start()
        log("worker_started", worker=name, concurrency=concurrency, queues=queues)
        supervisor.watch(children)
    finally:
        warden.drain()
        stop_all(children, settings.shutdown_seconds)
    warden.stop()
    log("worker_stopped", worker=name)


def require_local_worker(settings: Settings) -> None:
    """A health check: some worker on this host has a current heartbeat."""
    hosts = {name.rpartition(":")[0] for name in Backend(settings).jobs.health().workers}
    if socket.gethostname() not in hosts:
        raise RankspanError("no_worker", "No worker on this host has reported to the store.")


if __name__ == "__main__":
    end_with_parent()
    _settings = Settings()
    configure_logging(_settings.log_level)
    run_worker(_settings, int(sys.argv[1]), QUEUES)
