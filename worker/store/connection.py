"""A connection to Redis that fails fast and says why."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from core.errors import RankspanError

# Short enough that a request meets a frozen Redis and still answers within three seconds.
TIMEOUT_SECONDS = 2.0

_SCRIPTS = files("worker.store") / "scripts"
_READ_ONLY_SCRIPTS = {"health"}


class StoreUnavailableError(RankspanError):
    """Redis is down, frozen or full. Trying again later may work."""

    @classmethod
    def full(cls) -> "StoreUnavailableError":
        return cls(
            "store_full", "The job store is full. Delete finished jobs or raise Redis's maxmemory."
        )


def key(*parts: str) -> str:
    return ":".join(("rankspan", *parts))


def client_url(url: str) -> str:
    """Celery's spelling of a Unix socket, in redis-py's."""
    return url.replace("redis+socket://", "unix://", 1).replace("virtual_host=", "db=", 1)


class Connection:
    def __init__(self, url: str) -> None:
        self.url = client_url(url)
        self._client = redis.Redis.from_url(
            self.url,
            socket_timeout=TIMEOUT_SECONDS,
            socket_connect_timeout=TIMEOUT_SECONDS,
            retry=Retry(NoBackoff(), 0),
            max_connections=1_000,
            protocol=2,
        )
        common = (_SCRIPTS / "common.lua").read_text()
        self._scripts = {}
        for source in _SCRIPTS.iterdir():
            name = source.name.removesuffix(".lua")
            # allow-oom: a full store must still let jobs finish and be deleted.
            flags = "no-writes" if name in _READ_ONLY_SCRIPTS else "allow-oom"
            text = f"#!lua flags={flags}\n{common}\n{source.read_text()}"
            self._scripts[name] = self._client.register_script(text)

    @contextmanager
    def commands(self) -> Iterator[Any]:
        """The client, with every failure raised as StoreUnavailableError."""
        try:
            yield self._client
        except redis.OutOfMemoryError as error:
            raise StoreUnavailableError.full() from error
        except redis.RedisError as error:
            raise StoreUnavailableError("store_unavailable", _explain(error)) from error

    def run(self, script: str, *arguments: str | bytes | float) -> Any:
        with self.commands():
            return self._scripts[script](args=arguments)


def _explain(error: redis.RedisError) -> str:
    """In our own words: the client's can hold the address or a command's data."""
    if isinstance(error, redis.TimeoutError):
        return f"The job store (Redis) did not answer within {TIMEOUT_SECONDS:g} s."
    if isinstance(error, redis.AuthenticationError):
        return "The job store (Redis) refused the password."
    if isinstance(error, redis.BusyLoadingError):
        return "The job store (Redis) is loading its data."
    if isinstance(error, redis.ConnectionError):
        tls = " Its TLS certificate or settings were refused." if "SSL" in str(error) else ""
        return f"The job store (Redis) cannot be reached.{tls}"
    return (
        "The job store (Redis) refused a command. It must be version 7 or later, a primary, "
        "and able to write to its disk."
    )
