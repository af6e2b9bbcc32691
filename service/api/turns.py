"""Share a few slots among keys, by the time that each has used."""

import asyncio
import time
from collections import defaultdict
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from contextvars import ContextVar

# Whose request is being served. The gate sets it.
current_owner: ContextVar[str] = ContextVar("current_owner", default="")


class Turns:
    """A free slot goes to the waiting owner who has used least, and to its oldest request."""

    def __init__(self, slots: int) -> None:
        self._slots = slots
        # Seconds by owner, since the slots were last idle.
        self._used: dict[str, float] = defaultdict(float)
        # The owner and the start of each request that has a slot, by the event that let it in.
        self._running: dict[asyncio.Event, tuple[str, float]] = {}
        self._waiting: dict[asyncio.Event, str] = {}

    @asynccontextmanager
    async def taken(self, owner: str) -> AsyncIterator[None]:
        active = {*self._waiting.values(), *(each for each, _ in self._running.values())}
        if not active:
            self._used.clear()
        elif owner not in active:
            # Time spent idle earns no credit.
            self._used[owner] = max(self._used[owner], min(self._used[each] for each in active))
        admitted = asyncio.Event()
        self._waiting[admitted] = owner
        try:
            self._admit()
            await admitted.wait()
            yield
        finally:
            self._waiting.pop(admitted, None)
            if admitted in self._running:
                self._used[owner] += time.monotonic() - self._running.pop(admitted)[1]
            self._admit()

    def _admit(self) -> None:
        while self._waiting and len(self._running) < self._slots:
            now, used = time.monotonic(), self._used.copy()
            for owner, started in self._running.values():
                used[owner] += now - started
            admitted = min(self._waiting, key=lambda event: used[self._waiting[event]])
            self._running[admitted] = self._waiting.pop(admitted), now
            admitted.set()
