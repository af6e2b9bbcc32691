"""What one caller can cost another: `python -m benchmarks.sharing [shares] [reads] [ceiling]`.

shares: how two keys divide real workers. reads: what large results cost the API.
ceiling: the chunks a second that one Redis sustains for 256 slots that do no work.
"""

import json
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import numpy as np
import psutil

from tests.cluster import Client, Cluster, eventually, family
from tests.samples import pair_scan, small_study
from tests.slots import IdleWorker
from worker.broker import queue_name
from worker.plan import Output
from worker.stored_plans import stored_plan

_ENDLESS = 10**6
_SHARING_SECONDS = 40
_CEILING_SECONDS = 10
_SLOTS = 256


def processor_seconds(process: psutil.Process) -> float:
    return sum(process.cpu_times()[:2])


def shares(cluster: Cluster) -> dict[str, Any]:
    """The shares are of the time that the workers' logs give for each chunk."""
    cluster.settings |= {"api_keys": "first,second", "log_level": "DEBUG"}
    cluster.start(concurrency=2)
    with Client(cluster.url, "first") as first, Client(cluster.url, "second") as second:
        second.result(second.study(small_study(replications=20)))
        many = {first.study(small_study(replications=_ENDLESS, seed=n)) for n in range(200)}
        started = time.monotonic()
        second.result(second.study(small_study(replications=20)))
        waited = time.monotonic() - started
        grid = {"modulus": np.linspace(0.1, 0.9, 300).tolist()}
        second.study(small_study(replications=2_000, grid=grid))
        known = len(cluster.events("worker"))
        time.sleep(_SHARING_SECONDS)
    chunks = [event for event in cluster.events("worker")[known:] if event["event"] == "chunk_done"]
    of_many = sum(chunk["seconds"] for chunk in chunks if chunk["job_id"] in many)
    return {
        "seconds for a small study beside another key's 200": round(waited, 1),
        "share of those 200 beside a grid": round(of_many / sum(c["seconds"] for c in chunks), 2),
        "messages queued": cluster.redis.llen(queue_name("bulk")),
    }


def reads(cluster: Cluster) -> dict[str, Any]:
    """The scan's rows are copies of a real one, and the study's cells have run once each."""
    cluster.start()
    client = cluster.client
    row = client.result(client.submit("/v1/scans/johansen", pair_scan(3)))["rows"][-1]
    row = {name: value for name, value in row.items() if value is not None}
    cluster.worker.terminate()
    cluster.worker.wait()
    worker = IdleWorker(cluster, bulk=1)

    def adopted(job_id: str, kind: Any) -> Any:
        worker.plans[job_id] = stored_plan(worker.backend.jobs, job_id, kind)
        return worker.plans[job_id]

    scan_id, done = client.submit("/v1/scans/johansen", pair_scan(700)), 0
    plan = adopted(scan_id, "scan")
    while done < 235_000:
        lease = worker.take()
        count = len(plan.chunk(lease.index).pieces)
        content = json.dumps([row] * count).encode()
        worker.finish(lease, Output(content, str(lease.index), progress=count))
        worker.beat()
        done += count
    client.post(f"/v1/jobs/{scan_id}/cancel?result=false")
    peaks, finished = {"API": 0, "its largest child": 0}, threading.Event()

    def watch() -> None:
        while not finished.wait(0.05):
            with suppress(psutil.Error):
                own, *children = (each.memory_info().rss >> 20 for each in family(cluster.api))
                peaks["API"] = max(peaks["API"], own)
                peaks["its largest child"] = max([peaks["its largest child"], *children])

    def milliseconds_each(path: str, times: int) -> float:
        before = processor_seconds(cluster.api)
        for _ in range(times):
            client.get(path).raise_for_status()
        return round(1e3 * (processor_seconds(cluster.api) - before) / times, 1)

    path = f"/v1/jobs/{scan_id}"
    with ThreadPoolExecutor(5) as threads:
        threads.submit(watch)
        try:
            [size] = set(threads.map(lambda _: len(client.get(path).content), range(4)))
            client.get(f"{path}/rows")
        finally:
            finished.set()
    figures = {
        "MB of the cancelled scan": round(size / 1e6),
        "peak MiB with four reads at once": peaks,
        "ms for the whole scan": milliseconds_each(path, 3),
        "ms for a page of 100 rows": milliseconds_each(f"{path}/rows?offset=200000", 50),
        "ms for a poll without the result": milliseconds_each(f"{path}?result=false", 50),
    }
    grid = {"modulus": np.linspace(0.1, 0.9, 2_000).tolist()}
    study_id = client.study(small_study(replications=2, grid=grid))
    for _ in range(adopted(study_id, "simulation").ends[-1] - 1):
        worker.finish(worker.take())
        worker.beat()
    eventually(lambda: "partial_result" in client.job(study_id))
    return figures | {"ms for a poll of 2,000 cells": milliseconds_each(f"/v1/jobs/{study_id}", 50)}


def ceiling(cluster: Cluster) -> dict[str, Any]:
    """Each slot is a thread that pops a message, claims its chunk and commits a small tally."""
    cluster.settings["lease_seconds"] = 600
    cluster.start_redis()
    worker = IdleWorker(cluster, bulk=_SLOTS)
    for number in range(40):
        worker.submit(f"key {number % 4}", _ENDLESS)
    before, started = processor_seconds(cluster.store), time.monotonic()

    def slot(_: int) -> int:
        chunks = 0
        while time.monotonic() < started + _CEILING_SECONDS:
            with worker.backend.connection.commands() as redis:
                popped = redis.brpop(queue_name("bulk"), 1)
            if popped and (lease := worker.claim(popped[1])):
                tally = Output(bytes(2_000), str(lease.index % 500), lambda _, new: new, 1)
                worker.finish(lease, tally)
                chunks += 1
        return chunks

    with ThreadPoolExecutor(_SLOTS) as threads:
        chunks = sum(threads.map(slot, range(_SLOTS)))
    each = (processor_seconds(cluster.store) - before) / chunks
    return {
        "chunks a second, with the slots on the same machine": round(
            chunks / (time.monotonic() - started)
        ),
        "ms of Redis's processor time for a chunk": round(1e3 * each, 2),
        "chunks a second that would fill its one core": round(1 / each),
    }


def main() -> None:
    parts = {part.__name__: part for part in (shares, reads, ceiling)}
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as folder, Cluster(folder) as cluster:
            print(json.dumps({name: parts[name](cluster)}, indent=2), flush=True)


if __name__ == "__main__":
    main()
