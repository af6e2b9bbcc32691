"""Start child processes, restart the ones that die, and leave none behind."""

import ctypes
import logging
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache

from worker.logs import log

_PR_SET_PDEATHSIG = 1
_prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None
# On macOS the system's libraries may crash in a process that is forked and runs no new program.
FORK_IS_SAFE = sys.platform != "darwin"
_PARENT_POLL_SECONDS = 0.2

# Each process gets a core; BLAS threads on top would only fight over them.
ONE_BLAS_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def die_with_parent() -> None:
    """Have the kernel kill this process when the thread that started it ends. Linux only."""
    if _prctl is not None:
        _prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))


def end_with_parent() -> None:
    """For a Python child to call on itself, on any system.

    An orphaned Celery worker would go on taking messages for which nobody renews the leases.
    """
    if _prctl is not None:
        die_with_parent()
    else:
        threading.Thread(target=_die_when_orphaned, args=[os.getppid()], daemon=True).start()


def _die_when_orphaned(parent: int) -> None:
    # Process 1 adopts orphans, so a child that starts under it has lost its parent already.
    while parent != 1 and os.getppid() == parent:
        time.sleep(_PARENT_POLL_SECONDS)
    os.kill(os.getpid(), signal.SIGKILL)


@cache
def keep_freed_memory() -> None:
    """Stop glibc from handing a study's arrays back to the kernel after every batch.

    Faulting them in again took a tenth of the time. Freeing one large block raises its thresholds.
    """
    bytes(30 * 2**20)


def python_module(name: str, *arguments: object) -> list[str]:
    # -P keeps the current folder off the path, where a user's own core.py would shadow ours.
    return [sys.executable, "-P", "-m", name, *map(str, arguments)]


@dataclass
class Child:
    name: str
    command: Sequence[str]
    environment: Mapping[str, str] = field(default_factory=dict)
    descriptors: Sequence[int] = ()
    # Called before each start, the first and those after a death.
    prepare: Callable[[], None] | None = None
    _process: subprocess.Popen[bytes] | None = None
    _started: float = 0.0
    _pause: float = 0.0
    _restart_at: float | None = None

    def start(self) -> None:
        if self.prepare:
            self.prepare()
        self._process = subprocess.Popen(
            self.command,
            env={**os.environ, **self.environment},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,  # Celery prints there, between our JSON lines.
            pass_fds=self.descriptors,
            # In its own session a child gets no Ctrl-C, so that the parts stop in order.
            start_new_session=True,
            preexec_fn=None if _prctl is None else die_with_parent,
        )
        self._started, self._restart_at = time.monotonic(), None

    @property
    def alive(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def revive(self) -> None:
        """Restart a dead child, more slowly each time that it dies young."""
        if self._process is None or self.alive:
            return
        now = time.monotonic()
        if self._restart_at is None:
            log("part_died", logging.WARNING, part=self.name, exit_code=self._process.returncode)
            self._kill_group()
            self._pause = min(2 * self._pause + 0.1, 5.0) if now - self._started < 5 else 0.0
            self._restart_at = now + self._pause
        if now >= self._restart_at:
            self.start()

    def ask_to_stop(self) -> None:
        if self._process is not None and self.alive:
            self._process.terminate()

    def finish_by(self, deadline: float) -> None:
        if self._process is None or self._restart_at is not None:
            return
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(max(deadline - time.monotonic(), 0))
        self._kill_group()
        self._process.wait()

    def _kill_group(self) -> None:
        assert self._process is not None
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)


def stop_all(children: Sequence[Child], grace_seconds: float) -> None:
    deadline = time.monotonic() + grace_seconds
    for child in children:
        child.ask_to_stop()
    for child in children:
        child.finish_by(deadline)


class Supervisor:
    """Create it in the main thread: it takes over SIGINT, SIGTERM and SIGHUP."""

    def __init__(self) -> None:
        self._signalled = False
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            # Under nohup, a hang-up is meant to be ignored.
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, self._on_signal)

    def _on_signal(self, *_: object) -> None:
        self._signalled = True

    def watch(self, children: Sequence[Child], until: Callable[[], bool] = lambda: False) -> bool:
        """Keep the children alive. True when `until` came true, False when told to stop."""
        while not self._signalled:
            if until():
                return True
            for child in children:
                child.revive()
            time.sleep(0.1)
        return False
