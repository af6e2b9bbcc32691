"""The API's slots for uploads and reports are shared by key and by time, on a made-up clock."""

import asyncio
from collections import Counter
from types import SimpleNamespace

from service.api import turns


def test_a_key_with_few_short_requests_gets_half_beside_one_with_many_long_ones(monkeypatch):
    clock = SimpleNamespace(now=0, monotonic=lambda: clock.now)
    monkeypatch.setattr(turns, "time", clock)
    slots, got, holders = turns.Turns(2), Counter(), []

    async def caller(owner, seconds):
        while True:
            async with slots.taken(owner):
                holders.append(owner)
                end = clock.now + seconds
                while clock.now < end:
                    await asyncio.sleep(0)
                holders.remove(owner)

    async def pass_time(seconds):
        for _ in range(seconds):
            for _ in range(5):
                await asyncio.sleep(0)
            assert len(holders) == 2
            got.update(holders)
            clock.now += 1

    async def both():
        callers = [asyncio.create_task(caller("first", 7)) for _ in range(30)]
        await pass_time(100)
        got.clear()
        callers += [asyncio.create_task(caller("second", 1)) for _ in range(3)]
        await pass_time(8)
        assert got["second"]
        await pass_time(200)

    asyncio.run(both())
    assert 0.45 < got["second"] / got.total() < 0.55
