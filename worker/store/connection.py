"""A connection to Redis that fails fast and says why."""

import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.resources import files
from operator import itemgetter
from types import ModuleType
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.exceptions import AskError, ClusterError, NoPermissionError
from redis.sentinel import MasterNotFoundError

from core.errors import RankspanError
from worker.redis_address import RedisAddress

# Short enough that a request meets a frozen Redis and still answers within three seconds.
TIMEOUT_SECONDS = 2.0
_REPLICATION_MS = 1_500
# A silent sentinel must leave time to ask the next.
_SENTINEL_TIMEOUT_SECONDS = 0.5
# It is then left alone for this long, so that it does not slow every submission.
_SENTINEL_REST_SECONDS = 5

_SCRIPTS = files("worker.store") / "scripts"
_SHARED_SCRIPTS = ("permissions", "common", "turns", "endings")
_READ_ONLY_SCRIPTS = {"health"}

_EPOCH = itemgetter("config-epoch")

_Argument = str | bytes | float


class StoreUnavailableError(RankspanError):
    """Redis is down, frozen, full or not set up for us. Trying again later may work."""

    @property
    def unreachable(self) -> bool:
        return isinstance(self.__cause__, redis.ConnectionError | redis.TimeoutError)

    @classmethod
    def full(cls) -> "StoreUnavailableError":
        return cls(
            "store_full", "The job store is full. Delete finished jobs or raise Redis's maxmemory."
        )

    @classmethod
    def unreplicated(cls, wanted: int) -> "StoreUnavailableError":
        return cls(
            "store_unavailable",
            f"Fewer than {wanted} replicas of the job store (Redis) confirm writes "
            "(RANKSPAN_MIN_REPLICAS).",
        )


def key(*parts: str) -> str:
    return ":".join(("rankspan", *parts))


def sentinel_options(address: RedisAddress) -> dict[str, Any]:
    timeouts = ("socket_timeout", "socket_connect_timeout")
    return address.login("sentinel_") | dict.fromkeys(timeouts, _SENTINEL_TIMEOUT_SECONDS)


def open_client(address: RedisAddress, library: ModuleType = redis) -> Any:
    """`library` is `redis` or `redis.asyncio`."""
    once = {"retry": library.retry.Retry(NoBackoff(), 0), "protocol": 2}
    options = once | {
        "socket_timeout": TIMEOUT_SECONDS,
        "socket_connect_timeout": TIMEOUT_SECONDS,
        "max_connections": 1_000,
    }
    if not address.sentinels:
        return library.Redis.from_url(address.url, **options)
    sentinel = library.Sentinel(address.sentinels, sentinel_kwargs=sentinel_options(address) | once)
    database = address.options().get("db", 0)
    return sentinel.master_for(address.primary_name, db=database, **address.login(), **options)


