"""Jobs stored by any release open whole, and unfinished ones run to their end."""

import base64
import gzip
import json
from pathlib import Path

import pytest

from service.presenting.answer import study_headline, typed_result
from service.presenting.models import headline
from service.presenting.report import render_report
from tests.cluster import eventually
from tests.samples import small_estimate, undisturbed
from worker.dataset import Dataset
from worker.store import FORMAT

WRITERS = {"string": "SET", "list": "RPUSH", "hash": "HSET", "zset": "ZADD"}


def load(stored_format):
    path = Path(__file__).parent / f"format_{stored_format}.json.gz"
    return json.loads(gzip.decompress(path.read_bytes()))


def restore(cluster, stored_format):
    fixture = load(stored_format)
    cluster.start_redis()
    for key, (kind, *items) in fixture["keys"].items():
        cluster.redis.execute_command(WRITERS[kind], key, *map(base64.b64decode, items))
    cluster.start_api()
    return fixture["jobs"]


@pytest.mark.parametrize("stored_format", range(1, FORMAT + 1))
def test_stored_jobs_open_and_finish(cluster, stored_format):
    jobs, client = restore(cluster, stored_format), cluster.client
    states = {"queued", "running", "succeeded", "failed", "cancelled"}
    assert {job["status"] for job in jobs} == states
    assert [job["id"] for job in client.get("/v1/jobs").json()["jobs"]] == [j["id"] for j in jobs]
    repeated = client.submit(
        "/v1/estimates/hankel", small_estimate(), headers={"Idempotency-Key": "kept"}
    )
    assert repeated == jobs[0]["id"]

    cluster.start_worker()
    for job in jobs:
        if job["status"] == "succeeded":
            assert client.job(job["id"]).items() >= job.items()
        elif job["finished_at"]:
            opened = client.job(job["id"])
            assert (opened["error"], opened["progress"]) == (job["error"], job["progress"])
            cells = (each.get("result", {}).get("cells", []) for each in (job, opened))
            assert all(new.items() >= old.items() for old, new in zip(*cells, strict=True))
        elif job["status"] == "running":
            result = client.result(job["id"])
            again = undisturbed({"support": 0} | result["spec"])
            for old, new in zip(result["cells"], again["cells"], strict=True):
                # Designs may have gained fields since.
                assert old | {"parameters": new["parameters"] | old["parameters"]} == new
        else:
            assert client.result(job["id"])["model"] == job["model"]


@pytest.mark.parametrize("stored_format", range(1, FORMAT + 1))
def test_stored_results_can_be_reported(stored_format):
    fixture = load(stored_format)
    for job in filter(lambda job: "result" in job, fixture["jobs"]):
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
