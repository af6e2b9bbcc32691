"""Celery on Redis, set up to carry hints and nothing more: no results, no retries, no pickle.

The store's scripts write the messages; see `enqueue` in store/scripts/common.lua.
"""

import ssl
from typing import Any, get_args
from urllib.parse import quote, urlsplit

from celery import Celery
from kombu import entity

from worker.plan import Queue
from worker.redis_address import RedisAddress
from worker.store.connection import TIMEOUT_SECONDS, key, sentinel_options

TASK_NAME = "rankspan.run_chunk"


def queue_name(queue: Queue) -> str:
    return key("queue", queue)


def make_celery(address: RedisAddress) -> Any:
    app = Celery("rankspan", set_as_current=False)
    app.conf.update(
        **_broker(address),
        # Declaring a queue writes keys outside our prefix, which a full store or an ACL refuses.
        task_queues=[
            entity.Queue(queue_name(queue), no_declare=True)  # type: ignore[no-untyped-call]
            for queue in get_args(Queue)
        ],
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
            # How soon an idle worker leaves a primary that went silent; 25 s by default.
            "health_check_interval": TIMEOUT_SECONDS,
            "queue_order_strategy": "priority",
            "priority_steps": [0],
            # Leases and the reconciler bring lost work back, without two more synced writes.
            "ack_emulation": False,
        },
    )
    if address.sentinels:
        app.conf.broker_transport_options.update(
            master_name=address.primary_name, sentinel_kwargs=sentinel_options(address)
        )
    return app


def _broker(address: RedisAddress) -> dict[str, Any]:
    options, split = address.options(), urlsplit(address.url)
    database = options.get("db", 0)
    if address.sentinels:
        hosts = ((f"[{host}]" if ":" in host else host, port) for host, port in address.sentinels)
        # After a failed attempt kombu takes all from the next URL, so each must hold the login.
        login = ":".join(quote(options.get(part, ""), safe="") for part in ("username", "password"))
        url = ";".join(f"sentinel://{login}@{host}:{port}/{database}" for host, port in hosts)
    elif split.scheme == "unix":
        login = f"{split.netloc.rpartition('@')[0]}@" if "@" in split.netloc else ""
        url = f"redis+socket://{login}{split.path}?virtual_host={database}"
    else:
        url = f"redis://{split.netloc}/{database}"
    # Credentials may also come in the query, where Celery would not look for them.
    settings: dict[str, Any] = {
        "broker_url": url,
        "broker_read_url": url,
        "broker_write_url": url,
        "broker_user": options.get("username"),
        "broker_password": options.get("password"),
    }
    if (tls := address.tls()) is not None:
        # Left to itself, Celery would not check the server's certificate.
        settings["broker_use_ssl"] = {"ssl_cert_reqs": ssl.CERT_REQUIRED, **tls}
    return settings