class Connection:
    def __init__(self, url: str) -> None:
        self.address = RedisAddress.parse(url)
        self._client = open_client(self.address)
        self._resting_until: dict[redis.Redis, float] = {}
        shared = [(_SCRIPTS / f"{name}.lua").read_text() for name in _SHARED_SCRIPTS]
        self._scripts = {}
        for source in _SCRIPTS.iterdir():
            name = source.name.removesuffix(".lua")
            # allow-oom: a full store must still let jobs finish and be deleted.
            flags = "no-writes" if name in _READ_ONLY_SCRIPTS else "allow-oom"
            text = "\n".join([f"#!lua flags={flags},no-cluster", *shared, source.read_text()])
            self._scripts[name] = self._client.register_script(text)

    @contextmanager
    def commands(self) -> Iterator[Any]:
        """The client, with every failure raised as StoreUnavailableError.

        Use no MULTI: past maxmemory Redis refuses it, even around reads.
        """
        try:
            yield self._client
        except redis.OutOfMemoryError as error:
            raise StoreUnavailableError.full() from error
        except redis.RedisError as error:
            message = f"The job store (Redis) {_explain(error)}"
            raise StoreUnavailableError("store_unavailable", message) from error

    def run(self, script: str, *arguments: _Argument) -> Any:
        with self.commands():
            return self._scripts[script](args=arguments)

    def run_replicated(self, replicas: int, script: str, *arguments: _Argument) -> tuple[Any, int]:
        """The script's reply, and how many replicas confirmed its writes in time."""
        if not replicas:
            return self.run(script, *arguments), 0
        with self.commands() as client:
            # WAIT covers the writes of its own connection, which a pipeline keeps to.
            both = client.pipeline(transaction=False)
            self._scripts[script](args=arguments, client=both)
            both.wait(replicas, _REPLICATION_MS).info("server")
            replies = both.execute(raise_on_error=False)
            for reply in replies:
                if isinstance(reply, Exception):
                    raise reply
        if self.address.sentinels and not self._stays_primary(str(replies[2]["run_id"])):
            message = "The job store (Redis) is failing over, or its sentinels do not answer."
            raise StoreUnavailableError("store_unavailable", message)
        return replies[0], replies[1]

    def _stays_primary(self, run_id: str) -> bool:
        """Once one replica is promoted, the others still confirm writes that they will drop.

        Only the sentinel that leads a failover knows of it from its start, so all are asked.
        """
        views = list(self._sentinel_views())
        ours = [view for view in views if view["runid"] == run_id]
        if not ours or any("failover_in_progress" in view["flags"] for view in ours):
            return False
        # A sentinel that was cut off may still name a former primary.
        return max(map(_EPOCH, views)) in map(_EPOCH, ours)

    def _sentinel_views(self) -> Iterator[dict[str, Any]]:
        for sentinel in list(self._client.connection_pool.sentinel_manager.sentinels):
            if time.monotonic() < self._resting_until.get(sentinel, 0):
                continue
            with suppress(redis.RedisError, KeyError):
                try:
                    yield sentinel.sentinel_masters()[self.address.primary_name]
                except redis.TimeoutError:
                    self._resting_until[sentinel] = time.monotonic() + _SENTINEL_REST_SECONDS

    def follow_primary(self) -> None:
        """Drop idle connections to a primary that was replaced, which for a time still answers."""
        if self.address.sentinels:
            with suppress(redis.RedisError):
                self._client.connection_pool.get_master_address()


def _explain(error: redis.RedisError) -> str:
    """In our own words: the client's can hold the address or a command's data."""
    text = str(error)
    if lacking := re.search(r"LACKS ([^;]+);", text):
        return f"does not allow our user {lacking[1]}. See its ACL."
    if isinstance(error, NoPermissionError):
        command = re.search(r"'([a-z|]+)' command", text)
        what = f"the command {command[1].upper()}" if command else "the keys rankspan:*"
        return f"does not allow our user {what}. See its ACL."
    if isinstance(error, MasterNotFoundError):
        if "AuthenticationError" in text:
            return "cannot be found: its sentinels refused the password (sentinel_password)."
        return "cannot be found: no sentinel names a live primary."
    if isinstance(error, redis.TimeoutError):
        return f"did not answer within {TIMEOUT_SECONDS:g} s."
    if isinstance(error, redis.AuthenticationError):
        return "refused the password."
    if isinstance(error, redis.BusyLoadingError):
        return "is loading its data."
    if isinstance(error, redis.ConnectionError):
        tls = " Its TLS certificate or settings were refused." if "SSL" in text else ""
        return f"cannot be reached.{tls}"
    if isinstance(error, AskError | ClusterError) or "cluster" in text:
        return "is in cluster mode, which is not supported. Use one server, alone or with Sentinel."
    if "NOREPLICAS" in text:
        return "has fewer replicas than its min-replicas-to-write."
    return (
        "refused a command. It must be version 7 or later, a primary, and able to write to its "
        "disk."
    )
