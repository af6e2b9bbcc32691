"""One Celery worker with its pool: `python -m worker.celery_worker REPORT_FD SLOTS QUEUE...`.

The pool's processes are forked on Linux and spawned on macOS. A spawned process inherits nothing:
it imports this module again and gets a pickled copy of the app's configuration. So the task and
the signal receivers stand at the top level, and what they need travels in that configuration.
"""

import gc
import os
import sys
from dataclasses import dataclass
from functools import cache
from typing import Any, cast

from billiard.reduction import DupFd  # type: ignore[import-untyped]
from celery import current_app, shared_task, signals

from worker.backend import Backend
from worker.broker import TASK_NAME, make_celery, queue_name
from worker.logs import configure_logging
from worker.plan import Queue
from worker.processes import end_with_parent, keep_freed_memory
from worker.settings import Settings
from worker.tasks import run_chunk
from worker.warden import Reporter


@dataclass(frozen=True)
class PoolSetup:
    """What a pool process must be told. It reads the settings from its environment."""

    report_descriptor: int
    runs_studies: bool

    def __reduce__(self) -> tuple[Any, ...]:
        # DupFd keeps the descriptor open in the process that is being spawned.
        return _unpickled_setup, (DupFd(self.report_descriptor), self.runs_studies)


def _unpickled_setup(descriptor: Any, runs_studies: bool) -> PoolSetup:
    return PoolSetup(descriptor.detach(), runs_studies)


def _reporter() -> Reporter:
    return Reporter(current_app.conf.pool_setup.report_descriptor)


@cache
def _backend() -> Backend:
    return Backend(Settings())


def _task(job_id: str, index: int) -> None:
    run_chunk(_backend(), _reporter(), job_id, index)


def _start_pool_process(**_: Any) -> None:
    end_with_parent()
    configure_logging(_backend().settings.log_level)
    keep_freed_memory()
    if current_app.conf.pool_setup.runs_studies:
        os.nice(10)  # Studies yield the processor to quick estimates, the API and Redis.
    if TASK_NAME in current_app.tasks:
        _reporter().pool_process_ready()


shared_task(name=TASK_NAME)(_task)
signals.worker_process_init.connect(_start_pool_process)
signals.worker_ready.connect(lambda **_: _reporter().consuming(), weak=False)
# Any receiver on this signal stops Celery from replacing our log format.
signals.setup_logging.connect(lambda **_: None, weak=False)


def main(report_descriptor: int, slots: int, queues: list[Queue]) -> None:
    end_with_parent()
    configure_logging(_backend().settings.log_level)
    app = make_celery(_backend().connection.address)
    app.conf.pool_setup = PoolSetup(report_descriptor, runs_studies="bulk" in queues)
    app.set_current()
    app.set_default()
    gc.freeze()  # Keeps a forked pool's collections from copying the pages that it shares.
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
