"""One Celery worker with its pool: `python -m worker.celery_worker REPORT_FD SLOTS QUEUE...`."""

import gc
import os
import sys
from typing import Any, cast

from celery import signals

from worker.backend import Backend
from worker.broker import TASK_NAME, make_celery, queue_name
from worker.logs import configure_logging
from worker.plan import Queue
from worker.processes import die_with_parent, keep_freed_memory
from worker.settings import Settings
from worker.tasks import run_chunk
from worker.warden import Reporter


def main(report_descriptor: int, slots: int, queues: list[Queue]) -> None:
    settings = Settings()
    configure_logging(settings.log_level)
    backend, reporter = Backend(settings), Reporter(report_descriptor)

    def task(job_id: str, index: int) -> None:
        run_chunk(backend, reporter, job_id, index)

    def on_pool_process(**_: Any) -> None:
        die_with_parent()
        keep_freed_memory()
        if "bulk" in queues:
            os.nice(10)  # Studies yield the processor to quick estimates, the API and Redis.

    app = make_celery(backend.connection.address)
    app.task(name=TASK_NAME)(task)
    signals.worker_process_init.connect(on_pool_process, weak=False)
    signals.worker_ready.connect(lambda **_: reporter.ready(), weak=False)
    # Any receiver on this signal stops Celery from replacing our log format.
    signals.setup_logging.connect(lambda **_: None, weak=False)
    app.set_current()
    app.set_default()
    gc.freeze()  # Keeps the pool's collections from copying the pages that it shares.
    worker = app.Worker(
        hostname=f"{queues[-1]}-{os.getpid()}",
        queues=[queue_name(queue) for queue in queues],
        concurrency=slots,
        quiet=True,
        redirect_stdouts=False,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    worker.start()
    sys.exit(worker.exitcode)


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), cast(list[Queue], sys.argv[3:]))
