"""Watch a worker's pool processes from outside: renew their leases and enforce their limits.

A busy process cannot be trusted to send its own heartbeat or to stop itself, and Celery's hard
time limit drops a task without a trace. So each pool process only reports, on a pipe, which lease
it holds, and the process that started them does the rest.
"""

import logging
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import psutil

from worker.backend import Backend
from worker.logs import log
from worker.store import Lease, StoreUnavailableError
from worker.store.chunks import Slots

_LOOK_SECONDS = 0.2
_HEARTBEAT_SECONDS = 0.5
# Short chunks of a cancelled job end by themselves; that is cheaper than a new process.
_UNWANTED_GRACE_SECONDS = 1.0
# A worker counts as live only after both reports: one that can run nothing must not seem to.
_CONSUMING, _POOL_READY = "consuming", "pool_ready"


class Reporter:
    """The pool process's end of the pipe. Writes this short are atomic."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor

    def consuming(self) -> None:
        """A Celery worker is connected to its queues."""
        self._say(_CONSUMING)

    def pool_process_ready(self) -> None:
        """A process of its pool has started and knows the task."""
        self._say(_POOL_READY)

    @contextmanager
    def holding(self, lease: Lease) -> Iterator[None]:
        self._say(f"{lease.token} {os.getpid()} {lease.job_id} {lease.index}")
        try:
            yield
        finally:
            self._say(lease.token)

    def _say(self, line: str) -> None:
        os.write(self._descriptor, f"{line}\n".encode())


@dataclass
class _Attempt:
    lease: Lease
    pid: int
    started: float
    unwanted_since: float | None = None
    # The code and message to release the lease with, once the process is gone.
    verdict: tuple[str, str] | None = None


class Warden:
    def __init__(self, backend: Backend, name: str, slots: Slots) -> None:
        self._backend = backend
        self._name = name
        self._slots = slots
        self._attempts: dict[str, _Attempt] = {}
        self._stopping = threading.Event()
        self._draining = False
        self._awaited = {_CONSUMING, _POOL_READY}
        self._reports, self.report_descriptor = os.pipe()
        self._heart = threading.Thread(target=self._beat, daemon=True)

    def start(self) -> None:
        threading.Thread(target=self._listen, daemon=True).start()
        # Apart from the heartbeat, so that limits hold while Redis does not answer.
        threading.Thread(target=self._patrol, daemon=True).start()
        self._heart.start()

    def drain(self) -> None:
        """From now on a process that ends was stopped by us, through no fault of its job."""
        self._draining = True

    def stop(self) -> None:
        """Hand back what the stopped pool still held."""
        self._stopping.set()
        self._heart.join()
        with suppress(StoreUnavailableError):
            for attempt in self._snapshot():
                self._backend.chunks.release(attempt.lease)
            self._backend.chunks.sign_off(self._name)

    def _snapshot(self) -> list[_Attempt]:
        return list(self._attempts.copy().values())

    def _listen(self) -> None:
        with os.fdopen(self._reports) as reports:
            for line in reports:
                match line.split():
                    case [report] if report in (_CONSUMING, _POOL_READY):
                        self._awaited.discard(report)
                    case [token]:
                        self._attempts.pop(token, None)
                    case [token, pid, job_id, index]:
                        lease = Lease(job_id, int(index), token)
                        self._attempts[token] = _Attempt(lease, int(pid), time.monotonic())

    def _patrol(self) -> None:
        while not self._stopping.wait(_LOOK_SECONDS):
            for attempt in self._snapshot():
                if attempt.verdict is None:
                    attempt.verdict = self._judge(attempt)

    def _judge(self, attempt: _Attempt) -> tuple[str, str] | None:
        try:
            process = psutil.Process(attempt.pid)
            if process.status() == psutil.STATUS_ZOMBIE:
                raise psutil.NoSuchProcess(attempt.pid)
            verdict = self._breach(attempt, process.memory_info().rss)
            if verdict and attempt.lease.token in self._attempts:
                process.kill()
        except psutil.Error:
            died = "worker_lost", "The process that ran this job died."
            verdict = ("", "") if self._draining else died
        if verdict and verdict[0]:
            lease = attempt.lease
            log("chunk_lost", logging.WARNING, job_id=lease.job_id, code=verdict[0])
        return verdict

    def _breach(self, attempt: _Attempt, memory: int) -> tuple[str, str] | None:
        settings, now = self._backend.settings, time.monotonic()
        if attempt.unwanted_since and now - attempt.unwanted_since > _UNWANTED_GRACE_SECONDS:
            return "", ""
        if now - attempt.started > settings.time_limit_seconds:
            limit = f"{settings.time_limit_seconds:g} s (RANKSPAN_TIME_LIMIT_SECONDS)"
            return "time_limit", f"The job ran past its time limit of {limit}."
        if memory > settings.memory_limit_bytes:
            limit = f"{settings.memory_limit_bytes >> 20} MiB (RANKSPAN_MEMORY_LIMIT_BYTES)"
            return "memory_limit", f"The job ran past its memory limit of {limit}."
        return None

    def _beat(self) -> None:
        while not self._stopping.wait(0.05 if self._awaited else _HEARTBEAT_SECONDS):
            try:
                self._release_lost()
                self._renew()
            except StoreUnavailableError:
                continue
            except Exception:
                log("heartbeat_failed", logging.ERROR, exc_info=True)

    def _release_lost(self) -> None:
        for attempt in self._snapshot():
            if attempt.verdict is not None:
                self._backend.chunks.release(attempt.lease, *attempt.verdict)
                self._attempts.pop(attempt.lease.token, None)

    def _renew(self) -> None:
        attempts = self._snapshot()
        if self._awaited and not attempts:
            return
        leases = [attempt.lease for attempt in attempts]
        unwanted = self._backend.chunks.heartbeat(self._name, self._slots, leases)
        for attempt in attempts:
            if attempt.lease.token in unwanted and attempt.unwanted_since is None:
                attempt.unwanted_since = time.monotonic()
