"""Wake waiting requests when their job ends, through one Redis subscription."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from redis import RedisError
from redis.asyncio import Redis
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from worker.store.connection import TIMEOUT_SECONDS, key

_PING_SECONDS = 0.4


class JobWatcher:
    def __init__(self, url: str) -> None:
        self._url = url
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
        while True:
            with suppress(RedisError, OSError):
                await self._relay()
            # Their next read of the record tells them that the store is down.
            self._wake_all()
            await asyncio.sleep(_PING_SECONDS)

    async def _relay(self) -> None:
        client = Redis.from_url(
            self._url,
            socket_timeout=TIMEOUT_SECONDS,
            socket_connect_timeout=TIMEOUT_SECONDS,
            retry=Retry(NoBackoff(), 0),
            protocol=2,
        )
        async with client, client.pubsub() as subscription:
            await subscription.subscribe(key("ended"))
            pinged = False
            while True:
                message = await subscription.get_message(timeout=_PING_SECONDS)
                if message is None:
                    # A frozen server keeps the connection open, so silence must be tested.
                    if pinged:
                        self._wake_all()
                    await subscription.ping()
                elif message["type"] == "subscribe":
                    self._wake_all()  # Jobs may have ended while nobody listened.
                elif message["type"] == "message":
                    for event in self._watchers.get(message["data"].decode(), ()):
                        event.set()
                pinged = message is None

    def _wake_all(self) -> None:
        for events in self._watchers.values():
            for event in events:
                event.set()
