"""The life of a job: idempotency, listing, cancelling, deleting and expiry."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.cluster import Cluster, eventually
from tests.samples import GROWTH, WAIT, small_estimate, small_study

HANKEL = "/v1/estimates/hankel"


@pytest.fixture(scope="module")
def idle_cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("jobs")) as cluster:
        cluster.start_redis()
        cluster.start_api()
        yield cluster


@pytest.fixture
def idle(idle_cluster):
    """An empty store and no worker, so that jobs stay queued."""
    idle_cluster.redis.flushall()
    return idle_cluster.client


def test_the_same_key_and_body_give_the_same_job(idle):
    def submit(_):
        return idle.submit(HANKEL, small_estimate(), headers={"Idempotency-Key": "k"})

    with ThreadPoolExecutor(8) as threads:
        assert len(set(threads.map(submit, range(8)))) == 1
    assert len(idle.get("/v1/jobs").json()["jobs"]) == 1


@pytest.mark.parametrize(
    ("path", "request_"),
    [
        (HANKEL, {"files": {"file": GROWTH.read_bytes()}}),
        ("/v1/simulations", {"json": small_study(seed=None)}),
    ],
)
def test_a_drawn_seed_or_a_new_boundary_does_not_break_a_key(idle, path, request_):
    first, second = (idle.post(path, headers={"Idempotency-Key": "k"}, **request_) for _ in "12")
    assert first.json()["id"] == second.json()["id"]


@pytest.mark.parametrize("other", [small_estimate(seed=1), small_estimate(blocks=3)])
def test_a_key_with_another_body_is_refused(idle, other):
    idle.submit(HANKEL, small_estimate(), headers={"Idempotency-Key": "k"})
    reply = idle.post(HANKEL, json=other, headers={"Idempotency-Key": "k"})
    assert (reply.status_code, reply.json()["code"]) == (422, "idempotency_key_reused")


def test_listing_pages_and_filters(idle):
    ids = [idle.submit(HANKEL, small_estimate()) for _ in range(5)]
    idle.post(f"/v1/jobs/{ids[1]}/cancel")
    listed, query = [], {"limit": 2}
    while query.get("cursor", "") is not None:
        page = idle.get("/v1/jobs", params=query).json()
        listed += [job["id"] for job in page["jobs"]]
        query["cursor"] = page["next_cursor"]
        idle.submit(HANKEL, small_estimate())  # A newer job must not shift the pages.
    assert listed == ids[::-1]
    cancelled = idle.get("/v1/jobs", params={"status": "cancelled"}).json()["jobs"]
    assert [job["id"] for job in cancelled] == [ids[1]]
    assert idle.get("/v1/jobs", params={"status": "lost"}).json()["field"] == "status"


def test_the_list_names_a_studys_preset(idle):
    preset = idle.get("/v1/presets").json()["presets"][0]["name"]
    idle.study({"preset": preset})
    assert idle.get("/v1/jobs").json()["jobs"][0]["preset"] == preset


def test_there_is_no_result_or_report_before_the_end(idle):
    job_id = idle.submit(HANKEL, small_estimate())
    for part in ("result", "report"):
        assert idle.get(f"/v1/jobs/{job_id}/{part}").status_code == 409


def test_a_wait_that_runs_out_gives_the_job_as_it_stands(idle):
    reply = idle.post(HANKEL, json=small_estimate(), headers={"Prefer": "wait=0.2"})
    assert (reply.status_code, reply.json()["status"]) == (202, "queued")


def test_cancelling_wakes_a_waiting_client(idle):
    job_id = idle.submit(HANKEL, small_estimate())
    with ThreadPoolExecutor(1) as thread:
        waiting = thread.submit(idle.get, f"/v1/jobs/{job_id}", headers=WAIT)
        time.sleep(0.3)
        assert not waiting.done()
        idle.post(f"/v1/jobs/{job_id}/cancel")
        job = waiting.result(timeout=30).json()
    assert (job["status"], job["error"]["code"]) == ("cancelled", "cancelled")


def test_cancelling_a_finished_job_changes_nothing(client):
    job = client.post(HANKEL, json=small_estimate(), headers=WAIT).json()
    assert client.post(f"/v1/jobs/{job['id']}/cancel").json() == job


def test_a_poll_without_the_result_still_gives_the_answer(client):
    job = client.post(HANKEL, json=small_estimate(), headers=WAIT).json()
    result = job.pop("result")
    assert client.get(f"/v1/jobs/{job['id']}?result=false").json() == job
    assert job["answer"] == {"estimate": 1, "support": result["support"]["level"]}


def test_deleting_removes_every_trace(idle, idle_cluster):
    job_id = idle.submit(HANKEL, small_estimate(), headers={"Idempotency-Key": "k"})
    assert idle.delete(f"/v1/jobs/{job_id}").status_code == 204
    assert idle.get(f"/v1/jobs/{job_id}").status_code == 404
    assert idle.delete(f"/v1/jobs/{job_id}").status_code == 404
    for pattern in ("job:*", "jobs:*", "idempotency:*", "waiting:*"):
        assert not idle_cluster.redis.keys(f"rankspan:{pattern}")


def test_an_id_cannot_name_another_key(idle):
    job_id = idle.submit(HANKEL, small_estimate())
    assert idle.get(f"/v1/jobs/{job_id}:plan").status_code == 404


def test_a_job_expires_after_its_end_and_never_before(cluster):
    cluster.start_redis()
    cluster.start_api(job_ttl_seconds=1)
    job_id = cluster.client.submit(HANKEL, small_estimate(), headers={"Idempotency-Key": "k"})
    time.sleep(1.5)
    assert cluster.client.job(job_id)["status"] == "queued"
    cluster.client.post(f"/v1/jobs/{job_id}/cancel")
    eventually(lambda: cluster.client.get(f"/v1/jobs/{job_id}").status_code == 404)
    assert cluster.client.get("/v1/jobs").json()["jobs"] == []
    eventually(lambda: not cluster.redis.keys("rankspan:job*"))
    assert not cluster.redis.keys("rankspan:idempotency:*")
