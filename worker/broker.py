"""Celery on Redis, set up to carry hints and nothing more: no results, no retries, no pickle.

The store's scripts write the messages; see `enqueue` in store/scripts/common.lua.
"""

import ssl
from typing import Any
from urllib.parse import urlsplit

from celery import Celery
from redis.connection import parse_url

from worker.plan import Queue
from worker.store.connection import TIMEOUT_SECONDS, key

TASK_NAME = "rankspan.run_chunk"


def queue_name(queue: Queue) -> str:
    return key("queue", queue)


def make_celery(url: str) -> Any:
    """`url` is as redis-py reads it."""
    app = Celery("rankspan", set_as_current=False)
    app.conf.update(
        **_address(url),
        accept_content=["json"],
        task_serializer="json",
        task_ignore_result=True,
        task_acks_late=True,
        task_reject_on_worker_lost=True,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,
        worker_prefetch_multiplier=1,
        # With remote control on, a worker exits when Redis dies while it has a free slot.
        worker_enable_remote_control=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_hijack_root_logger=False,
        worker_proc_alive_timeout=60,
        broker_transport_options={
            # Without these three, a call to a frozen Redis hangs.
            "socket_timeout": TIMEOUT_SECONDS,
            "socket_connect_timeout": TIMEOUT_SECONDS,
            "max_retries": 0,
            "socket_keepalive": True,
            "queue_order_strategy": "priority",
            "priority_steps": [0],
            # Leases and the reconciler bring lost work back, without two more synced writes.
            "ack_emulation": False,
        },
    )
    return app


def _address(url: str) -> dict[str, Any]:
    parts = parse_url(url)  # type: ignore[no-untyped-call]
    split = urlsplit(url)
    database = parts.get("db", 0)
    if split.scheme == "unix":
        login = f"{split.netloc.rpartition('@')[0]}@" if "@" in split.netloc else ""
        address = f"redis+socket://{login}{split.path}?virtual_host={database}"
    else:
        address = f"redis://{split.netloc}/{database}"
    # Credentials may also come in the query, where Celery would not look for them.
    settings: dict[str, Any] = {
        "broker_url": address,
        "broker_read_url": address,
        "broker_write_url": address,
        "broker_user": parts.get("username"),
        "broker_password": parts.get("password"),
    }
    if split.scheme == "rediss":
        # Left to itself, Celery would not check the server's certificate.
        tls = {name: value for name, value in parts.items() if name.startswith("ssl_")}
        settings["broker_use_ssl"] = {"ssl_cert_reqs": ssl.CERT_REQUIRED, **tls}
    return settings
