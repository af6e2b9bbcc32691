"""How long faults take to be answered and mended, on default settings."""

import json
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from benchmarks.timing import show_seconds
from tests.cluster import Cluster, eventually
from tests.faults import FAULTS
from tests.samples import WAIT, small_estimate, small_study


def _resumption(cluster: Cluster, fault: Callable[[Cluster], None]) -> float:
    """From the fault until every chunk that was open at that moment is finished."""
    job_id = cluster.client.study(small_study(replications=10**8))
    cluster.client.under_way(job_id)
    chunks = f"rankspan:job:{job_id}:open"
    start, interrupted = time.monotonic(), set(cluster.redis.hkeys(chunks))
    fault(cluster)
    eventually(lambda: not interrupted & set(cluster.redis.hkeys(chunks)))
    seconds = time.monotonic() - start
    assert eventually(lambda: cluster.client.job(job_id).get("status")) == "running"
    cluster.client.delete(f"/v1/jobs/{job_id}")
    return seconds


def _slowest_refusal(cluster: Cluster, clients: int = 50) -> float:
    def refusal(_: int) -> float:
        reply = cluster.client.post("/v1/estimates/hankel", json=small_estimate(), headers=WAIT)
        assert reply.status_code == 503
        return float(reply.elapsed.total_seconds())

    cluster.freeze_redis()
    with ThreadPoolExecutor(clients) as threads:
        slowest = max(threads.map(refusal, range(clients)))
    cluster.thaw_redis()
    return slowest


def _large_upload(cluster: Cluster) -> tuple[float, float]:
    """Its time from request to result, and the slowest small estimate meanwhile."""
    series = np.random.default_rng(0).standard_normal((1_000_000, 10)).round(6)
    body = json.dumps({"series": series.tolist()}).encode()
    headers, small = {"Content-Type": "application/json"}, small_estimate()
    start, slowest = time.monotonic(), 0.0
    with ThreadPoolExecutor(1) as thread:
        large = thread.submit(cluster.client.estimate, "hankel", content=body, headers=headers)
        while not large.done():
            reply = cluster.client.post("/v1/estimates/hankel", json=small, headers=WAIT)
            slowest = max(slowest, reply.elapsed.total_seconds())
            time.sleep(0.05)
    assert large.result()["estimate"] == 0
    return time.monotonic() - start, slowest


def main() -> None:
    def show(what: str, seconds: float) -> None:
        print(f"| {what} | {show_seconds(seconds)} |", flush=True)

    with tempfile.TemporaryDirectory() as folder, Cluster(folder) as cluster:
        cluster.start()
        print("| Measured | Time |\n|---|---|")
        for fault in FAULTS:
            show(
                f"Interrupted chunks finished after: {fault.__name__}", _resumption(cluster, fault)
            )
        whole, slowest = _large_upload(cluster)
        show("10 million values as JSON, from request to result", whole)
        show("The slowest small estimate meanwhile", slowest)
        show("The slowest 503 to 50 clients while Redis is frozen", _slowest_refusal(cluster))


if __name__ == "__main__":
    main()
