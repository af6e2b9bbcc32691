"""With Redis down, frozen or full the API says so, and it recovers without a restart."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.cluster import Cluster, eventually, find_program, kill
from tests.samples import WAIT, small_estimate, small_study


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("outages")) as cluster:
        yield cluster.start()


def assert_unavailable(client, job_id, reason):
    calls = [
        lambda: client.get("/readyz"),
        lambda: client.post("/v1/estimates/hankel", json=small_estimate(), headers=WAIT),
        lambda: client.post("/v1/simulations", json=small_study()),
        lambda: client.get("/v1/jobs"),
        lambda: client.get(f"/v1/jobs/{job_id}", headers=WAIT),
        lambda: client.get(f"/v1/jobs/{job_id}/result"),
        lambda: client.post(f"/v1/jobs/{job_id}/cancel"),
    ]
    with ThreadPoolExecutor(len(calls)) as threads:
        replies = list(threads.map(lambda call: call(), calls))
    for reply in replies:
        assert (reply.status_code, reply.headers["retry-after"]) == (503, "2")
        assert reason in reply.json()["detail"]
    assert client.get("/healthz").status_code == 200
    assert client.metric("store_up") == 0


def assert_recovers(cluster, job_id):
    eventually(lambda: cluster.client.get("/readyz").is_success)
    assert cluster.client.result(job_id)["estimate"] == 1
    assert cluster.client.estimate("hankel", small_estimate())["estimate"] == 1
    assert cluster.client.result(cluster.client.study(small_study()))["complete"]
    assert (cluster.api.poll(), cluster.worker.poll()) == (None, None)


def test_redis_down(running):
    job_id = running.client.submit("/v1/estimates/hankel", small_estimate())
    kill(running.store)
    assert_unavailable(running.client, job_id, "cannot be reached")
    running.start_redis()
    assert_recovers(running, job_id)


def test_redis_frozen(running):
    job_id = running.client.submit("/v1/estimates/hankel", small_estimate())
    running.freeze_redis()
    try:
        assert_unavailable(running.client, job_id, "did not answer")
    finally:
        running.thaw_redis()
    assert_recovers(running, job_id)


def test_past_maxmemory_jobs_are_still_run_read_cancelled_and_deleted(cluster):
    cluster.start_redis(program=find_program("redis-server"))
    cluster.start_api(chunk_seconds=0.1)
    client = cluster.client
    job_id = client.submit("/v1/estimates/hankel", small_estimate())
    study_id = client.study(small_study(replications=10**8))
    cluster.redis.config_set("maxmemory", 1)
    cluster.start_worker()

    for reply in client.get("/readyz"), client.post("/v1/simulations", json=small_study()):
        assert (reply.status_code, reply.json()["code"]) == (503, "store_full")
        assert "retry-after" in reply.headers
    assert client.result(job_id)["estimate"] == 1
    assert client.under_way(study_id)["partial_result"]
    assert client.post(f"/v1/jobs/{study_id}/cancel").json()["status"] == "cancelled"
    assert len(client.get("/v1/jobs").json()["jobs"]) == 2
    assert client.delete(f"/v1/jobs/{job_id}").status_code == 204
    assert '"level": "error"' not in cluster.log("worker")

    cluster.redis.config_set("maxmemory", 0)
    assert_recovers(cluster, client.submit("/v1/estimates/hankel", small_estimate()))


def test_admission_keeps_room_for_the_results_to_come(cluster):
    cluster.start_redis()
    cluster.start_api()
    client = cluster.client
    # A study is a small request with a large result.
    study = small_study(replications=1, grid={"modulus": np.linspace(0.1, 0.9, 20).tolist()})
    most = cluster.redis.info()["used_memory"] + 2 * 2**20
    cluster.redis.config_set("maxmemory", most)
    jobs = []
    while (reply := client.post("/v1/simulations", json=study)).status_code == 202:
        jobs.append(reply.json()["id"])
    assert (reply.json()["code"], len(jobs) > 3) == ("store_full", True)

    cluster.start_worker()
    assert all(client.result(job_id)["complete"] for job_id in jobs)
    assert cluster.redis.info()["used_memory"] < most
    assert client.metric("promised_bytes") == 0
    for job_id in jobs:
        client.delete(f"/v1/jobs/{job_id}")
    client.study(study)


def test_data_that_do_not_fit_are_refused_and_leave_nothing(running):
    series = np.random.default_rng(0).standard_normal((400_000, 2)).round(2)
    running.redis.config_set("maxmemory", running.redis.info()["used_memory"] + 4 * 2**20)
    try:
        before = set(running.redis.keys("rankspan:job:*"))
        reply = running.client.post("/v1/estimates/hankel", json={"series": series.tolist()})
        assert (reply.status_code, reply.json()["code"]) == (503, "store_full")
        assert set(running.redis.keys("rankspan:job:*:data")) <= before
    finally:
        running.redis.config_set("maxmemory", 0)
