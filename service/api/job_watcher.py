"""Wake waiting requests when their job ends, through one Redis subscription."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import redis.asyncio

from worker.redis_address import RedisAddress
from worker.store.connection import TIMEOUT_SECONDS, key, open_client

_PING_SECONDS = 0.4


class JobWatcher:
    def __init__(self, address: RedisAddress) -> None:
        self._address = address
        self._watchers: dict[str, set[asyncio.Event]] = {}
        self.closed = False

    @contextmanager
    def watching(self, job_id: str) -> Iterator[asyncio.Event]:
        """An event that is set when the job may have ended. Watch first, then read the record."""
        event = asyncio.Event()
        self._watchers.setdefault(job_id, set()).add(event)
        try:
            yield event
        finally:
            self._watchers[job_id].remove(event)
            if not self._watchers[job_id]:
                del self._watchers[job_id]

    def close(self) -> None:
        self.closed = True
        self._wake_all()

    async def listen(self) -> None:
        client = open_client(self._address, redis.asyncio)
        while True:
            with suppress(redis.RedisError, OSError):
                await self._relay(client)
            # Their next read of the record tells them that the store is down.
            self._wake_all()
            await asyncio.sleep(_PING_SECONDS)

    async def _relay(self, client: redis.asyncio.Redis) -> None:
        async with client.pubsub() as subscription:
            await subscription.subscribe(key("ended"))
            silences = 0
            # After a long silence, connect again: a replica may have taken over.
            while silences * _PING_SECONDS <= TIMEOUT_SECONDS:
                message = await subscription.get_message(timeout=_PING_SECONDS)
                if message is None:
                    # A frozen server keeps the connection open, so silence must be tested.
                    if silences:
                        self._wake_all()
                    await subscription.ping()
                elif message["type"] == "subscribe":
                    self._wake_all()  # Jobs may have ended while nobody listened.
                elif message["type"] == "message":
                    for event in self._watchers.get(message["data"].decode(), ()):
                        event.set()
                silences = silences + 1 if message is None else 0

    def _wake_all(self) -> None:
        for events in self._watchers.values():
            for event in events:
                event.set()
