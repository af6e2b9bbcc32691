"""Jobs stored by any release open whole, and unfinished ones run to their end."""

import base64
import gzip
import json
from pathlib import Path

import pytest
from standardwebhooks import Webhook

from service.presenting.answer import typed_result
from service.presenting.models import headline
from service.presenting.report import render_report
from service.presenting.study_answer import study_headline
from tests.cluster import eventually
from tests.receiver import SECRET, WEBHOOK_SETTINGS, Receiver
from tests.samples import small_estimate, undisturbed
from tests.worker.stored_jobs.record import HALF_SCANNED
from worker.dataset import Dataset
from worker.store import FORMAT

FOLDER = Path(__file__).parent
WRITERS = {"string": "SET", "list": "RPUSH", "hash": "HSET", "zset": "ZADD"}
RELEASES = sorted(path.name.removesuffix(".json.gz") for path in FOLDER.glob("*.json.gz"))


def load(release):
    return json.loads(gzip.decompress((FOLDER / f"{release}.json.gz").read_bytes()))


def restore(cluster, release, receiver):
    fixture = load(release)
    cluster.start_redis()
    for key, (kind, *items) in fixture["keys"].items():
        cluster.redis.execute_command(WRITERS[kind], key, *map(base64.b64decode, items))
    for job in filter(lambda job: job.get("webhook"), fixture["jobs"]):
        # The port that was recorded may now be another program's.
        url = receiver.webhook(f"/{job['id']}")["url"]
        cluster.redis.hset(f"rankspan:job:{job['id']}", "webhook_url", url)
    cluster.settings |= WEBHOOK_SETTINGS
    cluster.start_api()
    return fixture["jobs"]


@pytest.fixture
def receiver():
    with Receiver() as running:
        yield running


def test_every_format_has_a_recorded_store():
    assert {load(release).get("format", 1) for release in RELEASES} == set(range(1, FORMAT + 1))


def assert_scan_is_as_if_undisturbed(client, result):
    again = client.result(client.submit("/v1/scans/johansen", HALF_SCANNED))
    assert result["complete"]
    for old, new in zip(result["rows"], again["rows"], strict=True):
        assert (old["names"], old["estimate"]) == (new["names"], new["estimate"])
        assert old["p_value"] == pytest.approx(new["p_value"])


def assert_webhook_is_delivered(client, receiver, job_id):
    eventually(lambda: client.job(job_id)["webhook"]["status"] == "delivered")
    call = receiver.calls[f"/{job_id}"][0]
    event = Webhook(SECRET).verify(call.body, call.headers)
    assert (event["type"], event["data"]["id"]) == ("job.succeeded", job_id)


@pytest.mark.parametrize("release", RELEASES)
def test_stored_jobs_open_and_finish(cluster, receiver, release):
    jobs, client = restore(cluster, release, receiver), cluster.client
    states = {"queued", "running", "succeeded", "failed", "cancelled"}
    assert {job["status"] for job in jobs} == states
    assert [job["id"] for job in client.get("/v1/jobs").json()["jobs"]] == [j["id"] for j in jobs]
    repeated = client.submit(
        "/v1/estimates/hankel", small_estimate(), headers={"Idempotency-Key": "kept"}
    )
    assert repeated == jobs[0]["id"]

    cluster.start_worker()
    for job in jobs:
        if job.pop("webhook", None):
            assert_webhook_is_delivered(client, receiver, job["id"])
        if job["status"] == "succeeded":
            assert client.job(job["id"]).items() >= job.items()
        elif job["finished_at"]:
            opened = client.job(job["id"])
            assert (opened["error"], opened["progress"]) == (job["error"], job["progress"])
            cells = (each.get("result", {}).get("cells", []) for each in (job, opened))
            assert all(new.items() >= old.items() for old, new in zip(*cells, strict=True))
        elif job["status"] == "running" and job["kind"] == "scan":
            assert_scan_is_as_if_undisturbed(client, client.result(job["id"]))
        elif job["status"] == "running":
            result = client.result(job["id"])
            again = undisturbed({"support": 0} | result["spec"])
            for old, new in zip(result["cells"], again["cells"], strict=True):
                # Designs may have gained fields since.
                gained = {"parameters": new["parameters"] | old["parameters"]}
                # The replications that a release ran were not counted in pairs.
                assert old | gained | {"differences": new["differences"]} == new
        else:
            assert client.result(job["id"])["model"] == job["model"]


@pytest.mark.parametrize("release", RELEASES)
def test_stored_results_can_be_reported(release):
    fixture = load(release)
    for job in filter(lambda job: "result" in job, fixture["jobs"]):
        if job["kind"] == "scan":
            assert job["result"]["rows"][0]["names"][0] in render_report(job["result"], None)
            continue
        data = b"".join(
            map(base64.b64decode, fixture["keys"][f"rankspan:job:{job['id']}:data"][1:])
        )
        page = render_report(job["result"], Dataset.from_bytes(data) if data else None)
        assert (headline if data else study_headline)(typed_result(job["result"]))[:25] in page


def test_a_job_of_a_newer_format_is_left_alone(cluster):
    cluster.start_redis()
    cluster.start_api()
    job_id = cluster.client.submit("/v1/estimates/hankel", small_estimate())
    cluster.redis.hset(f"rankspan:job:{job_id}", "format", FORMAT + 1)
    cluster.start_worker(queues="quick")
    eventually(lambda: "format_unknown" in cluster.log("worker"))
    assert cluster.client.job(job_id)["code"] == "unknown_format"

    cluster.redis.hset(f"rankspan:job:{job_id}", "format", FORMAT)
    assert cluster.client.result(job_id)["estimate"] == 1
