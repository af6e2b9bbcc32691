"""Rows through real API, worker and Redis processes. Those by the clock need a quiet machine."""

import json
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http.client import HTTPConnection
from statistics import median
from typing import Any

from benchmarks.speed.hankel import baseline_seconds_per_replication
from benchmarks.timing import Growth, Row
from service.intake.request import read_request
from tests.cluster import ROOT, Cluster, environment, eventually, family, free_port
from tests.samples import small_estimate, small_study
from worker.estimate import plan_estimate
from worker.models.table import MODELS
from worker.plan import run_locally
from worker.settings import Limits
from worker.study import run_study

_PAPER = {"preset": "hankel-paper", "seed": 1}
_THIRD = _PAPER | {"design": {"n_obs": 500}}
_PAPER_REPLICATIONS = 54 * 2_000
# Latencies are taken in short turns, so that a drift in the machine's speed hits all alike.
_REQUESTS, _TURNS = 20, 40
_ROUNDS = 5


@contextmanager
def _service(concurrency: int) -> Iterator[Cluster]:
    with tempfile.TemporaryDirectory() as folder, Cluster(folder) as cluster:
        cluster.start(concurrency)
        cluster.client.result(cluster.client.study(_PAPER | {"replications": 5}))
        yield cluster


def _seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _study_seconds(cluster: Cluster, spec: dict[str, Any]) -> float:
    return _seconds(lambda: cluster.client.result(cluster.client.study(spec), 3_600))


def _processor_seconds(cluster: Cluster) -> float:
    members = [*family(cluster.worker), cluster.api, cluster.store]
    return sum(sum(member.cpu_times()[:2]) for member in members)


def _study_rows() -> Iterator[Row]:
    with _service(1) as single, _service(2) as double:
        before = _processor_seconds(single)
        _study_seconds(single, _PAPER)
        whole = _processor_seconds(single) - before
        loop = baseline_seconds_per_replication() * _PAPER_REPLICATIONS
        work = "`hankel-paper`: processor time of API, worker and Redis"
        yield Row(work, "one sample at a time", whole, loop, 12)
        rounds = [
            (
                _seconds(lambda: run_study(_THIRD)),
                _study_seconds(single, _THIRD),
                _study_seconds(double, _THIRD),
            )
            for _ in range(_ROUNDS)
        ]
    direct, one, two = map(median, zip(*rounds, strict=True))
    yield Row("Its cells of T = 500 on two worker processes", "on one", two, one, 1.8)
    yield Row(
        "Those cells through the service", "their chunks called directly", one, direct, 1 / 1.1
    )


def _latencies(port: int, path: str, body: bytes, expected: bytes) -> list[float]:
    """With the leanest client there is, whose own time would flatter a ratio."""
    connection = HTTPConnection("127.0.0.1", port, timeout=60)
    headers = {"Content-Type": "application/json", "Prefer": "wait=60"}

    def ask() -> None:
        connection.request("POST", path, body, headers)
        assert expected in connection.getresponse().read()

    try:
        return [_seconds(ask) for _ in range(_REQUESTS)]
    finally:
        connection.close()


def _start_bare_service(cluster: Cluster) -> int:
    """On the same Redis, so that both wait for the same disk."""
    port, module = free_port(), "benchmarks.speed.bare_service"
    env = environment() | {"BARE_REDIS_URL": f"redis://127.0.0.1:{cluster.redis_port}/1"}
    api = f"uvicorn {module}:app --port {port} --no-access-log"
    worker = f"celery --app {module}:queue worker --concurrency 1"
    for command in api, worker:
        cluster.spawn("bare", [sys.executable, "-m", *command.split()], env, ROOT)
    eventually(lambda: cluster.client.post(f"http://127.0.0.1:{port}/").is_success)
    return port


def _latency_rows() -> Iterator[Row]:
    request = small_estimate(methods=["bartlett"], blocks=2)
    body, model = json.dumps(request).encode(), MODELS["hankel"]
    data, options = read_request(body, None, matrix=False, limits=Limits())
    plan = plan_estimate(model, data, model.options_type(**options), Limits())

    with _service(2) as cluster:

        def estimates() -> list[float]:
            return _latencies(cluster.port, "/v1/estimates/hankel", body, b'"succeeded"')

        bare_port = _start_bare_service(cluster)
        ours, bare, compute = [], [], []
        for _ in range(_TURNS):
            compute += [_seconds(lambda: run_locally(plan, data)) for _ in range(_REQUESTS)]
            ours += estimates()
            bare += _latencies(bare_port, "/", b"{}", b"result")
        cluster.client.under_way(cluster.client.study(small_study(replications=10**8)))
        loaded = median(seconds for _ in range(_TURNS // 4) for seconds in estimates())
    idle = median(ours)
    yield Row(
        "A small estimate with `Prefer: wait`, less its compute time",
        "bare FastAPI and a no-op Celery task",
        idle - median(compute),
        median(bare),
        1 / 2,
    )
    yield Row("That estimate while a study fills the workers", "when idle", loaded, idle, 1 / 5)


def rows() -> Iterator[Row]:
    yield from _latency_rows()
    yield from _study_rows()


def growths() -> list[Growth]:
    seconds, memory = [], []
    for replications in 50_000, 500_000:
        with _service(1) as cluster:
            start, peak = time.perf_counter(), 0
            job_id = cluster.client.study(small_study(replications=replications))
            wait = {"Prefer": "wait=1"}
            members = [*family(cluster.worker), cluster.api, cluster.store]
            status = "running"
            while status in ("queued", "running"):
                status = cluster.client.get(f"/v1/jobs/{job_id}", headers=wait).json()["status"]
                peak = max(peak, sum(member.memory_info().rss for member in members))
            assert status == "succeeded"
            seconds.append(time.perf_counter() - start)
            memory.append(peak)
    work = "A study of 50,000 replications (memory of API, worker and Redis together)"
    return [Growth(work, (seconds[0], seconds[1]), (memory[0], memory[1]))]
