"""Large results are written in pieces, built once outside the API, streamed and paged."""

import json
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import numpy as np
import pytest

from service.api.row_index import index_rows
from tests.cluster import Cluster, eventually
from tests.samples import pair_scan, small_estimate, small_study
from tests.slots import IdleWorker
from worker.backend import Backend
from worker.plan import Output
from worker.settings import Settings
from worker.store.outputs import PIECE_BYTES
from worker.stored_plans import stored_plan


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    """No worker runs: the tests write the chunks themselves."""
    with Cluster(tmp_path_factory.mktemp("large"), lease_seconds=600) as cluster:
        cluster.start_redis()
        cluster.start_api()
        yield cluster


@pytest.fixture
def worker(running):
    running.redis.flushall()
    return IdleWorker(running, bulk=1)


def adopt(worker, job_id, kind):
    worker.plans[job_id] = stored_plan(worker.backend.jobs, job_id, kind)
    return worker.plans[job_id]


def scan_with_rows(client, worker, count):
    """A running scan with about so many made-up rows, whose names hold JSON's own marks."""
    job_id = client.submit("/v1/scans/johansen", pair_scan(200))
    plan, names = adopt(worker, job_id, "scan"), []
    while len(names) < count:
        lease = worker.take()
        own = [[f'é"}},{{[{row}', "b"] for row in plan.chunk(lease.index).pieces]
        rows = [{"names": each, "estimate": 0, "p_value": 0.5, "warnings": []} for each in own]
        worker.finish(lease, Output(json.dumps(rows).encode(), str(lease.index), None, len(rows)))
        names += own
    return job_id, names


def test_a_cancelled_scan_is_built_once_and_paged(running, worker):
    client = running.client
    job_id, names = scan_with_rows(client, worker, 12_000)
    path, stored = f"/v1/jobs/{job_id}", f"rankspan:job:{job_id}"
    job = client.post(f"{path}/cancel", params={"result": False}).json()
    assert (job["status"], "result" in job) == ("cancelled", False)
    assert running.redis.exists(f"{stored}:parts")

    with ThreadPoolExecutor(4) as threads:
        replies = list(threads.map(client.get, [path] * 4))
    result = client.get(f"{path}/result")
    assert len(result.content) > PIECE_BYTES
    assert all(reply.json() == job | {"result": result.json()} for reply in replies)
    rows = result.json()["rows"]
    assert [row["names"] for row in rows] == names
    assert not running.redis.exists(f"{stored}:parts")
    [pieces] = running.redis.keys(f"{stored}:output:*")
    assert running.redis.pexpiretime(pieces) == running.redis.pexpiretime(stored)

    paged, offset = [], 0
    while offset is not None:
        page = client.get(f"{path}/rows", params={"offset": offset, "limit": 997}).json()
        paged, offset = paged + page["rows"], page["next_offset"]
    assert (paged, page["total"]) == (rows, len(rows))
    assert client.get(f"{path}/rows", params={"offset": 10**9}).json()["rows"] == []
    assert len(client.get(f"{path}/result?format=csv").text.splitlines()) == len(rows) + 1

    client.delete(path)
    assert not running.redis.keys(f"{stored}*")


@pytest.mark.parametrize("count", [0, 1, 50, 101])
def test_the_index_finds_the_rows_among_other_fields(count):
    rows = [{"rows": [number], "text": "日本]"} for number in range(count)]
    whole = {"a": {"rows": [1]}, "b": '"rows":[', "rows": rows, "c": []}
    content = json.dumps(whole, separators=(",", ":"), ensure_ascii=False).encode()
    total, offsets = index_rows(content, "rows")
    assert (total, len(offsets)) == (count, -(-count // 50) + 1)
    assert json.loads(b"[%s]" % content[offsets[0] : offsets[-1] - 1]) == rows


def test_polls_of_a_large_study_reuse_its_figures(running, worker):
    client = running.client
    grid = {"modulus": np.linspace(0.1, 0.9, 400).tolist()}
    job_id = client.study(small_study(replications=100, grid=grid))
    adopt(worker, job_id, "simulation")
    worker.finish(worker.take())

    def replications():
        return sum(cell["replications"] for cell in client.job(job_id)["partial_result"]["cells"])

    eventually(lambda: "partial_result" in client.job(job_id))
    first = replications()
    assert first == client.job(job_id)["progress"]["done"]
    before = sum(running.api.cpu_times()[:2])
    for _ in range(20):
        client.get(f"/v1/jobs/{job_id}")
    assert (sum(running.api.cpu_times()[:2]) - before) / 20 < 0.02
    worker.finish(worker.take())
    eventually(lambda: replications() > first)

    cells = client.post(f"/v1/jobs/{job_id}/cancel").json()["result"]["cells"]
    assert client.get(f"/v1/jobs/{job_id}/rows?offset=390").json()["rows"] == cells[390:]


@contextmanager
def slow_link(port, bytes_a_second):
    """The port of a relay to `port` that slows what is sent to it."""

    def pump(source, target, pace):
        with suppress(OSError):
            while piece := source.recv(2**16):
                target.sendall(piece)
                time.sleep(pace * len(piece))

    def relay():
        with listener.accept()[0] as near, socket.create_connection(("127.0.0.1", port)) as far:
            threading.Thread(target=pump, args=[far, near, 0], daemon=True).start()
            pump(near, far, 1 / bytes_a_second)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=relay, daemon=True).start()
        yield listener.getsockname()[1]


def test_outputs_that_take_longer_than_the_timeout_to_send_arrive(running, worker):
    job_id = worker.submit("anonymous", 1)
    large = json.dumps(np.random.default_rng(0).random(550_000).tolist()).encode()
    with slow_link(running.redis_port, len(large) / 2.5) as port:
        worker.backend = Backend(Settings(redis_url=f"redis://127.0.0.1:{port}"))
        worker.finish(worker.take(), Output(large, "part"))
        assert worker.backend.jobs.parts(job_id) == {"part": large}
        worker.finish(worker.take(), Output(large))
        with worker.backend.connection.commands() as redis:
            redis.close()
    assert running.client.get(f"/v1/jobs/{job_id}/result").content == large


def test_a_large_result_of_format_1_is_moved_into_pieces(running, worker):
    job_id = running.client.submit("/v1/estimates/hankel", small_estimate())
    adopt(worker, job_id, "estimate")
    worker.finish(worker.take(), Output(b"{}"))
    stored, large = f"rankspan:job:{job_id}", json.dumps(list(range(300_000))).encode()
    running.redis.hset(stored, "format", 1)
    running.redis.set(f"{stored}:result", large, keepttl=True)
    for _ in range(2):
        assert running.client.get(f"/v1/jobs/{job_id}/result").content == large
    assert not running.redis.exists(f"{stored}:result")
    assert running.client.get(f"/v1/jobs/{job_id}/rows").json()["code"] == "not_applicable"
