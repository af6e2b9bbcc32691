"""A job that overruns or kills its process fails with a reason, and other jobs go on."""

import subprocess
import sys

import pytest

from tests.cluster import ROOT, eventually, kill_each, pool_of
from tests.samples import small_estimate, small_study, study_lasting, undisturbed


@pytest.fixture
def one_chunk(cluster):
    """An API that plans every study as a single chunk, and no worker yet."""
    cluster.start_redis()
    cluster.start_api(chunk_seconds=3_000)
    return cluster


def assert_fails_alone(client, job_id, code):
    job = client.ended(job_id)
    assert (job["status"], job["error"]["code"]) == ("failed", code)
    assert "Attempts made: 3" in job["error"]["message"]
    assert client.metric("job_failures_total", code=code) == 1
    assert client.result(client.study(small_study()))["complete"]
    assert client.estimate("hankel", small_estimate())["estimate"] == 1
    return job["error"]["message"]


def test_time_limit(one_chunk):
    one_chunk.start_worker(time_limit_seconds=2)
    job_id = one_chunk.client.study(study_lasting(200))
    message = assert_fails_alone(one_chunk.client, job_id, "time_limit")
    assert "RANKSPAN_TIME_LIMIT_SECONDS" in message


def test_memory_limit(one_chunk):
    one_chunk.start_worker(memory_limit_bytes=250 * 2**20)
    hungry = small_study(design={"n_obs": 10_000_000}, replications=20)
    message = assert_fails_alone(one_chunk.client, one_chunk.client.study(hungry), "memory_limit")
    assert "250 MiB" in message


@pytest.mark.parametrize(
    "case",
    [
        "johansen 300007 3",
        "johansen 60000 30",
        "mecm 200003 2 3",
        "hankel 400000 6",
        "banded 1200 700",
    ],
)
def test_an_estimate_just_under_the_limit_stays_under_it(case):
    """The least limit that admits it is its forecast, so it must need no more than that."""
    command = [sys.executable, "-m", "tests.memory", *case.split()]
    peak, forecast = map(int, subprocess.check_output(command, cwd=ROOT).split())
    assert forecast / 2 < peak <= forecast


def test_a_job_that_kills_its_process_is_given_up(one_chunk):
    worker, client = one_chunk.start_worker(), one_chunk.client
    job_id = client.study(study_lasting(200))
    for attempt in (1, 2, 3):
        eventually(lambda n=attempt: client.metric("chunks_started_total") >= n)
        kill_each(pool_of(worker))
    assert_fails_alone(client, job_id, "worker_lost")


def test_a_long_healthy_chunk_outlives_its_lease_and_runs_once(one_chunk):
    one_chunk.start_worker(concurrency=2, lease_seconds=2)
    spec = study_lasting(5)
    assert one_chunk.client.result(one_chunk.client.study(spec)) == undisturbed(spec)
    # The replications, then the summary.
    assert one_chunk.client.metric("chunks_started_total") == 2


def test_cancelling_stops_a_long_chunk(one_chunk):
    one_chunk.start_worker()
    client = one_chunk.client
    job_id = client.study(study_lasting(1_000))
    eventually(lambda: client.job(job_id)["status"] == "running")
    assert client.post(f"/v1/jobs/{job_id}/cancel").json()["status"] == "cancelled"
    # The only slot for studies is free again.
    assert client.result(client.study(small_study()))["complete"]


def test_a_quick_estimate_passes_a_study_that_fills_the_workers(one_chunk):
    one_chunk.start_worker()
    client = one_chunk.client
    studies = [client.study(study_lasting(1_000, seed=seed)) for seed in range(3)]
    eventually(lambda: client.job(studies[0])["status"] == "running")
    assert client.estimate("hankel", small_estimate())["estimate"] == 1
    assert [client.job(study)["status"] for study in studies] == ["running", "queued", "queued"]


def test_stopping_a_worker_costs_its_job_no_attempt(one_chunk):
    client = one_chunk.client
    worker = one_chunk.start_worker(shutdown_seconds=0, max_attempts=1)
    job_id = client.study(study_lasting(1_000))
    eventually(lambda: client.job(job_id)["status"] == "running")
    worker.terminate()
    assert worker.wait(60) == 0
    assert client.job(job_id)["status"] == "running"
    assert client.metric("queue_depth", queue="bulk") == 1
    assert client.metric("live_workers") == 0
