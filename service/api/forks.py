"""Fresh processes without the second that imports take: each is a fork of one that has made them.

With its files, a request hands over one end of a pipe, its leash. When the other end closes,
because the caller has its answer, has given up or has died, the fork is killed and reaped.

Where forking is not safe, each request gets a new interpreter instead, and waits for its imports.
"""

import os
import select
import signal
import socket
import subprocess
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager

from worker.processes import FORK_IS_SAFE, ONE_BLAS_THREAD, end_with_parent, python_module

_MOST_FILES = 8
# The first argument of the module: it serves forks, or does the work of one request.
_SERVE, _ONCE = "serve", "once"


class Forks:
    """Of `module`, which calls `main`. It is started when first needed, and again if it dies."""

    def __init__(self, module: str) -> None:
        self._module = module
        self._server: tuple[subprocess.Popen[bytes], socket.socket] | None = None

    def running(self, files: Sequence[int]) -> AbstractContextManager[None]:
        """A process works on `files` for no longer than this context lasts."""
        return self._forked(files) if FORK_IS_SAFE else self._spawned(files)

    @contextmanager
    def _spawned(self, files: Sequence[int]) -> Iterator[None]:
        with self._start(_ONCE, files) as process:
            try:
                yield
            finally:
                process.kill()

    @contextmanager
    def _forked(self, files: Sequence[int]) -> Iterator[None]:
        theirs, ours = os.pipe()
        try:
            try:
                socket.send_fds(self._control(), [b"."], [theirs, *files])
            finally:
                os.close(theirs)
            yield
        finally:
            os.close(ours)

    def close(self) -> None:
        if self._server:
            (process, control), self._server = self._server, None
            control.close()
            process.kill()
            process.wait()

    def _control(self) -> socket.socket:
        if self._server is None or self._server[0].poll() is not None:
            self.close()
            ours, theirs = socket.socketpair()
            with theirs:
                self._server = self._start(_SERVE, [theirs.fileno()]), ours
        return self._server[1]

    def _start(self, mode: str, files: Sequence[int]) -> subprocess.Popen[bytes]:
        return subprocess.Popen(
            python_module(self._module, mode, *files),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            pass_fds=files,
            env={**os.environ, **ONE_BLAS_THREAD},
            # So that Ctrl-C reaches the API alone.
            start_new_session=True,
        )


def main(arguments: Sequence[str], work: Callable[..., None]) -> None:
    """What the module runs, with the arguments that `Forks` gave it."""
    end_with_parent()
    mode, *files = arguments
    if mode == _ONCE:
        work(*map(int, files))
    else:
        _serve(int(files[0]), work)


def _serve(descriptor: int, work: Callable[..., None]) -> None:
    """Call `work` in a fork with each request's files, until the caller goes."""
    control = socket.socket(fileno=descriptor)
    forks: dict[int, int] = {}
    while True:
        for ready in select.select([descriptor, *forks], [], [])[0]:
            if ready != descriptor:
                os.kill(forks[ready], signal.SIGKILL)
                os.waitpid(forks.pop(ready), 0)
                os.close(ready)
                continue
            message, received, _, _ = socket.recv_fds(control, 1, _MOST_FILES)
            if not message:
                return
            leash, *files = received
            if not (pid := os.fork()):
                control.close()
                _as_fork(work, files)
            forks[leash] = pid
            for file in files:
                os.close(file)


def _as_fork(work: Callable[..., None], files: Sequence[int]) -> None:
    try:
        end_with_parent()
        work(*files)
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(0)
