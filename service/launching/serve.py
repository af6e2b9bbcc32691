"""What `rankspan serve` runs: a store unless one is given, a worker and the API."""

import logging
import socket
import time
from collections.abc import Callable
from contextlib import ExitStack
from importlib.resources import files
from pathlib import Path
from shlex import quote

import httpx
import redis

from core.errors import RankspanError
from service.launching.append_only import Compactor
from service.launching.embedded import embedded_store
from service.launching.listening import open_listener
from worker.logs import log
from worker.processes import Child, Supervisor, python_module, stop_all
from worker.settings import Settings

_STORE_SHUTDOWN_SECONDS = 10
_PATIENCE_SECONDS = 60


def serve(settings: Settings, host: str, port: int, data_dir: Path, concurrency: int) -> None:
    """Serve until SIGINT or SIGTERM, restarting any part that dies."""
    supervisor = Supervisor()
    with ExitStack() as stack:
        store: Child | None = None
        environment: dict[str, str] = {}
        if settings.redis_url is None:
            store, url = stack.enter_context(embedded_store(data_dir, settings.store_memory_bytes))
            folder = data_dir.resolve() / "store"
            environment = {"RANKSPAN_REDIS_URL": url, "RANKSPAN_STORE_FOLDER": str(folder)}
        # Held here, the port queues connections while the API restarts.
        listener = stack.enter_context(open_listener(settings, host, port))
        children = []
        if store is not None:
            store.start()
            stack.callback(stop_all, [store], _STORE_SHUTDOWN_SECONDS)
            if not supervisor.watch([], _store_is_up(store, url, data_dir)):
                return
            children.append(store)
            Compactor(url, folder).start()
        descriptor = listener.fileno()
        parts = [
            Child("api", python_module("service.api", descriptor), environment, [descriptor]),
            Child("worker", python_module("worker.node", concurrency), environment),
        ]
        stack.callback(stop_all, parts, settings.shutdown_seconds + 4)
        for part in parts:
            part.start()
        children += parts
        address = _address(listener)
        if supervisor.watch(children, _is_ready(address)):
            print(_banner(address, bool(settings.keys)), flush=True)
            supervisor.watch(children)


def _store_is_up(store: Child, url: str, data_dir: Path) -> Callable[[], bool]:
    def is_up() -> bool:
        if not store.alive:
            message = f"The store did not start; see {data_dir / 'store' / 'valkey.log'}."
            raise RankspanError("store_unavailable", message)
        try:
            with redis.Redis.from_url(url, socket_timeout=1, retry=None) as client:
                return bool(client.ping())
        except redis.RedisError:
            return False

    return is_up


def _is_ready(address: str) -> Callable[[], bool]:
    """Whether a job would run. A long wait for that is logged, with where to look."""
    deadline = time.monotonic() + _PATIENCE_SECONDS

    def is_ready() -> bool:
        nonlocal deadline
        if time.monotonic() > deadline:
            log("not_ready", logging.WARNING, see=f"{address}/readyz")
            deadline += _PATIENCE_SECONDS
        try:
            reply = httpx.get(f"{address}/readyz", timeout=1, trust_env=False, verify=False)
        except httpx.TransportError:
            return False
        if reply.is_success:
            return bool(reply.json()["workers"])
        # A full store still serves its jobs, and the address is needed to delete some.
        return '"store_full"' in reply.text

    return is_ready


def _address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _example() -> Path:
    """In the wheel the example sits inside the package; in a checkout, beside it."""
    package = Path(str(files("service")))
    installed = package / "examples" / "us_macro_growth.csv"
    return installed if installed.exists() else package.parent / "examples" / installed.name


def _banner(address: str, has_keys: bool) -> str:
    key = ' -H "Authorization: Bearer $RANKSPAN_API_KEY"' if has_keys else ""
    upload = quote(f"file=@{_example()}")
    return (
        f"rankspan is ready at {address} (documentation: {address}/docs). Try:\n\n"
        f"  curl{key} -H 'Prefer: wait=30' -F {upload} {address}/v1/estimates/hankel\n\n"
        "Ctrl-C stops it."
    )
